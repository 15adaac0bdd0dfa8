"""Power laws of other shapes, as rivals to the winner of a fit.

Power laws that agree at low frequencies differ near the Nyquist frequency, where most of a
likelihood's weight lies. With d = exponent − ½, these densities are in common use:

    sampled   Σₖ |ω + 2πk|^(−2d)     fBM; here only its integral, since fBM and fGn are candidates
    arfima    |2 sin(ω/2)|^(−2d)     the models of economists and hydrologists, at any d
    pure      |ω|^(−2d)              spectral synthesis; a record behind an anti-aliasing filter

They need no search of their own. The periodogram of the winner's residuals is the record's over the
winner's density, with no leakage. So under a rival its mean is the ratio of the two densities, and
Whittle's likelihood of its bands compares them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from fouinfer.estimation.fit.intervals.ranges import Range
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.runtime.arrays import Floats

# A band's mean is taken at so many frequencies. A profile has so many exponents.
NODES, EXPONENTS = 4, 41
# Beyond an exponent of 2, further aliases hold under 1% of the power.
ALIASES = 2 * np.pi * np.arange(-3, 4)


def _sampled(omega: Floats, d: Floats) -> Floats:
    return np.asarray((np.abs(omega[..., None] + ALIASES) ** (-2 * d[..., None])).sum(axis=-1))


# Each has the least exponent at which it is tried, and its density at ω and d.
SHAPES: dict[str, tuple[float, Callable[[Floats, Floats], Floats]]] = {
    "sampled": (2.0, _sampled),
    "arfima": (0.0, lambda omega, d: (2 * np.sin(omega / 2)) ** (-2 * d)),
    "pure": (0.0, lambda omega, d: omega ** (-2 * d)),
}
HIGHEST_EXPONENT = 3.0


@dataclass(frozen=True)
class PowerLaw:
    """Its profile: at each of its `exponents`, its deviance less the winner's."""

    exponents: Floats
    deviances: Floats

    @property
    def least(self) -> float:
        return float(self.deviances.min())

    @property
    def value(self) -> float:
        """The least of the parabola through the three lowest points."""
        k = int(self.deviances.argmin())
        if not 0 < k < self.exponents.size - 1:
            return self.exponents.item(k)
        before, at, after = self.deviances[k - 1 : k + 2].tolist()
        step = self.exponents.item(1) - self.exponents.item(0)
        return float(
            self.exponents.item(k) + step * (before - after) / (2 * (before + after - 2 * at))
        )

    def within(self, bar: float) -> Range | None:
        """Where its deviance is under the `bar`."""
        if self.least >= bar:
            return None
        best, roots = int(self.deviances.argmin()), np.sqrt(self.deviances - self.least)
        low, high = (
            float(np.interp(math.sqrt(bar - self.least), roots[side], self.exponents[side]))
            for side in (slice(best, None, -1), slice(best, None))
        )
        return Range(self.value, min(low, self.value), max(high, self.value))


def power_laws(selection: Selection) -> Iterator[PowerLaw]:
    """For a single record at its own step, with few gaps. In any other the shapes are blurred."""
    series, goodness = selection.likelihoods.series, selection.goodness
    is_plain = len(series.traces) == 1 and series.stride == 1 and series.is_plain_grid
    if not (goodness and is_plain and series.count() > 0.9 * series.increment_count):
        return
    # bands × nodes. The k-th ordinate, from 1, stands for the frequencies from k − ½ to k + ½.
    counts, ends = goodness.counts, np.cumsum(goodness.counts)
    places = (ends - counts + 0.5)[:, None] + counts[:, None] * (np.arange(NODES) + 0.5) / NODES
    omega = np.pi * places / (ends[-1] + 1)
    winner = selection.winner.models[0].density(FrequencyGrid(omega.ravel())).reshape(omega.shape)
    own = float(counts @ goodness.means / ends[-1])
    # A track's positions, and a path that is given by its steps, are no noise.
    floor = 1.0 if series.is_track or series.from_increments else 0.0
    for lowest, density in SHAPES.values():
        low, high = max(lowest, floor), HIGHEST_EXPONENT
        while True:  # narrow the grid, until it spans some ten standard errors on either side
            exponents = np.linspace(low, high, EXPONENTS)
            ratios = (density(omega, exponents[:, None, None] - 0.5) / winner).mean(axis=-1)
            scales = (goodness.means / ratios) @ counts / ends[-1]
            deviances = 2 * (np.log(ratios) @ counts + ends[-1] * np.log(scales / own))
            found = PowerLaw(exponents, deviances / goodness.inflation)
            reach = max(8 * math.sqrt(goodness.inflation / ends[-1]), (high - low) / EXPONENTS)
            if high - low < 3 * reach:
                break
            centre = exponents.item(deviances.argmin())
            low, high = max(centre - reach, low), min(centre + reach, high)
        yield found
