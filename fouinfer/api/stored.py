"""`fouinfer.load`: a sweep's folder, to look at and never to change."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from fouinfer.api.messages import naming_keywords
from fouinfer.api.sweep import as_frame, warn_of_sweep
from fouinfer.experiments.config.loading import with_presentation
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.reopen import open_store, reopen
from fouinfer.experiments.report.described import described_table
from fouinfer.experiments.report.table_files import with_error_columns
from fouinfer.experiments.store.outputs import estimate_blocks, estimate_columns
from fouinfer.experiments.store.results import Results
from fouinfer.experiments.summary.cells import cell_results, count_estimates
from fouinfer.experiments.summary.summarise import summarise
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.messages import checks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@naming_keywords()
def load(folder: str | Path) -> "StoredSweep":
    """Read a sweep's folder, of any release. Nothing in it is written, locked or recomputed.

    Args:
        folder: That of a sweep, which may be finished, stopped or running.

    Example:
        config = {"experiment": "compare", "estimators": ["dfa", "gph"], "process": "fbm", "dt": 1}
        fouinfer.sweep(config | {"hurst": 0.3, "n": [500, 1000], "paths": 20}, "study")
        study = fouinfer.load("study")
        study.table(rows="n", columns="estimator", measures="rmse")
        study.plot(x="n", y="rmse", log="xy")
    """
    store = open_store(Path(folder))
    study, results, _ = reopen(store, warn_of_sweep)
    stored, wanted = count_estimates(cell_results(study, results))
    if stored < wanted:
        warn_of_sweep(f"The sweep is unfinished: it has {stored:,} of {wanted:,} estimates.")
    return StoredSweep(study, results, store.remembered)


class StoredSweep:
    """What `load` returns. `summary` and `estimates` are DataFrames, and `config` is a dict."""

    def __init__(self, study: Study, results: Results, remembered: dict[str, Any]) -> None:
        self._results = results
        self._remembered = remembered
        self._summary = summarise(study, results, remembered)
        for message in self._summary.warnings:
            warn_of_sweep(message)
        self.summary = as_frame(self._summary)
        self.config = study.config.as_keys(study.seed)

    def __repr__(self) -> str:
        return f"<sweep {self.config['experiment']}: {len(self.summary):,} rows of summary>"

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each path, as in estimates.csv."""
        names = estimate_columns(self._summary)
        frames = []
        for axes, columns in estimate_blocks(self._summary):
            # pandas would take a vector for a whole column.
            axes = [[v] * len(columns[0]) if isinstance(v, tuple) else v for v in axes]
            frames.append(pd.DataFrame(dict(zip(names, [*axes, *columns], strict=True))))
        whole = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=names)
        return whole.fillna(float("nan")).infer_objects()

    @naming_keywords()
    def table(self, name: str | None = None, /, **keys: Any) -> pd.DataFrame:
        """A table with the `rows` as its index, and each Monte Carlo error in a column NAME_se.

        Args:
            name: One of the config's `tables`, which the keys may change.
            keys: `rows`, `columns`, `measures`, `where`, `digits`, `errors`, `brackets` and
                `scale`, as under `tables`.

        Example:
            study.table(rows=["n", "hurst"], columns=["estimator", "measure"], measures=["bias"])
        """
        summary, name = self._describing("tables", name, keys)
        table = described_table(summary, name, summary.config.presentation.tables[name])
        flat = with_error_columns(table)
        frame = pd.DataFrame(flat.rows, columns=flat.columns)
        frame = (frame.set_index(list(table.axes)) if table.axes else frame).astype(float)
        levels = [axis for axis, _ in next(iter(table.headers.values()))]
        places = {column: tuple(v for _, v in header) for column, header in table.headers.items()}
        places |= {f"{column}_se": (*own[:-1], f"{own[-1]}_se") for column, own in places.items()}
        for column in flat.columns:  # those of brackets, such as mean_std
            owner = max(
                (each for each in table.headers if column.startswith(f"{each}_")),
                key=len,
                default="",
            )
            if owner and column not in places:
                places[column] = (
                    *places[owner][:-1],
                    f"{places[owner][-1]}{column.removeprefix(owner)}",
                )
        last = ("failed", *[""] * (len(levels) - 1))
        columns = pd.MultiIndex.from_tuples([places.get(str(c), last) for c in frame], names=levels)
        frame.columns = columns if len(levels) > 1 else columns.get_level_values(0)
        return frame if table.digits is None else frame.round(table.digits)

    @naming_keywords()
    def plot(self, name: str | None = None, /, **keys: Any) -> "Figure":
        """A matplotlib figure of a measure against an axis.

        Args:
            name: One of the config's `figures`, which the keys may change.
            keys: `x`, `y`, `kind`, `lines`, `panels`, `where`, `log`, `size` and `layout`, as in
                a config.

        Example:
            study.plot(x="hurst", y="bias", panels="n").savefig("bias.pdf")
        """
        from fouinfer.plots.style import new_figure
        from fouinfer.plots.sweeps import described_drawings

        ((_, draw),) = described_drawings(self._describing("figures", name, keys)[0])
        with new_figure() as figure:
            draw(figure)
        return figure

    def _describing(self, key: str, name: str | None, keys: dict[str, Any]) -> tuple[Summary, str]:
        """The summary under a config with this one description, and with any measure it needs."""
        config = self._summary.config
        if name is not None:
            described = config.presentation.given.get(key, {})
            keys = described[checks.choice(key.removesuffix("s"), name, described)] | keys
        config = with_presentation(config, {key: {name or "asked": keys}}, config.parts)
        study = replace(self._summary.study, config=config)
        if set(config.presentation.measures) <= set(self._summary.columns):
            return replace(self._summary, study=study), name or "asked"
        return summarise(study, self._results, self._remembered), name or "asked"
