"""Likelihood-ratio intervals: Wald's where the likelihood is quadratic, the profile's elsewhere."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.newton import Box, Objective, minimise
from fouinfer.runtime.arrays import Floats

MAX_TRIALS = 25


@dataclass(frozen=True)
class Quantity:
    """Something to bound: its value at a point, and the likelihood with that value held.

    `guide` is the same for a cheaper likelihood with nearly the same maxima, if there is one.
    """

    value: Callable[[Floats], float]
    held: Callable[[float], tuple[Objective, Box]]
    limits: tuple[float, float]
    first_move: float
    own_variance: float = 0.0
    guide: Callable[[float], tuple[Objective, Box]] | None = None


@dataclass(frozen=True)
class End:
    """One end of an interval. It is open if the data do not rule out the quantity's limit."""

    value: float
    point: Floats
    is_open: bool = False


@dataclass(frozen=True)
class _Trial:
    distance: float
    root: float
    point: Floats


def coordinate(fitted: Fitted, name: str, limits: tuple[float, float]) -> Quantity:
    surface, index = fitted.surface, fitted.surface.index[name]

    def held(value: float) -> tuple[Objective, Box]:
        box = surface.box.holding(index, value)
        for low, high in surface.orderings:
            if index == low:
                box = box.between(high, value, max(value, box.upper[high]))
            elif index == high:
                box = box.between(low, box.lower[low], value)
        return surface.cost, box

    guide = coordinate(fitted.guide, name, limits).held if fitted.guide else None
    reach = surface.box.reach[index]
    return Quantity(lambda point: float(point[index]), held, limits, reach, guide=guide)


def mean_over_axes(fitted: Fitted, name: str) -> Quantity:
    """The log of the axes' mean of "sigma_sq", or of the square of "noise".

    It is held by moving the axes' log scales, each in proportion to its share of that mean over
    its number of points. That is the cheapest way to first order, and exact for one axis.
    """
    surface = fitted.surface
    box = surface.box
    best = fitted.best.point
    sizes = np.array([axis.increments.size for axis in surface.axes])

    def value(point: Floats) -> float:
        logs = fitted.log_squares(name, point)
        if len(logs) == 1:
            return logs[0]
        return max(logs) + math.log(sum(math.exp(each - max(logs)) for each in logs) / len(logs))

    shares = np.exp(np.array(fitted.log_squares(name, best)) - value(best)) / sizes.size
    own_variance = 2 * float(shares**2 @ (1 / sizes))
    pulls = (2 * shares / sizes / own_variance).tolist()
    if surface.has_scales:  # one of them is now redundant
        first = surface.index["scale 0"]
        own_variance = 0.0
        pulls = [1.0] * sizes.size
        box = box.holding(first, best[first])

    def held(target: float) -> tuple[Objective, Box]:
        def cost(point: Floats) -> float:
            shift = target - value(point)
            return surface.cost_with_scales_moved(point, [pull * shift for pull in pulls])

        return cost, box

    limits = value(best) - 100, value(best) + 100
    guide = (
        _shifted(mean_over_axes(fitted.guide, name), best, value(best)) if fitted.guide else None
    )
    return Quantity(value, held, limits, 2.0, own_variance, guide)


def _shifted(
    quantity: Quantity, best: Floats, value: float
) -> Callable[[float], tuple[Objective, Box]]:
    """What holds the quantity, as if it had this value at the best point."""
    offset = quantity.value(best) - value
    return lambda target: quantity.held(target + offset)


def interval(fitted: Fitted, quantity: Quantity, z: float, precision: float) -> tuple[End, End]:
    """The values at which twice the drop in the profile log-likelihood is z².

    An end is accepted when the root of its deviance is z to this `precision`, and then rescaled.
    """
    variance, direction = _wald(fitted, quantity)
    guess = min(z * math.sqrt(variance), quantity.first_move)
    low, high = (
        _find_end(fitted, quantity, z, precision, side, guess, side * direction) for side in (-1, 1)
    )
    return low, high


