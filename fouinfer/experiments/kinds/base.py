"""What an experiment provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fouinfer.arrays import Floats
from fouinfer.experiments.kind_cell import Cell, Settings, further_axes
from fouinfer.experiments.kind_design import Design, SampledPath
from fouinfer.experiments.report.tables import ResultTable, Row

Columns = Mapping[str, NDArray[Any]]
SUBSAMPLING_AXES = ("hurst", "epsilon", "alpha", "delta", "n", "horizon", "sigma")


class Experiment(ABC):
    """`measured` and `summarised` are its columns in estimates.csv and summary.csv.

    `figures` names the drawings that suit it, the default first. Raise `revision` with any change
    to the numbers of a stored cell, so that no summary mixes old and new ones.
    """

    name: ClassVar[str]
    revision: ClassVar[int] = 1
    axes: ClassVar[tuple[str, ...]]
    required: ClassVar[tuple[str, ...]] = ("hurst", "epsilon")
    subsamples: ClassVar[bool] = False
    measured: ClassVar[tuple[str, ...]] = ("estimate",)
    summarised: ClassVar[tuple[str, ...]] = ()
    figures: ClassVar[tuple[str, ...]] = ("mean",)

    @property
    def all_axes(self) -> tuple[str, ...]:
        """With the parameters of any process that the user has added."""
        return (*self.axes, *(further_axes() if "process" in self.axes else ()))

    @abstractmethod
    def design(self, cell: Cell, settings: Settings) -> Design:
        """Raises TooFewPointsError for a cell that cannot be run; the sweep goes on without it."""

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        """One path's values. Only an experiment whose designs have no recipe may leave this out."""
        raise NotImplementedError

    def seconds(self, design: Design) -> float:
        """A rough cost of `measure`, to size the pieces of work."""
        return 2e-5 + 4e-9 * design.n

    def truth(self, cell: Cell) -> float:
        """What `estimate` aims at."""
        return math.nan

    def theory(self, cell: Cell, design: Design) -> Row:
        """Summary columns that need no paths."""
        return {}

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        """Further summary columns, from the paths that did not fail."""
        return {}

    def contrast(self, estimates: Mapping[Cell, Floats]) -> dict[Cell, Row]:
        """Summary columns that set cells against each other. A path that failed is NaN."""
        return {}

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        return []

    def comparison(self, rows: Sequence[Row]) -> list[ResultTable]:
        """Tables beside the paper's, if it has any."""
        return []


def known(values: Floats) -> Floats:
    return np.asarray(values[~np.isnan(values)])


def mean_of(values: NDArray[Any]) -> float:
    return float(values.mean()) if values.size else math.nan


def root_mean_square(values: Floats) -> float:
    return math.sqrt(np.mean(values**2)) if values.size else math.nan


def l2_distance(differences: Floats) -> Row:
    """The root mean square, and its standard error by the delta method."""
    norm, count = root_mean_square(differences), differences.size
    spread = float(np.std(differences**2, ddof=1)) if count > 1 else math.nan
    return {"l2_distance": norm, "l2_distance_se": norm and spread / (2 * norm * math.sqrt(count))}
