"""Choose among the candidates by BIC, and test the fit of the one chosen."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.residuals import Dependence, measure_dependence
from fouinfer.estimation.fit.search.candidate import Candidate, are_neighbours, log_prior, simplest
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import Search, refine
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.messages.errors import ComputationError
from fouinfer.models.mean import Mean

# In deviance: more than a scout's optimum loses against the refined one.
REFINED_WITHIN = 2.0
LOG = logging.getLogger(__name__)


class Selection:
    """The `fits` of some of the `candidates` to one record, and the `winner` among them.

    The simplest are fitted first, and then the neighbours of the best, until none is new. If the
    winner's residuals are dependent, every log-likelihood is divided by their inflation, as in
    quasi-likelihood, and the choice is made again. `singular` lists those that have no maximum.
    """

    def __init__(self, likelihoods: Likelihoods, candidates: Sequence[Candidate]) -> None:
        self.likelihoods, self.candidates = likelihoods, candidates
        self._chooses_process = len({each.kind for each in candidates}) > 1
        self._chooses_exposure = len({each.exposure for each in candidates}) > 1
        self.fits: dict[Candidate, Fitted] = {}
        self.singular: dict[Candidate, ComputationError] = {}
        self.dependence, search = Dependence(), Search(likelihoods)
        self.dependence = measure_dependence(self._choose(search).residuals)
        self.winner = self._choose(search)
        self.goodness = self.winner.goodness(self.dependence)

    def with_mean(self, mean: Mean) -> "Selection":
        """The choice made anew."""
        return Selection(replace(self.likelihoods, mean=mean), self.candidates)

    @property
    def pvalue(self) -> float | None:
        """Of the test of fit, if it could be made."""
        return self.goodness.pvalue if self.goodness else None

    @property
    def is_rejected(self) -> bool:
        return self.pvalue is not None and self.pvalue < policy.REJECT_BELOW

    def criterion(self, fitted: Fitted) -> float:
        """BIC, less twice the log of the prior at its H, as in Laplace's approximation."""
        bic = self._penalised(fitted, math.log(self.likelihoods.n))
        return bic - 2 * log_prior(fitted.hurst) * self._chooses_process

    def rival_score(self, fitted: Fitted) -> float:
        """A lighter penalty than BIC's, by which a candidate earns a say in the intervals."""
        return self._penalised(fitted, policy.RIVAL_PENALTY)

    def first_tried(self) -> Sequence[Candidate]:
        return simplest(self.candidates)

    def _penalised(self, fitted: Fitted, penalty: float) -> float:
        is_blurred_twice = fitted.candidate.exposure == 1 and "fast" in fitted.surface.roles
        extra = policy.FULL_EXPOSURE_COUNTS * (is_blurred_twice and self._chooses_exposure)
        return penalty * (fitted.parameters + extra) - 2 * fitted.loglik / self.dependence.inflation

    def _choose(self, search: Search) -> Fitted:
        fits, wanted = self.fits, self.first_tried()
        while True:
            for candidate in (each for each in wanted if each not in {*fits, *self.singular}):
                LOG.debug("fitting model %d: %s", len(fits) + 1, candidate.label)
                try:
                    fits[candidate] = search.maximise(candidate)
                except ComputationError as error:
                    self.singular[candidate] = error
            if not fits:
                raise next(iter(self.singular.values()))
            leaders = [min(fits.values(), key=key) for key in (self.criterion, self.rival_score)]
            wanted = [
                other
                for other in self.candidates
                if any(are_neighbours(other, leader.candidate) for leader in leaders)
            ]
            if not {*wanted} <= {*fits, *self.singular}:
                continue
            bar = self.criterion(leaders[0]) + REFINED_WITHIN
            if not (close := [f for f in fits.values() if f.rough and self.criterion(f) <= bar]):
                return leaders[0]
            fits.update({each.candidate: refine(each) for each in close})
