"""One candidate model's likelihood as a function of (H, log ε, u), with the scale maximised out.

The noise coordinate is u = log(1 + r), where r is the ratio of noise to signal power at the
Nyquist frequency. It reaches "no noise" at 0 and means the same for rough and smooth paths.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.errors import ComputationError
from fouinfer.estimation.likelihood.newton import Box
from fouinfer.estimation.likelihood.terms import Likelihood, Terms
from fouinfer.models import Model, Observed
from fouinfer.models.aliasing import FrequencyGrid

HURST, LOG_EPSILON, NOISE = range(3)
HURST_RANGE = (0.01, 0.99)
# ε acts through ε^(2H), so it has to be tiny before a rough kinetic path is plain fBM.
SMALLEST_EPSILON = 1e-12
RECORDS_PER_EPSILON = 10
LARGEST_NOISE = 25.0
NYQUIST = FrequencyGrid(np.array([np.pi]))


@dataclass(frozen=True)
class Candidate:
    kind: type[Model]
    noisy: bool
    hurst: float | None = None

    @property
    def label(self) -> str:
        return self.kind.name + (" + noise" if self.noisy else "")

    @property
    def parameters(self) -> int:
        """σ², a drift or a mean, and whichever of H, ε and the noise are free."""
        return 2 + (self.hurst is None) + self.kind.has_epsilon + self.noisy


class Surface:
    def __init__(self, likelihood: Likelihood, candidate: Candidate) -> None:
        self.likelihood = likelihood
        self.candidate = candidate
        self.box = _box(candidate, likelihood.longest)
        self._terms = lru_cache(maxsize=128)(self._evaluate)

    def observed(self, point: Floats) -> Observed:
        hurst, log_epsilon, noise = point.tolist()
        kind = self.candidate.kind
        model = kind(hurst, math.exp(log_epsilon) if kind.has_epsilon else 0.0)
        return Observed(model, math.expm1(noise) * _nyquist_density(model) if noise else 0.0)

    def terms(self, point: Floats) -> Terms | None:
        """None where the covariance is singular in double precision."""
        return self._terms(tuple(point))

    def cost(self, point: Floats) -> float:
        """Minus the adjusted log-likelihood at the best scale."""
        terms = self.terms(point)
        return terms.cost(terms.best_log_scale) if terms else math.inf

    def loglik(self, point: Floats) -> float:
        terms = self.terms(point)
        return terms.loglik(terms.best_log_scale) if terms else -math.inf

    def log_scale(self, point: Floats) -> float:
        terms = self.terms(point)
        return terms.best_log_scale if terms else math.nan

    def _evaluate(self, point: tuple[float, ...]) -> Terms | None:
        try:
            with np.errstate(invalid="ignore", divide="ignore"):
                terms = self.likelihood.terms(self.observed(np.array(point)))
        except ComputationError:
            return None
        return terms if terms.quadratic > 0 and math.isfinite(terms.log_determinant) else None


@lru_cache(maxsize=16)
def _nyquist_density(model: Model) -> float:
    return float(model.density(NYQUIST)[0])


def _box(candidate: Candidate, longest: int) -> Box:
    box = Box(
        lower=np.array([HURST_RANGE[0], math.log(SMALLEST_EPSILON), 0.0]),
        upper=np.array([HURST_RANGE[1], math.log(RECORDS_PER_EPSILON * longest), LARGEST_NOISE]),
        reach=np.array([0.25, 1.5, 1.5]),
        step=np.array([2e-4, 2e-3, 1e-3]),
    )
    if candidate.hurst is not None:
        box = box.holding(HURST, candidate.hurst)
    if not candidate.kind.has_epsilon:
        box = box.holding(LOG_EPSILON, 0.0)
    return box if candidate.noisy else box.holding(NOISE, 0.0)
