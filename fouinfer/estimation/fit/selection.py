"""Choose among the candidates: the process, the noise, the exposure and the rule for drifts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from fouinfer.errors import ComputationError
from fouinfer.estimation.diagnostics.goodness import Goodness, check_fit
from fouinfer.estimation.diagnostics.residuals import Dependence, Residuals
from fouinfer.estimation.fit.candidate import Candidate, roles
from fouinfer.estimation.fit.search import Maximum, Search
from fouinfer.estimation.fit.surface import Setup
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.likelihood.mixture import FEWEST_TRACES, excess_spread
from fouinfer.models import Process

# In deviance, a parameter. At 3, faint noise is missed too often; at AIC's 2, intervals on clean
# kinetic paths are over 1.5 times as wide as the named model's.
RIVAL_PENALTY = 2.5
HURST_MARGIN = 0.03
# In log-likelihood, beyond any penalty: a candidate this far behind is not worth refining.
OUT_OF_REACH = 15.0
DRIFTS_DIFFER_BELOW = 1e-3
FEWEST_FOR_A_DRIFT = 5


@dataclass(frozen=True)
class Choices:
    """The candidates are all combinations of these."""

    kinds: Sequence[type[Process]]
    noises: Sequence[bool] = (False,)
    exposures: Sequence[float | None] = (0.0,)
    hurst: float | None = None

    @property
    def all(self) -> list[Candidate]:
        options = product(self.exposures, self.kinds, self.noises)
        return [Candidate(kind, noisy, self.hurst, exposure) for exposure, kind, noisy in options]

    @property
    def first(self) -> list[Candidate]:
        """The simple ones, from which the search climbs to the others."""

        def is_simple(candidate: Candidate) -> bool:
            if len(self.kinds) > 1 and len(candidate.kind.parameters) > 1:
                return False
            if candidate.exposure == self.exposures[0]:
                return True
            several = len(self.kinds) > 1
            return candidate.exposure is not None and not (several and candidate.kind.stationary)

        return list(filter(is_simple, self.all))

    def neighbours(self, centre: Candidate) -> Iterator[Candidate]:
        """Those that differ in one thing; or that trade the fast scale for an exposure, or back."""
        for other in self.all:
            changed = roles(other.kind).keys() ^ roles(centre.kind).keys()
            moved = other.exposure != centre.exposure
            steps = len(changed) + (other.noisy != centre.noisy) + moved
            if steps - (moved and changed == {"fast"}) == 1:
                yield other


@dataclass
class Ranking:
    """The candidates that were fitted, and the reasons why any other has no maximum."""

    search: Search
    maxima: dict[Candidate, Maximum] = field(default_factory=dict)
    failures: dict[Candidate, str] = field(default_factory=dict)
    dependence: Dependence = field(default_factory=Dependence)
    chooses_exposure: bool = False
    chooses_process: bool = False

    def surcharge(self, maximum: Maximum) -> float:
        """A full exposure is free in place of a fast scale. Beside one, it is half a parameter.

        Otherwise the two, with H near 0, too often pass for a slow time scale.
        """
        is_full = self.chooses_exposure and maximum.candidate.exposure == 1
        return 0.5 * (is_full and "fast" in maximum.surface.roles)

    def bic(self, maximum: Maximum) -> float:
        """With the log-likelihood's shortfall from the highest one divided by the inflation.

        A strained candidate pays half a parameter here, but keeps its full say in the intervals.
        """
        shortfall = max(each.loglik for each in self.maxima.values()) - maximum.loglik
        is_strained = self.chooses_process and _is_strained(maximum)
        surcharge = (self.surcharge(maximum) + 0.5 * is_strained) * math.log(maximum.n)
        return maximum.bic + surcharge - 2 * shortfall * (1 - 1 / self.dependence.inflation)

    @property
    def ordered(self) -> list[Maximum]:
        return sorted(self.maxima.values(), key=self.bic)

    @property
    def winner(self) -> Maximum:
        return min(self.maxima.values(), key=self.bic)

    def handicaps(self, inflation: float) -> dict[Candidate, float]:
        """Each one's penalised deviance above the least. An interval has z² less this to spend."""
        scores = {
            candidate: RIVAL_PENALTY * (each.parameters + self.surcharge(each))
            - 2 * each.loglik / inflation
            for candidate, each in self.maxima.items()
        }
        return {candidate: score - min(scores.values()) for candidate, score in scores.items()}

    @cached_property
    def residuals(self) -> Residuals:
        return Residuals(self.winner)

    @cached_property
    def goodness(self) -> Goodness | None:
        return check_fit(self.residuals, self.dependence.inflation)

    @property
    def pvalue(self) -> float | None:
        return self.goodness.pvalue if self.goodness else None

    def add(self, candidates: Sequence[Candidate]) -> bool:
        """Whether any was new."""
        tried = self.maxima.keys() | self.failures.keys()
        new = [each for each in dict.fromkeys(candidates) if each not in tried]
        for candidate in new:
            try:
                self.maxima[candidate] = self.search.maximise(candidate, self._ceiling())
            except ComputationError as error:
                self.failures[candidate] = str(error)
        if not self.maxima:
            raise ComputationError(next(iter(self.failures.values())))
        if "residuals" in vars(self) and self.residuals.maximum is not self.winner:
            del self.residuals
        return bool(new)

    def climb(self, choices: Choices) -> None:
        """Add the neighbours of the best by either penalty, until they have no new ones."""
        while True:
            handicaps = self.handicaps(self.dependence.inflation)
            leaders = self.winner.candidate, min(handicaps, key=handicaps.__getitem__)
            if not self.add([other for each in leaders for other in choices.neighbours(each)]):
                return

    def _ceiling(self) -> float:
        lowest = min((each.best.value for each in self.maxima.values()), default=math.inf)
        return lowest + OUT_OF_REACH + math.log(self.search.likelihoods.n)


