"""The exact Toeplitz likelihood: O(n²) time and O(n) memory."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft

from fouinfer.arrays import Floats, dot
from fouinfer.estimation.likelihood.terms import Residuals, Terms
from fouinfer.models import Observed
from fouinfer.toeplitz.levinson import Innovations, Stretches


class ExactLikelihood:
    """The stretches share one drift. A stationary model has none, and its mean drops out."""

    method = "exact"

    def __init__(self, increments: Sequence[Floats]) -> None:
        self._stretches = Stretches(increments)
        self.longest = self._stretches.longest

    def terms(self, observed: Observed) -> Terms:
        white, errors = self._errors(observed)
        return Terms(white.log_determinant, dot(errors, errors), errors.size)

    def residuals(self, observed: Observed) -> list[Residuals]:
        stretches = np.split(self._errors(observed)[1], self._stretches.starts[1:])
        return [
            Residuals(fft.rfft(errors)[1 : (errors.size + 1) // 2] / math.sqrt(errors.size), n)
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
