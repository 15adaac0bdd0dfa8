"""The likelihood fit. It is told the true model unless the grid or a setting names another."""

import math
from functools import partial
from typing import Annotated, Any

from fouinfer.estimation.fit.bayes import posterior as bayes
from fouinfer.estimation.fit.options import FIT_METHODS, FitOptions
from fouinfer.estimation.fit.pipeline import fit_series
from fouinfer.estimation.results import Fit
from fouinfer.experiments.cell import Axis, Row, one_of
from fouinfer.experiments.parts.estimators.paper import with_intervals
from fouinfer.experiments.parts.estimators.registry import estimator
from fouinfer.experiments.parts.interfaces import Record
from fouinfer.messages import checks
from fouinfer.models import PROCESSES

FIT_AXES = ("model", "fit_noise", "method", "fit_exposure")
TESTS = ("fit_pvalue", "change_pvalue")
WITH_HURST_UNKNOWN = ("hurst", "exponent", *TESTS)
NOISE_CHOICES = {"yes": True, "no": False, "auto": None}


def _model(name: str, value: Any) -> str:
    return checks.choice(name, value, ("auto", *PROCESSES))


def _yes_no_auto(name: str, value: Any) -> str:
    text = str(value).lower()
    return checks.choice(name, {"true": "yes", "false": "no"}.get(text, text), NOISE_CHOICES)


ModelName = Annotated[str | None, Axis(_model)]
FitNoise = Annotated[str | None, Axis(_yes_no_auto)]
Method = Annotated[str, one_of(*FIT_METHODS, default="auto")]
FitExposure = Annotated[float | str | None, Axis(partial(checks.exposure, words=("full", "auto")))]


@estimator(
    "fit", "hurst", "sigma_sq", "epsilon", "tau", "noise", "exponent", *TESTS, takes_components=True
)
def fit(
    record: Record,
    *,
    targets: tuple[str, ...],
    hurst: float | None = None,
    model: ModelName = None,
    fit_noise: FitNoise = None,
    method: Method = "auto",
    fit_exposure: FitExposure = None,
) -> Row:
    """Maximum likelihood on every point, as by the command fit."""
    if not set(targets).isdisjoint(WITH_HURST_UNKNOWN):
        hurst = None
    found = fit_record(record, hurst, model, fit_noise, method, fit_exposure)
    pvalues = {name: getattr(found, name) for name in TESTS}
    pvalues = {name: p for name, p in pvalues.items() if p is not None}
    return _only_bounded(found) | with_intervals(found) | pvalues


def _only_bounded(found: Fit) -> Row:
    """Each parameter that the data only bound, at its likeliest value, with an open interval."""
    fields = found.to_dict()
    return {
        name: (value, fields[f"{name}_low"] or -math.inf, fields[f"{name}_high"] or math.inf)
        for name, value in found.maxima
    }


def fit_record(
    record: Record,
    hurst: float | None,
    model: str | None,
    noise: str | None,
    method: str,
    exposure: float | str | None,
) -> Fit:
    """`auto` leaves the noise and the exposure to be chosen too. A function has no true model."""
    model = model or true_name(record) or "auto"
    if model != "auto":
        noise = noise or ("yes" if record.truth("noise") else "no")
        if exposure is None:
            exposure = record.source.grid.exposure
    is_noisy = NOISE_CHOICES[noise or "auto"]
    options = FitOptions(model=model, noise=is_noisy, method=method, hurst=hurst, exposure=exposure)
    if method != "bayes":
        return fit_series(record.series, options)[0]
    bayes.check_options(options, pool=False)
    return bayes.fit_track(record.series, options)[0]


def true_name(record: Record) -> str | None:
    if (recipe := record.source.recipe) is None:
        return None
    return "fgn" if recipe.as_increments else recipe.process.name