def _wald(fitted: Fitted, quantity: Quantity) -> tuple[float, Floats]:
    """The quantity's variance, and how the best point moves for each unit that it is pushed."""
    best, box = fitted.best, fitted.surface.box
    inner = np.flatnonzero((box.lower < best.point) & (best.point < box.upper))
    direction, shifts = np.zeros(best.point.size), box.shifts[inner]
    changes = [quantity.value(best.point + s) - quantity.value(best.point - s) for s in shifts]
    gradient = np.array(changes) / (2 * box.step[inner])
    hessian = best.hessian[np.ix_(inner, inner)]
    usable = np.isfinite(hessian).all() and np.isfinite(gradient).all()
    if usable and (np.linalg.eigvalsh(hessian) > 1e-6).all():
        direction[inner] = np.linalg.solve(hessian, gradient)
        if variance := quantity.own_variance + float(gradient @ direction[inner]):
            return variance, direction / variance
    return math.inf, np.zeros(best.point.size)


def _find_end(
    fitted: Fitted,
    quantity: Quantity,
    z: float,
    enough: float,
    side: int,
    guess: float,
    direction: Floats,
) -> End:
    """Walk out from the maximum on one `side` until the root of the deviance is z.

    Distances are from the centre, along the quantity. `inside` is the furthest trial with a root
    below z, and `outside` the nearest above it, so the end lies between them. A trial's root can
    only be too high, if its search was trapped; so a leap is tried again from close by.
    """
    best = fitted.best
    centre = quantity.value(best.point)
    limit = quantity.limits[1 if side > 0 else 0]
    room = side * (limit - centre)
    # A rival optimum that the data cannot reject belongs inside the interval.
    rivals = [
        _Trial(side * (quantity.value(rival.point) - centre), math.sqrt(2 * drop), rival.point)
        for rival in fitted.optima
        if (drop := rival.value - best.value) < z * z / 2
    ]
    inside = max(rivals, key=lambda trial: trial.distance)
    outside: _Trial | None = None
    distance = inside.distance + guess
    for _ in range(MAX_TRIALS):
        if inside.distance >= room:
            return End(limit, inside.point, is_open=True)
        distance = min(distance, room)
        starts = [best.point + distance * direction, inside.point]
        if outside:
            share = (distance - inside.distance) / (outside.distance - inside.distance)
            starts.append(inside.point + share * (outside.point - inside.point))
        point, root = _profile(quantity, centre + side * distance, starts, best.value, z, enough)
        if abs(root - z) <= enough * z and distance * z / root < room:
            return End(centre + side * distance * z / root, point)
        is_retrial = outside is not None and distance == outside.distance
        if root < z:
            inside = _Trial(distance, root, point)
            if is_retrial:  # the first search there was trapped
                outside = None
        elif is_retrial:
            break
        else:
            outside = _Trial(distance, root, point)
        distance = _next_distance(inside, outside, z, enough)
    if outside is None:
        return End(limit, inside.point, is_open=True)
    return End(centre + side * outside.distance, outside.point)


def _profile(
    quantity: Quantity, value: float, starts: list[Floats], floor: float, z: float, enough: float
) -> tuple[Floats, float]:
    """The best point with the quantity held at `value`, and the root of its deviance."""
    cost, box = quantity.held(value)

    def root(minimum: float) -> float:
        return math.sqrt(2 * max(minimum - floor, 0.0))

    predicted = box.clamp(starts[0])
    if len(starts) == 2 and abs(root(cost(predicted)) - z) <= enough * z:
        return predicted, root(cost(predicted))  # the quadratic model holds
    tolerance, starts = enough / 4 * max(1.0, z * z / 4), list(map(box.clamp, starts))
    if quantity.guide:
        rough_cost, _ = quantity.guide(value)
        near = minimise(rough_cost, min(starts, key=rough_cost), box, tolerance)
        if near.converged and cost(near.point) <= cost(predicted):
            found = minimise(cost, near.point, box, tolerance, hessian=near.hessian)
            return found.point, root(found.value)
    found = minimise(cost, min(starts, key=cost), box, tolerance)
    return found.point, root(found.value)


def _next_distance(inside: _Trial, outside: _Trial | None, z: float, enough: float) -> float:
    if outside is None:
        return inside.distance * z / max(inside.root, z / 3)
    if inside.distance > (1 - enough) * outside.distance:
        return outside.distance  # the leap may be a false optimum's, so try it again from here
    share = (z - inside.root) / (outside.root - inside.root)
    if inside.root < z / 10 and inside.distance:  # a plateau says nothing of where it ends
        share = 0.5
    return inside.distance + min(max(share, 0.1), 0.95) * (outside.distance - inside.distance)
