"""What every model provides."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from fouinfer.arrays import Floats
from fouinfer.models.aliasing import FrequencyGrid


@dataclass(frozen=True)
class Model(ABC):
    """A Gaussian process with stationary increments, sampled at unit steps, with σ = 1.

    At a step δ, use `epsilon` = ε/δ and multiply covariances by σ²δ^(2H).
    """

    hurst: float
    epsilon: float = 0.0

    name: ClassVar[str]
    has_epsilon: ClassVar[bool] = True
    stationary: ClassVar[bool] = False

    @abstractmethod
    def increment_autocovariance(self, count: int) -> Floats:
        """Cov(X₁ − X₀, X_{k+1} − X_k) for k = 0, …, count − 1."""

    @abstractmethod
    def shape(self, omega: Floats) -> Floats:
        """The spectral density in continuous time, without its constant, for ω > 0."""

    @abstractmethod
    def shape_tail(self, omega: Floats) -> Floats:
        """The integral of `shape` from ω to infinity."""

    def sampled_autocovariance(self, count: int) -> Floats:
        """The stationary sequence to simulate: the values if `stationary`, else the increments."""
        return self.increment_autocovariance(count)

    def density(self, grid: FrequencyGrid) -> Floats:
        """The sampled path's spectral density, scaled so that unit white noise has density 1."""
        constant = math.gamma(2 * self.hurst + 1) * math.sin(math.pi * self.hurst)
        return constant * grid.alias(self.shape, self.shape_tail)

    def at_step(self, step: float) -> Self:
        """The same process, sampled `step` times further apart."""
        return replace(self, epsilon=self.epsilon / step)

    def mean_squared_displacement(self, lag: float) -> float:
        return math.pow(lag, 2 * self.hurst) * float(
            self.at_step(lag).increment_autocovariance(1)[0]
        )
