"""The slow equation dZ = b(Z) dt + dX, with a polynomial drift b, by Heun's scheme.

X is exact on a grid that is `REFINEMENT` times finer than the record's, so only the integral of b
is approximate.
"""

import numpy as np

from fouinfer.messages.errors import ComputationError
from fouinfer.runtime.arrays import Floats, compiled

# Part of what a seed means.
REFINEMENT = 8
# Of the fine step times |b′|. Heun's scheme is unstable from 2, and inaccurate well before.
STEEPEST = 1.0


def integrate(
    increments: Floats, coefficients: tuple[float, ...], start: float, dt: float, index: int
) -> Floats:
    """Path number `index` at steps of `dt`, from the increments of X on the finer grid."""
    path = np.empty(increments.size // REFINEMENT + 1)
    done, value, slope = _heun(increments, np.array(coefficients), start, dt / REFINEMENT, path)
    if done == increments.size:
        return path
    where = f"at time {done * dt / REFINEMENT:.4g}, where Z = {value:.3g}"
    if slope < 0:
        raise ComputationError(
            f"The drift of path {index + 1} is too steep for dt = {dt:g}: its slope is {slope:.3g} "
            f"{where}. Use a dt under {REFINEMENT * STEEPEST / -slope / 2:.2g}."
        )
    raise ComputationError(
        f"Path {index + 1} explodes {where}, since the drift pushes it outwards. Give a drift of "
        "odd degree whose last coefficient is negative, or a shorter horizon."
    )


@compiled
def _heun(
    increments: Floats, coefficients: Floats, value: float, step: float, path: Floats
) -> tuple[int, float, float]:
    """Fill `path`. Returns the number of fine steps that were sound, and Z and b′(Z) after them."""
    path[0], slope = value, 0.0
    for k in range(increments.size):
        drift, slope = _with_slope(coefficients, value)
        if not (step * abs(slope) <= STEEPEST and abs(value) < 1e100):
            return k, value, slope
        ahead = _with_slope(coefficients, value + step * drift + increments[k])[0]
        value += step * (drift + ahead) / 2 + increments[k]
        path[k // REFINEMENT + 1] = value
    return increments.size, value, slope


@compiled
def _with_slope(coefficients: Floats, z: float) -> tuple[float, float]:
    """b(z) and b′(z), by Horner's rule."""
    value = slope = 0.0
    for j in range(coefficients.size - 1, -1, -1):
        value, slope = value * z + coefficients[j], slope * z + value
    return value, slope
