"""A process as an instrument records it."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.averaging import SMOOTH_FROM, STENCIL, Window
from fouinfer.models.process import Process, density_constant, second_difference
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Observation:
    """What the instrument did, in steps of the record.

    Each point is the mean of `block` readings, and each reading a mean over `exposure`. Independent
    errors are then added, of `noise_variance` a point in units of σ² step^(2H): to the values of
    the path, or with `noisy_increments` to its increments.
    """

    noise_variance: float = 0.0
    exposure: float = 0.0
    block: int = 1
    noisy_increments: bool = False

    @property
    def window(self) -> Window:
        return Window(self.exposure, self.block)

    @property
    def noise_parts(self) -> tuple[float, float]:
        """The noise in the path, as variances of white noise and of a random walk's steps."""
        if not self.noisy_increments:
            return self.noise_variance, 0.0
        # Means of blocks smooth a random walk, which acts as white noise of negative variance.
        return -self.noise_variance * (1 - self.block**-2) / 6, self.noise_variance


@dataclass(frozen=True)
class Model:
    """The second moments of a record at unit steps, with σ = 1."""

    process: Process
    observation: Observation = Observation()

    def increment_autocovariance(self, count: int) -> Floats:
        """Cov(X₁ − X₀, X_{k+1} − X_k) for k < count."""
        window = self.observation.window
        if window.reach:
            values = second_difference(self._smoothed(np.arange(SMOOTH_FROM + 1.0))) / 2
            if count > SMOOTH_FROM:
                far = window.smooth_sampled(self.process.increment_autocovariance(count + STENCIL))
                values = np.concatenate([values, far])
            values = values[:count]
        else:
            values = self.process.increment_autocovariance(count)
        white, walk = self.observation.noise_parts
        values[0] += 2 * white + walk
        values[1:2] -= white
        return values

    def level_autocovariance(self, count: int) -> Floats:
        """Cov(X₀, X_k) for k < count, of a stationary process."""
        window = self.observation.window
        if window.reach:
            sampled = self.process.level_autocovariance(max(count, SMOOTH_FROM + 1) + STENCIL)
            near = sampled[0] - self._smoothed(np.arange(float(SMOOTH_FROM))) / 2
            values = np.concatenate([near, window.smooth_sampled(sampled)])[:count]
        else:
            values = self.process.level_autocovariance(count)
        values[0] += self.observation.noise_parts[0]
        return values

    def sampled_autocovariance(self, count: int) -> Floats:
        """The stationary sequence to simulate: the values if they are, and else the increments."""
        if self.process.stationary:
            return self.level_autocovariance(count)
        return self.increment_autocovariance(count)

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        """At any lags above 0."""
        if self.observation.window.reach:
            smoothed = self._smoothed(np.append(lags, 0.0))
            signal = smoothed[:-1] - smoothed[-1]
        else:
            signal = self.process.mean_squared_displacement(lags)
        white, walk = self.observation.noise_parts
        return np.asarray(signal + (2 * white + walk * lags) if white or walk else signal)

    def displacement_at(self, lag: float) -> float:
        return float(self.mean_squared_displacement(np.array([float(lag)]))[0])

    def density(self, grid: FrequencyGrid) -> Floats:
        """The sampled path's spectral density, scaled so that unit white noise has density 1."""
        seen = self.observation
        white, walk = seen.noise_parts
        density = _signal_density(self.process, seen.exposure, seen.block, grid) + white
        return density + walk / grid.difference_gain if walk else density

    def at_step(self, step: float) -> "Model":
        """The same record, thinned to every `step`-th point."""
        seen, hurst = self.observation, self.process.hurst
        growth = math.pow(step, (1 if seen.noisy_increments else 0) - 2 * hurst)
        thinned = replace(
            seen, noise_variance=seen.noise_variance * growth, exposure=seen.exposure / step
        )
        return Model(self.process.at_step(step), thinned)

    def averaged(self, block: int) -> "Model":
        """The means of its blocks of `block` points."""
        thinned = self.at_step(block)
        variance = thinned.observation.noise_variance
        if not self.observation.noisy_increments:
            variance /= block
        seen = replace(thinned.observation, noise_variance=variance, block=block)
        return Model(thinned.process, seen)

    def _smoothed(self, lags: Floats) -> Floats:
        return self.observation.window.smooth(self.process.mean_squared_displacement, lags)


@lru_cache(maxsize=32)  # a search moves the noise alone as often as anything else
def _signal_density(process: Process, exposure: float, block: int, grid: FrequencyGrid) -> Floats:
    hurst = process.hurst
    if block > 1:
        readings = grid.unfolded(block)
        fine = _signal_density(process.at_step(1 / block), exposure * block, 1, readings.grid)
        return readings.fold(fine) * math.pow(block, -2 * hurst)
    if exposure:
        return density_constant(hurst) * process.exposed_shape(grid, exposure)
    return density_constant(hurst) * process.aliased_shape(grid)
