"""Isolated outliers: single points that lie far from their neighbours on both sides."""

import math
from dataclasses import replace

import numpy as np

from fouinfer.arrays import Floats, Integers, compiled
from fouinfer.estimation import policy
from fouinfer.findings import Finding, finding
from fouinfer.records.series import Series
from fouinfer.text import listed

# The points of each trace that has any outliers, by the trace's place in the series.
Outliers = dict[int, Integers]
MOST_TIMES_NAMED = 5
# Of a long trace, about so many points set the overall scale.
SAMPLED = 4096


def find_outliers(series: Series) -> Outliers:
    """In O(n). A spike of size s in a path has the second differences s, −2s, s.

    That sets it apart from a jump in level, which has s, −s. Across gaps, the differences are
    those of the velocity.
    """
    found, alone = {}, series.from_increments
    bar = policy.SPIKE_IN_INCREMENTS if alone else policy.SPIKE_IN_PATH
    for number, trace in enumerate(series.traces):
        values = trace.values
        if values.size < policy.FEWEST_POINTS_CHECKED:
            continue
        if alone:
            signs = values - np.median(values[:: 1 + values.size // SAMPLED])
        else:
            steps = values[1:] - values[:-1]
            steps /= 1 if trace.times is None else np.maximum(np.diff(trace.times), 1)
            signs = steps[1:] - steps[:-1]
        if points := _spikes(signs, bar, alone, policy.NEIGHBOURS):
            found[number] = np.array(points) + (not alone)
    return found


def without(series: Series, outliers: Outliers) -> Series:
    """The record with a gap at each outlier."""
    traces = list(series.traces)
    for number, points in outliers.items():
        kept = np.delete(np.arange(traces[number].values.size), points)
        traces[number] = traces[number].select(kept)
    return replace(series, traces=tuple(traces)) if outliers else series


def outlier_finding(series: Series, outliers: Outliers, dropped: bool) -> Finding:
    places = [(series.traces[number], point) for number in outliers for point in outliers[number]]
    times = [
        f"{series.time_of(trace, point)}{series.place_of(trace)}" if i < MOST_TIMES_NAMED else ""
        for i, (trace, point) in enumerate(places)
    ]
    key = "outliers.dropped" if dropped else "outliers.kept"
    return finding(key, count=len(places), times=listed(times, MOST_TIMES_NAMED))


@compiled
def _spikes(signs: Floats, bar: float, alone: bool, neighbours: int) -> list[int]:
    """The places in `signs` of the spikes: lone values if `alone`, and otherwise s, −2s, s."""
    points, overall = [], robust_deviation(signs, 1 + signs.size // SAMPLED)
    for k in range(1, signs.size - 1):
        size, side = abs(signs[k]), -np.sign(signs[k])
        if not alone:
            size = min(size / 2, side * signs[k - 1], side * signs[k + 1])
        elif max(abs(signs[k - 1]), abs(signs[k + 1])) > size / 2:
            continue
        if size > bar * overall:
            # Each side on its own, so that the start of a wild spell is no outlier.
            before = robust_deviation(signs[max(k - neighbours, 0) : k - 1], 1)
            after = robust_deviation(signs[k + 2 : k + 2 + neighbours], 1)
            if size > bar * max(before, after) > 0:
                points.append(k)
    return points


@compiled
def robust_deviation(values: Floats, stride: int) -> float:
    """A standard deviation about 0, from every `stride`-th value, that outliers do not raise.

    It is Huber's scale: the mean of the sizes, each capped at three times that mean. It is at
    least the smallest size above 0, since coarse rounding makes most differences 0.
    """
    mean, smallest = math.inf, math.inf
    for _ in range(50):
        total, count = 0.0, 0
        for k in range(0, values.size, stride):
            size = abs(values[k])
            total, count = total + min(size, 3 * mean), count + 1
            smallest = min(smallest, size) if size else smallest
        previous, mean = mean, total / max(count, 1)
        if mean >= 0.98 * previous:
            break
    return max(mean * math.sqrt(math.pi / 2), smallest) if mean else 0.0
