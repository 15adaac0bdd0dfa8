"""Whittle's likelihood: one FFT, then a cost for each evaluation that hardly grows with n.

With f the spectral density and Y the Fourier coefficients of the increments, it takes

    log det C = Σ log f(ω),        y′C⁻¹y = Σ |Y(ω)|² / f(ω).

The DFT treats a record as a loop, and the mismatch where its ends meet leaks power from strong
frequencies into weak ones. Two guards remove that without a taper's loss of data:

- an AR(1) filter flattens the spectrum of a smooth record first;
- what is left of the mismatch is a transient that decays from the first point, so a few decaying
  exponentials are projected out, as in restricted maximum likelihood.

Both depend on the data alone, so every candidate model is scored on the same numbers.
"""

import math
from typing import Any

import numpy as np

from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.interface import Likelihood
from fouinfer.estimation.likelihood.regression import (
    Terms,
    Totals,
    cross_products,
    regression_totals,
    sweep,
)
from fouinfer.estimation.likelihood.toeplitz import GridRows
from fouinfer.models import Model
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.process import RationalProcess, density_constant
from fouinfer.models.rational import rational_aliases
from fouinfer.runtime.arrays import (
    Complexes,
    Floats,
    Integers,
    Mask,
    compiled,
    compiled_sum,
    dot,
    squared_moduli,
)
from fouinfer.toeplitz.fourier import (
    friendly_length,
    interior_of,
    interior_transform,
    invert_interior,
)

SHORTEST = 32
# Bins so narrow that the density is as good as linear across each.
RELATIVE_BIN_WIDTH, WIDEST_BIN = 0.04, math.pi / 128
# The transients decay in 1, 6, 36, … steps, up to a sixteenth of the trace.
TRANSIENT_SPACING, TRANSIENTS_WITHIN = 6, 1 / 16


