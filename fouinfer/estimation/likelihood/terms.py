"""What the search needs from a likelihood."""

import math
from dataclasses import dataclass
from typing import Protocol

from fouinfer.arrays import Complexes
from fouinfer.models import Observed


@dataclass(frozen=True)
class Terms:
    """The parts of a Gaussian likelihood whose covariance is known up to a scale.

    `adjustment` charges for a fitted drift, which would otherwise pull H down in a short record.
    """

    log_determinant: float
    quadratic: float
    dimension: int
    adjustment: float = 0.0

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(
            self.log_determinant + other.log_determinant,
            self.quadratic + other.quadratic,
            self.dimension + other.dimension,
            self.adjustment + other.adjustment,
        )

    @property
    def best_log_scale(self) -> float:
        return math.log(self.quadratic / self.dimension)

    def cost(self, log_scale: float) -> float:
        """What the search minimises."""
        return self.adjustment - self.loglik(log_scale)

    def loglik(self, log_scale: float) -> float:
        spread = self.dimension * (math.log(2 * math.pi) + log_scale)
        return -(self.log_determinant + spread + self.quadratic * math.exp(-log_scale)) / 2


@dataclass(frozen=True)
class Residuals:
    """A stretch's whitened Fourier coefficients 1 to (n − 1)//2, of equal variance if it fits."""

    coefficients: Complexes
    n: int


class Likelihood(Protocol):
    """The likelihood of a record's increments over a `unit`, at the best drift."""

    method: str
    longest: int

    def terms(self, observed: Observed) -> Terms: ...

    def residuals(self, observed: Observed) -> list[Residuals]: ...

    def drift(self, observed: Observed) -> tuple[float, float]:
        """The mean increment, and its variance at unit scale."""
