"""A quick fit of the fast scale, which tells the paper's estimators how coarsely to sample."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fouinfer.errors import InputError
from fouinfer.estimation.likelihood.goodness import fit_pvalue
from fouinfer.estimation.likelihood.search import WHITTLE_RELIABLE_FROM, Fitter
from fouinfer.estimation.likelihood.surface import Candidate
from fouinfer.estimation.series import Series, require_variation
from fouinfer.models import FBM, MODELS, Kinetic, Observed
from fouinfer.theory.hurst_error import hurst_moments
from fouinfer.theory.moments import Moments
from fouinfer.theory.sigma_error import limiting_sigma_moments

FEWEST_INCREMENTS = 30
PLAINLY_FBM = 0.1
CHECKED_STEPS = 2**20
LADDER_RATIO = 1.1
# Below this many increments the large-n errors that guide the choice mean little.
FEWEST_AFTER_SUBSAMPLING = 8


@dataclass(frozen=True)
class Pilot:
    """The record's model at the data's step. `variance` is σ² step^(2H)."""

    series: Series
    observed: Observed
    variance: float = 0.0
    pvalue: float | None = None
    known: bool = True

    @property
    def epsilon(self) -> float | None:
        model = self.observed.model
        return model.epsilon * self.series.dt if model.has_epsilon else None

    @property
    def is_fbm(self) -> bool:
        return not (self.observed.model.has_epsilon or self.observed.noise_variance)

    @property
    def travel_variance(self) -> float:
        """Of the sum of all increments, if there is no drift."""
        steps, counts = np.unique(list(map(len, self.series.increments)), return_counts=True)
        displacements = [self.observed.mean_squared_displacement(lag) for lag in steps.tolist()]
        return self.variance * float(counts @ displacements)

    def hurst_error(self, stride: int) -> Moments:
        return hurst_moments(self.observed.at_step(stride / 2), self.series.count(stride, 2) + 1)

    def sigma_error(self, stride: int) -> Moments:
        return limiting_sigma_moments(self.observed.at_step(stride), self.series.count(stride))

    def best_stride(self, error: Callable[[int], Moments], multiple: int) -> int:
        """The multiple of `multiple` with the least mean squared error."""
        if self.is_fbm:
            return multiple
        strides = stride_ladder(self.series, multiple, LADDER_RATIO)
        errors = [error(stride) for stride in strides]
        # Noise and ε pull opposite ways and cancel at some fine δ. That is no safe place, so a
        # stride is charged with the largest bias at it or beyond.
        biases = np.maximum.accumulate([abs(each.bias) for each in reversed(errors)])[::-1]
        return strides[int(np.hypot(biases, [each.std for each in errors]).argmin())]


def stride_ladder(series: Series, multiple: int, ratio: float) -> list[int]:
    """Multiples of `multiple`, about `ratio` apart, that leave enough increments."""
    strides = [multiple]
    while True:
        stride = multiple * max(strides[-1] // multiple + 1, round(strides[-1] * ratio / multiple))
        if series.count(stride, 2) + 1 < FEWEST_AFTER_SUBSAMPLING:
            return strides
        strides.append(stride)


def run_pilot(
    series: Series, hurst: float | None, epsilon: float | None, thorough: bool = True
) -> Pilot:
    """Pick fBM or kinetic fBM, with or without noise, by BIC. A given `epsilon` overrides that.

    Unless `thorough`, the pilot only checks a δ that the user gave. It then reads just the start of
    a very long record, and one that passes the test of fit as plain fBM is tried no further.
    """
    if series.count() < FEWEST_INCREMENTS:
        model = Kinetic(hurst or 0.5, epsilon / series.dt) if epsilon else FBM(hurst or 0.5)
        return Pilot(series, Observed(model), known=bool(epsilon))
    read = series if thorough else _shortened(series)
    fitter = Fitter(read, "whittle" if read.longest >= WHITTLE_RELIABLE_FROM else "exact")
    best = plain = fitter.fit(Candidate(FBM, False, hurst))
    pvalue = fit_pvalue(plain)
    if thorough or pvalue is None or pvalue < PLAINLY_FBM:
        kinds = product((MODELS["fbm"], MODELS["kinetic"]), (False, True))
        best = fitter.rank([Candidate(kind, noisy, hurst) for kind, noisy in kinds])[0][0]
        pvalue = pvalue if best.candidate == plain.candidate else fit_pvalue(best)
    observed = best.observed
    if epsilon:
        model = Kinetic(observed.model.hurst, epsilon / series.dt)
        observed = Observed(model, observed.noise_variance)
    return Pilot(series, observed, best.variance, pvalue)


def _shortened(series: Series) -> Series:
    if series.longest > CHECKED_STEPS:
        start = replace(series, stretches=tuple(x[: CHECKED_STEPS + 1] for x in series.stretches))
        with suppress(InputError):  # a record may idle at first
            require_variation(start)
            return start
    return series
