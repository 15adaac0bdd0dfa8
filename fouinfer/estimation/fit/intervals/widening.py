"""The winner's parameters with their intervals. This is the one place where those are widened.

A plain interval holds the values whose profile deviance is under z². It is widened in two ways:

- for rival models, to the envelope of all candidates' deviances, each raised by its penalty
  (discrete profiling: Dauncey, Kenzie, Wardle and Davies, 2015);
- for dependent residuals, by dividing every deviance by their inflation, and adding to log σ² the
  variance that remains.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.residuals import slow_inflation
from fouinfer.estimation.fit.intervals.exponent import (
    NOISE,
    PATH,
    SMOOTH,
    exponent_across_readings,
    widened_hurst,
)
from fouinfer.estimation.fit.intervals.power_laws import power_laws
from fouinfer.estimation.fit.intervals.ranges import Range, may_be_all_noise, parameter_range
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.search.candidate import Candidate
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import maximise
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.estimation.fit.search.surface import HURST_RANGE
from fouinfer.estimation.sampling import normal_quantile
from fouinfer.messages.findings import Finding, finding
from fouinfer.models import FBM, FOU, Parameter

# Ends are found to these shares of z. A rival's only widen an interval that is not exact anyway.
PRECISION, RIVAL_PRECISION = 0.02, 0.1
LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reported:
    """It has a `caveat` if the data give only a bound, and then no standard error.

    Such a parameter may have no `value` to report, but the likelihood still has its `maximum`.
    """

    value: float | None = None
    se: float | None = None
    low: float | None = None
    high: float | None = None
    caveat: Finding | None = None
    maximum: float | None = None

    @classmethod
    def normal(cls, value: float, se: float, z: float) -> "Reported":
        return cls(value, se, value - z * se, value + z * se)


def intervals(selection: Selection, options: FitOptions) -> dict[str, Reported]:
    """By name: H, σ², the exponent, and whichever of the others the winner has."""
    winner, z = selection.winner, normal_quantile(options.level)
    envelope = _Envelope.of(selection, z)
    own = {role: envelope.own_range(role) for role in winner.surface.roles}
    hurst, exponent = _hurst_and_exponent(envelope, own, options)
    found = {"hurst": _hurst(hurst, z, winner)}
    for role, declared in zip(own, winner.candidate.kind.parameters, strict=True):
        found[declared.name] = _declared(declared, envelope.across_models(role, own[role]), z)
        if role == "fast" and options.exposure is None and options.model != "auto":
            found[declared.name] = _unless_an_exposure(found[declared.name], winner, envelope.own_z)
    if winner.candidate.noisy:
        found["noise"] = _noise(envelope.across_models("noise"), z)
    if winner.candidate.exposure != 0:
        found["exposure"] = _plain(envelope.across_models("exposure"), z)
    return found | {
        "sigma_sq": _sigma_sq(envelope, own),
        "exponent": _exponent(exponent, found["hurst"], z),
    }


@dataclass(frozen=True)
class _Envelope:
    """The winner with its `rivals`, each of which has the root of the deviance that it has left.

    `hurst` is the winner's own range of H.
    """

    selection: Selection
    z: float
    hurst: Range
    rivals: list[tuple[Fitted, float]]

    @classmethod
    def of(cls, selection: Selection, z: float) -> "_Envelope":
        own_z = z * math.sqrt(selection.dependence.inflation)
        hurst = parameter_range(selection.winner, "hurst", own_z, PRECISION)
        envelope = cls(selection, z, hurst, rivals(selection, z))
        if not envelope.may_be_white:
            return envelope
        # Any stationary model turns into white noise as its time scale shrinks, whatever its H. So
        # if the values may be white noise, those rivals say nothing of H.
        return replace(
            envelope, rivals=[e for e in envelope.rivals if e[0].candidate.kind.is_discrete]
        )

    @property
    def own_z(self) -> float:
        return self.z * math.sqrt(self.selection.dependence.inflation)

    @property
    def may_be_white(self) -> bool:
        is_discrete = self.selection.winner.candidate.kind.is_discrete
        return is_discrete and self.hurst.low <= 0.5 <= self.hurst.high

    def own_range(self, role: str) -> Range:
        """That of the winner alone."""
        winner, z = self.selection.winner, self.own_z
        if role == "slow":
            steps = winner.models[0].process.values[winner.surface.roles[role]]
            z = self.z * math.sqrt(
                slow_inflation(winner.residuals, self.selection.dependence, steps)
            )
        return parameter_range(winner, role, z, PRECISION)

    def across_models(self, role: str, own: Range | None = None) -> Range:
        LOG.debug("finding the interval of %s", role)
        found, kind = own or self.own_range(role), self.selection.winner.candidate.kind
        for rival, rival_z in self.rivals:
            if role in ("sigma_sq", "noise"):
                rival_z = self._z_for_a_scale(rival, rival_z)
            # The σ² of discrete noise is its variance, which is not that of any other model.
            if role == "hurst" or rival.candidate.kind.is_discrete == kind.is_discrete:
                found = found.spanning(parameter_range(rival, role, rival_z, RIVAL_PRECISION))
        return found

    def _z_for_a_scale(self, rival: Fitted, z: float) -> float:
        """A rival's root of deviance for σ² and the noise, for which it pays a lighter penalty."""
        extra = max(rival.candidate.parameters - self.selection.winner.candidate.parameters, 0)
        refund = extra * (policy.RIVAL_PENALTY - policy.SCALE_PENALTY)
        return min(math.sqrt(z * z + self.selection.dependence.inflation * refund), self.own_z)


