"""Products and solves with a positive definite Toeplitz matrix: O(n log n) time, O(n) memory."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fouinfer.messages.errors import ComputationError
from fouinfer.runtime.arrays import Floats, compiled, dot
from fouinfer.toeplitz.fourier import SplitFFT, fast_size

MAX_ITERATIONS, TOLERANCE = 500, 1e-12


class Toeplitz:
    """The symmetric matrix with the given first row."""

    def __init__(self, row: Floats) -> None:
        self.row = row
        self.n = row.size

    @cached_property
    def multiply(self) -> Callable[[Floats], Floats]:
        fourier = SplitFFT(fast_size(2 * self.n))
        gain = self._symbol(fourier, self.row)
        return lambda vector: fourier.convolve(vector, gain)

    @cached_property
    def _precondition(self) -> Callable[[Floats], Floats]:
        """T. Chan's circulant, on a fast length. Its eigenvalues are the mean periodogram."""
        fourier = SplitFFT(fast_size(self.n))
        gain = 1 / self._symbol(fourier, self.row * np.linspace(1, 0, self.n, endpoint=False))
        return lambda vector: fourier.convolve(vector, gain)

    def _symbol(self, fourier: SplitFFT, row: Floats) -> Floats:
        return np.asarray(2 * fourier.analyse(row).real - row[0])

    def solve(self, target: Floats) -> Floats:
        """P⁻¹·target by conjugate gradients, to `TOLERANCE` relative in the norm of P.

        SciPy's `cg` stops on the plain residual, which says little about that norm when P is
        ill-conditioned, and its BLAS sums depend on the thread count.
        """
        solution, residual = np.zeros(self.n), np.array(target, dtype=float)
        direction = self._precondition(residual)
        energy = dot(residual, direction)
        goal = TOLERANCE**2 * energy
        for _ in range(MAX_ITERATIONS):
            if energy <= goal:
                return solution
            image = self.multiply(direction)
            _advance(solution, residual, direction, image, energy / dot(direction, image))
            preconditioned = self._precondition(residual)
            previous, energy = energy, dot(residual, preconditioned)
            direction *= energy / previous
            direction += preconditioned
        raise ComputationError(
            f"Conjugate gradients did not converge for n = {self.n:,}. "
            "Use a hurst further from 0 and 1."
        )


@compiled
def _advance(
    solution: Floats, residual: Floats, direction: Floats, image: Floats, step: float
) -> None:
    for i in range(solution.size):
        solution[i] += step * direction[i]
        residual[i] -= step * image[i]
