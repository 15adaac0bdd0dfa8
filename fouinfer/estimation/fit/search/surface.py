"""One candidate's likelihood as a function of a point, whose coordinates are its free parameters.

Time scales are searched as logarithms. Each axis has a noise coordinate u = log(1 + r), where r is
about the ratio of noise to signal power at the Nyquist frequency: it reaches "no noise" at 0, and
means the same for rough and smooth paths. Each axis's scale is maximised out in closed form, unless
there are known errors or unlike traces. Its coordinate is then the log variance of a step.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fouinfer.estimation.fit.search.candidate import Candidate, log_prior, roles
from fouinfer.estimation.fit.search.newton import Box
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.likelihood.mixture import SPREAD_RANGE, ScaleMixture
from fouinfer.estimation.likelihood.regression import Totals
from fouinfer.messages.errors import ComputationError
from fouinfer.models import Model, Observation, Parameter, Process
from fouinfer.models.process import density_constant
from fouinfer.runtime.arrays import Floats

HURST_RANGE = (0.01, 0.99)
# ε acts through ε^(2H), so it has to be tiny before a rough kinetic path is plain fBM.
SHORTEST_TIME = 1e-12
LARGEST_NOISE = 25.0
# The coordinates that concern one axis, in the order of the surface's.
AxisPoint = tuple[float, ...]


@dataclass(frozen=True)
class Coordinate:
    """Bounds, the longest sensible move, the differencing step, and values to start from."""

    lower: float
    upper: float
    reach: float
    step: float
    starts: tuple[float, ...]


class Evaluation(NamedTuple):
    """One axis at one point. It has no `totals` if it is singular, or a mixture.

    `log_scale` is the log of the factor from the model's covariances to those of the increments.
    """

    cost: float
    totals: Totals | None
    model: Model
    log_scale: float


class Surface:
    """Minus the restricted log-likelihood, summed over the axes. A rough one is approximate.

    A point holds H, the process's parameters, and then any of: the exposure, each axis's noise,
    each axis's scale, and the spread of the scales. `index` gives the place of each by name.
    """

    def __init__(self, likelihoods: Likelihoods, candidate: Candidate, is_rough: bool) -> None:
        self.likelihoods = likelihoods
        self.candidate = candidate
        self.series = likelihoods.series
        self.axes = likelihoods.approximate if is_rough else likelihoods.axes
        self.has_scales = self.series.has_errors or candidate.spread > 0
        self.roles = roles(candidate.kind)
        self.coordinates = self._declare()
        self.index = {name: i for i, name in enumerate(self.coordinates)}
        rows = [(c.lower, c.upper, c.reach, c.step) for c in self.coordinates.values()]
        self.box = Box(*np.array(rows).T.copy())
        self.mixtures = [ScaleMixture(a, candidate.spread) for a in self.axes if candidate.spread]
        places = {each.name: i for i, each in enumerate(candidate.kind.parameters, 1)}
        # Pairs of coordinates, of which the first may not exceed the second.
        self.orderings = [
            (places[each.above], places[each.name])
            for each in candidate.kind.parameters
            if each.above
        ]
        self._places = [
            [i for name, i in self.index.items() if name.partition(" ")[2] in ("", str(axis))]
            for axis in range(len(self.axes))
        ]
        # A move on one axis leaves the others as they were, and a search revisits its points.
        self._known: dict[tuple[int, AxisPoint], Evaluation] = {}
        self._by_point: dict[bytes, list[Evaluation]] = {}

    def point(self, values: Mapping[str, float]) -> Floats:
        return self.box.clamp(np.array([values[name] for name in self.coordinates]))

    def values(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.coordinates, point.tolist(), strict=True))

    def ordered(self, point: Floats) -> Floats:
        """The point with its fast time scale below its slow one, swapping them if need be.

        A swap only multiplies the covariance by a constant, so the search may find either order.
        """
        for low, high in self.orderings:
            if point[low] > point[high]:
                point = point.copy()
                point[[low, high]] = point[[high, low]]
        return point

    def cost(self, point: Floats) -> float:
        """Infinite where the covariance is singular."""
        total = -self._prior(point)
        for each in self.at(point):
            total += each.cost
        return total

    def at(self, point: Floats) -> list[Evaluation]:
        """Each axis's model and likelihood at the point."""
        key = point.tobytes()
        if key not in self._by_point:
            values = self.ordered(point).tolist()
            self._by_point[key] = [
                self._evaluate(axis, tuple([values[i] for i in own]))
                for axis, own in enumerate(self._places)
            ]
        return self._by_point[key]

    def axis_cost(self, axis: int, point: Floats) -> float:
        """One axis's part of the cost, without any prior."""
        return self._evaluate(axis, tuple(self.ordered(point)[self._places[axis]].tolist())).cost

    def cost_with_scales_moved(self, point: Floats, shifts: Sequence[float]) -> float:
        """The cost if each axis's log scale is so far from its value at the point."""
        if self.has_scales:
            first, point = self.index["scale 0"], point.copy()
            point[first : first + len(shifts)] += shifts
            return self.cost(point)
        total = -self._prior(point)
        for each, shift in zip(self.at(point), shifts, strict=True):
            if not (each.totals and abs(shift) < 300):
                return math.inf
            total += each.totals.cost(each.log_scale + shift)
        return total

    def _prior(self, point: Floats) -> float:
        return log_prior(point.item(0)) if self.candidate.has_prior else 0.0

    def _model(self, own: AxisPoint) -> Model:
        candidate, series = self.candidate, self.series
        rest = iter(own)
        hurst, declared = next(rest), candidate.kind.parameters
        values = {p.name: math.exp(next(rest)) if p.time_scale else next(rest) for p in declared}
        process = candidate.kind(hurst, **values)
        share = next(rest) if candidate.exposure is None else candidate.exposure
        noise = 0.0
        if candidate.noisy and (ratio := math.expm1(next(rest))):
            # At the Nyquist frequency, noise on the increments has a quarter of the power.
            noise = ratio * _nyquist_power(process) * (4 if series.from_increments else 1)
        # Means of blocks of fGn are fGn again, but for their scale.
        block = 1 if process.is_discrete else series.block
        exposure = share * candidate.full_exposure
        return Model(process, Observation(noise, exposure, block, series.from_increments))

    def _evaluate(self, axis: int, own: AxisPoint) -> Evaluation:
        if (axis, own) not in self._known:
            model = self._model(own)
            try:
                found = self._compute(axis, own, model)
            except (ComputationError, OverflowError):
                found = Evaluation(math.inf, None, model, math.nan)
            self._known[axis, own] = found
        return self._known[axis, own]

    @np.errstate(invalid="ignore", divide="ignore", over="ignore")
    def _compute(self, axis: int, own: AxisPoint, model: Model) -> Evaluation:
        log_scale, totals = 0.0, None
        if self.has_scales:
            step = _step_variance(model)
            log_scale = own[-2 if self.mixtures else -1] - math.log(step) if step > 0 else math.nan
        if self.mixtures:
            cost = self.mixtures[axis].cost(model, log_scale, own[-1])
        elif (totals := self.axes[axis].totals(model, math.exp(-log_scale))).quadratic > 0:
            log_scale = log_scale if self.has_scales else totals.best_log_scale
            cost = totals.cost(log_scale, is_searched=self.has_scales)
        else:
            cost = math.inf
        if not math.isfinite(cost):
            return Evaluation(math.inf, None, model, math.nan)
        return Evaluation(cost, totals, model, log_scale)

    def _declare(self) -> dict[str, Coordinate]:
        candidate, axes = self.candidate, range(len(self.axes))
        declared = {"hurst": Coordinate(*HURST_RANGE, 0.25, 2e-4, (0.12, 0.38, 0.64, 0.88))}
        if held := candidate.hurst:
            declared["hurst"] = Coordinate(held, held, 0.25, 2e-4, (held,))
        for role, parameter in zip(self.roles, candidate.kind.parameters, strict=True):
            declared[role] = _coordinate(parameter, self.series.span)
        if candidate.longest_fast_scale and (fast := declared.get("fast")):
            log = math.log(candidate.longest_fast_scale)
            starts = tuple(each for each in fast.starts if each < log)
            declared["fast"] = replace(fast, upper=log, starts=starts)
        if candidate.fast_scale:
            log = math.log(candidate.fast_scale)
            declared["fast"] = Coordinate(log, log, 1.5, 2e-3, (log,))
        if candidate.exposure is None:
            declared["exposure"] = Coordinate(0.02, 0.999, 0.3, 1e-3, (0.1, 0.4, 0.7, 0.95))
        if candidate.noisy:
            noise = Coordinate(0.0, LARGEST_NOISE, 1.5, 1e-3, (0.5, 3.0))
            declared |= {f"noise {axis}": noise for axis in axes}
        if self.has_scales:
            declared |= {f"scale {axis}": Coordinate(-25, 25, 1.0, 1e-3, (0.0,)) for axis in axes}
        if candidate.spread:
            declared["spread"] = Coordinate(*SPREAD_RANGE, 0.5, 1e-3, (candidate.spread,))
        return declared


def _coordinate(parameter: Parameter, span: float) -> Coordinate:
    """A time scale starts from a ladder of ratio 4, and may reach ten times the record's length."""
    if not parameter.time_scale:
        low, high = parameter.bounds
        starts = parameter.trial_values
        reach = (high - low) / 4 if math.isfinite(high - low) else max(map(abs, starts))
        return Coordinate(low, high, reach, reach / 1000, starts)
    ladder = np.arange(math.log(0.2), math.log(2 * max(span, 1)), math.log(4))
    bounds = math.log(SHORTEST_TIME), math.log(10 * span)
    return Coordinate(*bounds, 1.5, 2e-3, tuple(ladder.tolist()))


def _nyquist_power(process: Process) -> float:
    """From the two nearest aliases alone."""
    return 2 * density_constant(process.hurst) * process.shape_at(math.pi)


@lru_cache(maxsize=64)
def _step_variance(model: Model) -> float:
    return model.displacement_at(1)
