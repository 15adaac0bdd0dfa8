"""The large-n mean and standard deviation of the second-difference Ĥ.

Ĥ = ½ log₂(V_coarse / V_fine) in the limit, where V is a mean square of second differences. Each
V is a Gaussian quadratic form, so its moments are means over frequency. Time is in steps of δ/2.
"""

import math
from functools import cache

import numpy as np

from fouinfer.models import FBM, Model
from fouinfer.models.aliasing import FrequencyGrid, mean_rule
from fouinfer.runtime.arrays import Floats
from fouinfer.theory.moments import Moments

# Second differences of an integrated fBM have finite variance formulas up to index 7/4.
INDEX_RANGE = (0.001, 1.5)


def hurst_moments(model: Model, n: int) -> Moments:
    """For n increments at spacing δ of `model`, which is given at the step δ/2."""
    mean, variance = _limit(model.density(_rule()[0]), 2 * n - 1, n - 1)
    return Moments(mean, math.sqrt(variance), model.process.hurst)


def hurst_standard_error(estimate: float, fine_terms: int, coarse_terms: int) -> float:
    """Under a pure power law of index Ĥ: fBM, or integrated fBM if Ĥ is above 1."""
    return math.sqrt(_limit(_power_law(estimate), fine_terms, coarse_terms)[1])


def covariance_with_log_sigma(hurst: float, n: int) -> float:
    """Cov(Ĥ, log σ̂²) on fBM, when both are at δ and σ̂² has the true H.

    It comes from the share of the fine second differences that the coarse points cannot predict.
    """
    grid, weights = _rule()
    density = _power_law(hurst)
    power = weights * grid.difference_gain**2 * density
    unexplained = (power * density[::-1] / (density + density[::-1])).sum() / power.sum()
    return float(unexplained) / (n * math.log(2))


@cache
def _rule() -> tuple[FrequencyGrid, Floats]:
    """A rule on (0, π) whose nodes, reversed, are π − ω: the aliases under halving the rate."""
    grid, weights = mean_rule()
    omega = np.concatenate([grid.omega / 2, np.pi - grid.omega[::-1] / 2])
    return FrequencyGrid(omega), np.concatenate([weights, weights[::-1]]) / 2


def _power_law(index: float) -> Floats:
    model = FBM(min(max(index, INDEX_RANGE[0]), INDEX_RANGE[1]))
    return model.aliased_shape(_rule()[0])


def _limit(density: Floats, fine_terms: int, coarse_terms: int) -> tuple[float, float]:
    grid, weights = _rule()
    fine = grid.difference_gain**2 * density
    coarse = 16 * np.sin(grid.omega) ** 4 * density
    fine_power, coarse_power = weights @ fine, weights @ coarse
    fine, coarse = fine / fine_power, coarse / coarse_power
    folded = (coarse + coarse[::-1]) / 2
    integrand = fine * (fine - 2 * coarse) / fine_terms + folded**2 / coarse_terms
    log_variance = 2 * weights @ integrand
    return math.log2(coarse_power / fine_power) / 2, float(log_variance) / math.log(4) ** 2
