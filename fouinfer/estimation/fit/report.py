"""A finished fit as plain values."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from fouinfer.estimation.fit.headline import headline
from fouinfer.estimation.fit.intervals.spreads import track_spreads
from fouinfer.estimation.fit.intervals.widening import Reported
from fouinfer.estimation.fit.mean.breaks import Break
from fouinfer.estimation.fit.mean.means import MeanEstimates, estimate_means
from fouinfer.estimation.fit.mean.periods import fundamentals
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.prepare import Prepared
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.estimation.fit.shared import Shared
from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.results import CandidateScore, Fit, Part
from fouinfer.estimation.sampling import normal_quantile
from fouinfer.estimation.summary import PARAMETERS, field_names
from fouinfer.messages.findings import Finding, as_fields, finding
from fouinfer.messages.text import duration, significant

_UNFITTED: dict[str, Any] = {field: None for name in PARAMETERS for field in field_names(name)}


def report(
    record: Prepared,
    chosen: Selection,
    found: Break,
    shared: Shared,
    parameters: dict[str, Reported],
    findings: list[Finding],
    options: FitOptions,
) -> tuple[Fit, FittedModel]:
    winner = chosen.winner
    series, lead = record.series, record.series.traces[0]
    used = chosen.likelihoods.series
    kind = winner.candidate.kind
    mean = winner.likelihoods.mean
    z = normal_quantile(options.level)
    means = estimate_means(winner, options.drift)
    common, own = _report_means(means, winner, _drift_widening(chosen, parameters), options)
    parts = [as_part(name, "", each) for name, each in parameters.items() if name not in PARAMETERS]
    parts += [*_axis_hursts(shared), *_axis_parts(winner), *_break_parts(winner, found, z), *own]
    is_found = winner.candidate.drift_if_clear and mean.degree < 2 and not record.has_gross_fault
    if "drift" in means and kind.stationary and is_found:
        findings.append(finding("trend.stationary", model=kind.name))
    added = mean.frequencies[len(options.mean(record.series).frequencies) :]
    periods = [1 / each for each in fundamentals(added, used.span * used.dt)]
    if periods:
        lengths = (duration(significant(each, 5), used.time_unit) for each in periods)
        findings.append(finding("period", periods=", ".join(lengths)))
    hurst_spread, log_sigma_sq_spread = track_spreads(winner)
    result = Fit(
        **record.fields(used),
        **flatten(parameters | common),
        **as_fields(findings),
        level=options.level,
        model=kind.family or kind.name,
        form=kind.name if kind.family else None,
        method=chosen.likelihoods.method,
        loglik=winner.loglik,
        bic=winner.bic,
        fit_pvalue=None if record.has_gross_fault else chosen.pvalue,
        unresolved=[name for name, each in parameters.items() if each.caveat],
        candidates=tuple(map(_score, sorted(chosen.fits.values(), key=chosen.criterion))),
        intervals="across models" if len(chosen.fits) > 1 else "given the model",
        periods=[*options.periods, *periods] or None,
        hurst_spread=hurst_spread,
        log_sigma_sq_spread=log_sigma_sq_spread,
        reading="noise" if winner.is_noise else "path",
        deviation=winner.deviation if winner.is_noise else None,
        trend=max(mean.degree, int("drift" in means)),
        change_pvalue=found.pvalue,
        change_time=None if found.point is None else series.time_of(lead, found.point),
        jump_time=None if found.jump_point is None else series.time_of(lead, found.jump_point),
        parts=tuple(parts),
        maxima=tuple(
            (n, each.maximum) for n, each in parameters.items() if each.maximum is not None
        ),
    )
    result = replace(result, headline=headline(result, winner))
    own_scales = bool(winner.candidate.spread)
    at = None if found.point is None else (lead.positions[found.point] - lead.start) * series.dt
    return result, FittedModel(
        used, mean, winner.models, winner.variances, chosen.goodness, own_scales, at
    )


def _report_means(
    means: Mapping[str, MeanEstimates], winner: Fitted, drift_widening: float, options: FitOptions
) -> tuple[dict[str, Reported], list[Part]]:
    """A common value where the columns or tracks agree, and each one's where there are several."""
    common = {}
    own = []
    z = normal_quantile(options.level)
    for name, each in means.items():
        do_agree = len(winner.models) == 1 and not each.differ_from()
        if name == "drift":
            each = replace(each, variances=each.variances * drift_widening**2)
        if do_agree:
            common[name] = Reported.normal(*each.common, z)
        if len(each.labels) > 1 and (not do_agree or options.drift == "own"):
            rows = zip(each.labels, each.values.tolist(), each.variances.tolist(), strict=True)
            own += [as_part(name, at, Reported.normal(v, math.sqrt(s), z)) for at, v, s in rows]
    return common, own


def _drift_widening(chosen: Selection, parameters: Mapping[str, Reported]) -> float:
    """Across models, a path's drift has its standard error at the upper end of H's interval.

    That error goes as (T/ε)^H, so a rival with a slightly larger H allows far more drift.
    """
    winner, hurst = chosen.winner, parameters["hurst"]
    if len(chosen.fits) == 1 or winner.candidate.kind.stationary or not hurst.high:
        return 1.0
    lengths = winner.likelihoods.series.span / max(winner.models[0].process.fast_scale, 1)
    return math.pow(max(lengths, 1), hurst.high - winner.hurst)


def flatten(parameters: Mapping[str, Reported]) -> dict[str, Any]:
    """The four fields of each parameter that a `Fit` has, None where it was not fitted."""
    fields = _UNFITTED.copy()
    for name in parameters.keys() & PARAMETERS:
        fields.update(as_part(name, "", parameters[name]).fields())
    return fields


def as_part(parameter: str, label: str, found: Reported) -> Part:
    return Part(parameter, label, found.value, found.se, found.low, found.high)


def _axis_hursts(shared: Shared) -> Iterator[Part]:
    """The H of each axis, if they differ."""
    for column, fit in shared.unlike_axes:
        if fit:
            yield Part("hurst", column, *(getattr(fit, field) for field in field_names("hurst")))


def _axis_parts(winner: Fitted) -> Iterator[Part]:
    """The σ² and the noise of each axis, if there are several."""
    if len(winner.models) == 1:
        return
    sigmas, noises = (winner.log_squares(name, winner.best.point) for name in ("sigma_sq", "noise"))
    for axis, column in enumerate(winner.likelihoods.series.columns):
        yield Part("sigma_sq", column, math.exp(sigmas[axis]))
        if winner.candidate.noisy:
            has_noise = winner.models[axis].observation.noise_variance > 0
            yield Part("noise", column, math.exp(noises[axis] / 2) if has_noise else 0.0)


def _break_parts(winner: Fitted, found: Break, z: float) -> Iterator[Part]:
    """The size of a jump; and H and σ² on each side of a break."""
    columns = winner.likelihoods.series.columns
    for column, (size, se) in zip(columns, winner.jumps, strict=False):
        yield as_part("jump", column if len(columns) > 1 else "", Reported.normal(size, se, z))
    for label, (_, fit) in zip(("before", "after"), found.sides, strict=False):
        if fit is None:
            continue
        for name in ("hurst", "sigma_sq"):
            yield Part(name, label, *(getattr(fit, field) for field in field_names(name)))


def _score(fitted: Fitted) -> CandidateScore:
    candidate, scores = fitted.candidate, (fitted.hurst, fitted.loglik, fitted.bic)
    return CandidateScore(candidate.kind.name, candidate.noisy, *scores, candidate.exposure_label)
