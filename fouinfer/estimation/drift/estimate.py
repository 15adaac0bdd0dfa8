"""The drift by maximum likelihood. It is a fit whose mean is b(z): see docs/drift.md."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.appearance import length_findings, log_findings
from fouinfer.estimation.drift.coefficients import DriftIntervals, coefficients_of
from fouinfer.estimation.drift.result import DriftCurve, DriftEstimate
from fouinfer.estimation.fit.intervals.widening import intervals
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.prepare import prepare
from fouinfer.estimation.fit.report import flatten
from fouinfer.estimation.fit.search.candidate import Candidate
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import maximise, refine
from fouinfer.estimation.fit.search.selection import Selection, choose_model
from fouinfer.estimation.fit.search.surface import Surface
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.results import Part
from fouinfer.estimation.sampling import normal_quantile
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.messages.findings import Finding, as_fields, finding
from fouinfer.messages.text import within_range
from fouinfer.messages.wording import flag
from fouinfer.models import FBM, Kinetic, Process
from fouinfer.models.mean import Feedback, Mean
from fouinfer.records.building import require_variation
from fouinfer.records.resampling import split_at_gaps
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats

HIGHEST_DEGREE = 9
CURVE_POINTS, HISTOGRAM_BINS = 201, 50


@dataclass(frozen=True, kw_only=True)
class DriftOptions:
    """The keywords of `fouinfer.estimate_drift`, checked. Those that `fit` has too are `shared`."""

    degree: int = 3
    epsilon: float | None = None
    shared: FitOptions

    def __post_init__(self) -> None:
        checks.convert_fields(self, degree=checks.whole, epsilon=checks.non_negative)
        if self.degree > HIGHEST_DEGREE:
            raise InputError(
                f"A drift of degree {self.degree} would follow the noise. Give at most "
                f"{HIGHEST_DEGREE}."
            )

    def candidates(self, dt: float) -> list[Candidate]:
        kinds: list[type[Process]] = [FBM, Kinetic]
        if self.epsilon is not None:
            kinds = [Kinetic] if self.epsilon else [FBM]
        noises = (False, True) if self.shared.noise is None else (self.shared.noise,)
        held = self.epsilon / dt if self.epsilon else None
        return [
            Candidate(k, noisy, self.shared.hurst, fast_scale=held, has_prior=True)
            for k in kinds
            for noisy in noises
        ]


def drift_of(series: Series, options: DriftOptions) -> DriftEstimate:
    """Of one record, or of a pool of tracks that share their drift."""
    record = prepare(_as_one_column(series), options.shared)
    used = split_at_gaps(record.used, policy.LONGEST_BRIDGED)
    require_variation(used, across_gaps=True)
    values = np.concatenate([trace.values for trace in used.traces if trace.values.size > 1])
    fewest = 10 * (options.degree + 2)
    if used.increment_count < fewest or np.unique(values[:10_000]).size < fewest // 5:
        raise TooFewPointsError(
            f"A drift of degree {options.degree} needs {fewest} increments, at {fewest // 5} "
            f"levels or more. Got {used.increment_count}, at {np.unique(values).size}. Use a lower "
            f"{flag.degree}, or more data."
        )
    feedback = Feedback(options.degree, float(values.min()), float(values.max()))
    likelihoods = Likelihoods(used, Mean(feedback=feedback))
    candidates = options.candidates(used.dt)
    faster = _faster_than_the_drift(likelihoods, candidates)
    chosen = choose_model(likelihoods, faster, is_nuisance=True)
    linear, z = _with_linear_drift(chosen), normal_quantile(options.shared.level)
    free = choose_model(Likelihoods(used, Mean()), candidates, is_nuisance=True)
    is_free = not _shows_a_force(chosen, linear, free)
    reported = free if is_free else chosen
    parameters = intervals(reported, options.shared)
    bounded = DriftIntervals(chosen, z)
    forced = Legendre(bounded.values, [feedback.low, feedback.high])
    if is_free:
        bounded.prefer_constant(free.winner.drifts[0][0].item(0))
    drift = Legendre(bounded.values, [feedback.low, feedback.high])
    stable, unstable = _resting_points(drift)

    findings = list(record.findings)
    if not record.has_gross_fault:
        findings += log_findings(record.used) + length_findings(series)
        findings += _limits(chosen, forced, values, is_free)
        if reported.is_rejected:
            findings.append(finding("misfit.drift", pvalue=reported.pvalue))
        if not reported.winner.best.converged:
            findings.append(finding("not_converged"))
        findings += [each.caveat for each in parameters.values() if each.caveat]
    columns = DriftEstimate.columns()
    return DriftEstimate(
        **record.fields(record.used),
        **{name: value for name, value in flatten(parameters).items() if name in columns},
        **as_fields(findings),
        level=options.shared.level,
        model=reported.winner.candidate.kind.name,
        method=chosen.likelihoods.method,
        degree=options.degree,
        stable_points=stable,
        unstable_points=unstable,
        return_times=[float(-1 / drift.deriv()(point)) for point in stable],
        linear_pvalue=_linear_pvalue(chosen, linear, options.degree),
        fit_pvalue=None if record.has_gross_fault else reported.pvalue,
        loglik=reported.winner.loglik,
        unresolved=[name for name, each in parameters.items() if each.caveat],
        parts=tuple(_powers(feedback, bounded, z)),
        curve=_curve(feedback, bounded, drift, values),
    )


def _as_one_column(series: Series) -> Series:
    """Traces share their coefficients only within a column. Increments are summed from 0."""
    traces = [replace(trace, column=series.traces[0].column) for trace in series.traces]
    if series.from_increments:
        if len(traces) > 1 or not series.is_full_grid or series.has_errors:
            raise InputError(
                "The drift depends on the level, which increments leave unknown after a gap, "
                "between tracks or with errors. Give the path itself, without "
                f"{flag.increments:True}."
            )
        traces = [replace(traces[0], values=np.cumsum(traces[0].values))]
    return replace(series, traces=tuple(traces), from_increments=False)


def _faster_than_the_drift(
    likelihoods: Likelihoods, candidates: list[Candidate]
) -> list[Candidate]:
    """Under a linear drift, ε and the time of return can be swapped at no cost in likelihood.

    The model means ε to be the shorter. So a first fit finds the two, and ε is kept well below the
    longer. Where they are close, the bound is their geometric mean.
    """
    if candidates[-1].kind is FBM or candidates[-1].fast_scale:
        return candidates
    linear = replace(likelihoods, mean=_as_linear(likelihoods.mean))
    first, span = maximise(linear, candidates[-1]), likelihoods.series.span
    assert linear.mean.feedback
    slope = coefficients_of(first).values[1] * linear.mean.feedback.basis[1].deriv()(0)
    pull = -slope * linear.series.dt
    times = min(first.models[0].process.fast_scale, span), 1 / max(float(pull), 1 / span)
    longest = max(math.sqrt(math.prod(times)), max(times) / policy.SCALES_APART, 0.25)
    return [replace(each, longest_fast_scale=longest) for each in candidates]


def _as_linear(mean: Mean) -> Mean:
    return replace(mean, feedback=mean.feedback and replace(mean.feedback, degree=1))


def _resting_points(drift: Legendre) -> tuple[list[float], list[float]]:
    """The zeros of b within the record's range: those where it falls, and where it rises."""
    low, high = drift.domain
    zeros = sorted(float(r.real) for r in drift.roots() if not r.imag and low <= r.real <= high)
    stable = [zero for zero in zeros if drift.deriv()(zero) < 0]
    return stable, [zero for zero in zeros if zero not in stable]


