"""The increments of a series, laid end to end, which is what every likelihood describes."""

import math
from functools import cached_property

import numpy as np

from fouinfer.arrays import Floats, Integers, dot
from fouinfer.records.series import Series, Trace


class Increments:
    """Trace j owns entries `starts[j]` to `starts[j + 1]`. A trace with no increment is left out.

    Values are divided by `unit`, by default their root mean square, which makes the search free
    of the user's units.
    """

    def __init__(self, series: Series, unit: float | None = None) -> None:
        self.series = series
        fewest = 1 if series.from_increments else 2
        self.traces = [trace for trace in series.traces if trace.values.size >= fewest]
        self.counts: Integers = np.array([t.values.size + 1 - fewest for t in self.traces])
        self.starts: Integers = np.concatenate([[0], np.cumsum(self.counts)])
        numbers = {
            column: i for i, column in enumerate(dict.fromkeys(t.column for t in self.traces))
        }
        self.columns: Integers = np.array([numbers[trace.column] for trace in self.traces])
        self.size = int(self.starts[-1])
        self.unit = unit or self._root_mean_square()

    def _root_mean_square(self) -> float:
        whole = self.series.is_full_grid
        parts = self.series.increments if whole else [self.of([t.values for t in self.traces])]
        return math.sqrt(sum(dot(part, part) for part in parts) / self.size)

    @cached_property
    def values(self) -> Floats:
        return self.of([trace.values for trace in self.traces]) / self.unit

    @cached_property
    def pieces(self) -> list[Floats]:
        """Each trace's increments, in the user's unit."""
        if self.series.is_full_grid:
            return self.series.increments
        return np.split(self.values * self.unit, self.starts[1:-1])

    @cached_property
    def durations(self) -> Floats:
        """In steps: the regressor of a drift."""
        if self.series.from_increments:
            return np.ones(self.starts[-1])
        return self.of([trace.positions for trace in self.traces])

    @cached_property
    def trace_of(self) -> Integers:
        return np.repeat(np.arange(self.counts.size), self.counts)

    def of(self, recorded: list[Floats]) -> Floats:
        """The increments of other values at the traces' points, with points along the last axis."""
        joined = np.concatenate(recorded, axis=-1)
        if self.series.from_increments:
            return joined
        joins = (self.starts + np.arange(self.starts.size))[1:-1] - 1
        return np.delete(np.diff(joined), joins, axis=-1)

    def end_point(self, index: int) -> tuple[Trace, int]:
        """The trace and the point at which this increment ends."""
        number = int(self.trace_of[index])
        offset = index - int(self.starts[number])
        return self.traces[number], offset + (not self.series.from_increments)
