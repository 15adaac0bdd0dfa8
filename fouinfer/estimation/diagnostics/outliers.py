"""Isolated outliers: single points that lie far from their neighbours on both sides."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fouinfer.estimation import policy
from fouinfer.messages.findings import Finding, finding
from fouinfer.messages.text import listed
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats, Integers, compiled

# The points of each trace that has any outliers, by the trace's place in the series.
Outliers = dict[int, Integers]
MOST_TIMES_NAMED = 5
# Spikes this near one another hide each other's pattern, and are taken together.
WIDEST = 3
# Of a long trace, about so many points set the overall scale.
SAMPLED = 4096
# In noise: the share that may be spikes, the values that show the tail, and the mean excess of a
# normal law's far tail, in standard deviations.
MOST_SPIKES, TAIL, NORMAL_EXCESS = 0.05, 20, 0.3


def find_outliers(series: Series, may_be_noise: bool = False) -> Outliers:
    """In O(n). A spike of size s in a path has the second differences s, −2s, s.

    That sets it apart from a jump in level, which has s, −s. Across gaps, the differences are
    those of the velocity. A record that `may_be_noise`, and looks it, is judged as noise.
    """
    found, of_steps = {}, series.from_increments
    bar = policy.SPIKE_IN_INCREMENTS if of_steps else policy.SPIKE_IN_PATH
    for number, trace in enumerate(series.traces):
        values = trace.values
        if values.size < policy.FEWEST_POINTS_CHECKED:
            continue
        if may_be_noise and not (of_steps or series.is_track) and _looks_like_noise(values):
            if (spikes := _spikes_in_noise(values)).size:
                found[number] = spikes
            continue
        if of_steps:
            contrasts = values - np.median(values[:: 1 + values.size // SAMPLED])
        else:
            steps = values[1:] - values[:-1]
            if trace.times is not None:
                steps /= np.maximum(np.diff(trace.times), 1)
            contrasts = steps[1:] - steps[:-1]
        if points := _spikes(contrasts, bar, of_steps, policy.NEIGHBOURS):
            found[number] = np.array(points) + (0 if of_steps else 1)
    return found


def _looks_like_noise(values: Floats) -> bool:
    if not policy.is_tested_for_a_break(values.size):  # too short to show a tail
        return False
    stride = 1 + values.size // SAMPLED
    level, steps = values[::stride], values[1::stride] - values[:-1:stride]
    spread = _robust_deviation(level - np.median(level), 1)
    return spread <= policy.NOISE_SPREAD * _robust_deviation(steps, 1)


def _spikes_in_noise(values: Floats) -> Integers:
    """Those that are far from the median of their neighbours, and apart from the record's own tail.

    In an exponential tail, the gap below the i-th largest value, times i, has one exponential law
    for every i. So a gap is judged by the `TAIL` gaps below it, as if nothing lay above it.
    """
    windows = sliding_window_view(np.pad(values, WIDEST, "reflect"), 2 * WIDEST + 1)
    sizes = np.abs(values - np.partition(windows, WIDEST)[:, WIDEST])
    bar = policy.SPIKE_IN_INCREMENTS * _robust_deviation(sizes, 1 + sizes.size // SAMPLED)
    count = min(int((sizes > bar).sum()), int(MOST_SPIKES * sizes.size))
    if not (count and bar):
        return np.empty(0, np.int64)
    places = np.argpartition(-sizes, count + TAIL)[: count + TAIL + 1]
    places = places[np.argsort(-sizes[places], kind="stable")]
    gaps = -np.diff(sizes[places])
    below = sliding_window_view(gaps[1:], TAIL) @ np.arange(1, TAIL + 1)
    # Values that tie, as counts do, have no gaps between them. The tail is then no narrower than a
    # normal law's.
    below = np.maximum(below, TAIL * NORMAL_EXCESS * bar / policy.SPIKE_IN_INCREMENTS)
    is_apart = (1 + gaps[:count] / below) ** -TAIL < policy.TAIL_LEVEL
    return np.sort(places[: np.flatnonzero(is_apart).max(initial=-1) + 1])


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
def _spikes(contrasts: Floats, bar: float, of_steps: bool, neighbours: int) -> list[int]:
    """The places of the spikes, in centred increments if `of_steps`, or else second differences.

    A path's first and last points have the places −1 and `contrasts.size`.
    """
    points, overall = [], _robust_deviation(contrasts, 1 + contrasts.size // SAMPLED)
    k, last = (0, contrasts.size - 2) if of_steps else (-1, contrasts.size)
    while k <= last:
        width = 0
        # Nearly every place is cleared by its own second difference, or the one before it.
        if k < 0 or abs(contrasts[k if of_steps else max(k - 1, 0)]) > bar * overall:
            width = 1 if of_steps else WIDEST
        while width:
            size = _lone_size(contrasts, k) if of_steps else _burst_size(contrasts, k, width)
            if size > bar * overall:
                # Each side on its own, so that the start of a wild spell is no outlier.
                before = _robust_deviation(contrasts[max(k - neighbours, 0) : max(k - 1, 0)], 1)
                after = _robust_deviation(contrasts[k + width + 1 : k + width + 1 + neighbours], 1)
                if size > bar * max(before, after) > 0:
                    break
            width -= 1
        for place in range(k, k + width):
            points.append(place)
        k += width + 1 if width else 1
    return points


@compiled
def _lone_size(contrasts: Floats, k: int) -> float:
    is_lone = k > 0 and max(abs(contrasts[k - 1]), abs(contrasts[k + 1])) <= abs(contrasts[k]) / 2
    return abs(float(contrasts[k])) if is_lone else 0.0


@compiled
def _burst_size(contrasts: Floats, k: int, width: int) -> float:
    """How far these `width` points stand out, if the path then returns to its course.

    A lone spike shows three times over. Several points together, or those at an end, show only
    where the path leaves or rejoins its course, so they must stand out twice as far.
    """
    stop = k + width
    if k < 0 or stop > contrasts.size:
        is_end = width < WIDEST and (k < 0 or stop == contrasts.size + 1)
        return abs(float(contrasts[stop if k < 0 else k - 1])) / 2 if is_end else 0.0
    if k == 0 or stop == contrasts.size:
        return 0.0
    leaves = float(contrasts[k - 1])
    returns = float(contrasts[stop])
    offset = 0.0
    if width == 1:
        side = -math.copysign(1.0, contrasts[k])
        return min(abs(float(contrasts[k])) / 2, side * leaves, side * returns)
    for j in range(k - 1, stop):
        offset += (stop - j) * contrasts[j]
    size = min(abs(leaves), abs(returns)) / 2
    return size if abs(offset) < size else 0.0


@compiled
def _robust_deviation(values: Floats, stride: int) -> float:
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
            if size:
                smallest = min(smallest, size)
        previous, mean = mean, total / max(count, 1)
        if mean >= 0.98 * previous:
            break
    return max(mean * math.sqrt(math.pi / 2), smallest) if mean else 0.0
