"""Periodic terms: found in the residuals, and removed by generalised least squares.

Frequencies are in cycles a step. Long traces each have their own amplitudes and phases, and short
ones share those of their column.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from fouinfer.arrays import Floats, Integers
from fouinfer.errors import InputError
from fouinfer.estimation.diagnostics.residuals import Residuals
from fouinfer.estimation.fit.search import Maximum
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.vecchia import VecchiaLikelihood
from fouinfer.models.mean import sinusoids
from fouinfer.records.series import Series

MOST_HARMONICS = 6
POINTS_PER_HARMONIC = 20
LONG_TRACE = 200
FALSE_ALARM = 0.003
FEWEST_CYCLES = 5
NEIGHBOURS = 40
MOST_PEAKS = 4
GROUPS_SEARCHED = 4
OVERSAMPLING = 4
MOST_STEPS = 2**23


def harmonics(periods: Sequence[float], series: Series) -> list[float]:
    """For periods in the unit of time: cycles per unit time, up to the Nyquist frequency."""
    most, found = min(MOST_HARMONICS, max(1, series.points // POINTS_PER_HARMONIC)), []
    for period in periods:
        if not 1.999 * series.dt <= period <= 2 * series.span * series.dt:
            raise InputError(
                f"period = {period:g} cannot be seen in steps of {series.dt:g} over "
                f"{series.span * series.dt:g}. Give it in the unit of the times, from two steps "
                "to twice the record's length."
            )
        found += [k / period for k in range(1, most + 1) if k * series.dt / period < 0.5003]
    return found


def fundamentals(frequencies: Sequence[float], span: float) -> list[float]:
    """Those that are no multiple of a lower one, as far as `span` can tell."""
    kept: list[float] = []
    for frequency in sorted(frequencies):
        multiples = ((round(frequency / base), base) for base in kept)
        if not any(k <= 12 and abs(frequency - k * base) < 1 / span for k, base in multiples):
            kept.append(frequency)
    return kept


def find_peaks(residuals: Residuals) -> list[float]:
    """Lines that stand out from their neighbours, in the residuals placed at their times."""
    span, found = residuals.maximum.surface.likelihoods.series.span, list[float]()
    for times, white in _searched(residuals):
        steps = np.round(times - times.min())
        if steps.max() > MOST_STEPS:
            continue
        placed = np.bincount(steps.astype(np.int64), np.nan_to_num(white))
        size = fft.next_fast_len(OVERSAMPLING * placed.size)
        power = np.abs(fft.rfft(placed, size)) ** 2
        for index in _lines(power, min(placed.size, times.size) / 2):
            if all(abs(index / size - other) > 2 / span for other in found):
                found.append(index / size)
    return found[:MOST_PEAKS]


def _lines(power: Floats, ordinates: float) -> Iterator[int]:
    """Against the median of nearby ordinates, whose own error fattens the tail of the ratio."""
    searched = power.copy()
    searched[: OVERSAMPLING * FEWEST_CYCLES] = 0
    for _ in range(MOST_PEAKS):
        index = int(searched.argmax())
        offsets = OVERSAMPLING * np.arange(3, NEIGHBOURS)
        sides = index - offsets[offsets < index], index + offsets[offsets < power.size - index]
        if not (near := [power[side] for side in sides if side.size > 1]):
            return
        level = max(np.median(each) for each in (np.concatenate(near), near[0][:8])) / math.log(2)
        worth = sum(map(len, near)) / 2
        if ordinates * (1 + searched[index] / (level * worth)) ** -worth > FALSE_ALARM:
            return
        yield index
        searched[max(index - 8 * OVERSAMPLING, 0) : index + 8 * OVERSAMPLING] = 0


def _searched(residuals: Residuals) -> list[tuple[Floats, Floats]]:
    """The times and residuals of the largest groups that share amplitudes."""
    parts = []
    for axis, white in zip(residuals.axes, residuals.by_axis, strict=True):
        increments = axis.increments
        skipped = int(not increments.series.from_increments)
        times = np.concatenate([trace.positions[skipped:] for trace in increments.traces])
        groups = _groups(increments)[increments.trace_of]
        for group in np.argsort(-np.bincount(groups), kind="stable")[:GROUPS_SEARCHED]:
            parts.append((times[groups == group], white[groups == group]))
    return parts


def _groups(increments: Increments) -> Integers:
    is_long = np.median(increments.counts) >= LONG_TRACE
    return np.arange(increments.counts.size) if is_long else increments.columns


def remove_sinusoids(
    series: Series, maximum: Maximum, given: Sequence[float], found: Sequence[float]
) -> tuple[Series, list[float]]:
    """The series less its periodic terms, and the frequencies `found`, refined by Gauss–Newton."""
    axes = [_Regression(axis, maximum, number) for number, axis in enumerate(series.axes())]
    free = np.array(found)
    for _ in range(3 if found else 0):
        pull, information = np.sum([axis.slopes(given, free) for axis in axes], axis=0)
        free += np.clip(pull / information, -0.25 / series.span, 0.25 / series.span)
    cleaned: dict[int, Floats] = {}
    for axis in axes:
        cleaned |= axis.cleaned(np.concatenate([given, free]))
    traces = (replace(t, values=cleaned[id(t)]) if id(t) in cleaned else t for t in series.traces)
    return replace(series, traces=tuple(traces)), free.tolist()


class _Regression:
    """One axis, whitened by the fitted model. Rows are regressors, and columns increments."""

    def __init__(self, axis: Series, maximum: Maximum, number: int) -> None:
        self._increments = increments = Increments(axis)
        self._likelihood, self._model = VecchiaLikelihood(increments), maximum.models[number]
        self._weight = increments.unit**2 / maximum.variances[number]
        self._white = self._likelihood.whiten(self._model, self._weight)
        self._groups = _groups(increments)
        self._owners = self._groups[increments.trace_of]
        positions = [trace.positions for trace in increments.traces]
        self._times = [each - np.concatenate(positions).mean() for each in positions]

    def cleaned(self, frequencies: Floats) -> dict[int, Floats]:
        """Each trace's values, by its identity."""
        design, amplitudes = self._design(frequencies), {}
        for group in np.unique(self._groups):
            amplitudes[group] = self._solve(design, group)[0][:-1] * self._increments.unit
        traces = zip(self._increments.traces, self._times, self._groups, strict=True)
        return {id(t): t.values - amplitudes[g] @ sinusoids(at, frequencies) for t, at, g in traces}

    def slopes(self, given: Sequence[float], free: Floats) -> tuple[Floats, Floats]:
        """For each free frequency: minus the slope of the squared residuals, and their
        curvature."""
        frequencies = np.concatenate([free, given])
        design = self._design(frequencies)
        ramps = self._whitened([2 * np.pi * at * sinusoids(at, free) for at in self._times])
        pull, information = np.zeros(free.size), np.full(free.size, 1e-300)
        for group in np.unique(self._groups):
            (amplitudes, residual), own = self._solve(design, group), self._owners == group
            cosine, sine = amplitudes[:-1].reshape(2, -1)[:, : free.size, None]
            change = sine * ramps[: free.size, own] - cosine * ramps[free.size :, own]
            pull += change @ residual * self._weight
            information += (change**2).sum(axis=1) * self._weight
        return pull, information

    def _design(self, frequencies: Floats) -> Floats:
        waves = self._whitened([sinusoids(times, frequencies) for times in self._times])
        return np.vstack([waves, self._white.durations])

    def _whitened(self, recorded: list[Floats]) -> Floats:
        rows = self._increments.of(recorded)
        return self._likelihood.whiten_others(self._model, self._weight, rows)

    def _solve(self, design: Floats, group: int) -> tuple[Floats, Floats]:
        own = self._owners == group
        # At the Nyquist frequency, and among aliases, some regressors repeat others.
        amplitudes = np.linalg.lstsq(design[:, own].T, self._white.data[own], rcond=1e-7)[0]
        return amplitudes, self._white.data[own] - amplitudes @ design[:, own]
