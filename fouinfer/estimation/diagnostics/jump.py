"""One jump in level: the step that a fitted model finds least likely, and whether it is too large.

A jump is a regressor that is 1 at one increment. Its coefficient over its standard error is
zₜ = (C⁻¹y)ₜ / √(C⁻¹)ₜₜ. In a path that is nearly the residual at t. In noise a jump shows only in
the means of many points on either side, which zₜ weighs rightly.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from fouinfer.arrays import Floats
from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.goodness import least_of
from fouinfer.estimation.diagnostics.residuals import has_heavy_tails, kurtosis
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.models import Model
from fouinfer.models.aliasing import FrequencyGrid

# Beyond this length, or across gaps, the residuals stand in for zₜ, which costs three transforms.
MOST_TRANSFORMED = 2**16
# A jump disturbs so many residuals on either side, and so many of the others show their tail.
DISTURBED, TAIL = 10, 20


@dataclass(frozen=True)
class Jump:
    """The number of the increment that holds the likeliest jump, and the p-value of any."""

    increment: int
    pvalue: float


def find_jump(increments: Increments, white: Floats, model: Model, variance: float) -> Jump | None:
    """For one trace, its residuals, its model and its σ² step^(2H). None if it is too short."""
    n, margin = white.size, policy.FEWEST_ON_A_SIDE
    if not policy.is_tested_for_a_break(n):
        return None
    scores = white
    if (
        increments.series.is_full_grid
        and not increments.series.has_errors
        and n <= MOST_TRANSFORMED
    ):
        scores = _step_scores(increments.rows[-1], model) * increments.unit / math.sqrt(variance)
    at = margin + int(np.abs(scores[margin:-margin]).argmax())
    size = abs(scores.item(at))
    pvalue = least_of(2 * special.ndtr(-size), n - 2 * margin)
    if pvalue < 0.5:
        others = np.delete(white, slice(at - DISTURBED, at + DISTURBED + 1))
        if others.any() and has_heavy_tails(kurtosis(others), others.size):
            pvalue = max(pvalue, _beyond_the_tail(size, others))
    return Jump(at, pvalue)


def _step_scores(steps: Floats, model: Model) -> Floats:
    """zₜ at each increment, at unit scale. O(n log n).

    The sine transform nearly diagonalises C, with the density of the increments as eigenvalues.
    Its vectors are √(2/m) sin ωt, at ω = πk/m with m = n + 1, and sin² is (1 − cos 2ωt) / 2.
    """
    m = steps.size + 1
    omega = np.pi * np.arange(1, m) / m
    nodes = np.unique(np.append(np.geomspace(omega[0], np.pi, 60), np.linspace(0.1, np.pi, 60)))
    grid = FrequencyGrid(nodes)
    logs = np.log(model.density(grid) * grid.difference_gain)
    precisions = np.exp(-np.interp(np.log(omega), np.log(nodes), logs))
    weighted = fft.idst(fft.dst(steps, 1) * precisions, 1)
    diagonal = (precisions.sum() - fft.fft(np.append(0, precisions)).real[1:]) / m
    return np.asarray(weighted / np.sqrt(diagonal))


def _beyond_the_tail(size: float, others: Floats) -> float:
    """The chance that the largest of a sample with a Pareto tail stands this far above the rest.

    The logarithms of the largest values then have exponential spacings, whose mean is Hill's
    (1975) estimate. So the ratio of the first spacing to that mean has an F distribution.
    """
    largest = np.sort(np.partition(np.abs(others), -TAIL - 1)[-TAIL - 1 :])[::-1]
    logs = np.log(np.maximum(largest, 1e-300))
    spacings = float(np.arange(2, TAIL + 2) @ -np.diff(logs))
    return math.pow(1 + max(math.log(size) - logs[0], 0) / max(spacings, 1e-300), -TAIL)
