"""A fit from start to end: prepare the record, choose a model, and report it with its doubts."""

import math
from typing import Any

from fouinfer.errors import InputError
from fouinfer.estimation import sampling
from fouinfer.estimation.diagnostics.appearance import appearance_findings, length_findings
from fouinfer.estimation.diagnostics.outliers import find_outliers, outlier_finding, without
from fouinfer.estimation.diagnostics.recording import recording_faults
from fouinfer.estimation.fit import periods, scales
from fouinfer.estimation.fit.candidate import Candidate
from fouinfer.estimation.fit.intervals import Envelope, Reported
from fouinfer.estimation.fit.means import Estimates, estimate_drifts, estimate_means
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.search import Maximum
from fouinfer.estimation.fit.selection import Ranking
from fouinfer.estimation.fit.spreads import track_spreads
from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.results import CandidateScore, Fit, Part
from fouinfer.estimation.summary import PARAMETERS, model_label
from fouinfer.findings import Finding, as_fields, finding
from fouinfer.models import FBM, FOU, PROCESSES
from fouinfer.models.process import require_scaling
from fouinfer.records import resampling
from fouinfer.records.series import Series
from fouinfer.text import duration
from fouinfer.wording import flag

REVERTS_AFTER_STEPS = 3
NOTABLE_KURTOSIS = 4.0


def fit_series(series: Series, options: FitOptions) -> tuple[Fit, FittedModel]:
    if options.model != "auto" and series.dt != 1:
        require_scaling(PROCESSES[options.model])
    outliers = find_outliers(series)
    kept = without(series, outliers) if options.drop_outliers else series
    attempt = scales.fit_at_step(kept, at_spacing(kept, options), options)
    if attempt.is_rejected and not options.delta and (options.model == "auto" or options.average):
        attempt = scales.coarsen(kept, attempt, options)
    ranking, used, z = attempt.ranking, attempt.series, sampling.normal_quantile(options.level)
    winner = ranking.winner
    parameters = Envelope(ranking, z, _inflation(attempt, options)).parameters()
    _doubt_a_brief_fast_scale(parameters, ranking, options, z)
    parts, mean_warnings = _add_means(parameters, winner, options, z)
    candidates = tuple(_score(each, ranking) for each in ranking.ordered)
    found = [1 / each for each in periods.fundamentals(attempt.found, used.span * used.dt)]
    slow = winner.models[0].process.values.get(winner.surface.roles.get("slow", ""), 0.0)
    faults = recording_faults(series)  # which would explain any outliers and heavy tails
    kurtosis = 0.0 if faults else ranking.dependence.kurtosis or 0.0
    findings = [
        *series.findings,
        *length_findings(series),
        *(() if slow * used.dt >= REVERTS_AFTER_STEPS * series.dt else appearance_findings(series)),
        *faults,
        *(finding("singular_model", model=each.label) for each in ranking.failures),
        *_fit_warnings(attempt, options, found),
        *[finding("heavy_tails", kurtosis=kurtosis)] * (kurtosis >= NOTABLE_KURTOSIS),
        *_disagreement(candidates),
        *mean_warnings,
        *(each.caveat for each in parameters.values() if each.caveat),
    ]
    if outliers and (options.drop_outliers or not faults):
        findings.append(outlier_finding(series, outliers, options.drop_outliers))
    spreads = track_spreads(winner) if len(used.traces) > len(used.axes()) else (None, None)
    result = Fit(
        **record_fields(series, used, options.level),
        **flatten(parameters),
        model=winner.candidate.kind.name,
        method=winner.surface.likelihoods.method,
        loglik=winner.loglik,
        bic=candidates[0].bic,
        fit_pvalue=ranking.pvalue,
        unresolved=[name for name, each in parameters.items() if each.caveat],
        candidates=candidates,
        intervals="across models" if len(candidates) > 1 else "given the model",
        periods=[*options.periods, *found] or None,
        outliers=sum(map(len, outliers.values())),
        hurst_spread=spreads[0],
        log_sigma_sq_spread=spreads[1],
        parts=(*_own_parameters(parameters), *_axis_parts(winner), *parts),
        **as_fields(findings),
    )
    surface = winner.surface
    fitted = used, winner.models, winner.variances, surface.setup.drift, ranking.goodness
    return result, FittedModel(*fitted, own_scales=bool(surface.mixtures))


def at_spacing(series: Series, options: FitOptions) -> Series:
    if series.irregular and series.from_increments:
        raise InputError(
            "The times are irregular, so it is unknown what time each increment spans. Give the "
            f"path itself, without {flag.increments:True}, or pass {flag.dt}."
        )
    if not options.delta:
        return series
    stride = sampling.nearest_stride(options.delta, series.dt)
    if series.is_full_grid:
        sampling.require_increments(series, stride, 1)
    return (resampling.averaged if options.average else resampling.thinned)(series, stride)


def record_fields(series: Series, used: Series, level: float) -> dict[str, Any]:
    lone = 0 if used.from_increments else sum(trace.values.size == 1 for trace in used.traces)
    return {
        "series": series.name,
        "n": used.increment_count,
        "dt": series.dt,
        "delta": float(f"{used.dt:.15g}"),
        "time_unit": series.time_unit,
        "stretches": len(used.traces) + used.gaps - lone,
        "left_out": lone,
        "level": level,
        "averaged": used.block > 1,
    }


