"""Whitened residuals, and how far their dependence makes a Gaussian likelihood overconfident."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.runtime.arrays import Floats, Integers, compiled_sum, joined
from fouinfer.simulation.euler import relax

SCORE_WEIGHTS = 1 / np.arange(1, 17)
# For the variance of a mean square. Student's quantile for so few is 1.09 times the normal one.
BATCHES, STUDENT = 16, 1.09


@dataclass(frozen=True)
class Residuals:
    """For each axis: its increments, and a residual of unit variance for each, or NaN for none."""

    axes: list[Increments]
    by_axis: list[Floats]

    @cached_property
    def values(self) -> Floats:
        """All that there are, trace after trace."""
        return joined(self._known)

    @cached_property
    def starts(self) -> Integers:
        """Where each trace begins in `values`, and last their number."""
        counts = [0]
        for axis, white, known in zip(self.axes, self.by_axis, self._known, strict=True):
            if axis.counts.size == 1:
                counts.append(known.size)
            else:
                counts += np.add.reduceat(~np.isnan(white), axis.starts[:-1]).tolist()
        return np.cumsum(counts)

    @property
    def by_trace(self) -> list[Floats]:
        return np.split(self.values, self.starts[1:-1])

    @cached_property
    def _known(self) -> list[Floats]:
        return list(map(without_nan, self.by_axis))

    @cached_property
    def pasts(self) -> Floats:
        """For each residual eₜ, the sum uₜ = Σ eₜ₋ₖ / k. The score of H is about Σ eₜuₜ."""
        return _weighted_pasts(self.values, self.starts, SCORE_WEIGHTS, np.zeros(self.values.size))


@dataclass(frozen=True)
class Dependence:
    """The defaults are those of Gaussian data.

    `inflation` multiplies the variance of the scores of H and its like, and so divides every
    likelihood ratio. `scale_variance` is the variance of log σ² that remains beyond that.
    `between_tracks` is the inflation that unlike tracks alone would give.
    """

    inflation: float = 1.0
    scale_variance: float = 0.0
    kurtosis: float = 3.0
    between_tracks: float = 1.0


def measure_dependence(residuals: Residuals) -> Dependence:
    """A sandwich estimate (White, 1982), used only where Gaussian theory plainly fails.

    The terms eₜuₜ of the score are uncorrelated even if the variance of e wanders, and their sums
    over tracks are independent even if H differs. Gaussian data give them the variance e²·u².
    """
    white = residuals.values
    tails = kurtosis(white)
    is_heavy = has_heavy_tails(tails, white.size)
    if not (is_heavy or residuals.starts.size > 4) or not residuals.pasts.any():
        return Dependence()
    scores, squares = white * residuals.pasts, white**2
    gaussian = float(squares.mean() * (residuals.pasts**2).sum())
    between = _between_tracks(residuals, scores, gaussian)
    if not is_heavy:
        return Dependence(between, between_tracks=between)
    inflation = max(float((scores**2).sum()) / gaussian, between)
    means = [batch.mean() for batch in np.array_split(squares, min(BATCHES, white.size))]
    variance = STUDENT**2 * float(np.var(means, ddof=1) / squares.mean() ** 2) / len(means)
    return Dependence(inflation, max(variance - 2 * inflation / white.size, 0.0), tails, between)


def slow_inflation(residuals: Residuals, dependence: Dependence, steps: float) -> float:
    """The same ratio for the score of a slow time scale of so many steps.

    Its uₜ is a long exponential mean of the past. Brief wild spells average out of that, so the
    inflation of H's score would leave the time scale needlessly unresolved.
    """
    if dependence.inflation == dependence.between_tracks:
        return dependence.inflation
    white = residuals.values
    pasts = relax(white, math.exp(-1 / min(steps, white.size / BATCHES)), 0.0)[:-1]
    ratio = float(np.mean((white * pasts) ** 2) / (np.mean(white**2) * np.mean(pasts**2)))
    return min(max(ratio, dependence.between_tracks), dependence.inflation)


def pasts_of(white: Floats) -> Floats:
    """`Residuals.pasts`, for the residuals of one trace."""
    return _weighted_pasts(white, np.array([0, white.size]), SCORE_WEIGHTS, np.zeros(white.size))


def has_light_tails(kurtosis: float, count: int) -> bool:
    return 3 - kurtosis > policy.HEAVY_TAIL_ERRORS * math.sqrt(24 / count)


def has_heavy_tails(kurtosis: float, count: int) -> bool:
    return kurtosis - 3 > policy.HEAVY_TAIL_ERRORS * math.sqrt(24 / count)


def without_nan(white: Floats) -> Floats:
    """A long trace lacks only its last few residuals, and is then not copied."""
    is_known = ~np.isnan(white)
    count = np.count_nonzero(is_known)
    return white[:count] if is_known[:count].all() else white[is_known]


def _between_tracks(residuals: Residuals, scores: Floats, gaussian: float) -> float:
    """The scores' variance between tracks over its Gaussian value; or 1, unless clearly above."""
    tracks = [trace.track for axis in residuals.axes for trace in axis.traces]
    numbers = np.unique(tracks, return_inverse=True)[1] if any(tracks) else np.arange(len(tracks))
    owners = np.repeat(numbers, np.diff(residuals.starts))
    sums, sizes = np.bincount(owners, scores), np.bincount(owners)
    if (freedom := sizes.sum() ** 2 / (sizes @ sizes) - 1) < 3:  # tracks count by their lengths
        return 1.0
    departures = sums - sums.sum() * sizes / sizes.sum()
    statistic = (freedom + 1) * float((departures**2).sum()) / gaussian
    is_clear = special.chdtrc(freedom, statistic) < policy.UNEQUAL_SCORES_LEVEL
    return float(statistic / freedom) if is_clear else 1.0


def batch_edges(size: int, batches: int) -> Integers:
    """Of so many batches of nearly equal length, or of fewer if that leaves one empty."""
    return np.unique(np.arange(batches + 1) * size // batches)


@compiled_sum
def batch_sums(values: Floats, edges: Integers, of_sizes: bool) -> Floats:
    """From each edge to the next: of the values, or of their sizes with no array of them all."""
    sums = np.zeros(edges.size - 1)
    for batch in range(sums.size):
        total, own = 0.0, values[edges[batch] : edges[batch + 1]]
        for t in range(own.size):
            total += abs(own[t]) if of_sizes else own[t]
        sums[batch] = total
    return sums


@compiled_sum
def kurtosis(values: Floats) -> float:
    """About 0."""
    second = fourth = 0.0
    for k in range(values.size):
        second, fourth = second + values[k] ** 2, fourth + values[k] ** 4
    return values.size * fourth / second**2


@compiled_sum
def _weighted_pasts(white: Floats, starts: Integers, weights: Floats, pasts: Floats) -> Floats:
    for trace in range(starts.size - 1):
        for first in range(starts[trace], starts[trace + 1], 2048):  # so as to stay in cache
            stop = min(first + 2048, starts[trace + 1])
            for lag in range(1, weights.size + 1):
                begin = min(max(first, starts[trace] + lag), stop)
                own, earlier = pasts[begin:stop], white[max(begin - lag, 0) :]
                for k in range(own.size):
                    own[k] += weights[lag - 1] * earlier[k]
    return pasts
