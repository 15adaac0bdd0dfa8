"""A candidate at its maximum. This is where steps and scaled values become the user's units."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.goodness import (
    Goodness,
    Periodogram,
    check_fit,
    periodogram_of,
)
from fouinfer.estimation.diagnostics.residuals import Dependence, Residuals
from fouinfer.estimation.fit.search.candidate import Candidate
from fouinfer.estimation.fit.search.newton import Minimum
from fouinfer.estimation.fit.search.surface import Evaluation, Surface
from fouinfer.estimation.likelihood.interface import Likelihood
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.likelihood.regression import Terms, Totals
from fouinfer.models import Model
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Fitted:
    """A candidate's distinct local `optima` on a `surface`, best first.

    If it has a `rough` fit, the optima are still those of the approximate likelihood. The
    log-likelihood is then this surface's at the best of them, a little under its maximum.
    """

    surface: Surface
    optima: list[Minimum]
    rough: "Fitted | None" = None

    @property
    def candidate(self) -> Candidate:
        return self.surface.candidate

    @property
    def likelihoods(self) -> Likelihoods:
        return self.surface.likelihoods

    @property
    def best(self) -> Minimum:
        return self.optima[0]

    @cached_property
    def guide(self) -> "Fitted | None":
        """The same optima on the approximate likelihood, unless this is on that already."""
        if self.surface.axes is self.likelihoods.approximate:
            return None
        return Fitted(Surface(self.likelihoods, self.candidate, is_rough=True), self.optima)

    @property
    def hurst(self) -> float:
        return self.best.point.item(0)

    @property
    def is_noise(self) -> bool:
        """Whether it reads the values as stationary noise, and not as a path.

        H then measures their memory, and in a path its roughness, so the two do not compare.
        """
        series, process = self.surface.series, self.models[0].process
        slow = process.values.get(self.surface.roles.get("slow", ""), 0.0) * series.stride
        return process.stationary and slow < policy.PATH_FROM_STEPS and not series.from_increments

    @cached_property
    def models(self) -> list[Model]:
        """One for each axis, in steps."""
        return [each.model for each in self.surface.at(self.best.point)]

    @cached_property
    def variances(self) -> Floats:
        """σ² step^(2H) of each axis."""
        return np.exp(self.log_squares("variance", self.best.point))

    def log_squares(self, name: str, point: Floats) -> list[float]:
        """For each axis, in the user's units: the log of "variance", "sigma_sq" or "noise"²."""
        series, logs = self.surface.series, []
        for axis, each in zip(self.surface.axes, self.surface.at(point), strict=True):
            log = 2 * math.log(axis.increments.unit) + each.log_scale
            if name == "sigma_sq":
                block = series.block if self.candidate.kind.is_discrete else 1  # a mean, and no sum
                log += 2 * math.log(block) - 2 * point.item(0) * math.log(series.dt)
            elif name == "noise":
                share = each.model.observation.noise_variance
                log += math.log(max(share * series.reading_noise, 1e-200))
            logs.append(log)
        return logs

    @cached_property
    def loglik(self) -> float:
        """The plain one. With a drift for each track, only the restricted one compares models."""
        surface, point = self.surface, self.best.point
        increments = [axis.increments for axis in surface.axes]
        units = sum(each.size * math.log(each.unit) for each in increments)
        if surface.mixtures or self.likelihoods.mean.own_trend:
            return -surface.cost(point) - units
        axes = zip(surface.axes, surface.at(point), strict=True)
        return sum(_plain_totals(*each).loglik(each[1].log_scale) for each in axes) - units

    @cached_property
    def parameters(self) -> int:
        """Each axis has a σ², a noise, and a drift or a level; a stationary one may have both."""
        candidate = self.candidate
        mean = self.likelihoods.mean
        axes = len(self.surface.axes)
        of_mean = max(len(mean.is_own) + candidate.kind.stationary, 1)
        count = candidate.parameters + axes * (1 + of_mean)
        if candidate.noisy:  # the first axis's is the candidate's own
            count += axes - 1
        return count + 1 if candidate.spread else count

    @property
    def bic(self) -> float:
        return self.parameters * math.log(self.likelihoods.n) - 2 * self.loglik

    @cached_property
    def terms(self) -> list[Terms]:
        """Of each whole axis."""
        return self.likelihoods.terms(self.models, self.variances)

    @cached_property
    def drifts(self) -> list[tuple[Floats, Floats]]:
        """For each axis: every trace's drift per unit of time, and the variance of that."""
        return self._drifts(self.likelihoods.whole, self.terms)

    @property
    def searched_drifts(self) -> list[tuple[Floats, Floats]]:
        """The same by the likelihood that was maximised, whose traces may be stretches."""
        if not self.likelihoods.is_by_stretches:
            return self.drifts
        axes = zip(self.likelihoods.axes, self.models, strict=True)
        return self._drifts(self.likelihoods.axes, [axis.terms(model) for axis, model in axes])

    def _drifts(
        self, likelihoods: list[Likelihood], terms: list[Terms]
    ) -> list[tuple[Floats, Floats]]:
        dt = self.likelihoods.series.dt
        return [
            (axis.increments.coefficients(own)[:, 0] / dt, own.variances[:, 0] * variance / dt**2)
            for axis, own, variance in zip(likelihoods, terms, self.variances, strict=True)
        ]

    @property
    def jumps(self) -> list[tuple[float, float]]:
        """For each axis: the size of the mean's jump, and its standard error; if it has one."""
        if self.likelihoods.mean.jump is None:
            return []
        return self.jumps_under(self.likelihoods)

    def jumps_under(self, likelihoods: Likelihoods) -> list[tuple[float, float]]:
        """The same for a mean that has a jump, with this fit's models held."""
        terms = likelihoods.terms(self.models, self.variances)
        return [
            (axis.increments.coefficients(own).item(-1), math.sqrt(own.variances.item(-1) * v))
            for axis, own, v in zip(likelihoods.whole, terms, self.variances, strict=True)
        ]

    @property
    def deviation(self) -> float:
        """Of a stationary record's readings about their mean, as a root mean square over axes."""
        levels = [model.level_autocovariance(1).item() for model in self.models]
        series, is_discrete = self.surface.series, self.candidate.kind.is_discrete
        gain = series.block ** (2 - 2 * self.hurst) if is_discrete else 1.0  # undoes the averaging
        return math.sqrt(gain * float(np.mean(self.variances * levels)))

    @cached_property
    def residuals(self) -> Residuals:
        """Of the likelihood that was maximised. Another's would not be white."""
        surface = self.surface
        point = self.best.point
        whole = self.likelihoods.whole
        by_axis = []
        axes = zip(self.likelihoods.axes, self.models, self.variances, strict=True)
        for number, (axis, model, variance) in enumerate(axes):
            weight = axis.increments.unit**2 / variance
            if surface.mixtures:
                white = surface.mixtures[number].residuals(model, -math.log(weight), point[-1])
            else:
                white = axis.residuals(model, weight)
                white *= math.sqrt(weight)
            if self.likelihoods.is_by_stretches:  # an increment across a gap then has none
                within = whole[number].increments.durations == 1
                white, own = np.full(within.size, np.nan), white
                white[within] = own
            by_axis.append(white)
        return Residuals([axis.increments for axis in whole], by_axis)

    def goodness(self, dependence: Dependence) -> Goodness | None:
        """The test of fit, if it can be made."""
        first, *others = self.likelihoods.whole
        at_hand = None if others else first.residual_power(self.models[0])
        periodogram = Periodogram(*at_hand) if at_hand else periodogram_of(self.residuals)
        return check_fit(periodogram, self.candidate.parameters, dependence)


def _plain_totals(axis: Likelihood, found: Evaluation) -> Totals:
    """Those of the search, unless it left out a constant that only the plain likelihood has."""
    if found.totals and axis.has_plain_totals:
        return found.totals
    return axis.terms(found.model, math.exp(-found.log_scale)).totals