def _hurst_and_exponent(
    envelope: _Envelope, own: Mapping[str, Range], options: FitOptions
) -> tuple[Range, Range]:
    """`own` has the winner's ranges of its time scales."""
    selection, z = envelope.selection, envelope.z
    hurst, offset = envelope.across_models("hurst", envelope.hurst), _offset(selection, own)
    if options.model != "auto" or selection.winner.candidate.hurst or envelope.may_be_white:
        return hurst, hurst.shifted(offset)
    laws = list(power_laws(selection))
    return (
        widened_hurst(selection, laws, hurst, offset, z),
        exponent_across_readings(selection, laws, hurst.shifted(offset), z),
    )


def _offset(selection: Selection, own: Mapping[str, Range]) -> int:
    """What is added to H to give the exponent."""
    winner, series = selection.winner, selection.likelihoods.series
    if "fast" in own and not winner.candidate.kind.stationary:
        is_long = own["fast"].value > policy.SMOOTH_FROM_SHARE * series.span * series.dt
        if is_long and own["fast"].high == math.inf:
            return SMOOTH
    return NOISE if winner.is_noise else PATH


def _sigma_sq(envelope: _Envelope, own: Mapping[str, Range]) -> Reported:
    winner, z = envelope.selection.winner, envelope.z
    variance = envelope.selection.dependence.scale_variance
    found = _with_log_variance(envelope.across_models("sigma_sq"), z * z * variance)
    # Where a filter passes nothing, a larger σ² can always make up for a more extreme time.
    is_unbounded = ("fast" in own and own["fast"].high == math.inf) or (
        "slow" in own and own["slow"].low == 0
    )
    if is_unbounded or found.high > policy.WIDEST_RATIO * found.value:
        found = replace(found, high=math.inf)
    if winner.candidate.noisy and may_be_all_noise(winner, envelope.own_z, PRECISION):
        found = replace(found, low=0.0)
    return _positive(found, z, finding("unresolved_sigma_sq." + ("time" if found.low else "noise")))


def rivals(selection: Selection, z: float) -> list[tuple[Fitted, float]]:
    """The other candidates that the data allow, each with the root of the deviance it has left.

    Each means by H what the winner does. Their intervals are found on the approximate
    likelihood, unless they were refined.
    """
    winner = selection.winner
    alike = {
        candidate: each
        for candidate, each in (selection.fits | _short_memory(selection)).items()
        if each.is_noise == winner.is_noise
        or "slow" in each.surface.roles.keys() & winner.surface.roles
    }
    scores = {candidate: selection.rival_score(each) for candidate, each in alike.items()}
    best = min(scores.values())
    left = {candidate: z * z - (score - best) for candidate, score in scores.items()}
    # With next to nothing left, a search for the ends would be lost in its own tolerance.
    return [
        (each.rough or each, math.sqrt(selection.dependence.inflation * max(left[candidate], 0.05)))
        for candidate, each in alike.items()
        if left[candidate] > 0 and candidate != winner.candidate
    ]


