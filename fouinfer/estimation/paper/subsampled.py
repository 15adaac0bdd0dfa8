"""The paper's estimators on a real record: the choice of δ, intervals and warnings."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from fouinfer.estimation import sampling
from fouinfer.estimation.diagnostics.appearance import appearance_findings, length_findings
from fouinfer.estimation.diagnostics.recording import recording_faults
from fouinfer.estimation.paper.formulas import (
    Diffusion,
    averaged_hurst,
    block_means,
    likelihood_sigma_sq,
    second_difference_hurst,
    second_difference_kurtosis,
)
from fouinfer.estimation.paper.pilot import Pilot, run_pilot
from fouinfer.estimation.results import HurstEstimate, SigmaEstimate
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import Finding, as_fields, finding
from fouinfer.messages.wording import flag
from fouinfer.models import Observation
from fouinfer.records.building import require_variation
from fouinfer.records.resampling import thinned
from fouinfer.records.series import Series
from fouinfer.theory.averaged_hurst import averaged_interval, averaged_standard_error
from fouinfer.theory.best_delta import CLEARLY_BETTER
from fouinfer.theory.hurst_error import covariance_with_log_sigma, hurst_standard_error
from fouinfer.theory.moments import Moments

SMOOTH_WITHIN = 5
FEW_INCREMENTS = 30
PLAIN_DRIFT = 4.0
HURST_NUDGE = 1e-4


@dataclass(frozen=True)
class Subsampling:
    """What was asked: δ itself, δ = ε^α, or a δ chosen from a given or a fitted ε."""

    delta: float | None = None
    epsilon: float | None = None
    alpha: float | None = None
    level: float = 0.95
    average: bool = False

    def __post_init__(self) -> None:
        positive = dict.fromkeys(("delta", "epsilon", "alpha"), checks.positive)
        checks.convert_fields(self, level=checks.fraction, **positive)
        if self.alpha and self.delta:
            raise InputError("Both delta and alpha are given, and each sets δ. Drop one.")
        if self.alpha and not self.epsilon:
            raise InputError(f"alpha = {self.alpha:g} means δ = ε^α. Give epsilon too.")

    def stride(self, series: Series, multiple: int) -> int | None:
        """None if δ is ours to choose. An estimator on pairs (`multiple` 2) needs two steps."""
        delta = self.delta
        if self.epsilon and self.alpha:
            delta = checks.power_spacing(self.epsilon, self.alpha)
        stride = sampling.nearest_stride(delta, series.dt, multiple) if delta else None
        sampling.require_increments(series, stride or multiple, multiple + self.average)
        return stride


def hurst_at(series: Series, stride: int, average: bool = False) -> tuple[float, float]:
    """Ĥ and its standard error, at an even stride."""
    sampling.require_increments(series, stride, 2 + average)
    if average:
        hurst, windows = averaged_hurst(series.stretches, stride)
        return hurst, averaged_standard_error(hurst, stride, windows)
    hurst = second_difference_hurst(series.stretches, stride)
    terms = series.count(stride, 2)
    return hurst, hurst_standard_error(hurst, 2 * terms + 1, terms)


def sigma_at(
    series: Series, stride: int, hurst: float, detrend: bool = False, average: bool = False
) -> Diffusion:
    sampling.require_increments(series, stride, 1 + detrend + average)
    delta = stride * series.dt
    block = stride if average else 1
    increments = series.increments
    if stride > 1:
        paths = (block_means(x, stride) if average else x[::stride] for x in series.stretches)
        increments = [np.diff(path) for path in paths if path.size > 1]
    found = likelihood_sigma_sq(increments, hurst, delta, detrend, Observation(block=block))
    if not found.sigma_sq > 0:
        raise InputError(
            f"The series is constant at delta = {delta:g}. Choose another {flag.delta}."
        )
    return found


def on_own_grid(series: Series) -> Series:
    """A track that has every k-th point of its table's grid, at its own step."""
    if series.irregular:
        raise InputError(
            "The times are irregular, and the paper's estimators need equal steps. Use fit, which "
            f"takes any times; or choose another {flag.time}, a regular part with {flag.rows}, or "
            f"pass {flag.dt} to treat the rows as equally spaced."
        )
    if not series.is_full_grid and not series.from_increments:
        steps = np.concatenate([np.diff(trace.positions) for trace in series.traces])
        series = thinned(series, int(np.gcd.reduce(steps.astype(np.int64))))
    require_variation(series)
    return series


