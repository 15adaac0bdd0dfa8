"""Newton's method in a box, for a few parameters and a costly smooth function.

Likelihoods of a million points are long, thin valleys. SciPy's bounded quasi-Newton methods stop
early in them, at a point that depends on rounding. Newton's method does not mind the shape, and
leaves the Hessian that the intervals need.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from fouinfer.runtime.arrays import Floats, compiled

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

    @cached_property
    def free(self) -> list[int]:
        """The coordinates that are not held."""
        return [i for i, is_free in enumerate((self.lower < self.upper).tolist()) if is_free]

    @cached_property
    def shifts(self) -> Floats:
        """Row i is one differencing step along coordinate i."""
        return np.diag(self.step)


@dataclass(frozen=True)
class Minimum:
    point: Floats
    value: float
    hessian: Floats
    converged: bool


def minimise(
    objective: Objective,
    start: Floats,
    box: Box,
    tolerance: float = 1e-5,
    ceiling: float = np.inf,
    hessian: Floats | None = None,
) -> Minimum:
    """Descend until a step gains less than `tolerance`, or far too little to get below `ceiling`.

    In d dimensions the gradient costs d evaluations, and the Hessian about d²/2 more. So while
    steps gain what the quadratic model promises, the Hessian is only updated, by the BFGS formula.
    A `hessian` that is given, as that of an approximation, serves for the first step.
    """
    point = box.clamp(start)
    value, is_trusted = objective(point), False
    gradient, step = np.zeros((2, point.size))
    is_given = hessian is not None
    hessian = np.zeros((point.size, point.size)) if hessian is None else hessian
    for _ in range(MAX_ITERATIONS):
        if value == np.inf:
            break
        is_updated = is_given or (is_trusted and tolerance > FINE)
        if is_given:
            gradient, is_given = _gradient(objective, point, value, box, hessian), False
        elif is_updated:
            gradient, hessian = _updated(objective, point, value, box, gradient, hessian, step)
        else:
            gradient, hessian = _derivatives(objective, point, value, box, tolerance < FINE)
        if not math.isfinite(hessian.sum() + gradient.sum()):
            break
        move, slope, promised = _newton_move(
            point, gradient, hessian, box.lower, box.upper, box.reach
        )
        if slope < 2 * tolerance:
            # So small a gain is lost in rounding. Trust the model, unless it plainly fails.
            final = box.clamp(point + move)
            if (final_value := objective(final)) <= value + tolerance:
                point, value = final, final_value
            return Minimum(point, value, hessian, True)
        reached, lower = _line_search(objective, point, value, move, slope, box)
        step, gain = reached - point, value - lower
        point, value = reached, lower
        is_trusted = abs(gain - promised) < TRUSTED * promised
        is_small = gain < max(tolerance, (value - ceiling) / HOPELESS_STEPS)
        if is_small and (is_trusted or not is_updated):  # with no gain, the line search has failed
            return Minimum(point, value, hessian, gain > 0 or slope < NEGLIGIBLE_GAIN)
    return Minimum(point, value, hessian, False)


def _rises(objective: Objective, points: Floats, value: float, box: Box) -> Floats:
    """The objective's rise at the row of each free coordinate, and 0 for the others."""
    rises = np.zeros(len(points))
    for i in box.free:
        rises[i] = objective(points[i]) - value
    return rises


def _derivatives(
    objective: Objective, point: Floats, value: float, box: Box, is_fine: bool
) -> tuple[Floats, Floats]:
    """By central differences. Unless it `is_fine`, a mixed derivative takes one side only."""
    forward, backward = point + box.shifts, point - box.shifts
    ahead, behind = _rises(objective, forward, value, box), _rises(objective, backward, value, box)
    bends = np.zeros(box.shifts.shape)
    bends.flat[:: point.size + 1] = ahead + behind
    if not math.isfinite(bends.sum()):
        return ahead, bends
    gradient = (ahead - behind) / (2 * box.step)
    # A coordinate that the slope holds at its bound does not move, and needs no mixed terms.
    moving = (
        i for i in box.free if not _leaves(point[i], -gradient[i], box.lower[i], box.upper[i])
    )
    for i, j in combinations(moving, 2):
        bend = objective(forward[i] + box.shifts[j]) - value - ahead[i] - ahead[j]
        if is_fine:
            bend += objective(backward[i] - box.shifts[j]) - value - behind[i] - behind[j]
        bends[i, j] = bends[j, i] = bend / 2 if is_fine else bend
    return gradient, bends / (box.step * box.step[:, None])


