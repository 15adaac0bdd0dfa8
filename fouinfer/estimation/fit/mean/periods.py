"""Add to the mean the periodic terms that the residuals show, in cycles a unit time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fouinfer.estimation.diagnostics.peaks import find_peaks
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.newton import Box, minimise
from fouinfer.estimation.fit.search.selection import Selection, choose_again
from fouinfer.runtime.arrays import Floats

# A strong line hides weaker ones until it is fitted.
ROUNDS = 2
# Far above the level at which a line is accepted, so that the quick look only saves time.
PEAK_SCREEN_LEVEL = 0.05
# A line at a higher multiple of another is reported as a period of its own.
HIGHEST_HARMONIC = 12


def add_periods(selection: Selection) -> Selection:
    """The choice of model is made again with each round of new lines."""
    series, given = selection.likelihoods.series, len(selection.likelihoods.mean.frequencies)
    resolution = 1 / (series.span * series.dt)
    for _ in range(ROUNDS):
        goodness, mean = selection.goodness, selection.likelihoods.mean
        # On one full grid Fisher's test sees the same ordinates, and spares most records a search.
        is_plain = series.is_full_grid and len(series.traces) == 1
        if goodness is None or (is_plain and goodness.peak_pvalue > PEAK_SCREEN_LEVEL):
            break
        frequencies = list(mean.frequencies)
        for peak in find_peaks(selection.winner.residuals):
            if all(abs(peak / series.dt - old) > resolution for old in frequencies):
                frequencies.append(peak / series.dt)
        if len(frequencies) == len(mean.frequencies):
            break
        for index in range(given, len(frequencies)):
            frequencies[index] = _refined(selection.winner, frequencies, index, resolution)
        selection = choose_again(selection, replace(mean, frequencies=tuple(frequencies)))
    return selection


def fundamentals(frequencies: Sequence[float], duration: float) -> list[float]:
    """Those that are no low multiple of another, as far as a record of this `duration` can tell."""
    kept: list[float] = []
    for frequency in sorted(frequencies):
        multiples = ((round(frequency / base), base) for base in kept)
        if not any(
            k <= HIGHEST_HARMONIC and abs(frequency - k * base) < 1 / duration
            for k, base in multiples
        ):
            kept.append(frequency)
    return kept


def _refined(fitted: Fitted, frequencies: list[float], index: int, resolution: float) -> float:
    """The frequency of least whitened squares, within half a `resolution`, with all else held."""

    def squares(shift: Floats) -> float:
        tried = list(frequencies)
        tried[index] += shift.item() * resolution
        mean = replace(fitted.likelihoods.mean, frequencies=tuple(tried))
        axes = zip(replace(fitted.likelihoods, mean=mean).approximate, fitted.models, strict=True)
        total = 0.0
        for (axis, model), variance in zip(axes, fitted.variances, strict=True):
            weight = axis.increments.unit**2 / variance
            total += axis.totals(model, weight).quadratic * weight / 2
        return total

    box = Box(np.array([-0.5]), np.array([0.5]), reach=np.array([0.2]), step=np.array([1e-3]))
    return frequencies[index] + minimise(squares, np.zeros(1), box, 0.01).point.item() * resolution
