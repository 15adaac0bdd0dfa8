"""The test of fit. Under the right model the whitened periodogram is flat exponential noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fouinfer.arrays import Complexes, Floats, Integers, compiled
from fouinfer.estimation.likelihood.search import Fitted

MOST_BANDS = 20
SMALLEST_BAND = 6


@dataclass(frozen=True)
class Bands:
    """Mean whitened power in frequency bands (cycles a step), and the single highest ordinate."""

    frequencies: Floats
    means: Floats
    counts: Integers
    peak: float


def residual_bands(fitted: Fitted) -> Bands | None:
    """None if the record is too short to fill a band."""
    residuals = fitted.surface.likelihood.residuals(fitted.observed)
    powers = [_power_in_place(each.coefficients) for each in residuals]
    power, frequencies = powers[0], None
    if len(residuals) > 1:
        pooled = np.concatenate([np.arange(1, (r.n + 1) // 2) / r.n for r in residuals])
        order = np.argsort(pooled, kind="stable")
        power, frequencies = np.concatenate(powers)[order], pooled[order]
    if not (bands := min(MOST_BANDS, power.size // SMALLEST_BAND)):
        return None
    # Narrow bands at low frequency, where misfit shows in few ordinates.
    index = np.arange(bands + 1)
    spare = (power.size - SMALLEST_BAND * bands) * (index / bands) ** 3
    edges = SMALLEST_BAND * index + np.round(spare).astype(np.int64)
    counts, middles = np.diff(edges), (edges[:-1] + edges[1:] - 1) // 2
    centres = (middles + 1) / residuals[0].n if frequencies is None else frequencies[middles]
    level = float(power.mean())
    means = np.add.reduceat(power, edges[:-1]) / (counts * level)
    return Bands(centres, means, counts, float(power.max()) / level)


def fit_pvalue(fitted: Fitted) -> float | None:
    """Bartlett's test that the bands are level and Fisher's for a periodic term, by Bonferroni."""
    bands = residual_bands(fitted)
    fitted_parameters = fitted.candidate.parameters - 1  # the drift moves no ordinate
    if bands is None or (freedom := bands.counts.size - fitted_parameters) < 1:
        return None
    counts, ordinates = bands.counts, int(bands.counts.sum())
    deviance = 2 * counts * (bands.means - 1 - np.log(np.maximum(bands.means, 1e-300)))
    level = float(special.chdtrc(freedom, (deviance / (1 + 1 / (6 * counts))).sum()))
    periodic = ordinates * math.pow(max(1 - bands.peak / ordinates, 0.0), ordinates - 1)
    return min(1.0, 2 * level, 2 * periodic)


@compiled
def _power_in_place(coefficients: Complexes) -> Floats:
    parts = coefficients.view(np.float64)
    for k in range(coefficients.size):
        parts[k] = parts[2 * k] ** 2 + parts[2 * k + 1] ** 2
    return parts[: coefficients.size]
