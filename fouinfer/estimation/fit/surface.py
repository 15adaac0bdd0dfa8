"""One candidate's likelihood as a function of a point, whose coordinates are its free parameters.

Time scales are searched as logarithms. Each axis has a noise coordinate u = log(1 + r), where r is
about the ratio of noise to signal power at the Nyquist frequency: it reaches "no noise" at 0, and
means the same for rough and smooth paths. Each axis's scale is maximised out in closed form, unless
there are known errors or unlike traces. Its coordinate is then the log variance of a step.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.errors import ComputationError
from fouinfer.estimation.fit.candidate import Candidate, roles
from fouinfer.estimation.fit.newton import Box
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.likelihood.mixture import SPREAD_RANGE, ScaleMixture
from fouinfer.estimation.likelihood.terms import Terms
from fouinfer.models import Model, Observation, Parameter, Process

HURST = 0
HURST_RANGE = (0.01, 0.99)
# ε acts through ε^(2H), so it has to be tiny before a rough kinetic path is plain fBM.
SHORTEST_TIME = 1e-12
RECORDS_PER_TIME = 10
LADDER_RATIO = 4
LARGEST_NOISE = 25.0
EXPOSURE_RANGE = (0.02, 0.999)
NYQUIST = np.array([np.pi])


@dataclass(frozen=True)
class Coordinate:
    """Bounds, the longest sensible move, the differencing step, and values to start from."""

    lower: float
    upper: float
    reach: float
    step: float
    starts: tuple[float, ...]


@dataclass(frozen=True)
class Setup:
    """What all candidates share. `full_exposure` is in steps; `spread` > 0 lets σ² differ."""

    drift: str = "shared"
    full_exposure: float = 1.0
    spread: float = 0.0


class Surface:
    def __init__(self, likelihoods: Likelihoods, candidate: Candidate, setup: Setup) -> None:
        self.likelihoods, self.candidate, self.setup = likelihoods, candidate, setup
        self.drift = "own" if likelihoods.by_stretch and setup.drift != "none" else setup.drift
        self.has_scales = likelihoods.series.has_errors or setup.spread > 0
        self.roles = roles(candidate.kind)
        self.coordinates = self._declare()
        self.index = {name: i for i, name in enumerate(self.coordinates)}
        rows = [(c.lower, c.upper, c.reach, c.step) for c in self.coordinates.values()]
        self.box = Box(*np.array(rows).T.copy())
        self.mixtures = [ScaleMixture(a, setup.spread) for a in likelihoods.axes if setup.spread]
        self.log_units = [2 * math.log(axis.increments.unit) for axis in likelihoods.axes]
        self._cache: dict[tuple[int, Model, float], Terms | None] = {}
        self._profiles: dict[bytes, list[Terms | None]] = {}

    def point(self, values: Mapping[str, float]) -> Floats:
        return self.box.clamp(np.array([values[name] for name in self.coordinates]))

    def values(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.coordinates, point.tolist(), strict=True))

    def ordered(self, point: Floats) -> Floats:
        """With any two time scales swapped that are out of order. Only the scale can tell."""
        for low, high in self.orderings:
            if point[low] > point[high]:
                point = point.copy()
                point[[low, high]] = point[[high, low]]
        return point

    @cached_property
    def orderings(self) -> list[tuple[int, int]]:
        """Pairs of coordinates, of which the first may not exceed the second."""
        parameters = self.candidate.kind.parameters
        places = {each.name: 1 + i for i, each in enumerate(parameters)}
        return [(places[each.above], places[each.name]) for each in parameters if each.above]

    def models(self, point: Floats) -> list[Model]:
        """One for each axis."""
        candidate, series = self.candidate, self.likelihoods.series
        kind = candidate.kind
        values = (self.ordered(point) if len(kind.parameters) > 1 else point).tolist()
        own = zip(kind.parameters, values[1:], strict=False)
        process = kind(values[0], **{p.name: math.exp(v) if p.time_scale else v for p, v in own})
        share = values[self.index["exposure"]] if candidate.exposure is None else candidate.exposure
        exposure, models = share * self.setup.full_exposure, []
        for axis in range(len(self.log_units)):
            ratio = math.expm1(values[self.index[f"noise {axis}"]]) if candidate.noisy else 0.0
            variance = ratio and ratio * _nyquist_power(process) * (1 + 3 * series.from_increments)
            seen = Observation(variance, exposure, series.block, series.from_increments)
            models.append(Model(process, seen))
        return models

    def log_scales(self, point: Floats) -> list[float]:
        """For each axis, the log of the factor from its model's covariances to its increments'."""
        if not self.has_scales:
            return [terms.best_log_scale if terms else math.nan for terms in self._at(point)]
        models = enumerate(self.models(point))
        steps = ((point[self.index[f"scale {a}"]], m.displacement_at(1)) for a, m in models)
        return [value - math.log(step) if step > 0 else math.nan for value, step in steps]

    def variances(self, point: Floats) -> Floats:
        """σ² step^(2H) of each axis, in the user's unit."""
        return np.exp(np.add(self.log_scales(point), self.log_units))

    def cost(self, point: Floats) -> float:
        """Minus the adjusted log-likelihood; infinite where the covariance is singular."""
        if self.has_scales:
            return self.cost_at(point, self.log_scales(point))
        total = 0.0
        for terms in self._at(point):
            total += terms.cost(terms.best_log_scale) if terms else math.inf
        return total

    def cost_at(self, point: Floats, log_scales: list[float]) -> float:
        if not all(abs(log_scale) < 300 for log_scale in log_scales):
            return math.inf
        if not self.has_scales:
            pairs = zip(self._at(point), log_scales, strict=True)
            return sum(terms.cost(log_scale) if terms else math.inf for terms, log_scale in pairs)
        total = 0.0
        for axis, (model, log_scale) in enumerate(zip(self.models(point), log_scales, strict=True)):
            if self.mixtures:
                total += self._mixed_cost(axis, model, log_scale, point[self.index["spread"]])
            elif terms := self._terms(axis, model, self.error_weight(log_scale)):
                total += terms.restricted_cost(log_scale)
            else:
                return math.inf
        return total

    def loglik(self, point: Floats) -> float:
        """In the user's unit."""
        sizes = [axis.increments.size for axis in self.likelihoods.axes]
        total = -float(np.dot(sizes, self.log_units)) / 2
        if self.mixtures:
            return total - self.cost(point)
        for axis, pair in enumerate(zip(self.models(point), self.log_scales(point), strict=True)):
            terms = self._terms(axis, pair[0], self.error_weight(pair[1]))
            total += terms.loglik(pair[1]) if terms else -math.inf
        return total

    def error_weight(self, log_scale: float) -> float:
        return math.exp(-log_scale) if self.likelihoods.series.has_errors else 0.0

    def _at(self, point: Floats) -> list[Terms | None]:
        if (key := point.tobytes()) not in self._profiles:
            self._profiles[key] = [self._terms(*pair) for pair in enumerate(self.models(point))]
        return self._profiles[key]

    def _terms(self, axis: int, model: Model, error_weight: float = 0.0) -> Terms | None:
        """Remembered by model too, since a move on one axis leaves the others as they were."""
        key, several = (axis, model, error_weight), len(self.log_units) > 1
        if several and key in self._cache:
            return self._cache[key]
        try:
            with np.errstate(invalid="ignore", divide="ignore"):
                terms = self.likelihoods.axes[axis].terms(model, self.drift, error_weight).total()
            found = terms if terms.quadratic > 0 and math.isfinite(terms.log_determinant) else None
        except ComputationError:
            found = None
        if several:
            self._cache[key] = found
        return found

    def _mixed_cost(self, axis: int, model: Model, log_scale: float, spread: float) -> float:
        try:
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                cost = self.mixtures[axis].cost(model, self.drift, log_scale, spread)
        except ComputationError:
            return math.inf
        return cost if math.isfinite(cost) else math.inf

    def _declare(self) -> dict[str, Coordinate]:
        """H comes first, and then the process's parameters in their order."""
        candidate, axes = self.candidate, range(len(self.likelihoods.axes))
        hurst = Coordinate(*HURST_RANGE, 0.25, 2e-4, (0.12, 0.38, 0.64, 0.88))
        if held := candidate.hurst:
            hurst = Coordinate(held, held, hurst.reach, hurst.step, (held,))
        declared, span = {"hurst": hurst}, self.likelihoods.series.span
        for role, parameter in zip(self.roles, candidate.kind.parameters, strict=True):
            declared[role] = _coordinate(parameter, span)
        if candidate.exposure is None:
            declared["exposure"] = Coordinate(*EXPOSURE_RANGE, 0.3, 1e-3, (0.1, 0.4, 0.7, 0.95))
        if candidate.noisy:
            noise = Coordinate(0.0, LARGEST_NOISE, 1.5, 1e-3, (0.5, 3.0))
            declared |= {f"noise {axis}": noise for axis in axes}
        if self.has_scales:
            declared |= {f"scale {axis}": Coordinate(-25, 25, 1.0, 1e-3, (0.0,)) for axis in axes}
        if self.setup.spread:
            declared["spread"] = Coordinate(*SPREAD_RANGE, 0.5, 1e-3, (self.setup.spread,))
        return declared


def _coordinate(parameter: Parameter, span: float) -> Coordinate:
    if not parameter.time_scale:
        (low, high), starts = parameter.bounds, parameter.trial_values
        reach = (high - low) / 4 if math.isfinite(high - low) else max(map(abs, starts))
        return Coordinate(low, high, reach, reach / 1000, starts)
    ladder = np.arange(math.log(0.2), math.log(2 * max(span, 1)), math.log(LADDER_RATIO))
    bounds = math.log(SHORTEST_TIME), math.log(RECORDS_PER_TIME * span)
    return Coordinate(*bounds, 1.5, 2e-3, tuple(ladder.tolist()))


@lru_cache(maxsize=16)
def _nyquist_power(process: Process) -> float:
    """From the two nearest aliases alone."""
    constant = math.gamma(2 * process.hurst + 1) * math.sin(math.pi * process.hurst)
    return 2 * constant * float(process.shape(NYQUIST)[0])
