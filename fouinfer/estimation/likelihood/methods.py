"""Which likelihood suits a record, and which cheaper one scouts for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from fouinfer.arrays import dot
from fouinfer.errors import InputError, TooFewPointsError
from fouinfer.estimation.likelihood import vecchia, whittle
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.terms import Likelihood
from fouinfer.estimation.likelihood.time_domain import ToeplitzLikelihood
from fouinfer.estimation.likelihood.vecchia import VecchiaLikelihood
from fouinfer.estimation.likelihood.whittle import WhittleLikelihood
from fouinfer.records.resampling import head, split_at_gaps
from fouinfer.records.series import Series
from fouinfer.wording import flag

METHODS = ("auto", "whittle", "exact")
AUTO_EXACT_UP_TO = 2048
EXACT_LIMIT = 250_000
WHITTLE_RELIABLE_FROM = 256
# Between gaps this rare, the increments across them add nothing worth Vecchia's cost.
LONG_STRETCH = 1000
SCOUTED_POINTS = 700
# A correlation of neighbouring increments, which is −½ for white noise.
NEARLY_WHITE = -0.38


@dataclass(frozen=True)
class Likelihoods:
    """A likelihood for each axis. With `by_stretch`, each gap-free stretch counts as a trace."""

    series: Series
    axes: tuple[Likelihood, ...]
    by_stretch: bool = False

    @property
    def method(self) -> str:
        return max(axis.method for axis in self.axes)

    @property
    def n(self) -> int:
        return sum(axis.increments.size for axis in self.axes)


def choose_likelihoods(
    series: Series, method: str, precise: bool = False, whole_traces: bool = False
) -> Likelihoods:
    """`precise` spends ten times the work on nearly white records with gaps, which need it.

    Unless `whole_traces`, a long record with few gaps is split at them.
    """
    if not series.has_errors and not series.irregular:
        if series.is_full_grid:
            return _for_each_axis(series, _grid_likelihood(series, method))
        few_gaps = series.count() >= LONG_STRETCH * series.stretches_of(0)
        if few_gaps and method != "exact" and not whole_traces:
            return Likelihoods(
                series, _for_each_axis(split_at_gaps(series), WhittleLikelihood).axes, True
            )
    wide = method == "exact" or (precise and _is_nearly_white(series))
    conditioning = vecchia.WIDE if wide else vecchia.USUAL
    return _for_each_axis(series, partial(VecchiaLikelihood, conditioning=conditioning))


def choose_scout(likelihoods: Likelihoods) -> Likelihoods:
    series = likelihoods.series
    if likelihoods.method == "whittle":
        return likelihoods
    on_grid = isinstance(likelihoods.axes[0], ToeplitzLikelihood)
    if on_grid and all(axis.longest >= WHITTLE_RELIABLE_FROM for axis in series.axes()):
        return _for_each_axis(series, WhittleLikelihood)
    if series.points < (8 if on_grid else 1) * SCOUTED_POINTS * len(likelihoods.axes):
        return likelihoods
    start = head(series, (4 if on_grid else 1) * SCOUTED_POINTS)
    if not all(axis.increment_count > 50 and Increments(axis).unit for axis in start.axes()):
        return likelihoods  # the record idles at first
    return _for_each_axis(start, ToeplitzLikelihood if on_grid else VecchiaLikelihood)


def _for_each_axis(series: Series, build: Callable[[Increments], Likelihood]) -> Likelihoods:
    return Likelihoods(series, tuple(build(Increments(axis)) for axis in series.axes()))


def _grid_likelihood(series: Series, method: str) -> Callable[[Increments], Likelihood]:
    longest = min(axis.longest for axis in series.axes())
    if method == "auto":
        cheap = series.increment_count * longest <= AUTO_EXACT_UP_TO**2
        method = "exact" if cheap or longest < WHITTLE_RELIABLE_FROM else "whittle"
    if method == "exact" and series.longest > EXACT_LIMIT:
        raise InputError(
            f"The exact likelihood costs n², and is limited to {EXACT_LIMIT:,} increments in a "
            f"stretch; got {series.longest:,}. Use {flag.method:whittle}, or a larger {flag.delta}."
        )
    if method == "whittle" and longest < whittle.SHORTEST:
        raise TooFewPointsError(
            f"Whittle's method needs a stretch of {whittle.SHORTEST} increments; the longest "
            f"has {longest}. Use {flag.method:exact}."
        )
    return ToeplitzLikelihood if method == "exact" else WhittleLikelihood


def _is_nearly_white(series: Series) -> bool:
    increments = Increments(series)
    values, durations = increments.values, increments.durations
    values = values - durations * values.sum() / durations.sum()
    return dot(values[1:], values[:-1]) < NEARLY_WHITE * dot(values, values)
