"""Choose among the candidates by BIC, and test the fit of the one chosen."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.goodness import Goodness
from fouinfer.estimation.diagnostics.residuals import Dependence, measure_dependence
from fouinfer.estimation.fit.search.candidate import Candidate, are_neighbours, log_prior, simplest
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import RoughFits, maximise, refine
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.messages.errors import ComputationError
from fouinfer.models.mean import Mean

# In deviance: more than a rough optimum loses against the refined one.
REFINED_WITHIN = 2.0
LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Selection:
    """The `fits` of some of the `candidates` to one record. `singular` ones have no maximum.

    If residuals show `dependence`, every log-likelihood is divided by its inflation, as in
    quasi-likelihood. If the model `is_nuisance`, it is only a means to a drift: every candidate is
    then tried, at a light penalty. A fast scale and noise nearly cancel in the spectrum, so BIC
    would drop both, and the wrong H would bias the drift.
    """

    likelihoods: Likelihoods
    candidates: Sequence[Candidate]
    is_nuisance: bool = False
    fits: dict[Candidate, Fitted] = field(default_factory=dict)
    singular: dict[Candidate, ComputationError] = field(default_factory=dict)
    dependence: Dependence = field(default_factory=Dependence)
    goodness: Goodness | None = None

    @cached_property
    def winner(self) -> Fitted:
        return min(self.fits.values(), key=self.criterion)

    @property
    def pvalue(self) -> float | None:
        """Of the test of fit, if it could be made."""
        return self.goodness.pvalue if self.goodness else None

    @property
    def is_rejected(self) -> bool:
        return self.pvalue is not None and self.pvalue < policy.REJECT_BELOW

    def criterion(self, fitted: Fitted) -> float:
        """BIC, less twice the log of the prior at its H, as in Laplace's approximation."""
        if self.is_nuisance:
            return self.rival_score(fitted) - 2 * log_prior(fitted.hurst)
        bic = self._penalised(fitted, math.log(self.likelihoods.n))
        return bic - 2 * log_prior(fitted.hurst) if self._chooses_process else bic

    def rival_score(self, fitted: Fitted) -> float:
        """A lighter penalty than BIC's, by which a candidate earns a say in the intervals."""
        return self._penalised(fitted, policy.RIVAL_PENALTY) - self._noise_discount(fitted)

    @property
    def least_rival_score(self) -> float:
        return min(map(self.rival_score, self.fits.values()))

    def penalty_beyond_hurst(self, fitted: Fitted) -> float:
        """The part of its `rival_score` that it pays for shaping its spectrum by more than H."""
        return policy.RIVAL_PENALTY * (fitted.candidate.parameters - 1) - self._noise_discount(
            fitted
        )

    def _noise_discount(self, fitted: Fitted) -> float:
        if fitted.candidate.noisy and self._chooses_process and not self.is_nuisance:
            return policy.RIVAL_PENALTY - policy.NOISE_PENALTY
        return 0.0

    def _penalised(self, fitted: Fitted, penalty: float) -> float:
        count: float = fitted.parameters
        is_blurred_twice = fitted.candidate.exposure == 1 and "fast" in fitted.surface.roles
        if is_blurred_twice and self._chooses_exposure:
            count += policy.FULL_EXPOSURE_COUNTS
        return penalty * count - 2 * fitted.loglik / self.dependence.inflation

    @cached_property
    def _chooses_process(self) -> bool:
        return len({each.kind for each in self.candidates}) > 1

    @cached_property
    def _chooses_exposure(self) -> bool:
        return len({each.exposure for each in self.candidates}) > 1


def choose_model(
    likelihoods: Likelihoods, candidates: Sequence[Candidate], is_nuisance: bool = False
) -> Selection:
    """Choose once, and again with the dependence that the first winner's residuals show.

    Then test the winner's fit.
    """
    rough_fits: RoughFits = {}
    first = _fit_contenders(Selection(likelihoods, candidates, is_nuisance), rough_fits)
    dependence = measure_dependence(first.winner.residuals)
    final = _fit_contenders(replace(first, dependence=dependence), rough_fits)
    return replace(final, goodness=final.winner.goodness(dependence))


def choose_again(selection: Selection, mean: Mean) -> Selection:
    """Among the same candidates, about another mean."""
    likelihoods = replace(selection.likelihoods, mean=mean)
    return choose_model(likelihoods, selection.candidates, selection.is_nuisance)


def _fit_contenders(known: Selection, rough_fits: RoughFits) -> Selection:
    """The simplest first, then the neighbours of the best until none is new. Refine the best."""
    fits, singular = dict(known.fits), dict(known.singular)
    wanted = known.candidates if known.is_nuisance else simplest(known.candidates)
    while True:
        for candidate in wanted:
            if candidate in fits or candidate in singular:
                continue
            LOG.debug("fitting model %d: %s", len(fits) + 1, candidate.label)
            try:
                fits[candidate] = maximise(known.likelihoods, candidate, rough_fits)
            except ComputationError as error:
                singular[candidate] = error
        if not fits:
            raise next(iter(singular.values()))
        leaders = [min(fits.values(), key=key) for key in (known.criterion, known.rival_score)]
        wanted = [
            other
            for other in known.candidates
            if any(are_neighbours(other, leader.candidate) for leader in leaders)
        ]
        if not {*wanted} <= {*fits, *singular}:
            continue
        bar = known.criterion(leaders[0]) + REFINED_WITHIN
        close = [each for each in fits.values() if each.rough and known.criterion(each) <= bar]
        if not close:
            return replace(known, fits=fits, singular=singular)
        fits.update({each.candidate: refine(each) for each in close})
