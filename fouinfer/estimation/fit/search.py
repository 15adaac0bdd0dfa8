"""Find a candidate's global maximum. The likelihood has false ones, so a grid comes first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from fouinfer.arrays import Floats
from fouinfer.errors import ComputationError
from fouinfer.estimation.fit.candidate import Candidate, roles
from fouinfer.estimation.fit.newton import Minimum, minimise
from fouinfer.estimation.fit.surface import Setup, Surface
from fouinfer.estimation.likelihood.methods import Likelihoods, choose_scout
from fouinfer.estimation.likelihood.terms import TraceTerms
from fouinfer.estimation.likelihood.whittle import WhittleLikelihood
from fouinfer.models import PROCESSES, Model
from fouinfer.wording import flag

VALLEYS_TRIED = 3
RIVAL_WITHIN = 6.0
TREND_BELOW = 1e-3
SCOUT_TOLERANCE = 1e-2


@dataclass(frozen=True)
class Maximum:
    """A candidate's distinct local optima, best first."""

    surface: Surface
    optima: list[Minimum]
    is_rival: bool = False

    @property
    def candidate(self) -> Candidate:
        return self.surface.candidate

    @property
    def best(self) -> Minimum:
        return self.optima[0]

    @property
    def n(self) -> int:
        return self.surface.likelihoods.n

    @cached_property
    def models(self) -> list[Model]:
        return self.surface.models(self.best.point)

    @cached_property
    def log_scales(self) -> list[float]:
        return self.surface.log_scales(self.best.point)

    @cached_property
    def variances(self) -> Floats:
        return self.surface.variances(self.best.point)

    @cached_property
    def loglik(self) -> float:
        return self.surface.loglik(self.best.point)

    @property
    def has_trend(self) -> bool:
        """Whether a stationary process needed a drift beside its mean."""
        surface = self.surface
        tested = surface.likelihoods.method != "whittle"
        return tested and self.candidate.kind.stationary and surface.drift != "none"

    @property
    def parameters(self) -> int:
        further_axes = len(self.surface.likelihoods.axes) - 1
        own = further_axes * (2 + self.candidate.noisy) + self.has_trend
        return self.candidate.parameters + own + bool(self.surface.mixtures)

    @property
    def bic(self) -> float:
        return self.parameters * math.log(self.n) - 2 * self.loglik

    def terms(self, drift: str) -> Iterator[tuple[TraceTerms, float]]:
        """For each axis: the terms under this rule, and the scale."""
        axes = zip(self.surface.likelihoods.axes, self.models, self.log_scales, strict=True)
        for axis, model, log_scale in axes:
            weight = self.surface.error_weight(log_scale)
            yield axis.terms(model, drift, weight), math.exp(log_scale)

    def drifts(self, drift: str) -> list[tuple[Floats, Floats]]:
        """For each axis: the drifts a step under this rule, and their variances, over its unit."""
        found = []
        for i, axis in enumerate(self.surface.likelihoods.axes):
            model, log_scale = self.models[i], self.log_scales[i]
            if isinstance(axis, WhittleLikelihood):
                terms = axis.drift_terms(model, drift)
            else:
                terms = axis.terms(model, drift, self.surface.error_weight(log_scale))
            found.append((terms.drifts, math.exp(log_scale) / terms.informations))
        return found


