"""The exact Toeplitz likelihood: O(n²) time and O(n) memory."""

import math
from collections.abc import Sequence

import numpy as np

from fouinfer.arrays import Floats, dot
from fouinfer.estimation.likelihood.terms import Residuals, Terms
from fouinfer.models import Observed
from fouinfer.toeplitz.fourier import interior_transform
from fouinfer.toeplitz.levinson import Innovations, Stretches


class ExactLikelihood:
    """The stretches share one drift. A stationary model has none, and its mean drops out."""

    method = "exact"

    def __init__(self, increments: Sequence[Floats], unit: float) -> None:
        self._stretches = Stretches([stretch / unit for stretch in increments])
        self.longest = self._stretches.longest

    def terms(self, observed: Observed) -> Terms:
        white, errors = self._errors(observed)
        quadratic, adjustment = dot(errors, errors), 0.0
        if quadratic > 0 and not observed.model.stationary:
            # Half the log of the drift's information: the optimum is then that of REML.
            adjustment = math.log(dot(white.constant, white.constant) * errors.size / quadratic) / 2
        return Terms(white.log_determinant, quadratic, errors.size, adjustment)

    def residuals(self, observed: Observed) -> list[Residuals]:
        stretches = np.split(self._errors(observed)[1], self._stretches.starts[1:])
        return [
            Residuals(interior_transform(errors / math.sqrt(n)), n)
            for errors, n in zip(stretches, self._stretches.lengths.tolist(), strict=True)
        ]

    def drift(self, observed: Observed) -> tuple[float, float]:
        return _least_squares_mean(self._whiten(observed))

    def _whiten(self, observed: Observed) -> Innovations:
        return self._stretches.whiten(observed.increment_autocovariance(self.longest))

    def _errors(self, observed: Observed) -> tuple[Innovations, Floats]:
        white = self._whiten(observed)
        if observed.model.stationary:
            return white, white.data
        return white, white.data - _least_squares_mean(white)[0] * white.constant


def _least_squares_mean(white: Innovations) -> tuple[float, float]:
    precision = dot(white.constant, white.constant)
    return dot(white.constant, white.data) / precision, 1 / precision
