"""One jump in level: the step that a fitted model finds least likely, and whether it is too large.

A jump is a regressor that is 1 at one increment. Its coefficient over its standard error is
zₜ = (C⁻¹y)ₜ / √(C⁻¹)ₜₜ. In a path that is nearly the residual at t. In noise a jump shows only in
the means of many points on either side, which zₜ weighs rightly.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import fft, special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.goodness import least_of
from fouinfer.estimation.diagnostics.residuals import has_heavy_tails, kurtosis, without_nan
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.missing import count_missing
from fouinfer.models import Model
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.runtime.arrays import Floats

# Beyond this length, or so many missing points, the residuals stand in for zₜ. It costs a few
# transforms, and a dense system in the missing points.
MOST_TRANSFORMED, MOST_MISSING = 2**16, 400
# A jump disturbs so many residuals on either side, and so many of the others show their tail.
DISTURBED, TAIL = 10, 20


@dataclass(frozen=True)
class Jump:
    """The number of the increment that holds the likeliest jump, and the p-value of any."""

    increment: int
    pvalue: float


def find_jump(
    increments: Increments, residuals: Floats, model: Model, variance: float
) -> Jump | None:
    """For one trace, a residual or NaN for each increment, its model and its σ² step^(2H).

    None if it is too short.
    """
    white, margin = without_nan(residuals), policy.FEWEST_ON_A_SIDE
    if not policy.is_tested_for_a_break(white.size):
        return None
    scores = residuals
    trace = increments.traces[0]
    is_on_grid = increments.series.is_plain_grid
    if is_on_grid and trace.span <= MOST_TRANSFORMED and count_missing(trace) <= MOST_MISSING:
        scores = _step_scores(increments, model) * increments.unit / math.sqrt(variance)
    at = margin + _place_of_largest(scores[margin:-margin])
    size = abs(scores.item(at))
    pvalue = least_of(2 * special.ndtr(-size), scores.size - 2 * margin)
    if pvalue < 0.5:  # heavy tails can only raise it, which above this would decide nothing
        others = without_nan(np.delete(residuals, slice(at - DISTURBED, at + DISTURBED + 1)))
        if others.any() and has_heavy_tails(kurtosis(others), others.size):
            pvalue = max(pvalue, _beyond_the_tail(size, others))
    return Jump(at, pvalue)


def _place_of_largest(scores: Floats) -> int:
    """In size, passing over NaN. It makes no array of numbers, since a record may be very long."""
    high, low = np.fmax.reduce(scores), np.fmin.reduce(scores)
    return int((scores == (high if high >= -low else low)).argmax())


def _step_scores(increments: Increments, model: Model) -> Floats:
    """zₜ at each increment, at unit scale. O(n log n).

    The sine transform nearly diagonalises C, with the density of the increments as eigenvalues.
    Its vectors are √(2/m) sin ωt, at ω = πk/m with m = n + 1, and sin² is (1 − cos 2ωt) / 2.
    """
    ends = np.cumsum(increments.durations).round().astype(np.int64) - 1
    m = ends.item(-1) + 2
    omega = np.pi * np.arange(1, m) / m
    nodes = np.unique(np.append(np.geomspace(omega[0], np.pi, 60), np.linspace(0.1, np.pi, 60)))
    grid = FrequencyGrid(nodes)
    logs = np.log(model.density(grid) * grid.difference_gain)
    precisions = np.exp(-np.interp(np.log(omega), np.log(nodes), logs))
    # Counting from 1, (C⁻¹)ₛₜ is cosines[|s − t|] − cosines[s + t].
    cosines = fft.fft(np.append(0, precisions), 2 * m).real / m

    # A missing point adds to its own step what it takes from the next. It is regressed out.
    missing = np.setdiff1d(np.arange(m - 1), ends, assume_unique=True)
    rows = missing[:, None] + 1
    columns = missing + 1
    gram = np.zeros((missing.size,) * 2)
    for i, j in product((0, 1), repeat=2):
        entries = cosines[abs(rows + i - columns - j)] - cosines[rows + i + columns + j]
        gram += (-1) ** (i + j) * entries

    def inverse_times(at_ends: Floats) -> Floats:
        steps = np.zeros(m - 1)
        steps[ends] = at_ends
        weighted = fft.idst(fft.dst(steps, 1) * precisions, 1)
        if missing.size:
            shifts = np.linalg.solve(gram, weighted[missing + 1] - weighted[missing])
            steps[missing] += shifts
            steps[missing + 1] -= shifts
            weighted = fft.idst(fft.dst(steps, 1) * precisions, 1)
        return np.asarray(weighted[ends])

    data, variances = inverse_times(increments.rows[-1]), cosines[0] - cosines[2 * ends + 2]
    if increments.has_drift:  # the data have lost it by least squares, which in noise is far off
        drift, durations = inverse_times(increments.durations), increments.durations
        data -= drift * (data @ durations) / (drift @ durations)
        variances -= drift**2 / (drift @ durations)
    return np.asarray(data / np.sqrt(variances))


def _beyond_the_tail(size: float, others: Floats) -> float:
    """The chance that the largest of a sample with a Pareto tail stands this far above the rest.

    The logarithms of the largest values then have exponential spacings, whose mean is Hill's
    (1975) estimate. So the ratio of the first spacing to that mean has an F distribution.
    """
    largest = np.sort(np.partition(np.abs(others), -TAIL - 1)[-TAIL - 1 :])[::-1]
    logs = np.log(np.maximum(largest, 1e-300))
    spacings = float(np.arange(2, TAIL + 2) @ -np.diff(logs))
    return math.pow(1 + max(math.log(size) - logs[0], 0) / max(spacings, 1e-300), -TAIL)
