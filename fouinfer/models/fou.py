"""The stationary fractional Ornstein–Uhlenbeck process."""

from dataclasses import dataclass

from fouinfer.models import relaxation
from fouinfer.models.fbm import fgn_autocovariance
from fouinfer.models.process import Parameter, RationalProcess
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class FOU(RationalProcess):
    """The fractional Ornstein–Uhlenbeck process, which is held in place beyond the time ε.

    dU = −U/ε dt + dB^H: fBM through a one-pole high-pass filter.
    """

    epsilon: float

    name = "fou"
    parameters = (Parameter("epsilon", "ε", "slow"),)
    stationary = True
    in_auto = True

    def mean_squared_displacement(self, lags: Floats) -> Floats:
        return relaxation.displacements(self.hurst, self.epsilon, lags, high_pass=True)

    def level_autocovariance(self, count: int) -> Floats:
        return relaxation.fou_autocovariance(self.hurst, self.epsilon, count)

    def autocovariance(self, lags: Floats) -> Floats:
        return relaxation.fou_autocovariance_at(self.hurst, self.epsilon, lags)

    def increment_autocovariance(self, count: int) -> Floats:
        if self.epsilon < 1:
            return relaxation.differenced_fou_autocovariance(self.hurst, self.epsilon, count)
        kinetic = relaxation.smooth_kinetic_autocovariance(self.hurst, self.epsilon, count)
        return fgn_autocovariance(self.hurst, count) - kinetic

    @property
    def corners(self) -> tuple[float, float]:
        return 0.0, 1 / self.epsilon
