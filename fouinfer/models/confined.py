"""Kinetic fBM held in place: smooth below ε, fractional between, and stationary beyond τ."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fouinfer.models.fou import FOU
from fouinfer.models.kinetic import Kinetic
from fouinfer.models.process import Parameter, RationalProcess
from fouinfer.runtime.arrays import Floats

# Values of log(τ/ε). Below the first, the partial fractions would cancel.
SAFE_GAPS = (0.02, 0.04, 0.06)


@dataclass(frozen=True)
class Confined(RationalProcess):
    """A path that is smooth below the time ε, and held in place beyond the time τ.

    dZ = −Z/τ dt + dX, with X kinetic fBM. At H = ½ it is the OUF model of animal movement.

    By partial fractions, each second moment is [K(ε) − K(τ)] / (1 − ε²/τ²), with K that of kinetic
    fBM. Kinetic fBM and fOU add up to fBM, so K may also be minus that of fOU.
    """

    epsilon: float
    tau: float

    name = "confined"
    parameters = (Parameter("epsilon", "ε", "fast"), Parameter("tau", "τ", "slow", above="epsilon"))
    stationary = True
    in_auto = True

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        near, values = lags < math.sqrt(self.epsilon * self.tau), np.empty(lags.size)
        # Each form is used where its two terms are the smaller.
        for kind, sign, part in ((Kinetic, 1, near), (FOU, -1, ~near)):
            values[part] = sign * self._displacement_by(kind, lags[part])
        return values

    def increment_autocovariance(self, count: int) -> Floats:
        return self._combine(lambda time: Kinetic(self.hurst, time).increment_autocovariance(count))

    def level_autocovariance(self, count: int) -> Floats:
        return -self._combine(lambda time: FOU(self.hurst, time).level_autocovariance(count))

    def autocovariance(self, lags: Floats) -> Floats:
        return -self._combine(lambda time: FOU(self.hurst, time).autocovariance(lags))

    @property
    def corners(self) -> tuple[float, float]:
        return self.epsilon, 1 / self.tau

    def _displacement_by(self, kind: type[Kinetic | FOU], lags: Floats) -> Floats:
        return self._combine(lambda time: kind(self.hurst, time).mean_squared_displacement(lags))

    def _combine(self, moment: Callable[[float], Floats]) -> Floats:
        """[moment(ε) − moment(τ)] / (1 − ε²/τ²), which tends to a derivative as τ → ε."""
        gap = math.log(self.tau / self.epsilon)
        if abs(gap) >= SAFE_GAPS[0]:
            return (moment(self.epsilon) - moment(self.tau)) / -math.expm1(-2 * gap)
        # About the midpoint the difference quotient is even in the gap: extrapolate in its square.
        middle, quotients = math.sqrt(self.epsilon * self.tau), []
        for safe in SAFE_GAPS:
            weight = math.prod((gap**2 - g**2) / (safe**2 - g**2) for g in SAFE_GAPS if g != safe)
            change = moment(middle * math.exp(-safe / 2)) - moment(middle * math.exp(safe / 2))
            quotients.append(weight * change / safe)
        return np.asarray(np.sum(quotients, axis=0) * (gap / -math.expm1(-2 * gap) if gap else 0.5))
