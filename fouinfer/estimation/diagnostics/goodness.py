"""The test of fit. Under the right model the whitened periodogram is flat exponential noise."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.residuals import Dependence, Residuals
from fouinfer.runtime.arrays import Floats, Integers, squared_moduli

MOST_BANDS, SMALLEST_BAND = 20, 6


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
        """Bartlett's (1937) test that the bands are level."""
        return float(special.chdtrc(self.freedom, self.deviances.sum()))

    @property
    def peak_pvalue(self) -> float:
        """Fisher's (1929) test for a periodic term, with the ordinates taken as independent."""
        ordinates = int(self.counts.sum())
        return least_of(math.pow(max(1 - self.peak / ordinates, 0.0), ordinates - 1), ordinates)

    @property
    def pvalue(self) -> float:
        """Of both tests, which are nearly independent. It is about uniform if the model fits."""
        return least_of(min(self.level_pvalue, self.peak_pvalue), 2)


def least_of(pvalue: float, count: float) -> float:
    """Šidák's rule: the chance that the least of so many independent p-values is this small."""
    return -math.expm1(count * math.log1p(-pvalue)) if pvalue < 1 else 1.0


@dataclass(frozen=True)
class Periodogram:
    """Of `count` residuals: the ordinates between frequencies 0 and ½, ascending, up to a factor.

    Several traces have their `frequencies` listed, and those of one are 1, 2, … over `count`.
    Residuals are a mean `step` apart.
    """

    power: Floats
    count: int
    frequencies: Floats | None = None
    step: float = 1.0


def check_fit(periodogram: Periodogram, parameters: int, dependence: Dependence) -> Goodness | None:
    """`parameters` counts those that shape the spectrum. None where the test has no power.

    That is so if there are no more bands than parameters, or if a few residuals hold all the power.
    """
    power, frequencies = periodogram.power, periodogram.frequencies
    bands = min(MOST_BANDS, power.size // SMALLEST_BAND)
    effective = periodogram.count * 3 / dependence.kurtosis
    if bands <= parameters + 1 or effective < policy.FEWEST_EFFECTIVE_RESIDUALS:
        return None
    # Narrow bands at low frequency, where misfit shows in few ordinates.
    index = np.arange(bands + 1)
    spare = (power.size - SMALLEST_BAND * bands) * (index / bands) ** 3
    edges = SMALLEST_BAND * index + np.round(spare).astype(np.int64)
    counts = np.diff(edges)
    level = float(power.mean())
    peak = power.argmax()
    chosen = np.append((edges[:-1] + edges[1:] - 1) // 2, peak)
    centres = (chosen + 1) / periodogram.count if frequencies is None else frequencies[chosen]
    centres = centres / periodogram.step
    means = np.add.reduceat(power, edges[:-1]) / (counts * level)
    freedom, height = bands - 1 - parameters, power[peak] / level
    return Goodness(centres[:-1], means, counts, height, centres[-1], freedom, dependence.inflation)


def periodogram_of(residuals: Residuals) -> Periodogram:
    values = residuals.values
    lengths = np.diff(residuals.starts)
    axes = residuals.axes
    step = 1.0
    if not axes[0].series.from_increments:
        step = sum(t.span for axis in axes for t in axis.traces) / sum(axis.size for axis in axes)
    if lengths.size == 1:
        power = squared_moduli(fft.rfft(values)[1 : (values.size + 1) // 2])
        return Periodogram(power, values.size, step=step)
    powers, frequencies = [np.empty(0)], [np.empty(0)]
    for n in np.unique(lengths[lengths > 2]):
        rows = values[residuals.starts[:-1][lengths == n, None] + np.arange(n)]
        powers.append((np.abs(fft.rfft(rows)[:, 1 : (n + 1) // 2]) ** 2 / n).ravel())
        frequencies.append(np.tile(np.arange(1, (n + 1) // 2) / n, len(rows)))
    pooled = np.concatenate(frequencies)
    order = np.argsort(pooled, kind="stable")
    return Periodogram(np.concatenate(powers)[order], values.size, pooled[order], step)