def rank(likelihoods: Likelihoods, choices: Choices, setup: Setup) -> Ranking:
    """With `setup.drift` "auto", drifts are shared unless they clearly differ."""
    ranking = Ranking(Search(likelihoods, _settle(likelihoods, choices, setup)))
    ranking.chooses_exposure = len(choices.exposures) > 1
    ranking.chooses_process = len(choices.kinds) > 1
    ranking.add(choices.first)
    ranking.climb(choices)
    ranking.dependence = ranking.residuals.dependence
    ranking.climb(choices)
    return ranking


def _is_strained(maximum: Maximum) -> bool:
    """A fitted H near 0 or 1, beside a time scale, stands in for a second time scale."""
    hurst = maximum.models[0].process.hurst
    is_extreme = maximum.candidate.hurst is None and min(hurst, 1 - hurst) < HURST_MARGIN
    return is_extreme and bool(maximum.surface.roles)


def _settle(likelihoods: Likelihoods, choices: Choices, setup: Setup) -> Setup:
    """Whether traces differ in drift or in σ², as judged under a model that allows for
    the first."""
    increments = [axis.increments for axis in likelihoods.axes]
    shared = replace(setup, drift="shared") if setup.drift == "auto" else setup
    several = any(each.columns.size > each.columns.max() + 1 for each in increments)
    many = max(each.counts.size for each in increments) >= FEWEST_TRACES
    if likelihoods.by_stretch or not ((several and setup.drift == "auto") or many):
        return shared
    spare = sum(each.size - each.counts.size for each in increments)
    own = several and setup.drift == "auto" and spare > likelihoods.n / 2
    trial = Ranking(Search(likelihoods, replace(shared, drift="own") if own else shared))
    wandering = [each for each in choices.first if not each.kind.stationary]
    trial.add(
        [each for each in wandering if each.exposure == choices.exposures[0]] or choices.first
    )
    best = trial.winner
    if own and _do_drifts_differ(best):
        shared = replace(shared, drift="own")
    spread = max(excess_spread(terms) for terms, _ in best.terms(best.surface.drift))
    return replace(shared, spread=spread)


def _do_drifts_differ(best: Maximum) -> bool:
    """χ² of the traces' drifts about their column's, beyond what an error in H could cause.

    Each trace is judged at its own scale, by Student's t, so that a fast one is not taken for a
    drifting one. A drift is told from long memory by extrapolating, which H's error unsettles.
    """
    statistic, freedom = 0.0, 0
    axes = zip(best.surface.likelihoods.axes, best.drifts("own"), best.terms("own"), strict=True)
    for axis, (drifts, variances), (terms, scale) in axes:
        judged = (terms.dimensions > FEWEST_FOR_A_DRIFT) & (terms.quadratics > 0)
        columns = np.unique(axis.increments.columns[judged], return_inverse=True)[1]
        drifts, spare = drifts[judged], terms.dimensions[judged] - 1
        weights = spare * scale / (variances * terms.quadratics)[judged]
        means = np.bincount(columns, weights * drifts) / np.bincount(columns, weights)
        tails = special.stdtr(spare, -np.abs(drifts - means[columns]) * np.sqrt(weights))
        statistic += float((special.ndtri(tails) ** 2).sum())
        freedom += columns.size - means.size
    steps = best.n / (freedom + 1)
    doubt = 2 * math.log(steps) * (4 if best.candidate.parameters > 3 else 1) / math.sqrt(best.n)
    pvalue = special.chdtrc(freedom, statistic / math.exp(0.2 + doubt)) if freedom else 1.0
    return bool(pvalue < DRIFTS_DIFFER_BELOW)
