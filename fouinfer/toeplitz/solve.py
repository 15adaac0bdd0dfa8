"""Products and solves with a positive definite Toeplitz matrix: O(n log n) time, O(n) memory."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from fouinfer.arrays import Floats, compiled, dot
from fouinfer.errors import ComputationError
from fouinfer.toeplitz.fourier import SplitFFT, fast_size
from fouinfer.toeplitz.levinson import Stretches

LEVINSON_UP_TO = 1500
THREADS_FROM = 2**18
MAX_ITERATIONS = 500
# The error of x′P⁻¹x is under the square of the solution's, so this leaves about 1e-10.
QUADRATIC_TOLERANCE = 2e-5


class Toeplitz:
    """The symmetric matrix with the given first row."""

    def __init__(self, row: Floats, workers: int = 1) -> None:
        self.row = row
        self.n = row.size
        self._workers = workers if self.n >= THREADS_FROM else 1

    @cached_property
    def multiply(self) -> Callable[[Floats], Floats]:
        fourier = SplitFFT(fast_size(2 * self.n))
        gain = self._symbol(fourier, self.row)
        return lambda vector: fourier.convolve(vector, gain, self._workers)

    @cached_property
    def _precondition(self) -> Callable[[Floats], Floats]:
        """T. Chan's circulant, on a fast length. Its eigenvalues are the mean periodogram."""
        fourier = SplitFFT(fast_size(self.n))
        gain = 1 / self._symbol(fourier, self.row * np.linspace(1, 0, self.n, endpoint=False))
        return lambda vector: fourier.convolve(vector, gain, self._workers)

    def _symbol(self, fourier: SplitFFT, row: Floats) -> Floats:
        return np.asarray(2 * fourier.analyse(row, self._workers).real - row[0])

    def solve(self, target: Floats, tolerance: float = 1e-12) -> Floats:
        """P⁻¹·target, to `tolerance` relative in the norm of P."""
        return self._descend(target, tolerance)[0]

    def quadratic(self, vector: Floats) -> float:
        """x′P⁻¹x, which is x′y + r′P⁻¹r at any iterate y with the residual r."""
        solution, energy = self._descend(vector, QUADRATIC_TOLERANCE)
        return dot(vector, solution) + energy

    def _descend(self, target: Floats, tolerance: float) -> tuple[Floats, float]:
        """Conjugate gradients: the solution, and the preconditioner's value of r′P⁻¹r.

        SciPy's `cg` stops on the plain residual, which says little about that norm when P is
        ill-conditioned, and its BLAS sums depend on the thread count.
        """
        solution, residual = np.zeros(self.n), np.array(target, dtype=float)
        direction = self._precondition(residual)
        energy = dot(residual, direction)
        goal = tolerance**2 * energy
        for _ in range(MAX_ITERATIONS):
            if energy <= goal:
                return solution, energy
            image = self.multiply(direction)
            _advance(solution, residual, direction, image, energy / dot(direction, image))
            preconditioned = self._precondition(residual)
            previous, energy = energy, dot(residual, preconditioned)
            direction *= energy / previous
            direction += preconditioned
        raise ComputationError(
            f"Conjugate gradients did not converge for n = {self.n:,}. "
            "Use a hurst further from 0 and 1, or a larger delta."
        )


def gram(row: Floats, stretches: Sequence[Floats], with_constant: bool, workers: int = 1) -> Floats:
    """(x′P⁻¹x, 1′P⁻¹x, 1′P⁻¹1) summed over stretches; the last two only `with_constant`."""
    total = np.zeros(3)
    if short := [stretch for stretch in stretches if stretch.size <= LEVINSON_UP_TO]:
        white = Stretches(np.concatenate(short), np.array([each.size for each in short])).whiten(
            row
        )
        data, constant = white.data, white.constant
        total += dot(data, data), dot(constant, data), dot(constant, constant)
    for stretch in stretches:
        if stretch.size > LEVINSON_UP_TO:
            matrix = Toeplitz(row[: stretch.size], workers)
            total[0] += matrix.quadratic(stretch)
            if with_constant:
                weights = matrix.solve(np.ones(stretch.size))
                total[1:] += dot(weights, stretch), weights.sum()
    return total if with_constant else total[:1]


@compiled
def _advance(
    solution: Floats, residual: Floats, direction: Floats, image: Floats, step: float
) -> None:
    for i in range(solution.size):
        solution[i] += step * direction[i]
        residual[i] -= step * image[i]
