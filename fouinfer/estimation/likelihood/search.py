"""Find each candidate's global optimum. The likelihood has false ones, so a grid comes first."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from fouinfer.arrays import Floats, dot
from fouinfer.errors import ComputationError, InputError, TooFewPointsError
from fouinfer.estimation.likelihood import whittle
from fouinfer.estimation.likelihood.exact import ExactLikelihood
from fouinfer.estimation.likelihood.newton import Minimum, minimise
from fouinfer.estimation.likelihood.surface import Candidate, Surface
from fouinfer.estimation.likelihood.terms import Likelihood
from fouinfer.estimation.likelihood.whittle import WhittleLikelihood
from fouinfer.estimation.series import Series, require_variation
from fouinfer.models import Observed

METHODS = ("auto", "whittle", "exact")
FEWEST_INCREMENTS = 10
AUTO_EXACT_UP_TO = 2048
EXACT_LIMIT = 250_000
WHITTLE_RELIABLE_FROM = 256

HURST_GRID = (0.12, 0.38, 0.64, 0.88)
NOISE_GRID = (0.5, 3.0)
EPSILON_RATIO = 4
VALLEYS_TRIED = 3
RIVAL_WITHIN = 6.0


@dataclass(frozen=True)
class Fitted:
    """A candidate's distinct local optima, best first, for increments divided by `unit`."""

    surface: Surface
    optima: list[Minimum]
    n: int
    unit: float

    @property
    def candidate(self) -> Candidate:
        return self.surface.candidate

    @property
    def best(self) -> Minimum:
        return self.optima[0]

    @property
    def observed(self) -> Observed:
        return self.surface.observed(self.best.point)

    @property
    def variance(self) -> float:
        """σ² step^(2H): the factor from the model's covariances to the data's."""
        return math.exp(self.surface.log_scale(self.best.point)) * self.unit**2

    @property
    def loglik(self) -> float:
        return self.surface.loglik(self.best.point) - self.n * math.log(self.unit)

    @property
    def bic(self) -> float:
        return self.candidate.parameters * math.log(self.n) - 2 * self.loglik


class Fitter:
    """Fits candidates to one record. Scaling the increments makes the search unit-free."""

    def __init__(self, series: Series, method: str) -> None:
        self._n = series.count()
        if self._n < FEWEST_INCREMENTS:
            raise TooFewPointsError(
                f"A fit needs {FEWEST_INCREMENTS} increments, got {self._n}. "
                "Use a smaller --delta, more data, or --pool for many short tracks."
            )
        require_variation(series)
        self._unit = math.sqrt(sum(dot(part, part) for part in series.increments) / self._n)
        data = series.increments, self._unit
        self._likelihood = _likelihood_class(method, self._n, series.longest)(*data)
        # Whittle's likelihood scouts for the exact one, at a small part of the cost.
        scouted = self._likelihood.method == "exact" and series.longest >= WHITTLE_RELIABLE_FROM
        self._scout = WhittleLikelihood(*data) if scouted else self._likelihood
        self._scouted: dict[Candidate, list[Minimum]] = {}

    def fit(self, candidate: Candidate) -> Fitted:
        surface, optima = Surface(self._likelihood, candidate), self._explore(candidate)
        if self._scout is not self._likelihood:
            optima = _descend(surface, [optimum.point for optimum in optima])
        return Fitted(surface, optima, self._n, self._unit)

    def rank(self, candidates: Sequence[Candidate]) -> tuple[list[Fitted], list[str]]:
        """The fits, least BIC first, and the reasons why any candidate has none."""
        fits, failures = [], []
        for candidate in candidates:
            try:
                fits.append(self.fit(candidate))
            except ComputationError as error:
                failures.append(str(error))
        if not fits:
            raise ComputationError(failures[0])
        return sorted(fits, key=lambda fitted: fitted.bic), list(dict.fromkeys(failures))

    def _explore(self, candidate: Candidate) -> list[Minimum]:
        if candidate not in self._scouted:
            surface = Surface(self._scout, candidate)
            starts = _grid_starts(surface)
            if candidate.noisy:
                starts.append(self._explore(replace(candidate, noisy=False))[0].point)
            self._scouted[candidate] = _descend(surface, starts)
        return self._scouted[candidate]


def _likelihood_class(
    method: str, n: int, longest: int
) -> Callable[[list[Floats], float], Likelihood]:
    if method == "auto":
        cheap = n * longest <= AUTO_EXACT_UP_TO**2
        method = "exact" if cheap or longest < WHITTLE_RELIABLE_FROM else "whittle"
    if method == "exact" and longest > EXACT_LIMIT:
        raise InputError(
            f"The exact likelihood costs n², and is limited to {EXACT_LIMIT:,} increments in a "
            f"stretch; got {longest:,}. Use --method whittle, or a larger --delta."
        )
    if method == "whittle" and longest < whittle.SHORTEST:
        raise TooFewPointsError(
            f"Whittle's method needs a stretch of {whittle.SHORTEST} increments; the longest "
            f"has {longest}. Use --method exact."
        )
    return ExactLikelihood if method == "exact" else WhittleLikelihood


def _grid_starts(surface: Surface) -> list[Floats]:
    """The best grid point in each of the deepest valleys along ε."""
    candidate = surface.candidate
    hursts = HURST_GRID if candidate.hurst is None else (candidate.hurst,)
    noises = NOISE_GRID if candidate.noisy else (0.0,)
    log_epsilons = [0.0]
    if candidate.kind.has_epsilon:
        top = math.log(2 * surface.likelihood.longest)
        log_epsilons = np.arange(math.log(0.2), top, math.log(EPSILON_RATIO)).tolist()
    ridge = [
        min((np.array([h, log_epsilon, u]) for h, u in product(hursts, noises)), key=surface.cost)
        for log_epsilon in log_epsilons
    ]
    costs = [math.inf, *map(surface.cost, ridge), math.inf]
    valleys = [i for i in range(len(ridge)) if costs[i] >= costs[i + 1] <= costs[i + 2]]
    return [ridge[i] for i in sorted(valleys, key=lambda i: costs[i + 1])[:VALLEYS_TRIED]]


def _descend(surface: Surface, starts: Sequence[Floats]) -> list[Minimum]:
    found = [minimise(surface.cost, start, surface.box) for start in starts]
    found = sorted((each for each in found if math.isfinite(each.value)), key=lambda m: m.value)
    if not found:
        raise ComputationError(
            f"The likelihood of {surface.candidate.label} is singular for this series. "
            "Try a larger --delta."
        )
    distinct: list[Minimum] = []
    for optimum in found:
        is_new = all(optimum.value - kept.value > 1e-3 for kept in distinct)
        if is_new and optimum.value - found[0].value < RIVAL_WITHIN:
            distinct.append(optimum)
    return distinct
