"""The exact likelihood on a grid that lacks a few points, at little more than a full grid's cost.

Each missing point is given any value, and a regressor that is 1 there and 0 elsewhere. With those
regressors integrated out, the values that were given do not matter, and what is left is the
likelihood of the points that were seen (Gómez, Maravall and Peña, 1999, J. Econometrics 88, 341).
"""

import math

import numpy as np

from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.interface import TimeDomainLikelihood
from fouinfer.estimation.likelihood.toeplitz import GridRows
from fouinfer.models import Model
from fouinfer.records.series import Trace
from fouinfer.runtime.arrays import Floats, Integers, compiled


def count_missing(trace: Trace) -> int:
    return round(trace.span) + 1 - trace.values.size


class FewMissingLikelihood(TimeDomainLikelihood):
    """Below, K is the most points that any trace lacks, and M the number of steps on the grid."""

    method = "exact"

    def __init__(self, increments: Increments) -> None:
        super().__init__(increments)
        self._most = max(map(count_missing, increments.traces))
        parts = np.split(increments.rows, increments.starts[1:-1], axis=1)
        filled = [self._on_grid(*each) for each in zip(increments.traces, parts, strict=True)]
        counts = np.array([first.size for _, first in filled])
        self._starts = np.append(0, np.cumsum(counts))
        self._rows = GridRows(np.hstack([rows for rows, _ in filled]), counts, is_constant=False)
        self._is_missing = np.concatenate([is_missing for _, is_missing in filled])

    def _on_grid(self, trace: Trace, rows: Floats) -> tuple[Floats, np.ndarray]:
        """(K + rows) × M, the new regressors first; and which steps end at a missing point."""
        from_increments = self.increments.series.from_increments
        seen = np.round(trace.positions - trace.start).astype(np.int64)
        steps = seen if from_increments else seen[1:] - 1  # those that end at a point that is seen
        is_missing = np.ones(steps[-1] + 1, dtype=bool)
        is_missing[steps] = False
        filled = np.zeros((self._most + len(rows), is_missing.size))
        filled[self._most :, steps] = rows  # so a path stays level across a gap, and then leaps
        for number, step in enumerate(np.flatnonzero(is_missing)):
            filled[number, step] = 1
            if not from_increments:
                filled[number, step + 1] = -1
        return filled, is_missing

    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        white, log_determinants = self._rows.whiten(model)
        log_determinants = log_determinants.copy()
        _rotate_out(white, self._most, self._starts, self._is_missing, log_determinants)
        return np.ascontiguousarray(white[self._most :, ~self._is_missing]), log_determinants


@compiled
def _rotate_out(
    white: Floats, most: int, starts: Integers, is_missing: np.ndarray, log_determinants: Floats
) -> None:
    """Regress the other rows on the first `most`, a step at a time, by Givens rotations.

    A step that ends at a missing point is used up by that point's regressor. At each other step,
    what is left is the error of predicting it from the points that were seen before.
    """
    size = len(white)
    for trace in range(starts.size - 1):
        factor, active = np.zeros((most, size)), 0
        for t in range(starts[trace], starts[trace + 1]):
            for j in range(active):
                length = math.sqrt(factor[j, j] * factor[j, j] + white[j, t] * white[j, t])
                cosine, sine = factor[j, j] / length, white[j, t] / length
                for k in range(j, size):
                    kept = cosine * factor[j, k] + sine * white[k, t]
                    white[k, t] = cosine * white[k, t] - sine * factor[j, k]
                    factor[j, k] = kept
            if is_missing[t]:
                for k in range(active, size):
                    factor[active, k] = white[k, t]
                active += 1
        for j in range(active):
            log_determinants[trace] += math.log(factor[j, j] * factor[j, j])