def chi_square_interval(found: Diffusion, level: float) -> tuple[float, float]:
    """Exact on fBM with H known."""
    freedom, tail = found.degrees_of_freedom, (1 - level) / 2
    low, high = found.sigma_sq * freedom / special.chdtri(freedom, [tail, 1 - tail])
    return float(low), float(high)


def estimate_hurst(series: Series, request: Subsampling) -> HurstEstimate:
    series = on_own_grid(series)
    given = request.stride(series, 2)
    pilot = run_pilot(series, None, request.epsilon, thorough=not given)
    pilot = replace(pilot, average=request.average)
    stride = given or pilot.best_stride(pilot.hurst_error, 2)
    hurst, se = hurst_at(series, stride, request.average)
    error, z = pilot.hurst_error(stride), sampling.normal_quantile(request.level)
    low, high = hurst - z * se, hurst + z * se
    if request.average:
        low, high = averaged_interval(hurst, se, stride, z)
    findings = _shared_findings(pilot, stride, 2, error, chosen=not given)
    if not 0 < hurst < 1:
        findings.append(outside_finding(hurst, se, series))
    return HurstEstimate(
        **sampling.sampling_fields(series, stride, 2, request.level, request.average),
        notes=() if given else _averaging_notes(pilot, Pilot.hurst_error, 2, error),
        hurst=hurst,
        hurst_se=se,
        hurst_low=low,
        hurst_high=high,
        epsilon=pilot.epsilon,
        bias=_bias(pilot, error),
        **as_fields(findings),
    )


def estimate_diffusion(
    series: Series, request: Subsampling, hurst: float | None, detrend: bool
) -> SigmaEstimate:
    series = on_own_grid(series)
    given = request.stride(series, 1)
    pilot = run_pilot(series, hurst, request.epsilon, thorough=not given)
    pilot, average = replace(pilot, average=request.average), request.average
    if hurst is None:  # Ĥ's error then dominates, so its best δ serves both
        stride = given or (1 if pilot.is_fbm else pilot.best_stride(pilot.hurst_error, 2))
    else:
        stride = given or pilot.best_stride(pilot.sigma_error, 1)
    error, z = pilot.sigma_error(stride), sampling.normal_quantile(request.level)
    findings = _shared_findings(pilot, stride, 1, error, chosen=not given)
    hurst_se = hurst_delta = None
    if hurst is None:
        hurst_stride = stride if stride % 2 == 0 else 2 * stride
        hurst, hurst_se = _plug_in(series, hurst_stride, average)
        hurst_delta = hurst_stride * series.dt
        findings.append(finding("hurst_plugged_in", hurst=hurst, delta=hurst_delta))
    found = sigma_at(series, stride, hurst, detrend, average)
    if hurst_se is None:
        spread = math.sqrt(2 / found.degrees_of_freedom)
        low, high = chi_square_interval(found, request.level)
    else:
        spread = _plug_in_spread(series, stride, hurst, hurst_se, found, average)
        low, high = (found.sigma_sq * math.exp(min(side * spread, 300)) for side in (-z, z))
    if not detrend:
        findings += _drift_findings(pilot, hurst, found)
    if bias := _bias(pilot, error):  # it is relative to σ², of which the estimate has `error.mean`
        bias = bias * found.sigma_sq / error.mean
    return SigmaEstimate(
        **sampling.sampling_fields(series, stride, 1, request.level, average),
        notes=() if given or hurst_se else _averaging_notes(pilot, Pilot.sigma_error, 1, error),
        hurst=hurst,
        hurst_se=hurst_se,
        hurst_low=hurst - z * hurst_se if hurst_se else None,
        hurst_high=hurst + z * hurst_se if hurst_se else None,
        hurst_delta=hurst_delta,
        sigma_sq=found.sigma_sq,
        sigma_sq_se=found.sigma_sq * spread,
        sigma_sq_low=low,
        sigma_sq_high=high,
        drift=found.drift,
        epsilon=pilot.epsilon,
        bias=bias,
        **as_fields(findings),
    )


def _averaging_notes(
    pilot: Pilot, error: Callable[[Pilot, int], Moments], multiple: int, present: Moments
) -> tuple[str, ...]:
    if pilot.average or pilot.is_fbm:
        return ()
    twin = replace(pilot, average=True)
    least = error(twin, twin.best_stride(partial(error, twin), multiple, ratio=1.5)).rmse
    if (gain := present.rmse / least) < CLEARLY_BETTER:
        return ()
    return (f"With {flag.average:True} the error would be about {gain:.1f} times smaller.",)


