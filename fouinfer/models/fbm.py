"""Fractional Brownian motion."""

import math

import numpy as np

from fouinfer.models.process import RationalProcess
from fouinfer.runtime.arrays import Floats, compiled


class FBM(RationalProcess):
    """Fractional Brownian motion, which is equally rough at every scale.

    It is B^H, whose increments are fractional Gaussian noise (fGn).
    """

    name = "fbm"
    in_auto = True

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        return lags ** (2 * self.hurst)

    def increment_autocovariance(self, count: int) -> Floats:
        return fgn_autocovariance(self.hurst, count)

    @property
    def corners(self) -> tuple[float, float]:
        return 0.0, 0.0


def fgn_autocovariance(hurst: float, stop: int, start: int = 0) -> Floats:
    """½(|k+1|^(2H) − 2|k|^(2H) + |k−1|^(2H)) for start ≤ k < stop.

    That form loses every digit at long lags, so it is summed as Σⱼ C(2H, 2j) k^(2H−2j).
    """
    values = np.arange(start, stop, dtype=float)
    np.power(values, 2 * hurst, out=values)
    _second_difference_of_powers(values, 2.0 * hurst, start)
    return values


@compiled
def _second_difference_of_powers(powers: Floats, exponent: float, start: int) -> None:
    binomials = np.empty(30)
    binomial = 1.0
    for j in range(binomials.size):
        binomial *= (exponent - 2 * j) * (exponent - 2 * j - 1) / ((2 * j + 1) * (2 * j + 2))
        binomials[j] = binomial
    for i in range(powers.size):
        lag = float(start + i)
        if lag < 2:
            powers[i] = math.expm1((exponent - 1) * math.log(2)) if lag else 1.0
            continue
        inverse_square, total = 1 / (lag * lag), 0.0
        for j in range(binomials.size - 1 if lag < 1000 else 2, -1, -1):
            total = (total + binomials[j]) * inverse_square
        powers[i] *= total
