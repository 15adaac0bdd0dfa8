"""Kinetic fractional Brownian motion: the paper's X^ε."""

from dataclasses import dataclass

from scipy import special

from fouinfer.models import relaxation
from fouinfer.models.fbm import FBM, fgn_autocovariance
from fouinfer.models.process import Parameter, Process
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Kinetic(Process):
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

    def shape(self, omega: Floats) -> Floats:
        return omega ** (-1 - 2 * self.hurst) / (1 + (self.epsilon * omega) ** 2)

    def shape_tail(self, omega: Floats) -> Floats:
        hurst, squared = self.hurst, (self.epsilon * omega) ** 2
        if squared.flat[0] < 4:
            removed = relaxation.high_pass_tail(hurst, self.epsilon, omega)
            return FBM(hurst).shape_tail(omega) - removed
        series: Floats = special.hyp2f1(1, 1 + hurst, 2 + hurst, -1 / squared)
        return series * omega ** (-2 * hurst) / (squared * (2 + 2 * hurst))
