"""Whittle's likelihood: one FFT, then a cost for each evaluation that hardly grows with n.

The DFT treats a record as a loop, and the mismatch where its ends meet leaks power from strong
frequencies into weak ones. Two guards remove that without a taper's loss of data:

- an AR(1) filter flattens the spectrum of a smooth record first;
- what is left of the mismatch is a transient that decays from the first point, so a few decaying
  exponentials are projected out, as in restricted maximum likelihood.

Both depend on the data alone, so every candidate model is scored on the same numbers.
"""

import math
from collections.abc import Sequence

import numpy as np

from fouinfer.arrays import Complexes, Floats, Integers, compiled, compiled_sum, dot
from fouinfer.estimation.likelihood.exact import ExactLikelihood
from fouinfer.estimation.likelihood.terms import Residuals, Terms
from fouinfer.models import Observed
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.toeplitz.fourier import interior_transform

SHORTEST = 32
RELATIVE_BIN_WIDTH = 0.04
WIDEST_BIN = math.pi / 128
TRANSIENT_SPACING = 6
TRANSIENTS_WITHIN = 1 / 16


class WhittleLikelihood:
    """Stretches of fewer than `SHORTEST` increments enter with their exact likelihood."""

    method = "whittle"

    def __init__(self, increments: Sequence[Floats], unit: float) -> None:
        self._counted = [stretch.size for stretch in increments]
        self._mean = sum(float(part.sum()) for part in increments) / (unit * sum(self._counted))
        long = [stretch for stretch in increments if stretch.size >= SHORTEST]
        short = [stretch for stretch in increments if stretch.size < SHORTEST]
        self._short = ExactLikelihood(short, unit) if sum(map(len, short)) > 1 else None
        self._lengths = np.array([stretch.size for stretch in long])
        self.longest = int(self._lengths.max())
        centred = [stretch - stretch.mean() for stretch in long]
        phi = _prewhitening_coefficient(centred)
        self._coefficients = [_filtered_transform(stretch, phi, unit) for stretch in centred]
        self._fill_bins()
        lag = np.exp(-1j * self._grid.omega)
        self._gain = self._grid.difference_gain * np.abs(1 - phi * lag) ** 2
        self._prepare_transients(lag)

    def terms(self, observed: Observed) -> Terms:
        density = observed.density(self._grid) * self._gain
        gram, moments = self._normal_equations(density)
        log_gram, explained = _eliminate(gram, moments)
        terms = Terms(
            2 * dot(self._total_counts, np.log(density)) + log_gram - self._flat_log_gram,
            2 * dot(self._power, 1 / density) - explained,
            self._dimension,
        )
        return terms + self._short.terms(observed) if self._short else terms

    def residuals(self, observed: Observed) -> list[Residuals]:
        density = observed.density(self._grid) * self._gain
        gram, moments = self._normal_equations(density)
        leaks = np.linalg.solve(gram, moments[..., None])[..., 0] @ self._transients.T
        residuals = [
            Residuals(_whiten_bins(coefficients, counts, leak, density), int(n))
            for coefficients, counts, leak, n in zip(
                self._coefficients, self._counts.astype(np.int64), leaks, self._lengths, strict=True
            )
        ]
        return residuals + self._short.residuals(observed) if self._short else residuals

    def drift(self, observed: Observed) -> tuple[float, float]:
        """The plain mean increment, which is all that the dropped zero frequency holds."""
        variance = sum(map(observed.mean_squared_displacement, self._counted))
        return self._mean, variance / sum(self._counted) ** 2

    def _fill_bins(self) -> None:
        """Sum ordinates over bins so narrow that the density is as good as linear across each."""
        edges = _bin_edges(self.longest)
        bounds = np.ceil(np.outer(self._lengths, edges) / (2 * np.pi)).astype(np.int64)
        bounds = bounds.clip(1, (self._lengths[:, None] + 1) // 2)
        counts = np.diff(bounds)
        middles = np.pi * (bounds[:, :-1] + bounds[:, 1:] - 1) / self._lengths[:, None]
        used = counts.any(axis=0)
        counts, middles = np.ascontiguousarray(counts[:, used]), middles[:, used]
        binned = [_sum_bins(*pair) for pair in zip(self._coefficients, counts, strict=True)]
        self._sums = np.array([sums for sums, _ in binned])
        self._power = np.sum([power for _, power in binned], axis=0)
        self._counts = counts.astype(float)
        self._total_counts = self._counts.sum(axis=0)
        self._grid = FrequencyGrid((counts * middles).sum(axis=0) / self._total_counts)

    def _prepare_transients(self, lag: Complexes) -> None:
        """Transforms of a spike and of exp(−t/τ) for τ = 1, 6, 36, …, each up to a factor."""
        count = int(math.log(self.longest * TRANSIENTS_WITHIN, TRANSIENT_SPACING)) + 1
        times = float(TRANSIENT_SPACING) ** np.arange(count)
        decays = np.concatenate([[0.0], np.exp(-1 / times)])
        self._transients = (1 - decays) / (1 - decays * lag[:, None])
        products = self._transients.conj()[:, :, None] * self._transients[:, None, :]
        self._products = np.ascontiguousarray(2 * products.real.reshape(lag.size, -1))
        self._overlaps = 2 * (self._sums[:, :, None] * self._transients.conj()).real
        # A stretch uses only the transients that die out within it; the rest are masked.
        active = np.concatenate([[0.0], times]) <= self._lengths[:, None] * TRANSIENTS_WITHIN
        self._overlaps *= active[:, None, :]
        self._active_pairs = 1.0 * (active[:, :, None] & active[:, None, :])
        self._masked = np.eye(count + 1) * ~active[:, None, :]
        self._dimension = int(2 * self._total_counts.sum() - active.sum())
        self._flat_log_gram = _eliminate(*self._normal_equations(np.ones(lag.size)))[0]

    def _normal_equations(self, density: Floats) -> tuple[Floats, Floats]:
        weights = 1 / density
        gram = ((self._counts * weights) @ self._products).reshape(self._masked.shape)
        return gram * self._active_pairs + self._masked, weights @ self._overlaps


def _prewhitening_coefficient(centred: Sequence[Floats]) -> float:
    """The lag-1 autocorrelation, or 0: a spectrum that rises with frequency needs no filter."""
    lagged = sum(dot(stretch[1:], stretch[:-1]) for stretch in centred)
    return lagged / sum(dot(stretch, stretch) for stretch in centred) if lagged > 0 else 0.0


def _filtered_transform(centred: Floats, phi: float, unit: float) -> Complexes:
    # The first point has no past to filter. Its error is a spike, which is projected out.
    _filter_in_place(centred, phi, 1 / (unit * math.sqrt(centred.size)))
    return interior_transform(centred)


def _bin_edges(longest: int) -> Floats:
    first, corner = math.pi / longest, WIDEST_BIN / RELATIVE_BIN_WIDTH
    geometric = np.exp(np.arange(math.log(first), math.log(corner), RELATIVE_BIN_WIDTH))
    return np.concatenate([geometric, np.arange(corner, math.pi + WIDEST_BIN, WIDEST_BIN)])


@compiled
def _filter_in_place(values: Floats, phi: float, scale: float) -> None:
    previous = 0.0
    for t in range(values.size):
        values[t], previous = (values[t] - phi * previous) * scale, values[t]


@compiled_sum
def _sum_bins(coefficients: Complexes, counts: Integers) -> tuple[Complexes, Floats]:
    sums, power, start = np.zeros(counts.size, np.complex128), np.zeros(counts.size), 0
    for b in range(counts.size):
        total, squares = 0j, 0.0
        for value in coefficients[start : start + counts[b]]:
            total += value
            squares += value.real**2 + value.imag**2
        sums[b], power[b] = total, squares
        start += counts[b]
    return sums, power


@compiled
def _whiten_bins(
    coefficients: Complexes, counts: Integers, leak: Complexes, density: Floats
) -> Complexes:
    white, start = np.empty_like(coefficients), 0
    for b in range(counts.size):
        scale = 1 / math.sqrt(density[b])
        for k in range(start, start + counts[b]):
            white[k] = (coefficients[k] - leak[b]) * scale
        start += counts[b]
    return white


@compiled
def _eliminate(grams: Floats, moments: Floats) -> tuple[float, float]:
    """Σ log det G and Σ m′G⁻¹m over small systems, which it overwrites. NaN if one is singular."""
    log_determinant = explained = 0.0
    for s in range(grams.shape[0]):
        gram, moment = grams[s], moments[s]
        for i in range(moment.size):
            log_determinant += np.log(gram[i, i])
            explained += moment[i] ** 2 / gram[i, i]
            for j in range(i + 1, moment.size):
                factor = gram[i, j] / gram[i, i]
                moment[j] -= factor * moment[i]
                for k in range(j, moment.size):
                    gram[j, k] -= factor * gram[i, k]
    return log_determinant, explained
