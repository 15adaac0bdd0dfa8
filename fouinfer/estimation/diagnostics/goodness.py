"""The test of fit. Under the right model the whitened periodogram is flat exponential noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from fouinfer.arrays import Complexes, Floats, Integers, compiled
from fouinfer.estimation.diagnostics.residuals import Residuals

MOST_BANDS = 20
SMALLEST_BAND = 6


@dataclass(frozen=True)
class Goodness:
    """Mean whitened power in bands of frequency (cycles a step), and the highest single ordinate.

    Across gaps the residuals are taken in order, so frequencies count in mean steps.
    """

    frequencies: Floats
    means: Floats
    counts: Integers
    peak: float
    peak_frequency: float
    freedom: int
    inflation: float

    @property
    def deviances(self) -> Floats:
        """Each band's part in Bartlett's statistic, of mean about 1 if the model fits."""
        plain = 2 * self.counts * (self.means - 1 - np.log(np.maximum(self.means, 1e-300)))
        return np.asarray(plain / (1 + 1 / (6 * self.counts)) / self.inflation)

    @property
    def level_pvalue(self) -> float:
        """Bartlett's test that the bands are level."""
        return float(special.chdtrc(self.freedom, self.deviances.sum()))

    @property
    def peak_pvalue(self) -> float:
        """Fisher's test for a periodic term."""
        ordinates = int(self.counts.sum())
        return ordinates * math.pow(max(1 - self.peak / ordinates, 0.0), ordinates - 1)

    @property
    def pvalue(self) -> float | None:
        """Both tests, by Bonferroni. None if there are no more bands than parameters."""
        return min(1.0, 2 * self.level_pvalue, 2 * self.peak_pvalue) if self.freedom > 0 else None


def check_fit(residuals: Residuals, inflation: float = 1.0) -> Goodness | None:
    """None if the record is too short to fill a band."""
    power, frequencies = _periodogram(residuals)
    if not (bands := min(MOST_BANDS, power.size // SMALLEST_BAND)):
        return None
    # Narrow bands at low frequency, where misfit shows in few ordinates.
    index = np.arange(bands + 1)
    spare = (power.size - SMALLEST_BAND * bands) * (index / bands) ** 3
    edges = SMALLEST_BAND * index + np.round(spare).astype(np.int64)
    counts, middles = np.diff(edges), (edges[:-1] + edges[1:] - 1) // 2
    chosen = np.append(middles, power.argmax())
    centres = (chosen + 1) / residuals.starts[-1] if frequencies is None else frequencies[chosen]
    level, series = float(power.mean()), residuals.maximum.surface.likelihoods.series
    if not series.is_full_grid and not series.from_increments:
        centres = centres * series.increment_count / sum(trace.span for trace in series.traces)
    means = np.add.reduceat(power, edges[:-1]) / (counts * level)
    freedom = bands - (residuals.maximum.candidate.parameters - 1)  # the drift moves no ordinate
    return Goodness(
        centres[:-1], means, counts, power[chosen[-1]] / level, centres[-1], freedom, inflation
    )


def _periodogram(residuals: Residuals) -> tuple[Floats, Floats | None]:
    """The ordinates between frequencies 0 and ½, ascending; for several traces, with
    frequencies."""
    if only := residuals.lone_spectrum:
        return _power_in_place(only.spectra(residuals.maximum.models[0])[0][0]), None
    values, starts = residuals.values, residuals.starts
    firsts = starts[:-1] + np.isnan(values[starts[:-1]])
    lengths, powers, frequencies = starts[1:] - firsts, [np.empty(0)], [np.empty(0)]
    for n in np.unique(lengths[lengths > 2]):
        rows = values[firsts[lengths == n, None] + np.arange(n)]
        powers.append((np.abs(fft.rfft(rows)[:, 1 : (n + 1) // 2]) ** 2 / n).ravel())
        frequencies.append(np.tile(np.arange(1, (n + 1) // 2) / n, len(rows)))
    order = np.argsort(pooled := np.concatenate(frequencies), kind="stable")
    return np.concatenate(powers)[order], pooled[order]


@compiled
def _power_in_place(coefficients: Complexes) -> Floats:
    parts = coefficients.view(np.float64)
    for k in range(coefficients.size):
        parts[k] = parts[2 * k] ** 2 + parts[2 * k + 1] ** 2
    return parts[: coefficients.size]
