"""The slow equation dZ = b(Z) dt + dX, with a polynomial drift b, by Heun's scheme.

X is exact on a grid that is `REFINEMENT` times finer than the record's, so only the integral of b
is approximate.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial, hermite_e

from fouinfer.messages.errors import ComputationError
from fouinfer.models import Process
from fouinfer.runtime.arrays import Floats, compiled

# Part of what a seed means.
REFINEMENT = 8
# Of the fine step times |b′|. Heun's scheme is unstable from 2, and inaccurate well before.
STEEPEST = 1.0
# A warning is given beyond this error in the stationary variance. It is under the 2% that the
# manual promises, since the variance soon after the start is a little further off.
TOLERATED_ERROR = 0.015
# Of the same product. Below it the error is a tenth of that, even for the roughest path.
NEGLIGIBLE_SLOPE = 1e-3
_NORMAL_NODES, _NORMAL_WEIGHTS = hermite_e.hermegauss(6)
_LOG_TIMES = np.arange(-25, 4, 0.25)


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


def step_warning(
    process: Process, sigma: float, coefficients: tuple[float, ...], dt: float, horizon: float
) -> str | None:
    """A warning with a step that would do, if the scheme gets the variance wrong at this one.

    The error is of the order of the step for a rough path, and of its square for a smooth one.
    """
    slope = _typical_slope(process, sigma, Polynomial(coefficients), dt / REFINEMENT)
    enough = dt
    error = _variance_error(process, slope, dt / REFINEMENT, horizon)
    while _variance_error(process, slope, enough / REFINEMENT, horizon) > TOLERATED_ERROR:
        enough /= 2
    if enough == dt or dt / REFINEMENT * abs(slope) > STEEPEST:  # which `integrate` refuses
        return None
    return (
        f"dt = {dt:g} is coarse for a drift whose slope is about {slope:.3g}, so the variance of "
        f"the paths is off by about {error:.0%}. Use dt = {enough:g}, and then thin the paths."
    )


def _typical_slope(process: Process, sigma: float, drift: Polynomial, step: float) -> float:
    """The slope b′ that the path feels: that of a linear drift, or its mean about the deepest well.

    A rate θ is consistent if −b′ has that mean over the normal law that −θz would give there.
    """
    slope = drift.trim().deriv()
    if slope.degree() == 0:
        return float(slope(0.0))
    wells = [z.real for z in map(complex, drift.roots()) if abs(z.imag) < 1e-4] or [0.0]
    felt = 0.0
    for rate in np.geomspace(NEGLIGIBLE_SLOPE, STEEPEST, 40) / step:
        spread = sigma * math.sqrt(_stationary_variance(process, rate))
        means = [-slope(well + spread * _NORMAL_NODES) @ _NORMAL_WEIGHTS for well in wells]
        felt = max(felt, min(rate, max(means) / _NORMAL_WEIGHTS.sum()))
    return -felt


def _stationary_variance(process: Process, rate: float) -> float:
    """Under the drift −θz it is ½θ ∫ m(t) e^(−θt) dt, for the mean squared displacement m."""
    times = np.exp(_LOG_TIMES)
    weights = times * np.exp(-times) * (_LOG_TIMES[1] - _LOG_TIMES[0]) / 2
    return float(process.mean_squared_displacement(times / rate) @ weights)


def _variance_error(process: Process, slope: float, step: float, horizon: float) -> float:
    """The relative error of the variance under the linear drift of this slope, at a fine step.

    With a = step·|slope|, the scheme is Z′ = φZ + (1 − a/2) ΔX, where φ = 1 − a + a²/2. Its
    variance is (1 − a/2)² (1 − φ)/(1 + φ) Σ φ^(k−1) m(k·step). A growing path also errs in rate.
    """
    a = min(step * abs(slope), STEEPEST)
    if a < NEGLIGIBLE_SLOPE:
        return 0.0
    phi, lags = 1 - a + a * a / 2, np.arange(1.0, 40 / a + 20)
    total = phi ** (lags - 1) @ process.mean_squared_displacement(lags * step)
    variance = (1 - a / 2) ** 2 * (1 - phi) / (1 + phi) * total
    error = abs(variance / _stationary_variance(process, a / step) - 1)
    if slope > 0:
        error -= math.expm1(2 * horizon / step * (math.log1p(a + a * a / 2) - a))
    return float(error)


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