def _bias(pilot: Pilot, error: Moments) -> float | None:
    if not pilot.known:
        return None
    return 0.0 if pilot.is_fbm else error.bias


def _plug_in(series: Series, stride: int, average: bool) -> tuple[float, float]:
    hurst, se = hurst_at(series, stride, average)
    if not 0 < hurst < 1:
        raise InputError(f"{outside_finding(hurst, se, series).text} Or give H with {flag.hurst}.")
    return hurst, se


def _plug_in_spread(
    series: Series, stride: int, hurst: float, hurst_se: float, found: Diffusion, average: bool
) -> float:
    """The standard deviation of log σ̂²(Ĥ), by the delta method."""
    nudge = math.copysign(HURST_NUDGE, 0.5 - hurst)
    nudged = sigma_at(series, stride, hurst + nudge, found.drift is not None, average)
    slope = math.log(nudged.sigma_sq / found.sigma_sq) / nudge
    n = found.degrees_of_freedom
    # At an odd stride Ĥ is a scale-free function of σ̂²'s own data, and so independent of it.
    covariance = covariance_with_log_sigma(hurst, n) if stride % 2 == 0 else 0.0
    if average and stride % 2 == 0:  # not worked out, so take the sign that widens the interval
        covariance = math.copysign(min(abs(covariance), hurst_se * math.sqrt(0.5 / n)), slope)
    return math.sqrt(2 / n + (slope * hurst_se) ** 2 + 2 * slope * covariance)


def outside_finding(hurst: float, se: float, series: Series) -> Finding:
    """The likeliest cause of an Ĥ outside (0, 1)."""
    if hurst >= 1:
        cause = "summed" if series.from_increments else "smooth"
    else:
        cause = "few" if se > 0.15 else "rough"
    return finding(f"hurst_outside.{cause}", hurst=hurst)


def _shared_findings(
    pilot: Pilot, stride: int, order: int, error: Moments, chosen: bool
) -> list[Finding]:
    series, delta = pilot.series, stride * pilot.series.dt
    findings = record_findings(series)
    if count := series.left_out(order * stride):
        findings.append(finding("points_left_out", count=count, points=series.points))
    if pilot.epsilon and delta < SMOOTH_WITHIN * pilot.epsilon:
        findings.append(finding("smooth_regime", delta=delta, epsilon=pilot.epsilon))
    elif abs(error.bias) > 2 * error.std:
        findings.append(finding("biased_delta", delta=delta, errors=abs(error.bias) / error.std))
    if chosen and pilot.pvalue is not None and pilot.pvalue < 0.001:
        findings.append(finding("pilot_misfit", pvalue=pilot.pvalue))
    if stride > order and (n := series.count(stride)) < FEW_INCREMENTS:
        findings.append(finding("few_increments", count=n, delta=delta))
    return findings


def record_findings(series: Series) -> list[Finding]:
    """For estimators that take gap-free stretches as independent, and the data as Gaussian."""
    findings = [*series.findings, *recording_faults(series)]
    findings += length_findings(series) + appearance_findings(series)
    if gaps := series.gaps:
        findings.append(finding("gaps", count=gaps))
    # Second differences are free of drift and of long memory, so Gaussian theory sets the bar.
    tails = second_difference_kurtosis(series.stretches)
    if tails - 3 > 0.7 + 5 * math.sqrt(24 / series.count(order=2)):
        findings.append(finding("heavy_tails.paper", kurtosis=tails))
    return findings


def _drift_findings(pilot: Pilot, hurst: float, found: Diffusion) -> list[Finding]:
    series = pilot.series
    n = series.count()
    travel = sum(float(part[-1] - part[0]) for part in series.stretches)
    spans = sum(((part.size - 1) * series.dt) ** (2 * hurst) for part in series.stretches)
    # σ̂² is too small at a fine δ, where the pilot knows better how far the path can wander.
    spread = math.sqrt(max(found.sigma_sq * spans, pilot.travel_variance))
    if abs(travel) < PLAIN_DRIFT * spread:
        return []
    drift, errors = travel / (n * series.dt), abs(travel) / spread
    return [finding("drift_ignored", drift=drift, errors=errors)]
