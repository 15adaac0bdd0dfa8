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
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import fft

from fouinfer.arrays import Complexes, Floats, Integers, compiled, compiled_sum, dot
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.terms import TraceTerms, regress
from fouinfer.estimation.likelihood.time_domain import ToeplitzLikelihood
from fouinfer.models import Model
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.mean import drift_groups
from fouinfer.toeplitz.fourier import friendly_length, interior_transform

SHORTEST = 32
RELATIVE_BIN_WIDTH = 0.04
WIDEST_BIN = math.pi / 128
TRANSIENT_SPACING = 6
TRANSIENTS_WITHIN = 1 / 16
NO_DRIFTS = np.empty(0)


class WhittleLikelihood:
    """For a full grid. Traces of fewer than `SHORTEST` increments enter exactly.

    A long trace's mean increment stands for its zero frequency, as one more independent datum. So
    a drift means what it does in the other likelihoods. A lone, very long trace is cut by under a
    thousandth, if that spares an FFT of a slow length. Below, J counts the long traces, B the
    bins of frequency and K the transients.
    """

    method = "whittle"

    def __init__(self, increments: Increments) -> None:
        self.increments, unit = increments, increments.unit
        self._is_long = increments.counts >= SHORTEST
        self._lengths = increments.counts[self._is_long]
        self._short = None
        if short := tuple(compress(increments.traces, ~self._is_long)):
            series = replace(increments.series, traces=short)
            self._short = ToeplitzLikelihood(Increments(series, unit))
        long = list(compress(increments.pieces, self._is_long))
        means = [float(piece.mean()) for piece in long]
        if increments.counts.size == 1:
            long = [long[0][: friendly_length(long[0].size)]]
            self._lengths = np.array([long[0].size])
        centred = [piece - mean for piece, mean in zip(long, means, strict=True)]
        self._means, phi = np.array(means) / unit, _prewhitening_coefficient(centred)
        self._coefficients = [_filtered_transform(piece, phi, unit) for piece in centred]
        self._fill_bins()
        lag = np.exp(-1j * self._grid.omega)
        self._gain = self._grid.difference_gain * np.abs(1 - phi * lag) ** 2
        self._prepare_transients(lag)

    def terms(self, model: Model, drift: str, error_weight: float = 0.0) -> TraceTerms:
        density = model.density(self._grid) * self._gain
        log_determinants, quadratics = _interior_terms(
            density, self._counts, self._power, self._products, self._overlaps, self._used
        )
        log_determinants -= self._flat_log_grams
        interior = TraceTerms(log_determinants, quadratics, self._dimensions, NO_DRIFTS, NO_DRIFTS)
        if self._is_long.size == 1 and drift != "none":
            return interior  # a lone trace's zero frequency tells of its drift and nothing else
        return self._with_zero_frequency(interior, model, drift)

    def drift_terms(self, model: Model, drift: str) -> TraceTerms:
        """As `terms`, but with the drifts whatever the number of traces."""
        nothing = np.zeros(self._lengths.size)
        return self._with_zero_frequency(TraceTerms(*[nothing] * 5), model, drift)

    def spectra(self, model: Model) -> list[tuple[Complexes, int]]:
        """For each long trace of n increments: whitened coefficients 1 to (n − 1)//2, and n."""
        density = model.density(self._grid) * self._gain
        leaks = np.empty(self._counts.shape, dtype=complex)
        for j, used in enumerate(self._used):
            system = _normal_equations(
                1 / density, self._counts[j], self._products, self._overlaps[j], used
            )
            leaks[j] = self._transients[:, :used] @ np.linalg.solve(*system)
        parts = self._coefficients, self._counts.astype(np.int64), leaks, self._lengths
        return [
            (_whiten_bins(coefficients, counts, leak, density), int(n))
            for coefficients, counts, leak, n in zip(*parts, strict=True)
        ]

    def innovations(self, model: Model, drift: str, error_weight: float = 0.0) -> Floats:
        white, is_long = np.empty(self.increments.size), self._is_long[self.increments.trace_of]
        spectra = self.spectra(model)
        parts = [fft.irfft(np.append(0, each), n, norm="ortho") for each, n in spectra]
        unused = np.full(is_long.sum() - self._lengths.sum(), np.nan)
        white[is_long] = np.concatenate([*parts, unused])
        if self._short:
            white[~is_long] = self._short.innovations(model, drift)
        return white

    def _with_zero_frequency(self, interior: TraceTerms, model: Model, drift: str) -> TraceTerms:
        """Regress the long traces' means, and the short traces' whitened increments, on drifts."""
        long, counts = self._is_long, self.increments.counts
        lengths, places = np.unique(counts[long], return_inverse=True)
        spreads = (np.sqrt(model.mean_squared_displacement(lengths.astype(float))) / lengths)[
            places
        ]
        sizes = np.where(long, 1, counts)
        starts, is_mean = np.append(0, np.cumsum(sizes)), np.repeat(long, sizes)
        data, regressor = np.empty((2, starts[-1]))
        log_determinants, dimensions = np.empty(long.size), 1.0 * sizes
        data[is_mean], regressor[is_mean] = self._means / spreads, 1 / spreads
        log_determinants[long] = interior.log_determinants + np.log(spreads**2 * self._lengths)
        if self._short:
            white = self._short.whiten(model)
            data[~is_mean], regressor[~is_mean] = white.data, white.durations
            log_determinants[~long] = white.log_determinants
        groups = drift_groups(drift, self.increments.columns)
        quadratics, *drifts = regress(data, regressor, starts, groups)
        quadratics[long] += interior.quadratics
        dimensions[long] += interior.dimensions
        return TraceTerms(log_determinants, quadratics, dimensions, *drifts)

    def _fill_bins(self) -> None:
        """Sum ordinates over bins so narrow that the density is as good as linear across each.

        Sets three arrays of J × B: the ordinates' `_counts`, complex `_sums` and `_power`.
        """
        edges = _bin_edges(int(self._lengths.max()))
        bounds = np.ceil(np.outer(self._lengths, edges) / (2 * np.pi)).astype(np.int64)
        bounds = bounds.clip(1, (self._lengths[:, None] + 1) // 2)
        counts = np.diff(bounds)
        middles = np.pi * (bounds[:, :-1] + bounds[:, 1:] - 1) / self._lengths[:, None]
        used = counts.any(axis=0)
        counts, middles = np.ascontiguousarray(counts[:, used]), middles[:, used]
        binned = [_sum_bins(*pair) for pair in zip(self._coefficients, counts, strict=True)]
        self._sums, self._power = map(np.array, zip(*binned, strict=True))
        self._counts = counts.astype(float)
        self._grid = FrequencyGrid((counts * middles).sum(axis=0) / counts.sum(axis=0))

    def _prepare_transients(self, lag: Complexes) -> None:
        """Transforms of a spike and of exp(−t/τ) for τ = 1, 6, 36, …, each up to a factor.

        `_transients` is B × K, their `_products` K × K × B, and their `_overlaps` with the data
        J × K × B. Trace j uses only the first `_used[j]`, which die out within it.
        """
        count = int(math.log(self._lengths.max() * TRANSIENTS_WITHIN, TRANSIENT_SPACING)) + 1
        times = float(TRANSIENT_SPACING) ** np.arange(count)
        decays = np.concatenate([[0.0], np.exp(-1 / times)])
        self._transients = (1 - decays) / (1 - decays * lag[:, None])
        rows = self._transients.T
        self._products = np.ascontiguousarray(2 * (rows.conj()[:, None] * rows).real)
        self._overlaps = np.ascontiguousarray(2 * (self._sums[:, None, :] * rows.conj()).real)
        self._used = 1 + (times <= self._lengths[:, None] * TRANSIENTS_WITHIN).sum(axis=1)
        self._dimensions = 2 * self._counts.sum(axis=1) - self._used
        self._flat_log_grams = _interior_terms(
            np.ones(lag.size), self._counts, self._power, self._products, self._overlaps, self._used
        )[0]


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


@compiled_sum
def _normal_equations(
    weights: Floats, counts: Floats, products: Floats, overlaps: Floats, used: int
) -> tuple[Floats, Floats]:
    """G and m, for one trace's amplitudes of the transients. The weights are 1 / density."""
    gram, moments = np.empty((used, used)), np.empty(used)
    for i in range(used):
        moments[i] = dot(weights, overlaps[i])
        for k in range(i, used):
            total = 0.0
            for b in range(weights.size):
                total += weights[b] * counts[b] * products[i, k, b]
            gram[i, k] = gram[k, i] = total
    return gram, moments


@compiled_sum
def _interior_terms(
    density: Floats,
    counts: Floats,
    power: Floats,
    products: Floats,
    overlaps: Floats,
    used: Integers,
) -> tuple[Floats, Floats]:
    """For each trace: 2 Σ log f + log det G, and 2 Σ power / f − m′G⁻¹m. NaN if G is singular."""
    weights, logs = np.empty(density.size), np.empty(density.size)
    for b in range(density.size):
        weights[b], logs[b] = 1 / density[b], np.log(density[b])
    log_determinants, quadratics = np.empty(used.size), np.empty(used.size)
    for j in range(used.size):
        gram, moment = _normal_equations(weights, counts[j], products, overlaps[j], used[j])
        log_determinants[j], quadratics[j] = 2 * dot(counts[j], logs), 2 * dot(power[j], weights)
        for i in range(used[j]):
            log_determinants[j] += np.log(gram[i, i])
            quadratics[j] -= moment[i] ** 2 / gram[i, i]
            for row in range(i + 1, used[j]):
                factor = gram[i, row] / gram[i, i]
                moment[row] -= factor * moment[i]
                for k in range(row, used[j]):
                    gram[row, k] -= factor * gram[i, k]
    return log_determinants, quadratics