def _short_memory(selection: Selection) -> dict[Candidate, Fitted]:
    """fOU with H held at ½, which is AR(1), as a rival to a stationary winner.

    Short memory must not pass for long, and with H free, fOU may settle on a different optimum.
    """
    free = next((each for each in selection.fits if each.kind is FOU and not each.hurst), None)
    is_named = all(each.kind is FOU for each in selection.candidates)
    if is_named or not (free and selection.winner.candidate.kind.stationary):
        return {}
    held = replace(free, hurst=0.5)
    return {held: maximise(selection.likelihoods, held)}


def _with_log_variance(found: Range, squared_margin: float) -> Range:
    """With an independent error added to its logarithm."""
    below = math.log(found.value / found.low) if found.low else math.inf
    above = math.log(found.high / found.value)
    below, above = (math.sqrt(each**2 + squared_margin) for each in (below, above))
    return Range(found.value, found.value * math.exp(-below), found.value * math.exp(above))


def _unless_an_exposure(epsilon: Reported, winner: Fitted, z: float) -> Reported:
    """Where no exposure was tried, an ε under one step must beat one to count as resolved."""
    candidate, series = winner.candidate, winner.likelihoods.series
    if not epsilon.value or epsilon.value >= series.dt * candidate.full_exposure:
        return epsilon
    rival = replace(candidate, kind=FOU if candidate.kind.stationary else FBM, exposure=None)
    exposed = maximise(winner.likelihoods, replace(rival, drift_if_clear=False))
    if 2 * (winner.loglik - exposed.loglik) >= z * z:
        return epsilon
    caveat = finding("unresolved_time.exposure", high=epsilon.high)
    return Reported(None, None, 0.0, epsilon.high, caveat, epsilon.value)


def _hurst(found: Range, z: float, winner: Fitted) -> Reported:
    """Its standard error is from the ends that are closed."""
    value, low, high = found.value, found.low, found.high
    margins = [abs(end - value) for end in (low, high) if 0 < end < 1]
    if held := winner.candidate.hurst:
        return Reported(held)
    if margins and value not in HURST_RANGE:
        return Reported(value, sum(margins) / len(margins) / z, low, high)
    end = ".high" if value == HURST_RANGE[1] else ".low"
    if end == ".low" and winner.candidate.kind.is_discrete:
        end = ".differenced"
    if high - low > 0.95 or not margins:  # it is not even bounded on one side
        end = ""
    return Reported(value, None, low, high, finding(f"unresolved_hurst{end}", low=low, high=high))


def _exponent(found: Range, hurst: Reported, z: float) -> Reported:
    """Below the least H of noise there is no model, so an exponent there has no lower end."""
    if hurst.caveat and found.value <= HURST_RANGE[0]:
        return Reported(found.value, None, None, found.high, hurst.caveat)
    return _plain(found, z)


def _declared(parameter: Parameter, found: Range, z: float) -> Reported:
    if not parameter.time_scale and found.value in parameter.bounds:
        caveat = finding("at_bound", symbol=parameter.symbol, value=found.value)
        return replace(_plain(found, z), se=None, caveat=caveat)
    if not parameter.time_scale or found.low == found.high:
        return _plain(found, z)
    end = ""
    if found.low:
        end = ".long"
    elif found.high < math.inf:
        end = ".short"
    figures = {"symbol": parameter.symbol, "low": found.low, "high": found.high}
    return _positive(found, z, finding(f"unresolved_time{end}", **figures))


def _noise(found: Range, z: float) -> Reported:
    if found.low:
        return _positive(found, z, finding("unresolved_noise.large"))
    caveat = finding("unresolved_noise.faint", high=found.high)
    return replace(_positive(found, z, caveat), value=found.value)


def _plain(found: Range, z: float) -> Reported:
    if found.low == found.high:
        return Reported(found.value)
    se = (found.high - found.low) / (2 * z)
    return Reported(found.value, _finite(se), _finite(found.low), _finite(found.high))


def _positive(found: Range, z: float, caveat: Finding) -> Reported:
    """From an interval on a log scale. If an end is open there is no estimate, but the `caveat`."""
    if found.low and found.high < math.inf:
        se = found.value * math.log(found.high / found.low) / (2 * z)
        return Reported(found.value, se, found.low, found.high)
    return Reported(None, None, found.low, _finite(found.high), caveat, found.value)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
