"""A record at any times as knots and links, whose changes over any interval are at hand."""

import numpy as np

from fouinfer.estimation.likelihood.displacement_table import DisplacementTable
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.models import Observation
from fouinfer.runtime.arrays import Floats

# A step below this share of the time around it leaves too few digits in its covariances.
FINEST_STEP = 1e-9


class Chains:
    """The traces are chains of knots, laid end to end, and link k joins knots k and k + 1.

    Chain j has the knots `firsts[j]` to `firsts[j + 1]` − 1. A link is seen if it is an increment
    of the record. The others join two traces, or span a missing value of a record of increments.
    `paths` has the running sum of each of the increments' rows, so a change is a difference.
    """

    def __init__(self, increments: Increments) -> None:
        self.increments, series = increments, increments.series
        chains = [_chain(increments, number) for number in range(len(increments.traces))]
        self.firsts = np.cumsum([0, *(times.size for times, _, _ in chains)])
        self.times, seen, errors = map(np.concatenate, zip(*chains, strict=True))
        self._error_variances = errors if series.has_errors else np.zeros(1)
        self.unseen_before = np.cumsum(~seen) - ~seen
        shortest = self._shortest_step()
        self.table = DisplacementTable.spanning(shortest, series.span, not series.irregular)
        self.paths = np.zeros((len(increments.rows), self.times.size))
        self.paths[:, 1:][:, seen[:-1]] = increments.rows
        np.cumsum(self.paths, axis=1, out=self.paths)
        del increments.rows

    def noise(self, seen: Observation, error_weight: float) -> tuple[Floats, Floats]:
        """At each knot: the variance of its own error, and that of all errors that add up to it.

        Either has a single entry if it is the same throughout.
        """
        own, walk = seen.noise_parts
        known = self._error_variances * error_weight
        if self.increments.series.from_increments:
            return np.array([own]), known + walk * self.times
        return known + own, np.zeros(1)

    def has_covariance_of(self, other: "Chains") -> bool:
        """Whether any one model gives both the same covariance."""
        return not self.increments.series.has_errors and all(
            np.array_equal(getattr(self, name), getattr(other, name))
            for name in ("firsts", "times", "unseen_before")
        )

    def _shortest_step(self) -> float:
        durations, series = self.increments.durations, self.increments.series
        shortest = int(durations.argmin())
        if durations[shortest] < max(FINEST_STEP, 64 * np.spacing(np.abs(self.times).max())):
            time = series.time_of(*self.increments.end_point(shortest))
            raise InputError(
                f"Two times at {time} are only {durations[shortest] * series.dt:.3g} apart, beside "
                f"a usual step of {series.dt:.3g}: too close for double precision. Remove one of "
                f"them, or thin the record with {flag.delta}."
            )
        return float(durations[shortest])


def _chain(increments: Increments, number: int) -> tuple[Floats, np.ndarray, Floats]:
    """For each knot of a trace: its time, whether the link after it is seen, and its error.

    That is the variance of the knot's own error; for increments, of all errors up to the knot.
    """
    trace = increments.traces[number]
    times = trace.positions
    errors = np.zeros(times.size) if trace.errors is None else (trace.errors / increments.unit) ** 2
    if not increments.series.from_increments:
        return times, np.arange(times.size) < times.size - 1, errors
    knots = np.union1d(times - 1, times)
    ends = np.searchsorted(knots, times)
    seen, summed = np.zeros(knots.size, dtype=bool), np.zeros(knots.size)
    seen[ends - 1], summed[ends] = True, errors
    return knots, seen, np.cumsum(summed)
