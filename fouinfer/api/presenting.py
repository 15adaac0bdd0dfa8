"""The tables and figures that `sweep` and `merge` write beside the CSV files."""

from functools import partial

from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.report.described import check_descriptions
from fouinfer.experiments.report.table_files import table_writers, tables_of
from fouinfer.experiments.tidy import Summary
from fouinfer.files.writing import Writers


class Presenter:
    """It stands between the engine, which ends at tidy rows, and the report and the plots."""

    def check(self, summary: Summary) -> None:
        check_descriptions(summary)

    def prepare(self, config: Config) -> None:
        if config.figure_format != "none":
            import fouinfer.plots.sweeps  # noqa: F401

    def files(self, summary: Summary) -> Writers:
        config = summary.config
        files = table_writers(tables_of(summary), summary, config.latex)
        return files | own_figure(summary)


def own_figure(summary: Summary) -> Writers:
    config = summary.config
    if config.figure_format == "none":
        return {}
    from fouinfer.plots.sweeps import plot_sweep

    draw = partial(plot_sweep, config.figure, summary.rows, with_published=bool(config.compare))
    return {f"figure.{config.figure_format}": draw}
