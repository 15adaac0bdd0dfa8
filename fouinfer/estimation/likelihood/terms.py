"""What the search needs from a likelihood."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fouinfer.arrays import Floats, Integers, compiled_sum
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.models import Model

LOG_2PI = math.log(2 * math.pi)


@dataclass(frozen=True, slots=True)
class Terms:
    """A Gaussian likelihood whose covariance is known up to a scale, at the best `drifts`.

    Fitted drifts would pull H down in short traces, so the search uses the restricted likelihood
    (REML), which charges `log_information` for them. The scale is the plain maximum's for one
    drift, and gives up a degree of freedom for each further one.
    """

    log_determinant: float
    quadratic: float
    dimension: float
    drifts: int = 0
    log_information: float = 0.0

    @property
    def best_log_scale(self) -> float:
        return math.log(self.quadratic / self._freedom)

    def cost(self, log_scale: float) -> float:
        """What the search minimises."""
        charge = self.log_information - self.best_log_scale if self.drifts else 0.0
        return charge / 2 - self._plain(log_scale)

    def restricted_cost(self, log_scale: float) -> float:
        """The same, where the scale is searched for and `best_log_scale` has no meaning."""
        return self.cost(log_scale) + bool(self.drifts) * (self.best_log_scale - log_scale) / 2

    def loglik(self, log_scale: float) -> float:
        """The plain one; but with several drifts only the restricted one compares models fairly."""
        return -self.cost(log_scale) if self.drifts > 1 else self._plain(log_scale)

    @property
    def _freedom(self) -> float:
        return self.dimension - max(self.drifts - 1, 0)

    def _plain(self, log_scale: float) -> float:
        spread = self._freedom * (LOG_2PI + log_scale)
        return -(self.log_determinant + spread + self.quadratic * math.exp(-log_scale)) / 2


@dataclass(frozen=True, slots=True)
class TraceTerms:
    """The same parts for each trace; and each drift, with its information at unit scale."""

    log_determinants: Floats
    quadratics: Floats
    dimensions: Floats
    drifts: Floats
    informations: Floats

    def total(self) -> Terms:
        parts = _sums(self.log_determinants, self.quadratics, self.dimensions, self.informations)
        return Terms(*parts[:3], self.drifts.size, parts[3])


class Likelihood(Protocol):
    """The likelihood of one axis. `drift` is "shared", "own" or "none".

    Known errors enter with their variances times `error_weight`, which is 1 over the scale.
    """

    method: str
    increments: Increments

    def terms(self, model: Model, drift: str, error_weight: float = 0.0) -> TraceTerms: ...

    def innovations(self, model: Model, drift: str, error_weight: float = 0.0) -> Floats:
        """A whitened residual for each increment, or NaN where there is none."""
        ...


@compiled_sum
def regress(
    data: Floats, regressor: Floats, starts: Integers, groups: Integers
) -> tuple[Floats, Floats, Floats]:
    """Least squares with a coefficient for each group of runs; run j begins at `starts[j]`.

    Returns each run's residual sum of squares, and each group's coefficient and information.
    """
    count = 0
    for group in groups:
        count = max(count, group + 1)
    coefficients, informations = np.zeros(count), np.zeros(count)
    for run in range(groups.size if count else 0):
        x, y = regressor[starts[run] : starts[run + 1]], data[starts[run] : starts[run + 1]]
        cross = square = 0.0
        for i in range(x.size):
            cross += x[i] * y[i]
            square += x[i] * x[i]
        coefficients[groups[run]] += cross
        informations[groups[run]] += square
    for group in range(count):
        coefficients[group] /= informations[group]
    squares = np.zeros(groups.size)
    for run in range(groups.size):
        x, y = regressor[starts[run] : starts[run + 1]], data[starts[run] : starts[run + 1]]
        slope, square = coefficients[groups[run]] if count else 0.0, 0.0
        for i in range(x.size):
            square += (y[i] - slope * x[i]) ** 2
        squares[run] = square
    return squares, coefficients, informations


@compiled_sum
def _sums(a: Floats, b: Floats, c: Floats, logged: Floats) -> tuple[float, float, float, float]:
    first = second = third = fourth = 0.0
    for i in range(a.size):
        first, second, third = first + a[i], second + b[i], third + c[i]
    for value in logged:
        fourth += np.log(value)
    return first, second, third, fourth
