"""Likelihood-ratio intervals: Wald's where the likelihood is quadratic, the profile's elsewhere."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.estimation.likelihood.newton import Box, Objective, minimise
from fouinfer.estimation.likelihood.search import Fitted

# An end is accepted when the root of its deviance is this close to z, and is then rescaled.
CLOSE_ENOUGH = 0.02
PROFILE_TOLERANCE = 5e-3
MAX_TRIALS = 25


@dataclass(frozen=True)
class Quantity:
    """Something to bound: its value at a point, and the likelihood with that value held."""

    value: Callable[[Floats], float]
    held: Callable[[float], tuple[Objective, Box]]
    limits: tuple[float, float]
    first_move: float
    own_variance: float = 0.0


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


def coordinate(fitted: Fitted, index: int, limits: tuple[float, float]) -> Quantity:
    surface = fitted.surface
    return Quantity(
        value=lambda point: float(point[index]),
        held=lambda value: (surface.cost, surface.box.holding(index, value)),
        limits=limits,
        first_move=float(surface.box.reach[index]),
    )


def scaled(fitted: Fitted, offset: Callable[[Floats], float]) -> Quantity:
    """A quantity of the form log(scale) + offset(point), such as log σ²."""
    surface = fitted.surface

    def value(point: Floats) -> float:
        return surface.log_scale(point) + offset(point)

    def held(target: float) -> tuple[Objective, Box]:
        def cost(point: Floats) -> float:
            terms, log_scale = surface.terms(point), target - offset(point)
            return terms.cost(log_scale) if terms and abs(log_scale) < 300 else math.inf

        return cost, surface.box

    centre = value(fitted.best.point)
    return Quantity(value, held, (centre - 100, centre + 100), 2.0, own_variance=2 / fitted.n)


def interval(fitted: Fitted, quantity: Quantity, z: float) -> tuple[End, End]:
    """The values at which twice the drop in the profile log-likelihood is z²."""
    variance, direction = _wald(fitted, quantity)
    guess = min(z * math.sqrt(variance), quantity.first_move)
    low, high = (_find_end(fitted, quantity, z, side, guess, side * direction) for side in (-1, 1))
    return low, high


def _wald(fitted: Fitted, quantity: Quantity) -> tuple[float, Floats]:
    """The quantity's variance, and how the best point moves for each unit that it is pushed."""
    best, box = fitted.best, fitted.surface.box
    inner = np.flatnonzero((box.lower < best.point) & (best.point < box.upper))
    direction, shifts = np.zeros(best.point.size), np.diag(box.step)[inner]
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
    fitted: Fitted, quantity: Quantity, z: float, side: int, guess: float, direction: Floats
) -> End:
    best = fitted.best
    centre, limit = quantity.value(best.point), quantity.limits[side > 0]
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
        point, root = _profile(quantity, centre + side * distance, starts, best.value, z)
        if abs(root - z) <= CLOSE_ENOUGH * z and distance * z / root < room:
            return End(centre + side * distance * z / root, point)
        is_retrial = outside is not None and distance == outside.distance
        if root < z:
            inside, outside = _Trial(distance, root, point), None if is_retrial else outside
        elif is_retrial:
            break
        else:
            outside = _Trial(distance, root, point)
        distance = _next_distance(inside, outside, z)
    if outside is None:
        return End(limit, inside.point, is_open=True)
    return End(centre + side * outside.distance, outside.point)


def _profile(
    quantity: Quantity, value: float, starts: list[Floats], floor: float, z: float
) -> tuple[Floats, float]:
    """The best point with the quantity held at `value`, and the root of its deviance."""
    cost, box = quantity.held(value)

    def root(minimum: float) -> float:
        return math.sqrt(2 * max(minimum - floor, 0.0))

    predicted = box.clamp(starts[0])
    if len(starts) == 2 and abs(root(cost(predicted)) - z) <= CLOSE_ENOUGH * z:
        return predicted, root(cost(predicted))  # the quadratic model holds
    found = minimise(cost, min(map(box.clamp, starts), key=cost), box, PROFILE_TOLERANCE)
    return found.point, root(found.value)


def _next_distance(inside: _Trial, outside: _Trial | None, z: float) -> float:
    if outside is None:
        return inside.distance * z / max(inside.root, z / 3)
    if inside.distance > (1 - CLOSE_ENOUGH) * outside.distance:
        return outside.distance  # the leap may be a false optimum's, so try it again from here
    share = (z - inside.root) / (outside.root - inside.root)
    if inside.root < z / 10 and inside.distance:  # a plateau says nothing of where it ends
        share = 0.5
    return inside.distance + min(max(share, 0.1), 0.95) * (outside.distance - inside.distance)
