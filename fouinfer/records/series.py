"""A record as the estimators see it."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.messages.findings import Finding
from fouinfer.messages.text import significant
from fouinfer.runtime.arrays import Floats, Integers, Mask

COORDINATE = re.compile(r"(?<![^\W_])[xyz](?![^\W_])", re.IGNORECASE)


@dataclass(frozen=True, eq=False, slots=True)
class Trace:
    """One column of one track. Its arrays have one length, and no value is missing.

    Times count in steps of the series, and ascend. `times` is None if they run `start`,
    `start` + 1, …. `errors` are known standard deviations. `stamps` are the times as the user
    wrote them, for messages.
    """

    values: Floats
    times: Floats | None = None
    start: float = 0.0
    errors: Floats | None = None
    stamps: NDArray[Any] | None = None
    column: str = "x"
    track: str = ""

    @property
    def positions(self) -> Floats:
        if self.times is not None:
            return self.times
        return np.arange(self.values.size, dtype=float) + self.start

    @property
    def span(self) -> float:
        return self.values.size - 1 if self.times is None else float(self.times[-1] - self.start)

    def select(self, kept: Mask | Integers | slice) -> "Trace":
        """Some of its points, at least one."""
        errors, stamps = (None if a is None else a[kept] for a in (self.errors, self.stamps))
        chosen = replace(self, values=self.values[kept], errors=errors, stamps=stamps)
        if self.times is None and isinstance(kept, slice) and not kept.step:
            return replace(chosen, start=self.start + (kept.start or 0))
        return chosen.at(self.positions[kept])

    def copied(self) -> "Trace":
        arrays = {name: getattr(self, name) for name in ("values", "times", "errors", "stamps")}
        return replace(self, **{name: a.copy() for name, a in arrays.items() if a is not None})

    def at(self, times: Floats) -> "Trace":
        consecutive = bool((np.diff(times) == 1).all())
        return replace(self, times=None if consecutive else times, start=float(times[0]))


@dataclass(frozen=True, eq=False)
class Rows:
    """Where a track lies in its source: each row's time in steps, and its number from `first`.

    Either is None if it runs 0, 1, ….
    """

    first: int = 0
    times: Floats | None = None
    numbers: Integers | None = None

    def of(self, trace: Trace) -> str:
        """The rows that hold its first point to its last, as A:B."""
        ends = trace.positions[[0, -1]]
        first, last = ends.astype(int) if self.times is None else np.searchsorted(self.times, ends)
        rows = np.array([first, last]) if self.numbers is None else self.numbers[first : last + 1]
        return f"{self.first + rows.min()}:{self.first + rows.max() + 1}"


@dataclass(frozen=True)
class Series:
    """Independent traces that share a model. Times are whole numbers unless it is `irregular`.

    With `from_increments`, a value is the change of the path over the step up to its time. With
    `by_axis`, each column has a σ² and a noise of its own. A step spans `stride` readings, and
    each value is the mean of `block` of them.
    `findings` are those of reading it.
    """

    name: str
    traces: tuple[Trace, ...]
    dt: float
    time_unit: str | None = None
    from_increments: bool = False
    irregular: bool = False
    by_axis: bool = False
    block: int = 1
    findings: tuple[Finding, ...] = ()
    stride: int = 1
    rows: Rows | None = None

    @property
    def reading_noise(self) -> float:
        """The variance of one reading's noise, over that of the noise in a step of this record.

        A mean of readings has less noise than each of them, and a sum of increments has more.
        """
        return 1 / self.stride if self.from_increments else self.block

    @property
    def points(self) -> int:
        return sum(trace.values.size for trace in self.traces)

    @property
    def increment_count(self) -> int:
        """Between neighbouring points, across gaps too."""
        return self.points - (0 if self.from_increments else len(self.traces))

    @property
    def span(self) -> float:
        """Steps from end to end of the longest trace."""
        return max(trace.span for trace in self.traces) + self.from_increments

    @property
    def is_full_grid(self) -> bool:
        return all(trace.times is None for trace in self.traces)

    @property
    def is_plain_grid(self) -> bool:
        """Whether, but for any gaps, the covariance of its increments is Toeplitz."""
        return not (self.irregular or self.has_errors)

    @property
    def is_track(self) -> bool:
        """Whether it holds an object's positions: as axes, or in a column x, y or z of tracks."""
        first = self.traces[0]
        return self.by_axis or bool(first.track and COORDINATE.search(first.column))

    @property
    def has_errors(self) -> bool:
        return self.traces[0].errors is not None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(trace.column for trace in self.traces))

    @property
    def gaps(self) -> int:
        times = (trace.times for trace in self.traces if not self.irregular)
        return sum(int((np.diff(each) > 1).sum()) for each in times if each is not None)

    def axes(self) -> list["Series"]:
        """The parts that each have a scale of their own."""
        if not self.by_axis:
            return [self]
        return [
            replace(self, traces=tuple(each for each in self.traces if each.column == column))
            for column in self.columns
        ]

    def time_of(self, trace: Trace, index: int) -> float | str:
        """In the user's terms: a number, or a date."""
        if trace.stamps is None:
            steps = trace.start + index if trace.times is None else trace.times[index]
            return significant(steps * self.dt)
        stamp = trace.stamps[index]
        if trace.stamps.dtype.kind == "M":
            return str(np.datetime_as_string(stamp, unit="auto"))
        return float(stamp)

    def place_of(self, trace: Trace) -> str:
        """Such as " in x [7]", for a message; nothing if the trace is the only one."""
        if len(self.traces) == 1:
            return ""
        return f" in {trace.column} [{trace.track}]" if trace.track else f" in {trace.column}"

    # The paper's estimators see gap-free stretches of the path, as if they were independent.

    @cached_property
    def stretches(self) -> list[Floats]:
        runs = [run for trace in self.traces for run in _runs(trace)]
        if self.from_increments:
            return [np.concatenate([[0.0], np.cumsum(run)]) for run in runs]
        return runs

    @cached_property
    def increments(self) -> list[Floats]:
        """Of each stretch that has any."""
        if self.from_increments:
            return [run for trace in self.traces for run in _runs(trace)]
        return [np.diff(stretch) for stretch in self.stretches if stretch.size > 1]

    @property
    def longest(self) -> int:
        """Steps in the longest stretch."""
        return int(self._steps.max())

    @cached_property
    def _steps(self) -> Integers:
        sizes = [np.diff([0, *_starts_after_gaps(t).tolist(), t.values.size]) for t in self.traces]
        return np.asarray(np.concatenate(sizes) - 1 + self.from_increments)

    def count(self, stride: int = 1, order: int = 1) -> int:
        """How many differences of this order the stretches have at this stride."""
        return int(np.maximum(self._steps // stride + 1 - order, 0).sum())

    def stretches_of(self, steps: int) -> int:
        """How many stretches have at least so many steps."""
        return int((self._steps >= steps).sum())

    def left_out(self, steps: int) -> int:
        """Points in stretches of fewer than `steps` steps."""
        return int((self._steps[self._steps < steps] + 1).sum())


@dataclass(frozen=True)
class Unusable:
    """In place of a series that could not be read or estimated."""

    name: str
    reason: str
    is_bad_input: bool = True
    window: tuple[object, ...] = ()


def _runs(trace: Trace) -> list[Floats]:
    if trace.times is None:
        return [trace.values]
    return np.split(trace.values, _starts_after_gaps(trace))


def _starts_after_gaps(trace: Trace) -> Integers:
    if trace.times is None:
        return np.empty(0, np.int64)
    return np.flatnonzero(np.diff(trace.times) != 1) + 1