class Search:
    """Fits candidates to one record. A cheap likelihood scouts, and the chosen one finishes."""

    def __init__(self, likelihoods: Likelihoods, setup: Setup) -> None:
        self.likelihoods, self.setup = likelihoods, setup
        self._scout = choose_scout(likelihoods)
        self._scouted: dict[Candidate, Maximum] = {}

    def maximise(self, candidate: Candidate, ceiling: float = math.inf) -> Maximum:
        """A search that cannot get its cost near `ceiling` is cut short."""
        final = self._scout is self.likelihoods and not self.setup.spread
        found = self._explore(candidate, ceiling if final else math.inf)
        if not final:
            found = self._finish(found, self.setup, ceiling)
        if found.has_trend and not _is_trend_clear(found):
            found = self._finish(found, replace(self.setup, drift="none"), ceiling)
        return found

    def _finish(self, rough: Maximum, setup: Setup, ceiling: float) -> Maximum:
        surface = Surface(self.likelihoods, rough.candidate, setup)
        known = [rough.surface.values(optimum.point) for optimum in rough.optima]
        starts = [_best_start(surface, values) for values in known]
        if rough.surface.likelihoods.n < self.likelihoods.n:  # a part cannot show a slow scale
            others = {name: value for name, value in known[0].items() if name != "slow"}
            starts[0] = min(starts[0], _best_start(surface, others), key=surface.cost)
        return _descend(surface, starts, ceiling)

    def _explore(self, candidate: Candidate, ceiling: float = math.inf) -> Maximum:
        if candidate not in self._scouted:
            surface = Surface(self._scout, candidate, replace(self.setup, spread=0.0))
            simpler = _simpler(candidate)
            starts = []
            for other in simpler or [replace(candidate, noisy=False)] * candidate.noisy:
                parent = self._explore(other, ceiling)
                known = parent.surface.values(parent.best.point)
                quiet = {} if other.noisy else dict.fromkeys(_noises(surface), 0.0)
                starts.append(_best_start(surface, known | quiet))
            starts += [] if simpler else _valleys(surface)
            is_rough = self._scout.n < self.likelihoods.n
            found = _descend(surface, starts, ceiling, SCOUT_TOLERANCE if is_rough else 1e-5)
            self._scouted[candidate] = found
        return self._scouted[candidate]


def _simpler(candidate: Candidate) -> list[Candidate]:
    """Those whose optima are good starts, where a full grid would be too large."""
    if candidate.exposure is None:
        return [replace(candidate, exposure=share) for share in (0.0, 1.0)]
    own = roles(candidate.kind).keys()
    kinds = (kind for kind in PROCESSES.values() if kind.in_auto and kind.parameters)
    return [replace(candidate, kind=kind) for kind in kinds if roles(kind).keys() < own]


def _noises(surface: Surface) -> list[str]:
    return [name for name in surface.coordinates if name.startswith("noise ")]


def _best_start(surface: Surface, known: Mapping[str, float]) -> Floats:
    """The best point on the grid of the coordinates that are not known. Axes start alike."""
    unknown = {n.split()[0]: c.starts for n, c in surface.coordinates.items() if n not in known}
    points = []
    for values in product(*unknown.values()):
        tried = dict(zip(unknown, values, strict=True))
        filled = {name: tried.get(name.split()[0], 0.0) for name in surface.coordinates}
        points.append(surface.point(filled | dict(known)))
    return min(points, key=surface.cost) if len(points) > 1 else points[0]


def _valleys(surface: Surface) -> list[Floats]:
    """The best grid point in each of the deepest valleys along the first process parameter."""
    if not surface.roles:
        return [_best_start(surface, {})]
    role = next(iter(surface.roles))
    ridge = [_best_start(surface, {role: value}) for value in surface.coordinates[role].starts]
    costs = [math.inf, *map(surface.cost, ridge), math.inf]
    valleys = [i for i in range(len(ridge)) if costs[i] >= costs[i + 1] <= costs[i + 2]]
    return [ridge[i] for i in sorted(valleys, key=lambda i: costs[i + 1])[:VALLEYS_TRIED]]


def _descend(
    surface: Surface, starts: Sequence[Floats], ceiling: float, tolerance: float = 1e-5
) -> Maximum:
    found = []
    for start in sorted(starts, key=surface.cost):
        optimum = minimise(surface.cost, start, surface.box, tolerance, ceiling)
        if (ordered := surface.ordered(optimum.point)) is not optimum.point:
            optimum = minimise(surface.cost, ordered, surface.box, tolerance, ceiling)
        if math.isfinite(optimum.value):
            found.append(optimum)
            ceiling = min(ceiling, optimum.value + RIVAL_WITHIN)
    if not found:
        raise ComputationError(
            f"The likelihood of {surface.candidate.label} is singular for this series. "
            f"Try a larger {flag.delta}."
        )
    found.sort(key=lambda optimum: optimum.value)
    distinct: list[Minimum] = []
    for optimum in found:
        is_new = all(optimum.value - kept.value > 100 * tolerance for kept in distinct)
        if is_new and optimum.value - found[0].value < RIVAL_WITHIN:
            distinct.append(optimum)
    return Maximum(surface, distinct)


def _is_trend_clear(found: Maximum) -> bool:
    squares = np.concatenate([d**2 / v for d, v in found.drifts(found.surface.drift)])
    return bool(special.chdtrc(squares.size, squares.sum()) < TREND_BELOW)
