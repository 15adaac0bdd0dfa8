"""Each parameter's likelihood-ratio interval under one candidate, in the user's units."""

import math
from dataclasses import dataclass

from fouinfer.estimation import policy
from fouinfer.estimation.fit.intervals.profile import Quantity, coordinate, interval, mean_over_axes
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.surface import LARGEST_NOISE


@dataclass(frozen=True)
class Range:
    """An end that the data leave open is at the parameter's limit, such as 0 or infinity."""

    value: float
    low: float
    high: float

    @classmethod
    def held(cls, value: float) -> "Range":
        return cls(value, value, value)

    def shifted(self, offset: float) -> "Range":
        return Range(self.value + offset, self.low + offset, self.high + offset)

    def spanning(self, other: "Range") -> "Range":
        return Range(self.value, min(self.low, other.low), max(self.high, other.high))


def parameter_range(fitted: Fitted, role: str, z: float, precision: float) -> Range:
    """Where the deviance is under z², with each end found to this share of z.

    A candidate that lacks the parameter has it at the limit where it does nothing.
    """
    surface = fitted.surface
    candidate = fitted.candidate
    dt = surface.series.dt
    if role == "sigma_sq":
        return _exponential(fitted, mean_over_axes(fitted, role), z, precision)
    if role == "noise" and candidate.noisy:
        return _noise(fitted, z, precision)
    if role == "fast" and candidate.fast_scale:
        return Range.held(candidate.fast_scale * dt)
    if role not in surface.coordinates:
        fixed = {"slow": math.inf, "exposure": (candidate.exposure or 0) * candidate.full_exposure}
        return Range.held(fixed.get(role, 0.0) * dt)
    bounds = surface.coordinates[role]
    limits = (0.0, 1.0)
    unit = 1.0
    if role == "exposure":
        unit = candidate.full_exposure * dt
    elif role != "hurst":
        declared = candidate.kind.parameters[surface.index[role] - 1]
        if declared.time_scale:
            limits = math.log(policy.FAR_BELOW_STEP), math.log(surface.series.span)
            return _exponential(fitted, coordinate(fitted, role, limits), z, precision, dt)
        limits = declared.bounds
    value = fitted.best.point.item(surface.index[role])
    if bounds.lower == bounds.upper:
        return Range.held(value)
    ends = interval(fitted, coordinate(fitted, role, (bounds.lower, bounds.upper)), z, precision)
    low = limits[0] if ends[0].is_open else float(ends[0].value)
    high = limits[1] if ends[1].is_open else float(ends[1].value)
    return Range(value * unit, low * unit, high * unit)


def may_be_all_noise(fitted: Fitted, z: float, precision: float) -> bool:
    """Whether the data allow every axis to have no signal at all."""
    return all(interval(fitted, each, z, precision)[1].is_open for each in _noise_shares(fitted))


def _noise_shares(fitted: Fitted) -> list[Quantity]:
    axes, limits = range(len(fitted.models)), (0.0, LARGEST_NOISE / 2)
    return [coordinate(fitted, f"noise {axis}", limits) for axis in axes]


def _noise(fitted: Fitted, z: float, precision: float) -> Range:
    """Of its deviation, as a root mean square over axes. Its logarithm cannot reach "no noise"."""
    quantity = mean_over_axes(fitted, "noise")
    ends = [interval(fitted, each, z, precision) for each in _noise_shares(fitted)]
    if not all(least.is_open for least, _ in ends):
        found = _exponential(fitted, quantity, z, precision)
        if bounds := fitted.surface.coordinates.get("exposure"):
            # A shorter exposure looks like noise, but only to second order at a full one. A search
            # for less noise is trapped there, so the shortest allowed exposure is tried as well.
            exposure = coordinate(fitted, "exposure", (bounds.lower, bounds.upper))
            shortest, _ = interval(fitted, exposure, z, precision)
            found = found.spanning(Range.held(math.exp(quantity.value(shortest.point))))
        return Range(*map(math.sqrt, (found.value, found.low, found.high)))
    points = fitted.best.point, *(most.point for _, most in ends)
    sizes = [math.exp(quantity.value(point) / 2) for point in points]
    has_any = any(model.observation.noise_variance for model in fitted.models)
    return Range(sizes[0] if has_any else 0.0, 0.0, max(sizes))


def _exponential(
    fitted: Fitted, quantity: Quantity, z: float, precision: float, unit: float = 1.0
) -> Range:
    low, high = interval(fitted, quantity, z, precision)
    return Range(
        unit * math.exp(quantity.value(fitted.best.point)),
        0.0 if low.is_open else unit * math.exp(low.value),
        math.inf if high.is_open else unit * math.exp(high.value),
    )
