"""The winner's parameters with their intervals. This is the one place where those are widened.

A plain interval holds the values whose profile deviance is under z². It is widened in two ways:

- for rival models, to the envelope of all candidates' deviances, each raised by its penalty
  (discrete profiling: Dauncey, Kenzie, Wardle and Davies, 2015);
- for dependent residuals, by dividing every deviance by their inflation, and adding to log σ² the
  variance that remains.
"""

import logging
import math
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
    winner = selection.winner
    z = normal_quantile(options.level)
    dependence = selection.dependence
    kind = winner.candidate.kind
    own_z, others = z * math.sqrt(dependence.inflation), rivals(selection, z)

    def across_models(role: str, own: Range | None = None) -> Range:
        LOG.debug("finding the interval of %s", role)
        found = own or parameter_range(winner, role, own_z, PRECISION)
        for rival, rival_z in others:
            # The σ² of discrete noise is its variance, which is not that of any other model.
            if role == "hurst" or rival.candidate.kind.is_discrete == kind.is_discrete:
                found = found.spanning(parameter_range(rival, role, rival_z, RIVAL_PRECISION))
        return found

    hurst = parameter_range(winner, "hurst", own_z, PRECISION)
    # Any stationary model turns into white noise as its time scale shrinks, whatever its H. So if
    # the values may be white noise, the rivals say nothing of H.
    may_be_white = kind.is_discrete and hurst.low <= 0.5 <= hurst.high
    if may_be_white:
        others = [each for each in others if each[0].candidate.kind.is_discrete]
    hurst = across_models("hurst", hurst)
    found: dict[str, Reported] = {}
    offset = NOISE if winner.is_noise else PATH
    scale = _with_log_variance(across_models("sigma_sq"), z * z * dependence.scale_variance)
    for role, declared in zip(winner.surface.roles, kind.parameters, strict=True):
        inflation = dependence.inflation
        if role == "slow":
            steps = winner.models[0].process.values[declared.name]
            inflation = slow_inflation(winner.residuals, dependence, steps)
        own = parameter_range(winner, role, z * math.sqrt(inflation), PRECISION)
        found[declared.name] = _declared(declared, across_models(role, own), z)
        # Where a filter passes nothing, a larger σ² can always make up for a more extreme time.
        if (role == "fast" and own.high == math.inf) or (role == "slow" and own.low == 0):
            scale = replace(scale, high=math.inf)
        if role == "fast" and own.high == math.inf and not kind.stationary:
            series = selection.likelihoods.series
            if own.value > policy.SMOOTH_FROM_SHARE * series.span * series.dt:
                offset = SMOOTH
        if role == "fast" and options.exposure is None and options.model != "auto":
            found[declared.name] = _unless_an_exposure(found[declared.name], winner, own_z)
    if winner.candidate.noisy:
        found["noise"] = _noise(across_models("noise"), z)
        if may_be_all_noise(winner, own_z, PRECISION):
            scale = replace(scale, low=0.0)
    if winner.candidate.exposure != 0:
        found["exposure"] = _plain(across_models("exposure"), z)
    if scale.high > policy.WIDEST_RATIO * scale.value:
        scale = replace(scale, high=math.inf)
    caveat = finding("unresolved_sigma_sq." + ("time" if scale.low else "noise"))
    exponent = hurst.shifted(offset)
    if options.model == "auto" and not (winner.candidate.hurst or may_be_white):
        laws = list(power_laws(selection))
        exponent = exponent_across_readings(selection, laws, exponent, z)
        hurst = widened_hurst(selection, laws, hurst, offset, z)
    return {
        "hurst": _hurst(hurst, z, winner.candidate.hurst),
        **found,
        "sigma_sq": _positive(scale, z, caveat),
        "exponent": _plain(exponent, z),
    }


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


def _hurst(found: Range, z: float, held: float | None) -> Reported:
    """Its standard error is from the ends that are closed."""
    value, low, high = found.value, found.low, found.high
    margins = [abs(end - value) for end in (low, high) if 0 < end < 1]
    if held:
        return Reported(held)
    if margins and value not in HURST_RANGE:
        return Reported(value, sum(margins) / len(margins) / z, low, high)
    end = ".high" if value == HURST_RANGE[1] else ".low"
    if high - low > 0.95 or not margins:  # it is not even bounded on one side
        end = ""
    return Reported(value, None, low, high, finding(f"unresolved_hurst{end}", low=low, high=high))


def _declared(parameter: Parameter, found: Range, z: float) -> Reported:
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
