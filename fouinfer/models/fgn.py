"""Fractional Gaussian noise as a model of the values themselves."""

import numpy as np

from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.fbm import FBM, fgn_autocovariance
from fouinfer.models.process import Process, second_difference
from fouinfer.runtime.arrays import Floats


class FGN(Process):
    """Fractional Gaussian noise: stationary, uncorrelated at H = ½, and with long memory above.

    It is B^H(t) − B^H(t − 1).

    Its autocovariance is γ(k) = ½(|k+1|^(2H) − 2|k|^(2H) + |k−1|^(2H)), so its mean squared
    displacement is 2 − 2γ(k). It therefore has a likelihood of increments, as the paths do, and
    compares with them directly. It is also what a fully exposed fOU becomes as ε → 0.
    """

    name = "fgn"
    stationary = True
    in_auto = True
    is_discrete = True

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        """At 0, and at lags of 1 or more, where this form of γ keeps its digits."""
        power, steps = 2 * self.hurst, np.maximum(lags, 1.0)
        with np.errstate(divide="ignore"):
            bend = np.expm1(power * np.log1p(1 / steps)) + np.expm1(power * np.log1p(-1 / steps))
        return np.where(lags > 0, 2 - steps**power * bend, 0.0)

    def level_autocovariance(self, count: int) -> Floats:
        return fgn_autocovariance(self.hurst, count)

    def increment_autocovariance(self, count: int) -> Floats:
        return -second_difference(self.level_autocovariance(count + 1))

    def shape(self, omega: Floats) -> Floats:
        return np.asarray(FBM(self.hurst).shape(omega) * 4 * np.sin(omega / 2) ** 2)

    def aliased_shape(self, grid: FrequencyGrid) -> Floats:
        return np.asarray(FBM(self.hurst).aliased_shape(grid) * grid.difference_gain)