def _gradient(
    objective: Objective, point: Floats, value: float, box: Box, hessian: Floats
) -> Floats:
    """By forward differences, less the error that this Hessian would give them."""
    rises = _rises(objective, point + box.shifts, value, box)
    return np.asarray(rises / box.step - hessian.diagonal() * box.step / 2)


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
    gradient = _gradient(objective, point, value, box, hessian)
    change, expected = gradient - old, hessian @ step
    if not (math.isfinite(gradient.sum()) and change @ step > 0 and expected @ step > 0):
        return _derivatives(objective, point, value, box, False)
    gained, lost = (each * each[:, None] / (each @ step) for each in (change, expected))
    return gradient, hessian + gained - lost


@compiled
def _newton_move(
    point: Floats, gradient: Floats, hessian: Floats, lower: Floats, upper: Floats, reach: Floats
) -> tuple[Floats, float, float]:
    """Downhill along each principal axis, at most a reach, and not out through a bound.

    Returns the move, with the gains that the slope alone and the quadratic model promise for it.
    """
    size = point.size
    move, is_moving = np.zeros(size), np.empty(size, np.bool_)
    for i in range(size):
        is_moving[i] = lower[i] < upper[i] and not _leaves(
            point[i], -gradient[i], lower[i], upper[i]
        )
    is_blocked = True
    while is_blocked:
        # In units of the reaches. A coordinate that stays has no slope, and no tie to the others.
        scaled, slopes = np.zeros((size, size)), np.zeros(size)
        for i in range(size):
            slopes[i] = gradient[i] * reach[i] * is_moving[i]
            for j in range(size):
                scaled[i, j] = hessian[i, j] * reach[i] * reach[j] * (is_moving[i] and is_moving[j])
        curvatures, axes = np.linalg.eigh(scaled)
        move[:] = 0.0
        for k in range(size):
            along = 0.0
            for i in range(size):
                along += axes[i, k] * slopes[i]
            stiffness = max(abs(curvatures[k]), abs(along)) + 1e-12
            for i in range(size):
                move[i] -= is_moving[i] * reach[i] * axes[i, k] * along / stiffness
        is_blocked = False
        for i in range(size):
            if _leaves(point[i], move[i], lower[i], upper[i]):
                is_moving[i], is_blocked = False, True
    slope = bend = 0.0
    for i in range(size):
        slope -= gradient[i] * move[i]
        for j in range(size):
            bend += move[i] * hessian[i, j] * move[j]
    return move, slope, slope - bend / 2


@compiled
def _leaves(value: float, move: float, lower: float, upper: float) -> bool:
    return (value <= lower and move < 0) or (value >= upper and move > 0)


def _line_search(
    objective: Objective, point: Floats, value: float, move: Floats, slope: float, box: Box
) -> tuple[Floats, float]:
    rows = zip(point.tolist(), move.tolist(), box.lower.tolist(), box.upper.tolist(), strict=True)
    room = min(((high if by > 0 else low) - at) / by for at, by, low, high in rows if by)
    # Just past the first bound, so that clamping lands exactly on it.
    longest = room * (1 + 1e-9) + 1e-12
    length = min(1.0, longest)
    while (trial := objective(reached := box.clamp(point + length * move))) >= value:
        length /= 3
        if length < 1e-5:
            return point, value
    # A gain beyond the quadratic model's means a flattening tail, where Newton's steps are short.
    while length >= 1 and value - trial > 0.55 * slope and length < longest:
        further = min(2 * length, longest)
        if not (lower := objective(beyond := box.clamp(point + further * move))) < trial:
            break
        length, trial, reached = further, lower, beyond
    return reached, trial
