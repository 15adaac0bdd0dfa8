"""The Durbin–Levinson recursion: Cholesky's results in O(n²) time and O(n) memory."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from fouinfer.messages.errors import ComputationError
from fouinfer.runtime.arrays import Floats, Integers, Mask, compiled, dot

SINGULAR = "The covariance is singular in double precision. Use a coarser step."
FEWEST_TOGETHER = 64


@dataclass(frozen=True)
class Innovations:
    """With the covariance LL′: L⁻¹x and L⁻¹1, end to end, and each stretch's log det LL′."""

    data: Floats
    constant: Floats
    log_determinants: Floats


class Stretches:
    """Independent stretches of one stationary series, packed so that they share a recursion."""

    def __init__(self, values: Floats, lengths: Integers) -> None:
        """`values` holds the stretches end to end."""
        self.values = values
        self.lengths = lengths
        self.longest = int(lengths.max())
        self.starts = np.cumsum(self.lengths) - self.lengths
        self._longest_first = np.argsort(-self.lengths, kind="stable")
        self._positions = np.arange(self.values.size) - np.repeat(self.starts, self.lengths)

    def whiten(self, row: Floats) -> Innovations:
        order, row = self._longest_first, row[: self.longest]
        if self._padded is None:
            starts, lengths = self.starts[order], self.lengths[order]
            data, constant, variances = _whiten(row, self.values, starts, lengths)
        else:
            data, constant, variances = self._whiten_together(row, *self._padded)
        if not (variances > 0).all():
            raise ComputationError(SINGULAR)
        log_determinants = np.cumsum(np.log(variances))[self.lengths - 1]
        return Innovations(data, constant[self._positions], log_determinants)

    @cached_property
    def _padded(self) -> tuple[Floats, Mask] | None:
        """Stretches × longest, and which entries are values; if a matrix product would pay."""
        is_many = self.lengths.size >= max(FEWEST_TOGETHER, self.longest)
        if not is_many or self.lengths.size * self.longest > 2 * self.values.size:
            return None
        is_value = np.arange(self.longest) < self.lengths[:, None]
        padded = np.zeros(is_value.shape)
        padded[is_value] = self.values
        return padded, is_value

    def _whiten_together(
        self, row: Floats, padded: Floats, is_value: Mask
    ) -> tuple[Floats, Floats, Floats]:
        """L⁻¹ is lower triangular, so the padding at a stretch's end does not reach its values."""
        factor, failed = lapack.dpotrf(linalg.toeplitz(row), lower=True)
        if failed:
            raise ComputationError(SINGULAR)
        inverse = lapack.dtrtri(factor, lower=True)[0]
        white = blas.dtrmm(1.0, inverse, padded.T, lower=True).T
        return white[is_value], inverse.sum(axis=1), np.diag(factor) ** 2


def colour(row: Floats, normals: Floats) -> Floats:
    """Lz for each row z of `normals`."""
    series = _colour(row, normals)
    if not np.isfinite(series).all():
        raise ComputationError(SINGULAR)
    return series


@compiled
def _extend(row: Floats, forward: Floats, backward: Floats, order: int, variance: float) -> float:
    """Raise the predictor's order by one, and return the partial autocorrelation.

    The coefficients are held twice, at the head of `forward` and reversed at the tail of
    `backward`, so that every loop runs over memory in one direction.
    """
    reverse = backward[backward.size - order :]
    partial = (row[order + 1] - dot(reverse, row[1 : order + 1])) / variance
    for j in range(order):
        ahead, behind = forward[j], reverse[j]
        forward[j] = ahead - partial * behind
        reverse[j] = behind - partial * ahead
    forward[order] = backward[backward.size - order - 1] = partial
    return float(partial)


@compiled
def _whiten(
    row: Floats, values: Floats, starts: Integers, lengths: Integers
) -> tuple[Floats, Floats, Floats]:
    n = row.size
    forward, backward = np.zeros(n), np.zeros(n)
    data = np.empty(values.size)
    constant = np.empty(n)
    variances = np.empty(n)
    variance, unpredicted = row[0], 1.0
    for t in range(n):
        scale = 1 / np.sqrt(variance)
        variances[t], constant[t] = variance, unpredicted * scale
        for s in range(starts.size):
            if lengths[s] <= t:
                break
            now = starts[s] + t
            data[now] = (values[now] - dot(backward[n - t :], values[starts[s] : now])) * scale
        if t + 1 < n:
            partial = _extend(row, forward, backward, t, variance)
            variance *= (1 - partial) * (1 + partial)
            unpredicted *= 1 - partial
    return data, constant, variances


@compiled
def _colour(row: Floats, normals: Floats) -> Floats:
    n = row.size
    forward, backward = np.zeros(n), np.zeros(n)
    series, variance = np.empty(normals.shape), row[0]
    for t in range(n):
        for path in range(normals.shape[0]):
            predicted = dot(backward[n - t :], series[path, :t])
            series[path, t] = predicted + np.sqrt(variance) * normals[path, t]
        if t + 1 < n:
            partial = _extend(row, forward, backward, t, variance)
            variance *= (1 - partial) * (1 + partial)
    return series
