"""Newton's method in a box, for a few parameters and a costly smooth function.

Likelihoods of a million points are long, thin valleys. SciPy's bounded quasi-Newton methods stop
early in them, at a point that depends on rounding. Newton's method does not mind the shape, and
leaves the Hessian that the intervals need.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from fouinfer.runtime.arrays import Floats, Mask

Objective = Callable[[Floats], float]
MAX_ITERATIONS = 100
HOPELESS_STEPS = 30
# In log-likelihood. A maximum that is missed by this much is a seventh of a standard error away.
NEGLIGIBLE_GAIN = 0.02
# A search is fine below this tolerance. A model is trusted if its promise holds to this share.
FINE, TRUSTED = 1e-4, 0.3


@dataclass(frozen=True)
class Box:
    """For each coordinate: its bounds, the longest sensible move, and the differencing step.

    The objective must be defined one differencing step beyond the bounds.
    """

    lower: Floats
    upper: Floats
    reach: Floats
    step: Floats

    def holding(self, index: int, value: float) -> "Box":
        return self.between(index, value, value)

    def between(self, index: int, low: float, high: float) -> "Box":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[index], upper[index] = low, high
        return Box(lower, upper, self.reach, self.step)

    def clamp(self, point: Floats) -> Floats:
        return np.minimum(np.maximum(point, self.lower), self.upper)

    @property
    def free(self) -> Mask:
        return self.lower < self.upper


@dataclass(frozen=True)
class Minimum:
    point: Floats
    value: float
    hessian: Floats
    converged: bool


def minimise(
    objective: Objective, start: Floats, box: Box, tolerance: float = 1e-5, ceiling: float = np.inf
) -> Minimum:
    """Descend until a step gains less than `tolerance`, or far too little to get below `ceiling`.

    In d dimensions the gradient costs d evaluations, and the Hessian about d²/2 more. So while
    steps gain what the quadratic model promises, the Hessian is only updated, by the BFGS formula.
    """
    point = box.clamp(start)
    value, is_trusted = objective(point), False
    gradient, step = np.zeros((2, point.size))
    hessian = np.zeros((point.size, point.size))
    for _ in range(MAX_ITERATIONS):
        if value == np.inf:
            break
        is_updated = is_trusted and tolerance > FINE
        if is_updated:
            gradient, hessian = _updated(objective, point, value, box, gradient, hessian, step)
        else:
            gradient, hessian = _derivatives(objective, point, value, box, tolerance < FINE)
        if not np.isfinite(hessian).all():
            break
        move = _newton_move(point, gradient, hessian, box)
        if (slope := -float(gradient @ move)) < 2 * tolerance:
            # So small a gain is lost in rounding. Trust the model, unless it plainly fails.
            final = box.clamp(point + move)
            if (final_value := objective(final)) <= value + tolerance:
                point, value = final, final_value
            return Minimum(point, value, hessian, True)
        reached, lower = _line_search(objective, point, value, move, slope, box)
        step, gain = reached - point, value - lower
        point, value = reached, lower
        promised = slope - float(move @ hessian @ move) / 2
        is_trusted = abs(gain - promised) < TRUSTED * promised
        is_small = gain < max(tolerance, (value - ceiling) / HOPELESS_STEPS)
        if is_small and (is_trusted or not is_updated):  # with no gain, the line search has failed
            return Minimum(point, value, hessian, gain > 0 or slope < NEGLIGIBLE_GAIN)
    return Minimum(point, value, hessian, False)


def _rises(objective: Objective, point: Floats, value: float, box: Box, side: int) -> Floats:
    """Over one differencing step along each free coordinate."""
    shifts = zip(np.diag(side * box.step), box.free, strict=True)
    return np.array([objective(point + shift) - value if free else 0.0 for shift, free in shifts])


def _derivatives(
    objective: Objective, point: Floats, value: float, box: Box, is_fine: bool
) -> tuple[Floats, Floats]:
    """By central differences. Unless it `is_fine`, a mixed derivative takes one side only."""
    ahead, behind = (_rises(objective, point, value, box, side) for side in (1, -1))
    bends, shifts = np.diag(ahead + behind), np.diag(box.step)
    if not np.isfinite(bends).all():
        return ahead, bends
    gradient = (ahead - behind) / (2 * box.step)
    # A coordinate that the slope holds at its bound does not move, and needs no mixed terms.
    for i, j in combinations(np.flatnonzero(box.free & ~_leaves(point, -gradient, box)), 2):
        bend = objective(point + shifts[i] + shifts[j]) - value - ahead[i] - ahead[j]
        if is_fine:
            bend += objective(point - shifts[i] - shifts[j]) - value - behind[i] - behind[j]
        bends[i, j] = bends[j, i] = bend / 2 if is_fine else bend
    return gradient, bends / np.outer(box.step, box.step)


def _updated(
    objective: Objective,
    point: Floats,
    value: float,
    box: Box,
    old: Floats,
    hessian: Floats,
    step: Floats,
) -> tuple[Floats, Floats]:
    """The gradient after a `step`, and a Hessian that explains its change from the `old` one."""
    gradient = _rises(objective, point, value, box, 1) / box.step - np.diag(hessian) * box.step / 2
    change, expected = gradient - old, hessian @ step
    if not (np.isfinite(gradient).all() and change @ step > 0 and expected @ step > 0):
        return _derivatives(objective, point, value, box, False)
    gained, lost = (np.outer(each, each) / (each @ step) for each in (change, expected))
    return gradient, hessian + gained - lost


def _newton_move(point: Floats, gradient: Floats, hessian: Floats, box: Box) -> Floats:
    """Downhill along each principal axis, at most a reach, and not out through a bound."""
    moving = box.free & ~_leaves(point, -gradient, box)
    while moving.any():
        reach = box.reach[moving]
        curvatures, axes = np.linalg.eigh(hessian[moving][:, moving] * reach * reach[:, None])
        slopes = axes.T @ (gradient[moving] * reach)
        move = np.zeros(point.size)
        stiffness = np.maximum(np.abs(curvatures), np.abs(slopes)) + 1e-12
        move[moving] = -reach * (axes @ (slopes / stiffness))
        if not (blocked := _leaves(point, move, box)).any():
            return move
        moving &= ~blocked
    return np.zeros(point.size)


def _leaves(point: Floats, move: Floats, box: Box) -> Mask:
    return ((point <= box.lower) & (move < 0)) | ((point >= box.upper) & (move > 0))


def _line_search(
    objective: Objective, point: Floats, value: float, move: Floats, slope: float, box: Box
) -> tuple[Floats, float]:
    room = np.where(move > 0, box.upper - point, box.lower - point)[move != 0] / move[move != 0]
    # Just past the first bound, so that clamping lands exactly on it.
    longest = float(room.min()) * (1 + 1e-9) + 1e-12
    length = min(1.0, longest)
    while (trial := objective(box.clamp(point + length * move))) >= value:
        length /= 3
        if length < 1e-5:
            return point, value
    # A gain beyond the quadratic model's means a flattening tail, where Newton's steps are short.
    while length >= 1 and value - trial > 0.55 * slope and length < longest:
        further = min(2 * length, longest)
        if not (lower := objective(box.clamp(point + further * move))) < trial:
            break
        length, trial = further, lower
    return box.clamp(point + length * move), trial
