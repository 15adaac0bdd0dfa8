"""The likelihood of a whole record: which method suits it, and a cheaper one for the search.

The record                                  Its likelihood
a full grid                                 exact (Toeplitz); Whittle's if it is long
a short grid that lacks a few points        exact (FewMissing)
a grid whose gaps are rare                  Whittle's, on each gap-free stretch
other gaps, irregular times, known errors   Vecchia's
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from fouinfer.estimation.likelihood import vecchia, whittle
from fouinfer.estimation.likelihood.chains import Chains
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.interface import Likelihood
from fouinfer.estimation.likelihood.missing import FewMissingLikelihood, count_missing
from fouinfer.estimation.likelihood.regression import Terms
from fouinfer.estimation.likelihood.toeplitz import ToeplitzLikelihood
from fouinfer.estimation.likelihood.whittle import WhittleLikelihood
from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.messages.wording import flag
from fouinfer.models import Model
from fouinfer.models.mean import Mean
from fouinfer.records.resampling import split_at_gaps
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats, dot

METHODS = ("auto", "whittle", "exact")
# The methods agree to a fraction of a standard error, so these limits trade time and little else.
AUTO_EXACT_UP_TO, EXACT_LIMIT, WHITTLE_RELIABLE_FROM = 2048, 250_000, 256
# Between gaps this rare, the increments across them add nothing worth Vecchia's cost.
LONG_STRETCH = 1000
# Each missing point adds a row to the exact likelihood. Beyond so many, Vecchia's is the faster.
FEW_MISSING = 4
# With fewer increments, most of the cost is the model's moments, which no approximation saves.
APPROXIMATED_FROM = 500
# A correlation of neighbouring increments, which is −½ for white noise.
NEARLY_WHITE = -0.38


@dataclass(frozen=True)
class Likelihoods:
    """A likelihood for each axis of `series`, about this `mean`, by the method `asked` for.

    With `is_precise`, a nearly white record with gaps gets ten times the work, which it needs.
    """

    series: Series
    mean: Mean
    asked: str = "auto"
    is_precise: bool = False

    @cached_property
    def is_by_stretches(self) -> bool:
        """Whether each gap-free stretch counts as a trace, for Whittle's likelihood.

        That is so where gaps are rare. It is also so where they are few and the record is nearly
        white, which Vecchia's likelihood describes poorly.
        """
        series = self.series
        if series.is_full_grid or not series.is_plain_grid or self.asked == "exact":
            return False
        if series.count() >= LONG_STRETCH * series.stretches_of(0):
            return True
        return not _lacks_few_points(series) and _has_few_gaps(series) and self._is_nearly_white

    @cached_property
    def axes(self) -> list[Likelihood]:
        """The likelihoods that the fit maximises, one for each axis."""
        return self._by_stretches() if self.is_by_stretches else self.whole

    @cached_property
    def whole(self) -> list[Likelihood]:
        """Likelihoods that never cut a trace at its gaps, so that it has one drift and mean."""
        if self.series.is_full_grid and self.series.is_plain_grid:
            return list(map(_method_on_a_grid(self.series, self.asked), self._increments))
        if _lacks_few_points(self.series):
            return list(map(FewMissingLikelihood, self._increments))
        is_wide = self.asked == "exact" or (self.is_precise and self._is_nearly_white)
        return vecchia.of_each_axis(self._chains, vecchia.WIDE if is_wide else vecchia.USUAL)

    @cached_property
    def approximate(self) -> list[Likelihood]:
        """Those for the rough search: cheaper ones with nearly the same maxima, or else `axes`."""
        if self.method == "whittle":
            return self.axes
        if isinstance(self.axes[0], ToeplitzLikelihood):
            is_long = all(axis.longest >= WHITTLE_RELIABLE_FROM for axis in self.series.axes())
            return list(map(WhittleLikelihood, self._increments)) if is_long else self.axes
        if _has_few_gaps(self.series):
            return self._by_stretches()
        if self.method == "exact" or self.n < APPROXIMATED_FROM:
            return self.axes
        return vecchia.of_each_axis(self._chains, vecchia.NARROW)

    @property
    def method(self) -> str:
        """The least exact of the axes' methods."""
        return max((axis.method for axis in self.axes), key=("exact", "vecchia", "whittle").index)

    @cached_property
    def without_drift(self) -> "Likelihoods":
        return replace(self, mean=replace(self.mean, degree=0, own_trend=False))

    @cached_property
    def n(self) -> int:
        return sum(axis.increments.size for axis in self.axes)

    def terms(self, models: Sequence[Model], variances: Floats) -> list[Terms]:
        """Of each whole axis, under its model and its σ² step^(2H)."""
        axes = zip(self.whole, models, variances, strict=True)
        return [axis.terms(model, axis.increments.unit**2 / v) for axis, model, v in axes]

    def less_mean(self, terms: Sequence[Terms]) -> Series:
        """The record without the mean that these `terms` have fitted."""
        parts = (each.less_mean(own) for each, own in zip(self._increments, terms, strict=True))
        return replace(self.series, traces=tuple(trace for part in parts for trace in part))

    @cached_property
    def _increments(self) -> list[Increments]:
        return [Increments(axis, self.mean) for axis in self.series.axes()]

    @cached_property
    def _chains(self) -> list[Chains]:
        return list(map(Chains, self._increments))

    @property
    def _is_nearly_white(self) -> bool:
        data = self._increments[0].rows[-1]
        return dot(data[1:], data[:-1]) < NEARLY_WHITE * dot(data, data)

    def _by_stretches(self) -> list[Likelihood]:
        """Each gap-free stretch is a trace. Those of a single record share their sinusoids."""
        are_several = len(self.series.traces) > len(self.series.columns)
        mean = replace(self.mean, own_phases=self.mean.own_phases and are_several)
        return [WhittleLikelihood(Increments(a, mean)) for a in split_at_gaps(self.series).axes()]


def _has_few_gaps(series: Series) -> bool:
    """Whether the gap-free stretches hold nearly all increments, and show the slow scales."""
    if not series.is_plain_grid or series.increment_count < APPROXIMATED_FROM:
        return False
    longest = min(axis.longest for axis in series.axes())
    is_long = longest >= max(series.span / 10, whittle.SHORTEST)
    return series.count() > 0.95 * series.increment_count and is_long


def _lacks_few_points(series: Series) -> bool:
    """Whether it has gaps, but so few that its exact likelihood is still cheap."""
    if series.is_full_grid or not series.is_plain_grid:
        return False
    most = max(map(count_missing, series.traces))
    return most <= FEW_MISSING and series.increment_count * series.span <= AUTO_EXACT_UP_TO**2


def _method_on_a_grid(series: Series, method: str) -> Callable[[Increments], Likelihood]:
    longest = min(axis.longest for axis in series.axes())
    if method == "auto":
        is_cheap = series.increment_count * longest <= AUTO_EXACT_UP_TO**2
        method = "exact" if is_cheap or longest < WHITTLE_RELIABLE_FROM else "whittle"
    if method == "exact" and series.longest > EXACT_LIMIT:
        raise InputError(
            f"The exact likelihood costs n², and is limited to {EXACT_LIMIT:,} increments in a "
            f"stretch; got {series.longest:,}. Use {flag.method:whittle}, or a larger {flag.delta}."
        )
    if method == "whittle" and longest < whittle.SHORTEST:
        raise TooFewPointsError(
            f"Whittle's method needs a stretch of {whittle.SHORTEST} increments; the longest has "
            f"{longest}. Use {flag.method:exact}."
        )
    return ToeplitzLikelihood if method == "exact" else WhittleLikelihood
