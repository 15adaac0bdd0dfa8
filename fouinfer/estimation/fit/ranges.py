"""Each parameter's likelihood-ratio interval under one candidate, in the user's units."""

import math
from dataclasses import dataclass, replace

from fouinfer.arrays import Floats
from fouinfer.estimation.fit.profile import Quantity, coordinate, interval, scaled
from fouinfer.estimation.fit.search import Maximum
from fouinfer.estimation.fit.surface import HURST, HURST_RANGE, LARGEST_NOISE

FAR_BELOW_STEP = 0.01


@dataclass(frozen=True)
class Range:
    """An end that the data leave open is at the parameter's limit, such as 0 or infinity."""

    value: float
    low: float
    high: float

    def spanning(self, other: "Range") -> "Range":
        return Range(self.value, min(self.low, other.low), max(self.high, other.high))


def parameter_range(maximum: Maximum, role: str, z: float) -> Range:
    """A candidate that lacks the parameter has it at the limit where it does nothing."""
    surface, candidate = maximum.surface, maximum.candidate
    dt, axes = surface.likelihoods.series.dt, len(surface.likelihoods.axes)
    if role == "hurst":
        return _plain(maximum, role, z, HURST_RANGE, (0.0, 1.0))
    if role == "sigma_sq":
        quantity = scaled(maximum, lambda point: [-2 * point.item(HURST) * math.log(dt)] * axes)
        return _exponential(maximum, quantity, z)
    if role == "noise" and candidate.noisy:
        return noise_range(maximum, z)[0]
    if role == "exposure":
        share = Range(*[candidate.exposure or 0.0] * 3)
        if candidate.exposure is None:
            bounds = surface.coordinates[role]
            share = _plain(maximum, role, z, (bounds.lower, bounds.upper), (0.0, 1.0))
        full = surface.setup.full_exposure * dt
        return Range(share.value * full, share.low * full, share.high * full)
    if role not in surface.roles:
        return Range(*[math.inf if role == "slow" else 0.0] * 3)
    declared = candidate.kind.parameters[surface.index[role] - 1]
    if not declared.time_scale:
        return _plain(maximum, role, z, declared.bounds, declared.bounds)
    limits = math.log(FAR_BELOW_STEP), math.log(surface.likelihoods.series.span)
    return _exponential(maximum, coordinate(maximum, role, limits), z, factor=dt)


def noise_range(maximum: Maximum, z: float) -> tuple[Range, bool]:
    """Of its deviation, as a root mean square over axes; and whether there may be no signal."""
    surface = maximum.surface
    factor = math.sqrt(surface.likelihoods.series.reading_noise)

    def log_shares(point: Floats) -> list[float]:
        shares = [model.observation.noise_variance for model in surface.models(point)]
        return [math.log(max(share, 1e-200)) for share in shares]

    quantity, limits = scaled(maximum, log_shares), (0.0, LARGEST_NOISE / 2)
    axes = range(len(surface.likelihoods.axes))
    ends = [interval(maximum, coordinate(maximum, f"noise {axis}", limits), z) for axis in axes]
    drowned = all(most.is_open for _, most in ends)
    if not all(least.is_open for least, _ in ends):
        return _exponential(maximum, quantity, z, factor, power=0.5), drowned
    points = maximum.best.point, *(most.point for _, most in ends)
    sizes = [factor * math.exp(quantity.value(point) / 2) for point in points]
    return Range(
        sizes[0] if sizes[0] > 1e-90 * math.sqrt(maximum.variances.mean()) else 0.0, 0.0, max(sizes)
    ), drowned


def widened(found: Range, log_variance: float, z: float) -> Range:
    """With an independent error of this variance added to its logarithm."""
    if not log_variance:
        return found
    margin = z * math.sqrt(log_variance)
    if found.low > 0:
        below = math.hypot(math.log(found.value / found.low), margin)
        found = replace(found, low=found.value * math.exp(-below))
    above = math.hypot(math.log(found.high / found.value), margin)
    return replace(found, high=found.value * math.exp(above))


def _plain(
    maximum: Maximum,
    role: str,
    z: float,
    searched: tuple[float, float],
    limits: tuple[float, float],
) -> Range:
    index = maximum.surface.index[role]
    value = float(maximum.best.point[index])
    if not maximum.surface.box.free[index]:
        return Range(value, value, value)
    ends = zip(interval(maximum, coordinate(maximum, role, searched), z), limits, strict=True)
    return Range(value, *(limit if end.is_open else float(end.value) for end, limit in ends))


def _exponential(
    maximum: Maximum, quantity: Quantity, z: float, factor: float = 1.0, power: float = 1.0
) -> Range:
    low, high = interval(maximum, quantity, z)
    return Range(
        factor * math.exp(power * quantity.value(maximum.best.point)),
        0.0 if low.is_open else factor * math.exp(power * low.value),
        math.inf if high.is_open else factor * math.exp(power * high.value),
    )
