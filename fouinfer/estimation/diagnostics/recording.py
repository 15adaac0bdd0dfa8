"""Faults of a recording that no model describes: spikes, wrapped values and runs of a filler."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.arrays import Floats, Integers, compiled, compiled_sum
from fouinfer.records.series import Series, Trace
from fouinfer.text import listed
from fouinfer.wording import flag

# In local standard deviations of the differences that show a spike.
SPIKE_IN_PATH, SPIKE_IN_INCREMENTS = 4.5, 7.0
NEIGHBOURS = 30
SAMPLED = 4096
FEWEST_POINTS = 20
MAD_TO_DEVIATION = 1.4826
SHORTEST_RUN = 8


@dataclass(frozen=True)
class Outliers:
    """The points of each trace that has any, by the trace's place in the series."""

    series: Series
    points: dict[int, Integers]

    @property
    def count(self) -> int:
        return sum(map(len, self.points.values()))

    def dropped(self) -> Series:
        traces = list(self.series.traces)
        for number, points in self.points.items():
            kept = np.delete(np.arange(traces[number].values.size), points)
            traces[number] = traces[number].select(kept)
        return replace(self.series, traces=tuple(traces))

    def warnings(self, dropped: bool) -> list[str]:
        if not self.count:
            return []
        series = self.series
        times = [
            f"{series.time_of(series.traces[number], point)}"
            + _place(series, series.traces[number])
            for number, points in self.points.items()
            for point in points[:6]
        ]
        times += [""] * (self.count - len(times))
        what = f"{self.count:,} isolated outlier(s), at time {listed(times, 5)}"
        if dropped:
            return [f"Treated as missing: {what}."]
        return [f"Found {what}. If they are faults, pass {flag.drop_outliers:True}."]


def find_outliers(series: Series) -> Outliers:
    found = {}
    for number, trace in enumerate(series.traces):
        if trace.values.size >= FEWEST_POINTS and (points := _spikes(trace, series)).size:
            found[number] = points
    return Outliers(series, found)


def recording_warnings(series: Series) -> list[str]:
    traces = [trace for trace in series.traces if trace.values.size >= FEWEST_POINTS]
    checks = (_filler,) if series.from_increments else (_filler, _wrapping)
    warnings = []
    for check in checks:
        if found := [(trace, text) for trace in traces if (text := check(trace, series))]:
            others = f" So it is in {len(found) - 1:,} more series." if len(found) > 1 else ""
            warnings.append(found[0][1].replace("{}", _place(series, found[0][0])) + others)
    return warnings


def _place(series: Series, trace: Trace) -> str:
    return f" in {trace.column} [{trace.track}]".removesuffix(" []") * (len(series.traces) > 1)


