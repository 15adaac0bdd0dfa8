"""Likelihoods that whiten the increments one after another."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.terms import TraceTerms, regress
from fouinfer.models import Model
from fouinfer.models.mean import drift_groups
from fouinfer.toeplitz.levinson import Stretches


@dataclass(frozen=True)
class Whitened:
    """With the covariance LL′: L⁻¹ of the increments and of their durations; log det by trace."""

    data: Floats
    durations: Floats
    log_determinants: Floats


class TimeDomainLikelihood(ABC):
    method: str

    def __init__(self, increments: Increments) -> None:
        self.increments = increments
        self._dimensions = increments.counts.astype(float)

    @abstractmethod
    def whiten(self, model: Model, error_weight: float = 0.0) -> Whitened: ...

    def terms(self, model: Model, drift: str, error_weight: float = 0.0) -> TraceTerms:
        white = self.whiten(model, error_weight)
        groups = drift_groups(drift, self.increments.columns)
        quadratics, *drifts = regress(white.data, white.durations, self.increments.starts, groups)
        return TraceTerms(white.log_determinants, quadratics, self._dimensions, *drifts)

    def innovations(self, model: Model, drift: str, error_weight: float = 0.0) -> Floats:
        """An error of prediction for each increment. They are white if the model is right.

        Where each of several traces has its own drift, that is fitted to the trace's past alone,
        and the trace's first error is NaN. Plain residuals would lack their lowest frequency.
        """
        white, increments = self.whiten(model, error_weight), self.increments
        data, durations = white.data, white.durations
        if drift == "none":
            return data
        groups = drift_groups(drift, increments.columns)
        slopes = regress(data, durations, increments.starts, groups)[1]
        errors = data - slopes[groups[increments.trace_of]] * durations
        if drift == "shared" or groups.size == 1:
            return np.asarray(errors)
        cross, square = (self._sum_of_past(durations * each) for each in (errors, durations))
        square[increments.starts[:-1]] = np.nan
        return np.asarray(
            (errors - durations * cross / square) / np.sqrt(1 + durations**2 / square)
        )

    def _sum_of_past(self, values: Floats) -> Floats:
        before = np.cumsum(values) - values
        return np.asarray(before - before[self.increments.starts[self.increments.trace_of]])


class ToeplitzLikelihood(TimeDomainLikelihood):
    """Exact on a full grid, by Durbin–Levinson: O(n²) time and O(n) memory."""

    method = "exact"

    def __init__(self, increments: Increments) -> None:
        super().__init__(increments)
        self._stretches = Stretches(np.split(increments.values, increments.starts[1:-1]))

    def whiten(self, model: Model, error_weight: float = 0.0) -> Whitened:
        white = self._stretches.whiten(model.increment_autocovariance(self._stretches.longest))
        return Whitened(white.data, white.constant, white.log_determinants)
