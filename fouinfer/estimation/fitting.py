"""Choose among the candidate models, and report the winner with its doubts."""

from dataclasses import dataclass
from typing import Any

from fouinfer import checks
from fouinfer.errors import InputError
from fouinfer.estimation import sampling
from fouinfer.estimation.diagnostics import data_warnings
from fouinfer.estimation.likelihood.goodness import fit_pvalue
from fouinfer.estimation.likelihood.parameters import Parameter, describe_parameters
from fouinfer.estimation.likelihood.search import METHODS, Fitted, Fitter
from fouinfer.estimation.likelihood.surface import Candidate
from fouinfer.estimation.results import CandidateScore, Fit
from fouinfer.estimation.series import Series
from fouinfer.models import MODELS

MODEL_CHOICES = ("auto", *MODELS)
REJECT_BELOW = 0.01
CLOSE_BIC = 2.0
REVERTS_AFTER_STEPS = 3


@dataclass(frozen=True)
class FitRequest:
    """`noise` = None lets BIC decide."""

    model: str = "auto"
    noise: bool | None = None
    method: str = "auto"
    hurst: float | None = None
    delta: float | None = None
    level: float = 0.95

    def __post_init__(self) -> None:
        checks.choice("model", self.model, MODEL_CHOICES)
        checks.choice("method", self.method, METHODS)
        if self.noise not in (None, True, False):
            raise InputError(f"noise says whether to fit noise, got {self.noise!r}. Give a bool.")
        checks.convert_fields(
            self, hurst=checks.fraction, delta=checks.positive, level=checks.fraction
        )

    @property
    def candidates(self) -> list[Candidate]:
        kinds = MODELS.values() if self.model == "auto" else [MODELS[self.model]]
        noises = (False, True) if self.noise is None else (bool(self.noise),)
        return [Candidate(kind, noisy, self.hurst) for kind in kinds for noisy in noises]


@dataclass(frozen=True)
class FitReport:
    """The result, with the model and the subsampled series that a plot needs."""

    result: Fit
    fitted: Fitted
    series: Series


def fit_series(series: Series, request: FitRequest) -> FitReport:
    stride = sampling.nearest_stride(request.delta, series.dt) if request.delta else 1
    sampling.require_increments(series, stride, 1)
    used = series.subsample(stride)
    ranking, failures = Fitter(used, request.method).rank(request.candidates)
    best, model = ranking[0], ranking[0].observed.model
    parameters = describe_parameters(best, used, sampling.normal_quantile(request.level))
    pvalue = fit_pvalue(best)
    reverts = model.stationary and model.epsilon * stride >= REVERTS_AFTER_STEPS
    result = Fit(
        **sampling.sampling_fields(series, stride, 1, request.level),
        **_flatten(parameters),
        model=model.name,
        method=best.surface.likelihood.method,
        loglik=best.loglik,
        bic=best.bic,
        fit_pvalue=pvalue,
        unresolved=[name for name, each in parameters.items() if each.doubt],
        candidates=tuple(map(_score, ranking)),
        warnings=[
            *data_warnings(series, mean_reverting=reverts),
            *sampling.left_out_warnings(series, stride),
            *failures,
            *_fit_warnings(ranking, pvalue, request),
            *(each.doubt for each in parameters.values() if each.doubt),
        ],
    )
    return FitReport(result, best, used)


def _flatten(parameters: dict[str, Parameter]) -> dict[str, Any]:
    return {
        name + suffix: value
        for name, each in parameters.items()
        for suffix, value in zip(
            ("", "_se", "_low", "_high"), (each.value, each.se, each.low, each.high), strict=True
        )
    }


def _score(fitted: Fitted) -> CandidateScore:
    model = fitted.observed.model
    return CandidateScore(
        model.name, fitted.candidate.noisy, model.hurst, fitted.loglik, fitted.bic
    )


def _fit_warnings(ranking: list[Fitted], pvalue: float | None, request: FitRequest) -> list[str]:
    best, warnings = ranking[0], []
    if pvalue is not None and pvalue < REJECT_BELOW:
        subject = "No model describes" if request.model == "auto" else "The model does not describe"
        warnings.append(
            f"{subject} the data: the test of fit rejects {best.candidate.label} "
            f"(p = {pvalue:.2g}), so do not trust the intervals. Look at --plot, and try a "
            "larger --delta."
        )
    if len(ranking) > 1 and (gap := ranking[1].bic - best.bic) < CLOSE_BIC:
        warnings.append(
            f"{ranking[1].candidate.label} fits about as well (BIC {gap:.1f} higher) with "
            f"H = {ranking[1].observed.model.hurst:.3f}. The intervals assume "
            f"{best.candidate.label}."
        )
    if not best.best.converged:
        warnings.append("The search for the maximum did not settle. Try a larger --delta.")
    return warnings
