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
NYQUIST = np.array([np.pi])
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
        self._known: dict[tuple[int, AxisPoint], tuple[float, Totals | None]] = {}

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
        return sum([self._evaluate(*each)[0] for each in self._by_axis(point)]) - self._prior(point)

    def axis_cost(self, axis: int, point: Floats) -> float:
        """One axis's part of the cost, without any prior."""
        return self._evaluate(*self._by_axis(point)[axis])[0]

    def cost_with_scales_moved(self, point: Floats, shifts: Sequence[float]) -> float:
        """The cost if each axis's log scale is so far from its value at the point."""
        if self.has_scales:
            first, point = self.index["scale 0"], point.copy()
            point[first : first + len(shifts)] += shifts
            return self.cost(point)
        totals = zip(self.totals(point), shifts, strict=True)
        return -self._prior(point) + sum(
            t.cost(t.best_log_scale + s) if t and abs(s) < 300 else math.inf for t, s in totals
        )

    def totals(self, point: Floats) -> list[Totals | None]:
        """For each axis; None if it is singular, or a mixture."""
        return [self._evaluate(*each)[1] for each in self._by_axis(point)]

    def models(self, point: Floats) -> list[Model]:
        return [self._model(own) for _, own in self._by_axis(point)]

    def log_scales(self, point: Floats) -> list[float]:
        """For each axis, the log of the factor from its model's covariances to its increments'."""
        if self.has_scales:
            return [self._log_scale(own, self._model(own)) for _, own in self._by_axis(point)]
        return [totals.best_log_scale if totals else math.nan for totals in self.totals(point)]

    def _prior(self, point: Floats) -> float:
        return log_prior(point.item(0)) if self.candidate.has_prior else 0.0

    def _by_axis(self, point: Floats) -> list[tuple[int, AxisPoint]]:
        values = self.ordered(point).tolist()
        return [(axis, tuple([values[i] for i in own])) for axis, own in enumerate(self._places)]

    def _model(self, own: AxisPoint) -> Model:
        candidate = self.candidate
        series = self.series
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

    def _log_scale(self, own: AxisPoint, model: Model) -> float:
        step = _step_variance(model)
        return own[-2 if self.mixtures else -1] - math.log(step) if step > 0 else math.nan

    def _evaluate(self, axis: int, own: AxisPoint) -> tuple[float, Totals | None]:
        if (axis, own) not in self._known:
            try:
                with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                    found = self._compute(axis, own)
            except (ComputationError, OverflowError):
                found = math.inf, None
            self._known[axis, own] = found if math.isfinite(found[0]) else (math.inf, None)
        return self._known[axis, own]

    def _compute(self, axis: int, own: AxisPoint) -> tuple[float, Totals | None]:
        model = self._model(own)
        log_scale = self._log_scale(own, model) if self.has_scales else 0.0
        if self.mixtures:
            return self.mixtures[axis].cost(model, log_scale, own[-1]), None
        totals = self.axes[axis].totals(model, math.exp(-log_scale))
        if not totals.quadratic > 0:
            return math.inf, None
        best = log_scale if self.has_scales else totals.best_log_scale
        return totals.cost(best, is_searched=self.has_scales), totals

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


@lru_cache(maxsize=16)
def _nyquist_power(process: Process) -> float:
    """From the two nearest aliases alone."""
    return 2 * density_constant(process.hurst) * float(process.shape(NYQUIST)[0])


@lru_cache(maxsize=64)
def _step_variance(model: Model) -> float:
    return model.displacement_at(1)
