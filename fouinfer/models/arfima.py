"""The other textbook form of fractional noise: white noise, fractionally integrated."""

import math

import numpy as np
from scipy import special

from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.fgn import FGN
from fouinfer.models.process import density_constant
from fouinfer.runtime.arrays import Floats


class ARFIMA(FGN):
    """ARFIMA(0, d, 0) with d = H − ½, scaled to unit variance (Hosking, 1981).

    Its density is proportional to |2 sin(ω/2)|^(−2d), and its autocorrelation is

        ρ(k) = Γ(1 − d) Γ(k + d) / (Γ(d) Γ(k + 1 − d)).

    It has fGn's long memory, and more power at fine scales. Fitted as fGn, H = 0.8 comes out near
    0.76, and a rough path may fit better still.
    """

    name = "arfima"
    family = "fgn"

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        return np.where(lags > 0, 2 - 2 * self._correlation(np.maximum(lags, 1.0)), 0.0)

    def level_autocovariance(self, count: int) -> Floats:
        lags, d = np.arange(1.0, count), self.hurst - 0.5
        return np.append(1.0, np.cumprod((lags - 1 + d) / (lags - d)))

    def aliased_shape(self, grid: FrequencyGrid) -> Floats:
        d = self.hurst - 0.5
        variance = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
        return np.asarray(grid.difference_gain**-d / (variance * density_constant(self.hurst)))

    def _correlation(self, lags: Floats) -> Floats:
        d = self.hurst - 0.5
        return np.asarray(
            math.gamma(1 - d) * special.rgamma(d) * special.poch(lags + 1 - d, 2 * d - 1)
        )
