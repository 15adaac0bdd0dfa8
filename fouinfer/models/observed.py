"""A process seen through white measurement noise."""

import math
from dataclasses import dataclass

from fouinfer.arrays import Floats
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.base import Model


@dataclass(frozen=True)
class Observed:
    """`model` plus independent errors, whose variance is in units of σ² step^(2H)."""

    model: Model
    noise_variance: float = 0.0

    def increment_autocovariance(self, count: int) -> Floats:
        values = self.model.increment_autocovariance(count)
        values[0] += 2 * self.noise_variance
        values[1:2] -= self.noise_variance
        return values

    def density(self, grid: FrequencyGrid) -> Floats:
        return self.model.density(grid) + self.noise_variance

    def mean_squared_displacement(self, lag: float) -> float:
        return self.model.mean_squared_displacement(lag) + 2 * self.noise_variance

    def at_step(self, step: float) -> "Observed":
        shrink = math.pow(step, -2 * self.model.hurst)
        return Observed(self.model.at_step(step), self.noise_variance * shrink)
