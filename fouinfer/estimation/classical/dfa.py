"""Detrended fluctuation analysis (Peng and others, 1994, Phys. Rev. E 49, 1685)."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from fouinfer.estimation.classical.slopes import HurstEstimates, log_slopes, window_lengths
from fouinfer.runtime.arrays import Floats, compiled_sum


def dfa(
    paths: Floats,
    order: int = 1,
    shortest: int = 8,
    share: float = 0.1,
    windows: int = 16,
    corrected: bool = True,
) -> HurstEstimates:
    """The variance F²(s) about a polynomial of this `order`, over s points, goes as s^(2H).

    Windows run from `shortest` points to a `share` of the path, and are laid from both of its ends.
    Short windows bend that law. If `corrected`, F² is divided by its ratio to s for Brownian motion
    (Kantelhardt and others, 2001, Physica A 295, 441), which is here computed and not simulated.
    """
    lengths = window_lengths(max(shortest, order + 2), int(share * (paths.shape[1] - 1)), windows)
    variances = np.empty((len(paths), lengths.size))
    for k, length in enumerate(lengths.tolist()):
        basis, brownian = _polynomials(length, order)
        variances[:, k] = _fluctuations(paths, basis) / (brownian / length if corrected else 1)
    return HurstEstimates(log_slopes(np.log(lengths), variances) / 2, windows=lengths)


@lru_cache(maxsize=64)
def _polynomials(length: int, order: int) -> tuple[Floats, float]:
    """An orthonormal basis, (order + 1) × length; and the mean F² of Brownian motion."""
    basis = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, length), order))[0].T.copy()
    explained = float((np.cumsum(basis[:, ::-1], axis=1) ** 2).sum())
    return basis, (length + 1) / 2 - explained / length


@compiled_sum
def _fluctuations(paths: Floats, basis: Floats) -> Floats:
    """F² of each path, less its first point. Each window loses its level first, to keep digits."""
    n, length = paths.shape[1] - 1, basis.shape[1]
    totals, count = np.zeros(len(paths)), n // length
    for row, path in enumerate(paths):
        for k in range(count):
            for first in (1 + k * length, 1 + n - (k + 1) * length):
                window, total = path[first : first + length], 0.0
                for t in range(length):
                    total += (window[t] - window[0]) ** 2
                for polynomial in basis:
                    projection = 0.0
                    for t in range(length):
                        projection += polynomial[t] * (window[t] - window[0])
                    total -= projection**2
                totals[row] += total / (2 * count * length)
    return totals
