"""What every likelihood provides."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.regression import Terms, Totals, cross_products
from fouinfer.models import Model
from fouinfer.runtime.arrays import Floats, Integers


class Likelihood(ABC):
    """The likelihood of one axis's increments, whose covariance is a model's times a scale.

    Known errors add their variances times `error_weight`, which is 1 over that scale.
    """

    method: str
    # Whether `totals` gives the plain likelihood too, and not only the restricted one.
    has_plain_totals = True

    def __init__(self, increments: Increments) -> None:
        self.increments = increments
        # Calls a function, and keeps the last few results: one bound on memory for all candidates.
        self.remembered: Callable[..., Any] = lru_cache(maxsize=8)(operator.call)

    @abstractmethod
    def products(self, model: Model, error_weight: float) -> tuple[Floats, Floats, Integers]:
        """For each trace: the cross products of its whitened rows, log det C, and its dimension.

        Raises ComputationError if the covariance is singular.
        """

    def terms(self, model: Model, error_weight: float = 0.0) -> Terms:
        return self.increments.regression.terms(*self.products(model, error_weight))

    def totals(self, model: Model, error_weight: float = 0.0) -> Totals:
        """Enough for the restricted likelihood, which is all that a search needs."""
        return self.increments.regression.totals(*self.products(model, error_weight))

    @abstractmethod
    def residuals(self, model: Model, error_weight: float = 0.0) -> Floats:
        """One for each increment, or NaN where there is none. They are white if the model fits."""

    def residual_power(self, model: Model) -> tuple[Floats, int] | None:
        """A lone trace's periodogram of residuals, and their number, if that needs no transform."""
        return None


class TimeDomainLikelihood(Likelihood):
    """It predicts each increment from those before it, and keeps the errors of prediction."""

    @abstractmethod
    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        """With the covariance LL′: L⁻¹ of each of the increments' rows; and log det by trace."""

    def products(self, model: Model, error_weight: float) -> tuple[Floats, Floats, Integers]:
        increments = self.increments
        white, log_determinants = self.whiten(model, error_weight)
        return cross_products(white, increments.starts), log_determinants, increments.counts

    def residuals(self, model: Model, error_weight: float = 0.0) -> Floats:
        """Where several traces each have a drift, these are recursive residuals.

        The drift is then fitted to a trace's past alone, so the trace's first residual is NaN.
        Plain residuals would lack their lowest frequency, and fail the test of fit.
        """
        increments = self.increments
        white, log_determinants = self.whiten(model, error_weight)
        products = cross_products(white, increments.starts), log_determinants, increments.counts
        errors = increments.residuals(white, increments.regression.terms(*products))
        if not (increments.has_drift and increments.mean.own_trend and increments.counts.size > 1):
            return errors
        drift = white[0]
        cross, square = (self._sum_of_past(drift * each) for each in (errors, drift))
        square[increments.starts[:-1]] = np.nan
        return np.asarray((errors - drift * cross / square) / np.sqrt(1 + drift**2 / square))

    def _sum_of_past(self, values: Floats) -> Floats:
        before = np.cumsum(values) - values
        return np.asarray(before - before[self.increments.starts[self.increments.trace_of]])