def _typical(values: Floats) -> float:
    """A robust standard deviation about 0, which coarse rounding does not make 0."""
    sizes = np.sort(np.abs(values))
    middle, most = sizes[sizes.size // 2], sizes[: sizes.size * 9 // 10 + 1]
    return float(
        MAD_TO_DEVIATION * middle
        if middle
        else sizes[np.flatnonzero(sizes)[:1]].sum() + most.mean()
    )


def _spikes(trace: Trace, series: Series) -> Integers:
    """A spike s in a path has second differences s, −2s, s, which sets it apart from a jump."""
    values = trace.values
    is_plain = trace.times is None and not series.from_increments
    if is_plain and not _count_bends(values, 1.5 * SPIKE_IN_PATH * _usual_bend(values)):
        return np.empty(0, dtype=np.int64)
    if series.from_increments:
        signs, bar = values - np.median(values[:: 1 + values.size // SAMPLED]), SPIKE_IN_INCREMENTS
    elif trace.times is None:
        signs, bar = np.diff(values, 2), SPIKE_IN_PATH
    else:
        signs = np.diff(np.diff(values) / np.maximum(np.diff(trace.times), 1))
        bar = SPIKE_IN_PATH
    overall = _typical(signs[:: 1 + signs.size // SAMPLED])
    sizes = _spike_sizes(signs, bar * overall * 0.8, series.from_increments)
    kept = []
    for point in np.flatnonzero(sizes).tolist():
        sides = (
            signs[max(point - NEIGHBOURS, 0) : max(point - 1, 0)],
            signs[point + 2 :][:NEIGHBOURS],
        )
        # Each side on its own, so that the start of a turbulent spell is no outlier.
        if sizes[point] > bar * 0.8 * max(_typical(side) for side in sides if side.size) > 0:
            kept.append(point + (not series.from_increments))
    return np.array(kept, dtype=np.int64)


def _usual_bend(values: Floats) -> float:
    skip = 1 + values.size // SAMPLED
    return _typical(values[2::skip] - 2 * values[1:-1:skip] + values[:-2:skip])


@compiled_sum
def _count_bends(values: Floats, bar: float) -> int:
    """One quick pass, which clears most records."""
    count = 0
    for k in range(values.size - 2):
        count += abs(values[k + 2] - 2 * values[k + 1] + values[k]) > bar
    return count


@compiled
def _spike_sizes(signs: Floats, bar: float, alone: bool) -> Floats:
    """Zero where there is no spike above `bar`."""
    sizes = np.zeros(signs.size)
    for k in range(1, signs.size - 1):
        if abs(signs[k]) > bar:
            size, sign = abs(signs[k]), -np.sign(signs[k])
            if not alone:
                size = min(size / 2, sign * signs[k - 1], sign * signs[k + 1])
            elif max(abs(signs[k - 1]), abs(signs[k + 1])) > size / 2:
                continue
            if size > bar:
                sizes[k] = size
    return sizes


def _wrapping(trace: Trace, series: Series) -> str | None:
    """Leaps across nearly the whole range, where other steps are small."""
    if not _count_bends(
        trace.values, np.ptp(trace.values[:: 1 + trace.values.size // SAMPLED]) / 2
    ):
        return None
    extent = float(np.ptp(trace.values))
    small, middling, leaps = _steps_by_size(trace.values, extent)
    if leaps < 2 or middling > leaps / 8 or small < 0.7 * trace.values.size:
        return None
    steps = np.abs(np.diff(trace.values))
    at = np.flatnonzero(steps > 0.75 * extent)
    near_ends = np.abs(trace.values - trace.values.min() - extent / 2) > 0.35 * extent
    if near_ends.mean() > 0.95:  # a spike or a switch, since nothing lies between
        return None
    return (
        f"The values{{}} seem to wrap around, at about {extent:.2g}: they leap across their range "
        f"{leaps} times, first at time {series.time_of(trace, int(at[0]) + 1)}. Unwrap them first, "
        "as numpy.unwrap does; until then the estimates mean nothing."
    )


@compiled
def _steps_by_size(values: Floats, extent: float) -> tuple[int, int, int]:
    small = middling = leaps = 0
    for k in range(values.size - 1):
        step = abs(values[k + 1] - values[k])
        small += step < 0.15 * extent
        middling += 0.35 * extent < step < 0.65 * extent
        leaps += step > 0.75 * extent
    return small, middling, leaps


def _filler(trace: Trace, series: Series) -> str | None:
    """A run of one value that is far longer than the record's other repeats would make it."""
    probes = trace.values[:: SHORTEST_RUN // 2]
    if not (probes[1:] == probes[:-1]).any():
        return None
    first, length, repeats, runs = _longest_run(trace.values)
    chance = (runs + 1) / (trace.values.size - repeats + 1)
    if length < SHORTEST_RUN or length * math.log(chance) + math.log(trace.values.size) > -12:
        return None
    value = trace.values[first]
    return (
        f"The value {value:g} repeats {length:,} times{{}} from time "
        f"{series.time_of(trace, first)}. If it stands for no value, pass "
        f"{flag.missing:{value:g}}, or choose other {flag.rows}."
    )


@compiled
def _longest_run(values: Floats) -> tuple[int, int, int, int]:
    """Its start and length; how many points repeat the one before; and how many runs have any."""
    best, longest, start, repeats, runs = 0, 1, 0, 0, 0
    for k in range(1, values.size):
        if values[k] != values[k - 1]:
            start = k
            continue
        repeats, runs = repeats + 1, runs + (k - start == 1)
        if k - start + 1 > longest:
            best, longest = start, k - start + 1
    return best, longest, repeats, runs
