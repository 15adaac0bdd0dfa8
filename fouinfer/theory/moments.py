"""The mean and spread of an estimator."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Moments:
    mean: float
    std: float
    truth: float

    @property
    def bias(self) -> float:
        return self.mean - self.truth

    @property
    def rmse(self) -> float:
        return math.hypot(self.bias, self.std)
