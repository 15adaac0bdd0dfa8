"""Kinetic fractional Brownian motion: the paper's X^ε."""

from dataclasses import dataclass

from fouinfer.models import relaxation
from fouinfer.models.fbm import fgn_autocovariance
from fouinfer.models.process import Parameter, RationalProcess
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Kinetic(RationalProcess):
    """Fractional Brownian motion with inertia, which is smooth below the time ε.

    dX = U/ε dt with U a stationary fOU process: fBM through a one-pole low-pass filter.
    """

    epsilon: float

    name = "kinetic"
    parameters = (Parameter("epsilon", "ε", "fast"),)
    in_auto = True

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        return relaxation.displacements(self.hurst, self.epsilon, lags, high_pass=False)

    def increment_autocovariance(self, count: int) -> Floats:
        if self.epsilon >= 1:
            return relaxation.smooth_kinetic_autocovariance(self.hurst, self.epsilon, count)
        # The densities of kinetic fBM and fOU add up to that of fBM.
        fou = relaxation.differenced_fou_autocovariance(self.hurst, self.epsilon, count)
        return fgn_autocovariance(self.hurst, count) - fou

    @property
    def corners(self) -> tuple[float, float]:
        return self.epsilon, 0.0