def _with_linear_drift(chosen: Selection) -> Fitted:
    """Under the same model of the noise."""
    winner = chosen.winner
    likelihoods = replace(chosen.likelihoods, mean=_as_linear(chosen.likelihoods.mean))
    return refine(Fitted(Surface(likelihoods, winner.candidate, is_rough=False), winner.optima))


def _linear_pvalue(chosen: Selection, linear: Fitted, degree: int) -> float | None:
    """The likelihood-ratio test of a linear drift."""
    if degree == 1:
        return None
    deviance = 2 * max(chosen.winner.loglik - linear.loglik, 0.0) / chosen.dependence.inflation
    return float(special.chdtrc(degree - 1, deviance))


def _shows_a_force(chosen: Selection, linear: Fitted, free: Selection) -> bool:
    """Whether the fitted drift, or a linear one, beats a constant drift by BIC.

    A force pays for its coefficients, and as a stationary model does in `fit`, for the level at
    which it holds the record. `criterion` has charged the coefficients lightly already.
    """
    log_n, scores = math.log(chosen.likelihoods.n), []
    for fitted in (chosen.winner, linear):
        degree = len(fitted.likelihoods.mean.is_own) - 1
        by_bic = chosen.criterion(fitted) + (degree + 1) * log_n
        scores.append(by_bic - degree * policy.RIVAL_PENALTY)
    return min(scores) < min(map(chosen.criterion, free.fits.values()))


def _limits(chosen: Selection, drift: Legendre, values: Floats, is_free: bool) -> Iterator[Finding]:
    """Where the method cannot answer, by the `drift` that fits best if there is a force."""
    used, slopes = chosen.likelihoods.series, drift.deriv()(values[:: 1 + values.size // 100_000])
    steepness, stable = used.dt * float(np.sqrt(np.mean(slopes**2))), _resting_points(drift)[0]
    returns = -float(slopes.mean()) * used.dt * sum(trace.span for trace in used.traces)
    if steepness > policy.STEEPEST_DRIFT:
        yield finding("drift_too_fast", steepness=steepness, most=policy.STEEPEST_DRIFT)
    elif not stable or returns < policy.FEWEST_RETURNS * (drift.degree() + 1):
        yield finding("drift_too_slow")
    elif len(stable) == 1 and drift.degree() > 2 and not is_free:
        point, low, high = (within_range(each, *drift.domain) for each in (*stable, *drift.domain))
        yield finding("one_well", point=point, low=low, high=high)
    if is_free:
        yield finding("no_force")


def _powers(feedback: Feedback, bounded: DriftIntervals, z: float) -> Iterator[Part]:
    """The coefficients of 1, z, z², …."""
    weights = np.zeros((feedback.degree + 1,) * 2)
    for j, each in enumerate(feedback.basis):
        powers = each.convert(kind=Polynomial).coef
        weights[: powers.size, j] = powers
    for power, (value, low, high) in enumerate(np.transpose(bounded(weights)).tolist()):
        yield Part(f"drift_{power}", "", value, (high - low) / (2 * z), low, high)


def _curve(
    feedback: Feedback, bounded: DriftIntervals, drift: Legendre, values: Floats
) -> DriftCurve:
    grid = np.linspace(feedback.low, feedback.high, CURVE_POINTS)
    band = bounded(np.transpose([each(grid) for each in feedback.basis]))
    potential = -drift.integ()(grid)
    density = np.histogram(values, HISTOGRAM_BINS, density=True)[0]
    columns = grid, *band, potential - potential.min(), density
    return DriftCurve(*(each.tolist() for each in columns))
