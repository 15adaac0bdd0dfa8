"""What is known so far of each cell, and the rows of summary.csv and estimates.csv."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.experiments.kind_cell import Cell
from fouinfer.experiments.kind_design import Design, horizon_of
from fouinfer.experiments.kinds import Experiment
from fouinfer.experiments.kinds.base import root_mean_square
from fouinfer.experiments.report.tables import Row

STATISTICS = ("paths", "failed", "mean", "std", "mean_se", "bias", "rmse")


class CellResults:
    """A cell without a design cannot be run, and `skipped` says why."""

    def __init__(self, cell: Cell, design: Design | None, paths: int, skipped: str = "") -> None:
        self.cell, self.design, self.skipped = cell, design, skipped
        self.done = np.zeros(paths if design and design.recipe else 0, dtype=bool)
        self.theory: Row | None = None
        self.errors: dict[int, str] = {}
        self._columns: dict[str, NDArray[Any]] = {}

    @property
    def failure(self) -> str | None:
        if self.errors:
            return self.errors[min(self.errors)]
        return (self.theory or {}).get("error")

    @property
    def path_estimates(self) -> NDArray[np.float64]:
        return self._columns.get("estimate", np.full(self.done.size, np.nan))

    def add(self, paths: range, rows: list[Row]) -> None:
        if not paths:
            self.theory = rows[0]
        for index, row in zip(
            range(paths.start, min(paths.stop, self.done.size)), rows, strict=False
        ):
            if self.done[index]:
                continue
            self.done[index] = True
            for name, value in row.items():
                if name == "error":
                    self.errors[index] = value
                    continue
                if name not in self._columns:
                    blank = None if isinstance(value, str) else np.nan
                    self._columns[name] = np.full(self.done.size, blank)
                self._columns[name][index] = value

    def summary(self, kind: Experiment) -> Row:
        row = self._axes() | {"paths": self.done.size, "failed": len(self.errors)}
        row |= {name: value for name, value in (self.theory or {}).items() if name != "error"}
        good = np.setdiff1d(np.flatnonzero(self.done), np.array(list(self.errors), dtype=int))
        if good.size:
            blank = np.full(self.done.size, np.nan)
            columns = {name: self._columns.get(name, blank)[good] for name in kind.measured}
            row |= _statistics(columns["estimate"], kind.truth(self.cell))
            row |= kind.summarise(self.cell, columns)
        return row | {
            "status": self.skipped or (f"failed: {self.failure}" if self.failure else "ok")
        }

    def estimates(self) -> Iterator[Row]:
        """Paths count from 1, as in `simulate`."""
        axes = self._axes()
        for index in range(self.done.size):
            values = {name: column.item(index) for name, column in self._columns.items()}
            yield axes | values | {"path": index + 1, "error": self.errors.get(index)}

    def _axes(self) -> Row:
        cell, design = self.cell, self.design
        row = cell.axes | {"horizon": horizon_of(cell), "requested_delta": cell.delta}
        if design is None:
            return row | {"delta": None, "n": None}
        if cell.n and not cell.horizon:
            row["horizon"] = float(f"{design.n * design.delta:.15g}")
        return row | {
            "delta": design.delta,
            "n": design.n,
            "dt": design.recipe and design.recipe.dt,
        }


def axis_columns(kind: Experiment) -> list[str]:
    """The axes, then the step, δ and n that were used."""
    names = [
        "requested_delta" if name == "delta" else name for name in kind.all_axes if name != "n"
    ]
    return [*names, "dt", "delta", "n"]


def summary_columns(kind: Experiment) -> list[str]:
    return [*axis_columns(kind), *STATISTICS, *kind.summarised, "status"]


def estimate_columns(kind: Experiment) -> list[str]:
    return [*axis_columns(kind), "path", *kind.measured, "error"]


def _statistics(estimates: NDArray[np.float64], truth: float) -> Row:
    mean = float(estimates.mean())
    std = float(estimates.std(ddof=1)) if estimates.size > 1 else math.nan
    return {
        "mean": mean,
        "std": std,
        "mean_se": std / math.sqrt(estimates.size),
        "bias": mean - truth,
        "rmse": root_mean_square(estimates - truth),
    }