def flatten(parameters: dict[str, Reported]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name in PARAMETERS:
        each = parameters.get(name, Reported())
        fields |= {name: each.value, f"{name}_se": each.se}
        fields |= {f"{name}_low": each.low, f"{name}_high": each.high}
    return fields


def as_part(parameter: str, label: str, found: Reported) -> Part:
    return Part(parameter, label, found.value, found.se, found.low, found.high)


def _inflation(attempt: scales.Attempt, options: FitOptions) -> float:
    """Where no model fits, the bands' excess scatter counts as noise, as in quasi-likelihood."""
    inflation, goodness = attempt.ranking.dependence.inflation, attempt.ranking.goodness
    if goodness and attempt.is_rejected and options.model == "auto":
        return inflation * max(1.0, float(goodness.deviances.sum()) / goodness.freedom)
    return inflation


def _doubt_a_brief_fast_scale(
    parameters: dict[str, Reported], ranking: Ranking, options: FitOptions, z: float
) -> None:
    """Where no exposure was tried, an ε under one step must beat one to count as resolved."""
    winner = ranking.winner
    name, series = winner.surface.roles.get("fast", ""), winner.surface.likelihoods.series
    found = parameters.get(name, Reported())
    if options.model == "auto" or options.exposure is not None or found.caveat or not found.value:
        return
    if found.value < series.dt * winner.surface.setup.full_exposure:
        kind = FOU if winner.candidate.kind.stationary else FBM
        rival = Candidate(kind, winner.candidate.noisy, options.hurst, None)
        shortfall = winner.loglik - ranking.search.maximise(rival).loglik
        if 2 * shortfall < z * z * ranking.dependence.inflation:
            doubt = finding("unresolved_time.exposure", high=found.high)
            parameters[name] = Reported(None, None, 0.0, found.high, doubt)


def _add_means(
    parameters: dict[str, Reported], winner: Maximum, options: FitOptions, z: float
) -> tuple[list[Part], list[Finding]]:
    """A common value where the columns or tracks agree, and each one's where there are several."""
    parts, warnings = [], []
    by_axis = len(winner.surface.likelihoods.axes) > 1
    drifts = estimate_drifts(winner)
    both: dict[str, Estimates | None] = {
        "drift": drifts,
        "mean": estimate_means(winner, options.drift),
    }
    for name, found in both.items():
        if found is None:
            continue
        if not (by_axis or found.differ):
            parameters[name] = Reported.normal(*found.common, z)
        if len(found.labels) > 1 and (name not in parameters or options.drift == "own"):
            parts += [as_part(name, *pair) for pair in found.reported(z).items()]
    if drifts and winner.candidate.kind.stationary:
        warnings.append(finding("trend.stationary", model=winner.candidate.kind.name))
    return parts, warnings


def _own_parameters(parameters: dict[str, Reported]) -> list[Part]:
    return [as_part(name, "", each) for name, each in parameters.items() if name not in PARAMETERS]


def _axis_parts(winner: Maximum) -> list[Part]:
    series = winner.surface.likelihoods.series
    if len(winner.models) == 1:
        return []
    parts = []
    for column, model, variance in zip(
        series.columns, winner.models, winner.variances, strict=True
    ):
        parts.append(
            Part("sigma_sq", column, float(variance) / series.dt ** (2 * model.process.hurst))
        )
        if winner.candidate.noisy:
            readings = series.reading_noise
            noise = math.sqrt(variance * model.observation.noise_variance * readings)
            parts.append(Part("noise", column, noise))
    return parts


def _score(maximum: Maximum, ranking: Ranking) -> CandidateScore:
    candidate, hurst = maximum.candidate, maximum.models[0].process.hurst
    scores = maximum.loglik, ranking.bic(maximum)
    return CandidateScore(
        candidate.kind.name, candidate.noisy, hurst, *scores, candidate.exposure_label
    )


def _fit_warnings(
    attempt: scales.Attempt, options: FitOptions, found: list[float]
) -> list[Finding]:
    ranking, series, findings = attempt.ranking, attempt.series, []
    method = ranking.search.likelihoods.method
    if options.method not in ("auto", method):
        findings.append(finding("other_method", asked=options.method, used=method))
    if found:
        lengths = ", ".join(duration(float(f"{each:.5g}"), series.time_unit) for each in found)
        findings.append(finding("period", periods=lengths))
    findings += [scales.misfit_finding(attempt, options)] if attempt.is_rejected else attempt.notes
    if not ranking.winner.best.converged:
        findings.append(finding("not_converged"))
    return findings


def _disagreement(candidates: tuple[CandidateScore, ...]) -> list[Finding]:
    """The nearest rival that is within 4 of the best in BIC, with an H that is 0.15 away."""
    for rival in candidates[1:]:
        if rival.bic - candidates[0].bic < 4 and abs(rival.hurst - candidates[0].hurst) > 0.15:
            label = model_label(rival.model, rival.noise, rival.exposure)
            return [finding("models_disagree", model=label, hurst=rival.hurst)]
    return []
