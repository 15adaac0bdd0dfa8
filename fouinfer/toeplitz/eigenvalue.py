"""The lowest eigenvalue of a Toeplitz matrix, without forming it."""

from collections.abc import Callable

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import lobpcg

from fouinfer.messages.errors import ComputationError, filtering
from fouinfer.runtime.arrays import Floats
from fouinfer.toeplitz.solve import Toeplitz

DENSE_UP_TO = 16  # LOBPCG needs a few more dimensions than its search space
TOLERANCE = 1e-8
ROUNDING = 2e-14


def lowest_eigenvalue(row: Floats) -> float:
    """By LOBPCG, with a residual, and so an error, of about 1e-8 relative at most. O(n log n).

    The lowest eigenvalues can crowd together, which stalls Lanczos. Sines nearly diagonalise the
    matrix, so the best sine is the start, and the sine-basis diagonal, shifted to just below its
    least entry, is a preconditioner that pulls the crowd apart. The search never leaves the even
    or the odd vectors, so it is run in each.
    """
    if row.size <= DENSE_UP_TO:
        return float(linalg.eigvalsh(linalg.toeplitz(row))[0])
    diagonal, parities = _sine_diagonal(row), np.arange(row.size) % 2
    return min(_descend(row, np.where(parities == each, diagonal, np.inf)) for each in (0, 1))


def _descend(row: Floats, diagonal: Floats) -> float:
    least, second = np.partition(diagonal, 1)[:2]
    shifted = diagonal - least + max(second - least, 1e-14 * least)
    start = _sine_transform(1.0 * (np.arange(row.size) == diagonal.argmin()))
    multiply = Toeplitz(row).multiply
    # Near H = 0 and 1, the rounding error of a product is the larger of the two.
    tolerance = max(TOLERANCE * least, ROUNDING * float(np.abs(row).sum()))
    with filtering("ignore", UserWarning, "Exited|Failed|eigh failed"):  # it is checked below
        values, vectors = lobpcg(
            _on_columns(multiply),
            start[:, None],
            M=_on_columns(lambda vector: _sine_transform(_sine_transform(vector) / shifted)),
            tol=tolerance / 10,
            maxiter=200,
            largest=False,
        )
    value, vector = float(values[0]), vectors[:, 0]
    if np.linalg.norm(multiply(vector) - value * vector) > tolerance:
        raise ComputationError(
            f"The lowest eigenvalue did not converge for n = {row.size:,}. "
            "Use a smaller n, or a hurst further from 0 and 1."
        )
    return value


def _on_columns(operator: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    return lambda block: np.column_stack([operator(column) for column in block.T])


def _sine_transform(vector: Floats) -> Floats:
    return np.asarray(fft.dst(vector, type=1, norm="ortho"))


def _sine_diagonal(row: Floats) -> Floats:
    """s′Ps for each unit vector s_k ∝ sin(kθ), with θ = jπ/(n + 1) for j = 1, …, n."""
    n = row.size
    angles = np.pi * np.arange(1, n + 1) / (n + 1)
    off_diagonal = np.concatenate([[0.0], row[1:]])
    cosines = fft.rfft(off_diagonal * (n + 1 - np.arange(n)), 2 * n + 2).real[1:-1]
    sines = -fft.rfft(off_diagonal, 2 * n + 2).imag[1:-1]
    return np.asarray(row[0] + 2 / (n + 1) * (cosines + sines / np.tan(angles)))
