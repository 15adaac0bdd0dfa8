"""Fractional Gaussian noise with short memory on top: one term of a filter.

Values that are negatively correlated at lag 1, as returns with a bid–ask bounce are, would
otherwise pass for a small H.
"""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.fbm import fgn_autocovariance
from fouinfer.models.fgn import FGN
from fouinfer.models.process import Parameter
from fouinfer.runtime.arrays import Floats

# The weights of an autoregression are kept until they fall below this.
NEGLIGIBLE = 1e-13


class FilteredFGN(FGN):
    """Its autocovariance is Σ wⱼ γ(k + j) over j from −J to J, scaled to unit variance.

    Here γ is that of fGn, and w the filter's own autocovariance.
    """

    family = "fgn"

    @abstractmethod
    def weights(self) -> Floats:
        """w₀ to w_J."""

    @abstractmethod
    def gain(self, omega: Floats) -> Floats:
        """The transform of w."""

    @cached_property
    def _both_sides(self) -> tuple[Floats, float]:
        """w from −J to J, and the variance that it gives."""
        weights = self.weights()
        terms = weights * fgn_autocovariance(self.hurst, weights.size)
        return np.append(weights[:0:-1], weights), float(2 * terms.sum() - terms[0])

    def level_autocovariance(self, count: int) -> Floats:
        weights, variance = self._both_sides
        reach = weights.size // 2
        plain = fgn_autocovariance(self.hurst, count + reach)
        return np.convolve(np.append(plain[reach:0:-1], plain), weights / variance, "valid")

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        """Between whole lags, which a table asks for beyond 32, it follows fGn's smooth form."""
        weights, variance = self._both_sides
        shifted = np.abs(lags[:, None] + np.arange(weights.size) - weights.size // 2)
        plain = 1 - super().mean_squared_displacement(shifted) / 2
        return np.where(lags > 0, 2 - 2 * plain @ weights / variance, 0.0)

    def shape(self, omega: Floats) -> Floats:
        return super().shape(omega) * self.gain(omega) / self._both_sides[1]

    def aliased_shape(self, grid: FrequencyGrid) -> Floats:
        return super().aliased_shape(grid) * self.gain(grid.omega) / self._both_sides[1]


@dataclass(frozen=True)
class MovingAverageFGN(FilteredFGN):
    """Xₜ + θXₜ₋₁. Near θ = −1 it would be a difference, which only lowers H by 1.

    fGn with H near 0 is itself nearly the difference of white noise. So the likelihood of such
    values has a second maximum near H = ½ and θ = −1, which needs a start of its own.
    """

    theta: float

    name = "fgn-ma"
    parameters = (Parameter("theta", "θ", bounds=(-0.9, 0.9), starts=(-0.9, -0.6, -0.2, 0.2, 0.6)),)

    def weights(self) -> Floats:
        return np.array([1 + self.theta**2, self.theta])

    def gain(self, omega: Floats) -> Floats:
        return 1 + self.theta**2 + 2 * self.theta * np.cos(omega)


@dataclass(frozen=True)
class AutoregressiveFGN(FilteredFGN):
    """Yₜ = φYₜ₋₁ + Xₜ. Beyond φ = 0.7 it remembers over three steps, and is the path fOU."""

    phi: float

    name = "fgn-ar"
    parameters = (Parameter("phi", "φ", bounds=(-0.8, 0.7), starts=(-0.5, -0.15, 0.15, 0.5)),)

    def weights(self) -> Floats:
        count = math.log(NEGLIGIBLE) / math.log(max(abs(self.phi), NEGLIGIBLE))
        return np.asarray(self.phi ** np.arange(math.ceil(count) + 1.0))

    def gain(self, omega: Floats) -> Floats:
        return (1 - self.phi**2) / (1 + self.phi**2 - 2 * self.phi * np.cos(omega))
