"""The winner's parameters, with intervals that allow for its rivals and for dependent residuals.

An interval is the envelope of the candidates' profile deviances, each raised by 2.5 a parameter
(discrete profiling: Dauncey, Kenzie, Wardle and Davies, 2015), joined with the winner's own.
"""

import math
from dataclasses import dataclass, replace

from fouinfer.estimation.fit.ranges import Range, noise_range, parameter_range, widened
from fouinfer.estimation.fit.search import Maximum
from fouinfer.estimation.fit.selection import Ranking
from fouinfer.estimation.fit.surface import HURST_RANGE
from fouinfer.findings import Finding, finding
from fouinfer.models import Parameter

# A rival with less deviance than this to spend adds its estimate, and no interval about it.
SMALLEST_BUDGET = 0.05


@dataclass(frozen=True)
class Reported:
    """`caveat` is set when the data give only a bound; there is then no standard error."""

    value: float | None = None
    se: float | None = None
    low: float | None = None
    high: float | None = None
    caveat: Finding | None = None

    @classmethod
    def normal(cls, value: float, se: float, z: float) -> "Reported":
        return cls(value, se, value - z * se, value + z * se)


class Envelope:
    """`inflation` divides every deviance."""

    def __init__(self, ranking: Ranking, z: float, inflation: float) -> None:
        self.winner, self.z, self.own_z = ranking.winner, z, z * math.sqrt(inflation)
        self.rivals: list[tuple[Maximum, float]] = [
            (
                replace(maximum, is_rival=True),
                math.sqrt(inflation * max(z * z - handicap, SMALLEST_BUDGET)),
            )
            for candidate, handicap in ranking.handicaps(inflation).items()
            if handicap < z * z and (maximum := ranking.maxima[candidate]) is not self.winner
        ]
        dependence = ranking.dependence
        self._scale_variance = dependence.scale_variance
        self._narrowing = {"slow": math.sqrt(dependence.slow_inflation / dependence.inflation)}

    def parameters(self) -> dict[str, Reported]:
        winner, candidate = self.winner, self.winner.candidate
        found, drowned, filtered = {"hurst": self._hurst()}, False, False
        for role, declared in zip(winner.surface.roles, candidate.kind.parameters, strict=True):
            own = parameter_range(winner, role, self.own_z * self._narrowing.get(role, 1.0))
            found[declared.name] = _declared(declared, self._around(role, own), self.z)
            # Where a filter passes nothing, a larger σ² can always make up for a more extreme time.
            filtered |= declared.time_scale == "fast" and own.high == math.inf
            filtered |= declared.time_scale == "slow" and own.low == 0
        if candidate.noisy:
            own, drowned = noise_range(winner, self.own_z)
            found["noise"] = _noise(self._around("noise", own), self.z)
        if candidate.exposure != 0:
            found["exposure"] = _exposure(self._around("exposure"), self.z)
        scale = widened(self._around("sigma_sq"), self._scale_variance, self.z)
        scale = Range(scale.value, scale.low * (not drowned), math.inf if filtered else scale.high)
        return found | {"sigma_sq": _sigma_sq(scale, self.z)}

    def _around(self, role: str, own: Range | None = None) -> Range:
        found = own or parameter_range(self.winner, role, self.own_z)
        for rival, z in self.rivals:
            found = found.spanning(parameter_range(rival, role, z * self._narrowing.get(role, 1.0)))
        return found

    def _hurst(self) -> Reported:
        found = self._around("hurst")
        value, low, high = found.value, found.low, found.high
        if self.winner.candidate.hurst is not None:
            return Reported(value)
        margins = [abs(end - value) for end in (low, high) if 0 < end < 1]
        if margins and value not in HURST_RANGE:
            return Reported(value, sum(margins) / len(margins) / self.z, low, high)
        end = "" if not margins else ".high" if value == HURST_RANGE[1] else ".low"
        return Reported(
            value, None, low, high, finding(f"unresolved_hurst{end}", low=low, high=high)
        )


def _declared(parameter: Parameter, found: Range, z: float) -> Reported:
    symbol, low, high = parameter.symbol, found.low, found.high
    if not parameter.time_scale:
        se = (high - low) / (2 * z) if math.isfinite(high - low) else None
        return Reported(found.value, se, low, high if math.isfinite(high) else None)
    end = ".long" if low else ".short" if high < math.inf else ""
    return _positive(found, z, finding(f"unresolved_time{end}", symbol=symbol, low=low, high=high))


def _sigma_sq(found: Range, z: float) -> Reported:
    return _positive(found, z, finding(f"unresolved_sigma_sq.{'time' if found.low else 'noise'}"))


def _noise(found: Range, z: float) -> Reported:
    if found.low:
        return _positive(found, z, finding("unresolved_noise.large"))
    caveat = finding("unresolved_noise.faint", high=found.high)
    return Reported(found.value, None, 0.0, found.high if found.high < math.inf else None, caveat)


def _exposure(found: Range, z: float) -> Reported:
    if found.low == found.high:
        return Reported(found.value)
    return Reported(found.value, (found.high - found.low) / (2 * z), found.low, found.high)


def _positive(found: Range, z: float, caveat: Finding) -> Reported:
    """From an interval on a log scale, with `caveat` if an end is open."""
    if found.low and found.high < math.inf:
        se = found.value * math.log(found.high / found.low) / (2 * z)
        return Reported(found.value, se, found.low, found.high)
    return Reported(None, None, found.low, found.high if found.high < math.inf else None, caveat)
