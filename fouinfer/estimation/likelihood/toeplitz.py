"""The exact likelihood on a full grid, by Durbin–Levinson: O(n²) time and O(n) memory."""

import numpy as np

from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.interface import TimeDomainLikelihood
from fouinfer.models import Model
from fouinfer.runtime.arrays import Floats, Integers
from fouinfer.toeplitz.levinson import Stretches


class ToeplitzLikelihood(TimeDomainLikelihood):
    method = "exact"

    def __init__(self, increments: Increments) -> None:
        super().__init__(increments)
        self._rows = GridRows(increments.rows, increments.counts, increments.has_drift)

    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        return self._rows.whiten(model)


class GridRows:
    """Rows of increments at unit steps, with `counts` in each trace. All share one recursion.

    If the first row `is_constant`, as a drift's is, the recursion gives it at no cost.
    """

    def __init__(self, rows: Floats, counts: Integers, is_constant: bool) -> None:
        self._is_constant = is_constant
        self._traces = counts.size
        self._size = rows.shape[1]
        varying = rows[int(is_constant) :]
        self._stretches = Stretches(varying.ravel(), np.tile(counts, len(varying)))

    def whiten(self, model: Model) -> tuple[Floats, Floats]:
        white = self._stretches.whiten(model.increment_autocovariance(self._stretches.longest))
        rows = white.data
        if self._is_constant:
            rows = np.concatenate([white.constant[: self._size], rows])
        return rows.reshape(-1, self._size), white.log_determinants[: self._traces]
