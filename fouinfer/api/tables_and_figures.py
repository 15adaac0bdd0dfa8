"""The tables, figures and config that `sweep`, `merge` and `report` write beside the CSV files."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fouinfer.experiments.config.descriptions import FigureDescription, TableDescription
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.report.comparison import comparison_of
from fouinfer.experiments.report.described import check_descriptions, described_table
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.report.shown import Shown
from fouinfer.experiments.report.table_files import table_writers, tables_of
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.files.writing import Writers, write_bytes
from fouinfer.messages.latex import caption_with_latex


class TablesAndFigures:
    """It stands between the engine, which ends at tidy rows, and the report and the plots."""

    def check(self, summary: Summary) -> list[str]:
        check_descriptions(summary)
        return comparison_of(summary).warnings

    def prepare(self, config: Config) -> None:
        if config.figure_format != "none":
            import fouinfer.plots.sweeps  # noqa: F401

    def files(self, summary: Summary) -> tuple[Writers, list[str]]:
        config = summary.config
        files, warnings = table_writers(tables_of(summary), summary, config.latex)
        files |= own_figure(summary)
        if config.figure_format != "none":
            from fouinfer.plots.sweeps import described_drawings

            for name, draw in described_drawings(summary):
                files[f"figures/{name}.{config.figure_format}"] = partial(_save, draw=draw)
        return files | latex_captions(summary), warnings


def latex_captions(summary: Summary) -> Writers:
    """A file NAME.caption.tex for each table or figure whose caption has a LaTeX form."""
    shown, files = summary.config.presentation, Writers()
    for kind, described in (("tables", shown.tables), ("figures", shown.figures)):
        for name, each in described.items():
            if each.latex_caption:
                whole = _whole_caption(summary, name, each)
                text = caption_with_latex(whole, each.caption, each.latex_caption)
                files[f"{kind}/{name}.caption.tex"] = partial(write_bytes, data=text.encode())
    return files


def _whole_caption(summary: Summary, name: str, given: TableDescription | FigureDescription) -> str:
    """The user's caption, with the sentences that we add to it."""
    if isinstance(given, TableDescription):
        table = described_table(summary, name, given)
        notes = Shown.of(table, Names(summary.config.presentation.labels)).notes("brackets")
        return " ".join([table.caption.removesuffix(".") + ".", *notes])
    from fouinfer.plots.style import new_figure
    from fouinfer.plots.sweeps import described_drawings

    with new_figure() as figure:
        return dict(described_drawings(summary))[name](figure)


def own_figure(summary: Summary) -> Writers:
    if (ending := summary.config.figure_format) == "none":
        return {}
    from fouinfer.plots.sweeps import draw_experiments_own

    return {f"figure.{ending}": partial(_save, draw=partial(draw_experiments_own, summary=summary))}


def _save(path: Path, draw: Callable[[Any], object]) -> None:
    from fouinfer.plots.style import figure_file

    with figure_file(path) as figure:
        draw(figure)
