"""Whitened residuals, and how far their dependence makes a Gaussian likelihood overconfident."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fouinfer.arrays import Floats, Integers, compiled_sum, dot
from fouinfer.estimation.fit.search import Maximum
from fouinfer.estimation.likelihood.whittle import WhittleLikelihood

SCORE_LAGS = 16
SCORE_WEIGHTS = 1 / np.arange(1, SCORE_LAGS + 1)
BATCHES = 16
FEWEST_TRACKS = 8
SCALE_CLASSES = 12


@dataclass(frozen=True)
class Dependence:
    """Each is 1 or 0 for Gaussian data.

    `inflation` multiplies the variance of the scores of H and its like, and so divides every
    likelihood ratio. `scale_variance` is the variance of log σ² that remains beyond that.
    `slow_inflation` is the smaller factor for a slow time scale, whose score spans long lags.
    """

    inflation: float = 1.0
    scale_variance: float = 0.0
    kurtosis: float | None = None
    slow_inflation: float = 1.0


class Residuals:
    """Laid out as the increments are, axis after axis, with unit variance.

    NaN where there is none.
    """

    def __init__(self, maximum: Maximum) -> None:
        self.maximum, self.axes = maximum, maximum.surface.likelihoods.axes

    @cached_property
    def by_axis(self) -> list[Floats]:
        return [self._of_axis(number) for number in range(len(self.axes))]

    @cached_property
    def values(self) -> Floats:
        return np.concatenate(self.by_axis)

    @cached_property
    def starts(self) -> Integers:
        counts = np.concatenate([axis.increments.counts for axis in self.axes])
        return np.append(0, np.cumsum(counts))

    @property
    def lone_spectrum(self) -> WhittleLikelihood | None:
        """The likelihood, if it is Whittle's of one trace, whose residuals need no transform."""
        only = self.axes[0]
        return only if isinstance(only, WhittleLikelihood) and self.starts.size == 2 else None

    @cached_property
    def dependence(self) -> Dependence:
        """A sandwich estimate. It is used only where Gaussian theory plainly fails.

        The score of H is about Σ eₜuₜ, with uₜ = Σ eₜ₋ₖ/k. Its terms are uncorrelated even if
        the variance of e wanders, and its sums over tracks are independent even if H differs.
        """
        if only := self.lone_spectrum:
            (piece,) = only.increments.pieces
            if not _is_heavy(second_difference_kurtosis([piece]), piece.size / 1.5):
                return Dependence()
        white = np.nan_to_num(self.values)
        scores, squares, expected = _scores(white, self.starts)
        if not expected > 0:
            return Dependence()
        kurtosis = float(np.nanmean(self.values**4) / np.nanmean(self.values**2) ** 2)
        heavy = _is_heavy(kurtosis, white.size)
        between = self._between(scores, expected)
        if not heavy:
            return Dependence(between, slow_inflation=between)
        inflation = max(squares / expected, between)
        known = self.values[~np.isnan(self.values)] ** 2
        means = [batch.mean() for batch in np.array_split(known, min(BATCHES, known.size))]
        # Student's quantile for so few batches is about 1.09 times the normal one.
        variance = 1.09**2 * float(np.var(means, ddof=1) / known.mean() ** 2) / len(means)
        remaining, roles = (
            max(variance - 2 * inflation / known.size, 0.0),
            self.maximum.surface.roles,
        )
        memory = self.maximum.models[0].process.values.get(roles.get("slow", ""), 1.0)
        slow = _slow_score_ratio(white, math.exp(-1 / min(memory, white.size / BATCHES)))
        return Dependence(inflation, remaining, kurtosis, max(min(slow, inflation), between))

    def _between(self, scores: Floats, expected: float) -> float:
        """The scores' variance between tracks over its Gaussian value, if that is clearly
        above 1."""
        tracks = [trace.track for axis in self.axes for trace in axis.increments.traces]
        numbers = np.unique(tracks, return_inverse=True)[1] if any(tracks) else range(len(tracks))
        sums, sizes = np.bincount(numbers, scores), np.bincount(numbers, np.diff(self.starts))
        if (effective := sizes.sum() ** 2 / (sizes @ sizes)) < FEWEST_TRACKS / 2:
            return 1.0
        ratio = float(((sums - sums.sum() * sizes / sizes.sum()) ** 2).sum()) / expected
        ratio *= effective / (effective - 1)
        return (
            max(ratio, 1.0)
            if special.chdtrc(effective - 1, ratio * (effective - 1)) < 0.01
            else 1.0
        )

    def _of_axis(self, number: int) -> Floats:
        surface, axis = self.maximum.surface, self.axes[number]
        model, log_scale = self.maximum.models[number], self.maximum.log_scales[number]
        if not surface.mixtures:
            white = axis.innovations(model, surface.drift, surface.error_weight(log_scale))
            return white * math.exp(-log_scale / 2)
        mixture, spread = surface.mixtures[number], self.maximum.best.point[surface.index["spread"]]
        offsets = mixture.posterior(model, surface.drift, log_scale, spread)
        width = max(np.ptp(offsets) / SCALE_CLASSES, 0.05)
        classes = (np.round(offsets / width) * width)[axis.increments.trace_of]
        white = np.empty(classes.size)
        for z in np.unique(classes):
            relative, error_weight = mixture.relative(model, log_scale, z)
            own = axis.innovations(relative, surface.drift, error_weight)
            white[classes == z] = own[classes == z]
        return np.asarray(white * np.exp(-(log_scale + offsets[axis.increments.trace_of]) / 2))


def second_difference_kurtosis(increments: list[Floats]) -> float:
    """Second differences are free of drift and of long memory, so Gaussian theory sets the bar."""
    second, fourth = np.sum([_even_moments(part) for part in increments], axis=0)
    return float(sum(part.size - 1 for part in increments) * fourth / second**2)


def _is_heavy(kurtosis: float, n: float) -> bool:
    return kurtosis - 3 > 3 * math.sqrt(24 / n)


@compiled_sum
def _even_moments(increments: Floats) -> tuple[float, float]:
    second = fourth = 0.0
    for k in range(increments.size - 1):
        square = (increments[k + 1] - increments[k]) ** 2
        second += square
        fourth += square * square
    return second, fourth


@compiled_sum
def _scores(white: Floats, starts: Integers) -> tuple[Floats, float, float]:
    """Each trace's Σ eₜuₜ; and over all of them Σ (eₜuₜ)², and mean(e²) Σ uₜ²."""
    scores, squares, past_squares, power = np.zeros(starts.size - 1), 0.0, 0.0, 0.0
    known = 0
    for trace in range(scores.size):
        for t in range(starts[trace], starts[trace + 1]):
            past = 0.0
            for lag in range(min(SCORE_LAGS, t - starts[trace])):
                past += white[t - lag - 1] * SCORE_WEIGHTS[lag]
            scores[trace] += white[t] * past
            squares += (white[t] * past) ** 2
            past_squares += past * past
            power += white[t] ** 2
            known += white[t] != 0
    return scores, squares, past_squares * power / max(known, 1)


@compiled_sum
def _slow_score_ratio(white: Floats, decay: float) -> float:
    """Σ (eₜuₜ)² over mean(e²) Σ uₜ², with uₜ an exponentially weighted sum of the past."""
    past = squares = past_squares = 0.0
    for value in white:
        squares += (value * past) ** 2
        past_squares += past * past
        past = decay * past + value
    return squares * white.size / (past_squares * dot(white, white))
