"""Faults of a recording that no model describes: fill values, wrapping, and a stuck sensor."""

import math

import numpy as np

from fouinfer.estimation import policy
from fouinfer.messages.findings import Finding, finding
from fouinfer.records.series import Series, Trace
from fouinfer.runtime.arrays import Floats, compiled

# The codes that instruments and archives write in place of a missing value.
FILL_VALUES = (-999.0, -9999.0, -99999.0, -999.9, -99.99, -999.99, 9999.0, 99999.0, -32768.0)


def recording_faults(series: Series) -> list[Finding]:
    """The first fault of each kind. A fill value explains any leaps and runs in its trace."""
    found: dict[str, Finding] = {}
    for trace in series.traces:
        lowest, highest, leaps, run = _survey(trace.values)
        faults = fill_value_findings(trace.values, lowest, highest)
        if not faults and trace.values.size >= policy.FEWEST_POINTS_CHECKED:
            faults = _repeated_value(series, trace, *run)
            if leaps > 1 and not series.from_increments:
                faults += _wrapping(series, trace, highest - lowest)
        found = {each.code: each for each in faults} | found
    return list(found.values())


def fill_value_findings(values: Floats, lowest: float, highest: float) -> list[Finding]:
    """A well-known code counts if the gap from it to the other values exceeds half their range."""
    for extreme in (lowest, highest):
        if extreme not in FILL_VALUES:
            continue
        rest = values[(values != extreme) & np.isfinite(values)]
        if rest.size and np.abs(rest - extreme).min() > np.ptp(rest) / 2:
            return [finding("fill_value", value=float(extreme))]
    return []


def _wrapping(series: Series, trace: Trace, extent: float) -> list[Finding]:
    """Wrapped values fill their range, and each step is either small or a leap across it all.

    A spike or a switch between two levels leaps too, but leaves most of the range empty.
    """
    steps = np.abs(np.diff(trace.values)) / extent
    leaps = np.flatnonzero(steps > 0.75)
    is_split = (steps < 0.15).mean() > 0.7 and (np.abs(steps - 0.5) < 0.15).sum() <= leaps.size / 8
    is_one_spike = leaps.size == 2 and leaps[1] == leaps[0] + 1
    if not is_split or is_one_spike or np.diff(np.sort(trace.values)).max() > extent / 4:
        return []
    place, time = series.place_of(trace), series.time_of(trace, int(leaps[0]) + 1)
    return [finding("wrapping", place=place, extent=extent, count=leaps.size, time=time)]


def _repeated_value(
    series: Series, trace: Trace, first: int, length: int, chance: float
) -> list[Finding]:
    """If each point repeats the last with this `chance`, n·chance^length such runs are expected."""
    if length < 8 or trace.values.size * math.pow(chance, length) > policy.REPEATS_LEVEL:
        return []
    value = trace.values[first]
    place = series.place_of(trace)
    time = series.time_of(trace, first)
    return [finding("repeated_value", value=float(value), count=length, place=place, time=time)]


@compiled
def _survey(values: Floats) -> tuple[float, float, int, tuple[int, int, float]]:
    """All that clears a sound trace, in two passes.

    Returns the lowest and highest values; the count of steps across most of that range; and the
    start and length of the longest run of one value, with the chance that a run begins.
    """
    lowest = highest = values[0]
    best, longest, start, repeats, runs, leaps = 0, 1, 0, 0, 0, 0
    for k in range(1, values.size):
        lowest, highest = min(lowest, values[k]), max(highest, values[k])
        if values[k] != values[k - 1]:
            start = k
            continue
        repeats, runs = repeats + 1, runs + (k - start == 1)
        if k - start + 1 > longest:
            best, longest = start, k - start + 1
    for k in range(1, values.size):
        leaps += abs(values[k] - values[k - 1]) > 0.75 * (highest - lowest)
    return lowest, highest, leaps, (best, longest, (runs + 1) / (values.size - repeats + 1))
