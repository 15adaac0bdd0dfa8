"""A fitted model's parameters in the user's units, each with an interval or a bound."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.arrays import Floats, dot
from fouinfer.estimation.likelihood.profile import End, coordinate, interval, scaled
from fouinfer.estimation.likelihood.search import Fitted
from fouinfer.estimation.likelihood.surface import (
    HURST,
    HURST_RANGE,
    LARGEST_NOISE,
    LOG_EPSILON,
    NOISE,
)
from fouinfer.estimation.series import Series

FAR_BELOW_STEP = 0.01


@dataclass(frozen=True)
class Parameter:
    """`doubt` is set when the data give only a bound; there is then no standard error."""

    value: float | None = None
    se: float | None = None
    low: float | None = None
    high: float | None = None
    doubt: str | None = None


def describe_parameters(fitted: Fitted, series: Series, z: float) -> dict[str, Parameter]:
    epsilon = _epsilon(fitted, series, z)
    noise, drowned = _noise(fitted, z)
    stationary = fitted.candidate.kind.stationary
    # Where the filter passes nothing, a larger σ² can always make up for a more extreme ε.
    filtered = epsilon.doubt is not None and (not epsilon.low if stationary else not epsilon.high)
    return {
        "hurst": _hurst(fitted, z),
        "sigma_sq": _sigma_sq(fitted, series.dt, z, open_low=drowned, open_high=filtered),
        "epsilon": epsilon,
        "noise": noise,
        "drift": Parameter() if stationary else _drift(fitted, series.dt, z),
        "mean": _mean(fitted, series, z) if stationary else Parameter(),
    }


def _hurst(fitted: Fitted, z: float) -> Parameter:
    value = float(fitted.best.point[HURST])
    if fitted.candidate.hurst is not None:
        return Parameter(value)
    ends = interval(fitted, coordinate(fitted, HURST, HURST_RANGE), z)
    low, high = 0.0 if ends[0].is_open else ends[0].value, 1.0 if ends[1].is_open else ends[1].value
    margins = [abs(end.value - value) for end in ends if not end.is_open]
    if margins and value not in HURST_RANGE:
        return Parameter(value, sum(margins) / len(margins) / z, low, high)
    if not margins:
        doubt = "H is not resolved: any value fits. Use more data, or hold H with -H."
    elif value == HURST_RANGE[1]:
        doubt = (
            f"H is at its upper bound, so read it as H > {low:.3g}. The series is smoother than "
            "this model allows, or a path was passed with --increments."
        )
    else:
        doubt = (
            f"H is at its lower bound, so read it as H < {high:.3g}. The series is rougher than "
            "this model allows, or it holds increments (--increments)."
        )
    return Parameter(value, None, low, high, doubt)


def _epsilon(fitted: Fitted, series: Series, z: float) -> Parameter:
    if not fitted.candidate.kind.has_epsilon:
        return Parameter()
    limits = math.log(FAR_BELOW_STEP), math.log(series.longest)
    ends = interval(fitted, coordinate(fitted, LOG_EPSILON, limits), z)
    found = _exponential(fitted.best.point[LOG_EPSILON], ends, z, factor=series.dt)
    if ends[0].is_open and ends[1].is_open:
        doubt = "ε is not resolved: any value fits."
    elif ends[0].is_open:
        doubt = f"ε is too far below the step to resolve: the data show only ε < {found.high:.3g}."
    elif ends[1].is_open:
        doubt = f"ε may exceed the record's length: the data show only ε > {found.low:.3g}."
    else:
        return found
    return replace(found, value=None, doubt=doubt)


def _sigma_sq(fitted: Fitted, dt: float, z: float, open_low: bool, open_high: bool) -> Parameter:
    quantity = scaled(fitted, lambda point: -2 * float(point[HURST]) * math.log(dt))
    low, high = interval(fitted, quantity, z)
    low = replace(low, is_open=low.is_open or open_low)
    high = replace(high, is_open=high.is_open or open_high)
    found = _exponential(quantity.value(fitted.best.point), (low, high), z, fitted.unit**2)
    if found.se is not None:
        return found
    cause = "the noise alone may explain the data" if low.is_open else "it trades off against ε"
    return replace(found, value=None, doubt=f"σ² is only bounded, since {cause}.")


def _noise(fitted: Fitted, z: float) -> tuple[Parameter, bool]:
    """The noise's standard deviation, and whether the data allow that there is no signal."""
    if not fitted.candidate.noisy:
        return Parameter(), False
    surface = fitted.surface

    def log_share(point: Floats) -> float:
        share = surface.observed(point).noise_variance
        return math.log(share) if share > 0 else -math.inf

    least, most = interval(fitted, coordinate(fitted, NOISE, (0.0, LARGEST_NOISE / 2)), z)
    quantity = scaled(fitted, log_share)
    centre = quantity.value(fitted.best.point)
    if least.is_open:
        value, high = (fitted.unit * math.exp(v / 2) for v in (centre, quantity.value(most.point)))
        doubt = f"The noise cannot be told from none: the data show only noise < {high:.3g}."
        return Parameter(value, None, 0.0, max(high, value), doubt), most.is_open
    return _exponential(centre, interval(fitted, quantity, z), z, fitted.unit, 0.5), most.is_open


def _exponential(
    centre: float, ends: tuple[End, End], z: float, factor: float, power: float = 1.0
) -> Parameter:
    """From an interval for a logarithm. An open end is 0 below and None above."""
    low, high = ends
    value = factor * math.exp(power * centre)
    se = value * power * (high.value - low.value) / (2 * z)
    return Parameter(
        value,
        None if low.is_open or high.is_open else se,
        0.0 if low.is_open else factor * math.exp(power * low.value),
        None if high.is_open else factor * math.exp(power * high.value),
    )


def _drift(fitted: Fitted, dt: float, z: float) -> Parameter:
    step, variance = fitted.surface.likelihood.drift(fitted.observed)
    return _normal(step * fitted.unit / dt, math.sqrt(variance * fitted.variance) / dt, z)


def _mean(fitted: Fitted, series: Series, z: float) -> Parameter:
    observed = fitted.observed
    row = observed.model.sampled_autocovariance(series.longest + 1)
    row[0] = (row[0] + observed.noise_variance) / 2
    sizes = [stretch.size for stretch in series.stretches]
    variance = sum(2 * dot(row[:size], np.arange(size, 0.0, -1)) for size in sizes)
    total = float(sum(stretch.sum() for stretch in series.stretches))
    spread = math.sqrt(abs(variance) * fitted.variance)
    return _normal(total / series.points, spread / series.points, z)


def _normal(value: float, se: float, z: float) -> Parameter:
    return Parameter(value, se, value - z * se, value + z * se)
