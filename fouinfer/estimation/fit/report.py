"""A finished fit as plain values."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fouinfer.estimation.fit.fitted import Fitted
from fouinfer.estimation.fit.intervals import Reported
from fouinfer.estimation.fit.means import estimate_means
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.periods import fundamentals
from fouinfer.estimation.fit.prepare import Prepared
from fouinfer.estimation.fit.selection import Selection
from fouinfer.estimation.fit.spreads import track_spreads
from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.results import CandidateScore, Fit, Part
from fouinfer.estimation.sampling import normal_quantile
from fouinfer.estimation.summary import PARAMETERS
from fouinfer.findings import Finding, as_fields, finding
from fouinfer.text import duration


def report(
    record: Prepared,
    chosen: Selection,
    parameters: dict[str, Reported],
    findings: Iterable[Finding],
    options: FitOptions,
) -> tuple[Fit, FittedModel]:
    winner, used, mean = chosen.winner, chosen.likelihoods.series, chosen.winner.likelihoods.mean
    kind = winner.candidate.kind
    findings, z = list(findings), normal_quantile(options.level)
    parts = [as_part(name, "", each) for name, each in parameters.items() if name not in PARAMETERS]
    parts += _axis_parts(winner)
    for name, found in estimate_means(winner, options.drift).items():
        # A common value where the columns or tracks agree, and each one's where there are several.
        if len(winner.models) == 1 and not found.differ_from():
            parameters = parameters | {name: Reported.normal(*found.common, z)}
        if len(found.labels) > 1 and (name not in parameters or options.drift == "own"):
            rows = zip(found.labels, found.values.tolist(), found.variances.tolist(), strict=True)
            parts += [as_part(name, at, Reported.normal(v, math.sqrt(s), z)) for at, v, s in rows]
        if name == "drift" and kind.stationary and not record.is_ruined:
            findings.append(finding("trend.stationary", model=kind.name))
    added = mean.frequencies[len(options.mean(record.series).frequencies) :]
    periods = [1 / each for each in fundamentals(added, used.span * used.dt)]
    if periods:
        lengths = (duration(float(f"{each:.5g}"), used.time_unit) for each in periods)
        findings.append(finding("period", periods=", ".join(lengths)))
    hurst_spread, log_sigma_sq_spread = track_spreads(winner)
    result = Fit(
        **record.fields(used),
        **flatten(parameters),
        **as_fields(findings),
        level=options.level,
        model=kind.family or kind.name,
        form=kind.name if kind.family else None,
        method=chosen.likelihoods.method,
        loglik=winner.loglik,
        bic=winner.bic,
        fit_pvalue=None if record.is_ruined else chosen.pvalue,
        unresolved=[name for name, each in parameters.items() if each.caveat],
        candidates=tuple(map(_score, sorted(chosen.fits.values(), key=chosen.criterion))),
        intervals="across models" if len(chosen.fits) > 1 else "given the model",
        periods=[*options.periods, *periods] or None,
        hurst_spread=hurst_spread,
        log_sigma_sq_spread=log_sigma_sq_spread,
        reading="noise" if winner.is_noise else "path",
        parts=tuple(parts),
    )
    own_scales = bool(winner.candidate.spread)
    return result, FittedModel(
        used, mean, winner.models, winner.variances, chosen.goodness, own_scales
    )


def flatten(parameters: Mapping[str, Reported]) -> dict[str, Any]:
    """The four fields of each parameter that a `Fit` has, None where it was not fitted."""
    fields: dict[str, Any] = {}
    for name in PARAMETERS:
        each = parameters.get(name, Reported())
        fields |= {name: each.value, f"{name}_se": each.se}
        fields |= {f"{name}_low": each.low, f"{name}_high": each.high}
    return fields


def as_part(parameter: str, label: str, found: Reported) -> Part:
    return Part(parameter, label, found.value, found.se, found.low, found.high)


def _axis_parts(winner: Fitted) -> Iterator[Part]:
    """The σ² and the noise of each axis, if there are several."""
    columns = winner.likelihoods.series.columns if len(winner.models) > 1 else []
    for axis, column in enumerate(columns):
        yield Part(
            "sigma_sq", column, math.exp(winner.log_squares("sigma_sq", winner.best.point)[axis])
        )
        if winner.candidate.noisy:
            noise = math.exp(winner.log_squares("noise", winner.best.point)[axis] / 2)
            yield Part(
                "noise", column, noise * bool(winner.models[axis].observation.noise_variance)
            )


def _score(fitted: Fitted) -> CandidateScore:
    candidate, scores = fitted.candidate, (fitted.hurst, fitted.loglik, fitted.bic)
    return CandidateScore(candidate.kind.name, candidate.noisy, *scores, candidate.exposure_label)