class WhittleLikelihood(Likelihood):
    """For a full grid. Traces of fewer than `SHORTEST` increments enter exactly.

    A long trace's mean increment stands for its zero frequency, as one more independent datum. A
    drift's regressor is constant, and enters there alone. A lone, very long trace is cut by under
    a thousandth, if that spares an FFT of a slow length.

    Below, J counts the long traces, B the bins of frequency, K the transients, and V the rows that
    vary: all but a drift's.
    """

    method = "whittle"
    has_plain_totals = False

    def __init__(self, increments: Increments) -> None:
        super().__init__(increments)
        counts, rows = increments.counts, increments.rows
        self._is_long = is_long = counts >= SHORTEST
        self._numbers = np.flatnonzero(is_long)
        self._firsts, self._lengths = increments.starts[:-1][is_long], counts[is_long]
        self._short = None
        if not is_long.all():
            short = rows[:, ~is_long[increments.trace_of]]
            self._short = GridRows(short, counts[~is_long], increments.has_drift)
        self._means = (np.add.reduceat(rows, increments.starts[:-1], axis=1) / counts).T[is_long]
        self._spans = self._lengths.astype(float)
        self._squared_spans = self._spans**2
        if counts.size == 1:
            self._lengths = np.array([friendly_length(increments.size)])
        varying = range(int(increments.has_drift), len(rows))
        centred = [
            [rows[row, first : first + length] - means[row] for row in varying]
            for first, length, means in zip(self._firsts, self._lengths, self._means, strict=True)
        ]
        del rows, increments.rows  # the transforms take their place in memory
        phi = _prewhitening_coefficient([pieces[-1] for pieces in centred])
        self._spectra = [[_filtered_transform(piece, phi) for piece in own] for own in centred]
        self._choose_bins()
        lag = np.exp(-1j * self._grid.omega)
        self._gain = self._grid.difference_gain * np.abs(1 - phi * lag) ** 2
        self._sum_over_bins(lag)
        # All that `_long_terms` needs of the data.
        self._bins = (
            self._gain,
            self._counts,
            self._binned,
            self._used,
            self._means,
            self._spans,
            self._flat_log_determinants,
        )

    def totals(self, model: Model, error_weight: float = 0.0) -> Totals:
        if self._is_long.size > 1:
            return super().totals(model)
        # A lone trace's mean tells of its drift alone, so its variance cancels and any will do.
        travels = self._squared_spans
        if not self.increments.has_drift:
            travels = model.mean_squared_displacement(self._spans)
        process, seen, increments = model.process, model.observation, self.increments
        is_plain = seen.block == 1 and not (seen.noisy_increments or increments.mean.feedback)
        if not (is_plain and isinstance(process, RationalProcess)):
            return increments.regression.totals(*self._long_products(model, travels))
        # The same in one compiled call, since a search spends most of its time here.
        fast, rate = process.corners
        sums = _rational_totals(
            (float(process.hurst), float(fast), rate),
            tuple(self._grid.rule(float(seen.exposure))),
            density_constant(process.hurst),
            float(seen.noise_variance),
            self._bins,
            travels,
            (self._dimensions, increments.is_own, increments.columns),
        )
        return Totals(*sums)

    def products(self, model: Model, error_weight: float) -> tuple[Floats, Floats, Integers]:
        long_parts = self._long_products(model, model.mean_squared_displacement(self._spans))
        if not self._short:
            return long_parts
        rows, short_determinants = self._short.whiten(model)
        counts = self.increments.counts
        short_products = cross_products(rows, np.append(0, np.cumsum(counts[~self._is_long])))
        short_parts = short_products, short_determinants, counts[~self._is_long]
        order = np.argsort(np.argsort(~self._is_long, kind="stable"))
        pairs = zip(long_parts, short_parts, strict=True)
        products, log_determinants, dimensions = (np.concatenate(pair)[order] for pair in pairs)
        return products, log_determinants, dimensions

    def residuals(self, model: Model, error_weight: float = 0.0) -> Floats:
        increments, terms = self.increments, self.terms(model)
        white, density = np.zeros(increments.size), model.density(self._grid) * self._gain
        for j, (first, length) in enumerate(zip(self._firsts, self._lengths, strict=True)):
            own = white[first : first + length]
            self._whiten(j, terms, density, interior_of(own))
            invert_interior(own)
            own *= math.sqrt(length)
        if self._is_long.size == 1:
            white[self._lengths[0] :] = np.nan
        if self._short:
            rows, is_short = self._short.whiten(model)[0], ~self._is_long[increments.trace_of]
            fit = (terms.coefficients[increments.trace_of[is_short]].T * rows[:-1]).sum(axis=0)
            white[is_short] = rows[-1] - fit
        return white

    def residual_power(self, model: Model) -> tuple[Floats, int] | None:
        if self._is_long.size > 1:
            return None
        spectrum = np.zeros(self._spectra[0][0].size, complex)
        self._whiten(0, self.terms(model), model.density(self._grid) * self._gain, spectrum)
        return squared_moduli(spectrum), self._lengths.item()

    def _whiten(self, j: int, terms: Terms, density: Floats, spectrum: Complexes) -> None:
        """Add long trace j's transform, less its regressors and transients, times f^(−½)."""
        fitted = terms.coefficients[self._numbers[j], int(self.increments.has_drift) :]
        weights, products = np.append(-fitted, 1.0), self._binned[j] @ (1 / density)
        used, transients = self._used[j], self._transients
        overlaps = products[:used, transients.shape[1] :] @ weights
        leak = transients[:, :used] @ np.linalg.solve(products[:used, :used], overlaps)
        for weight, row in zip(weights, self._spectra[j], strict=True):
            _add_whitened(spectrum, row, weight, self._counts[j], leak, density)
            leak = np.zeros_like(leak)  # it is taken out once, with the first row

    def _long_products(self, model: Model, travels: Floats) -> tuple[Floats, Floats, Integers]:
        """`travels` has the variance of the sum of each long trace's increments."""
        products, log_determinants = _long_terms(model.density(self._grid), travels, *self._bins)
        return products, log_determinants, self._dimensions

    def _choose_bins(self) -> None:
        """Sets `_counts`, the J × B numbers of ordinates, and the `_grid` of the bins' middles."""
        first, corner = math.pi / self._lengths.max(), WIDEST_BIN / RELATIVE_BIN_WIDTH
        geometric = np.exp(np.arange(math.log(first), math.log(corner), RELATIVE_BIN_WIDTH))
        edges = np.concatenate([geometric, np.arange(corner, math.pi + WIDEST_BIN, WIDEST_BIN)])
        bounds = np.ceil(np.outer(self._lengths, edges) / (2 * np.pi)).astype(np.int64)
        bounds = bounds.clip(1, (self._lengths[:, None] + 1) // 2)
        counts = np.diff(bounds)
        middles = np.pi * (bounds[:, :-1] + bounds[:, 1:] - 1) / self._lengths[:, None]
        used = counts.any(axis=0)
        self._counts, middles = np.ascontiguousarray(counts[:, used]), middles[:, used]
        self._grid = FrequencyGrid((self._counts * middles).sum(axis=0) / self._counts.sum(axis=0))

    def _sum_over_bins(self, lag: Complexes) -> None:
        """Sets `_binned`, J × (K + V) × (K + V) × B: cross products of transients and rows.

        `_transients` is B × K: the transforms of a spike and of the decays, each up to a factor.
        Trace j uses only the first `_used[j]`, which die out within it.
        """
        count = int(math.log(self._lengths.max() * TRANSIENTS_WITHIN, TRANSIENT_SPACING)) + 1
        times = float(TRANSIENT_SPACING) ** np.arange(count)
        decays = np.concatenate([[0.0], np.exp(-1 / times)])
        self._transients = (1 - decays) / (1 - decays * lag[:, None])
        self._used = 1 + (times <= self._lengths[:, None] * TRANSIENTS_WITHIN).sum(axis=1)
        self._dimensions = 2 * self._counts.sum(axis=1) - self._used + 1
        size, transients = decays.size + len(self._spectra[0]), self._transients.T
        self._binned = np.zeros((self._lengths.size, size, size, lag.size))
        self._flat_log_determinants = np.empty(self._lengths.size)
        for j, (binned, counts) in enumerate(zip(self._binned, self._counts, strict=True)):
            own = transients * (np.arange(decays.size) < self._used[j])[:, None]
            used = self._used[j]
            binned[: len(own), : len(own)] = 2 * counts * (own.conj()[:, None] * own).real
            for a, row in enumerate(self._spectra[j], len(own)):
                for b, other in enumerate(self._spectra[j][: a + 1 - len(own)], len(own)):
                    sums, binned[a, b] = _sum_bins(row, other, counts)
                    binned[b, a] = binned[a, b]
                binned[a, : len(own)] = binned[: len(own), a] = 2 * (sums * own.conj()).real
            self._flat_log_determinants[j] = np.linalg.slogdet(binned[:used, :used].sum(axis=2))[1]


def _prewhitening_coefficient(centred: list[Floats]) -> float:
    """The lag-1 autocorrelation, or 0: a spectrum that rises with frequency needs no filter."""
    lagged = sum(dot(stretch[1:], stretch[:-1]) for stretch in centred)
    return lagged / sum(dot(stretch, stretch) for stretch in centred) if lagged > 0 else 0.0


def _filtered_transform(centred: Floats, phi: float) -> Complexes:
    # The first point has no past to filter. Its error is a spike, which is projected out.
    _filter_in_place(centred, phi, 1 / math.sqrt(centred.size))
    return interior_transform(centred)


@compiled
def _filter_in_place(values: Floats, phi: float, scale: float) -> None:
    previous = 0.0
    for t in range(values.size):
        values[t], previous = (values[t] - phi * previous) * scale, values[t]


@compiled_sum
def _sum_bins(row: Complexes, other: Complexes, counts: Integers) -> tuple[Complexes, Floats]:
    """For each bin: the sum of `row`; and its inner product with `other`, over ±ω."""
    sums = np.zeros(counts.size, np.complex128)
    products = np.zeros(counts.size)
    start = 0
    for b in range(counts.size):
        total, product = 0j, 0.0
        for k in range(start, start + counts[b]):
            total += row[k]
            product += row[k].real * other[k].real + row[k].imag * other[k].imag
        sums[b], products[b] = total, 2 * product
        start += counts[b]
    return sums, products


@compiled
def _add_whitened(
    spectrum: Complexes,
    row: Complexes,
    weight: float,
    counts: Integers,
    leak: Complexes,
    density: Floats,
) -> None:
    start = 0
    for b in range(counts.size):
        scale = 1 / math.sqrt(density[b])
        for k in range(start, start + counts[b]):
            spectrum[k] += (weight * row[k] - leak[b]) * scale
        start += counts[b]


@compiled
def _rational_totals(
    shape: tuple[float, float, float],
    rule: tuple[Any, ...],
    constant: float,
    white: float,
    bins: tuple[Any, ...],
    travels: Floats,
    design: tuple[Integers, Mask, Integers],
) -> tuple[float, float, float, float, float]:
    """The fields of `Totals`, for the density `constant` times the aliased shape, plus `white`."""
    density = rational_aliases(shape[0], shape[1], shape[2], *rule)
    for b in range(density.size):
        density[b] = constant * density[b] + white
    products, log_determinants = _long_terms(density, travels, *bins)
    return regression_totals(products, log_determinants, *design)


@compiled_sum
def _long_terms(
    density: Floats,
    travels: Floats,
    gain: Floats,
    counts: Integers,
    binned: Floats,
    used: Integers,
    means: Floats,
    spans: Floats,
    flat_log_determinants: Floats,
) -> tuple[Floats, Floats]:
    """Each long trace's cross products of whitened rows, and its log determinant."""
    size, rows = binned.shape[1], means.shape[1]
    products, log_determinants = np.empty((used.size, rows, rows)), np.empty(used.size)
    weights, logs = np.empty(density.size), np.empty(density.size)
    for b in range(density.size):
        weights[b] = 1 / (density[b] * gain[b])
    for b in range(density.size):
        logs[b] = -np.log(weights[b])
    matrix = np.empty((size, size))
    work = np.empty(size)
    is_transient = np.ones(size, np.bool_)
    for j in range(used.size):
        for a in range(size):
            for b in range(a + 1):
                matrix[a, b] = matrix[b, a] = dot(binned[j, a, b], weights)
        total = sweep(matrix, is_transient[: used[j]], True, work)[0]
        for b in range(density.size):
            total += 2 * counts[j, b] * logs[b]
        variance = travels[j] / spans[j] ** 2
        log_determinants[j] = total + np.log(variance * spans[j]) - flat_log_determinants[j]
        varying = size - used.max()
        for a in range(1, rows + 1):  # counted from the data's row, which is the last in both
            for b in range(1, rows + 1):
                interior = matrix[-a, -b] if max(a, b) <= varying else 0.0
                products[j, -a, -b] = interior + means[j, -a] * means[j, -b] / variance
    return products, log_determinants
