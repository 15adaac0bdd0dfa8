"""Periodic terms, as lines in the periodogram of the residuals. Frequencies are cycles a step."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import fft

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.residuals import Residuals
from fouinfer.runtime.arrays import Floats

# A line is compared with so many ordinates on either side.
NEIGHBOURS = 40
OVERSAMPLING = 4
# Limits on the work: lines taken at once, groups of traces searched, and steps in one FFT.
MOST_PEAKS = 4
MOST_GROUPS = 4
MOST_STEPS = 2**23


def find_peaks(residuals: Residuals) -> list[float]:
    """Lines that stand out from their neighbours, with the residuals placed at their times."""
    found = []
    for times, white in _groups(residuals):
        steps = np.round(times - times.min())
        if steps.max() <= MOST_STEPS:
            placed = np.bincount(steps.astype(np.int64), np.nan_to_num(white))
            size = fft.next_fast_len(OVERSAMPLING * placed.size)
            power = np.abs(fft.rfft(placed, size)) ** 2
            found += [index / size for index in _lines(power, min(placed.size, times.size) / 2)]
    return found


def _lines(power: Floats, ordinates: float) -> Iterator[int]:
    """The highest ordinates, while each is far above the median of those near it.

    The median of m ordinates is about as precise as the mean of m / 2, so the ratio has the tail
    of an F distribution. The eight just below must be passed too, or a steep misfit would do.
    """
    searched = power.copy()
    searched[: OVERSAMPLING * policy.FEWEST_CYCLES] = 0
    for _ in range(MOST_PEAKS):
        index, offsets = int(searched.argmax()), OVERSAMPLING * np.arange(3, NEIGHBOURS)
        sides = index - offsets[offsets < index], index + offsets[offsets < power.size - index]
        if not (near := [power[side] for side in sides if side.size > 1]):
            return
        level = max(np.median(each) for each in (np.concatenate(near), near[0][:8])) / math.log(2)
        worth = sum(map(len, near)) / 2
        if ordinates * (1 + searched[index] / (level * worth)) ** -worth > policy.PERIOD_LEVEL:
            return
        yield index
        searched[max(index - 8 * OVERSAMPLING, 0) : index + 8 * OVERSAMPLING] = 0


def _groups(residuals: Residuals) -> Iterator[tuple[Floats, Floats]]:
    """The times and residuals of the largest groups of traces that share their phases."""
    for axis, white in zip(residuals.axes, residuals.by_axis, strict=True):
        skipped = 0 if axis.series.from_increments else 1
        times = np.concatenate([trace.positions[skipped:] for trace in axis.traces])
        groups = axis.trace_of if axis.mean.own_phases else axis.columns[axis.trace_of]
        for group in np.argsort(-np.bincount(groups), kind="stable")[:MOST_GROUPS]:
            yield times[groups == group], white[groups == group]
