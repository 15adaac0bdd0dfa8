"""The likelihood fit, with the paper's estimators at their best δ on the same paths."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fouinfer.estimation.fitting import FitRequest, fit_series
from fouinfer.estimation.likelihood.search import FEWEST_INCREMENTS
from fouinfer.estimation.paper import second_difference_hurst
from fouinfer.estimation.pilot import Pilot
from fouinfer.estimation.series import Series, build_series
from fouinfer.estimation.subsampled import sigma_at
from fouinfer.experiments.cell import Cell, Settings
from fouinfer.experiments.design import Design, Draw
from fouinfer.experiments.kinds.base import Columns, Experiment, root_mean_square
from fouinfer.experiments.kinds.records import (
    DISTORTIONS,
    RECORD_AXES,
    record_design,
    record_of,
    true_model,
)
from fouinfer.experiments.tables import ResultTable, Row, having, listing, varying
from fouinfer.models import Kinetic, Observed
from fouinfer.theory.information import hurst_bound

PARAMETERS = ("hurst", "sigma_sq", "epsilon", "noise")
CHOICES = ("model", "fit_noise", "method")
TEST_LEVEL = 0.05


class LikelihoodFit(Experiment):
    name = "fit"
    revision = 2
    figures = ("accuracy",)
    axes = (*RECORD_AXES, *CHOICES)
    required = ("hurst",)
    measured = (
        *("estimate", "selected_model", "selected_true", "fit_pvalue"),
        *(
            f"{p}_{part}"
            for p in PARAMETERS
            for part in ("estimate", "error", "low", "high", "covered")
        ),
        *("paper_hurst", "paper_sigma_sq"),
    )
    summarised = (
        *(f"{p}_{part}" for p in PARAMETERS for part in ("bias", "rmse", "coverage", "resolved")),
        *("hurst_bound", "hurst_worst", "selected_true", "rejected", "true_noise"),
        *("paper_hurst_rmse", "paper_sigma_sq_rmse"),
    )

    def design(self, cell: Cell, settings: Settings) -> Design:
        return record_design(cell, settings, FEWEST_INCREMENTS)

    def measure(self, cell: Cell, design: Design, draw: Draw) -> Row:
        series, noise = record_of(cell, design, draw), draw.recipe.noise
        fit = fit_series(series, _request(cell, noisy=noise > 0)).result.to_dict()
        row = {
            "estimate": fit["hurst"],
            "selected_model": fit["model"],
            "selected_true": (fit["model"], fit["noise"] is None) == (cell.process, not noise),
            "fit_pvalue": fit["fit_pvalue"],
        }
        for name, truth in _truths(cell, noise).items():
            low, high = fit[f"{name}_low"], fit[f"{name}_high"]
            value = None if name in fit["unresolved"] else fit[name]
            row |= {f"{name}_estimate": value, f"{name}_low": low, f"{name}_high": high}
            if low is not None and truth is not None:
                row[f"{name}_covered"] = low <= truth <= (math.inf if high is None else high)
                row[f"{name}_error"] = None if value is None else value - truth
        return row | _paper_estimates(cell, series, true_model(draw.recipe, design.stride))

    def seconds(self, design: Design) -> float:
        return 0.1 + 3e-7 * design.n

    def truth(self, cell: Cell) -> float:
        return cell.hurst

    def theory(self, cell: Cell, design: Design) -> Row:
        if design.recipe is None or cell.blur > 1:
            return {}
        bound = hurst_bound(true_model(design.recipe, design.stride), design.n)
        return {"hurst_bound": bound, "true_noise": design.recipe.noise}

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        row = {
            "hurst_worst": float(np.abs(columns["estimate"] - cell.hurst).max()),
            "selected_true": _mean(columns["selected_true"]),
            "rejected": _mean(_known(columns["fit_pvalue"]) < TEST_LEVEL),
            "paper_hurst_rmse": root_mean_square(_known(columns["paper_hurst"]) - cell.hurst),
            "paper_sigma_sq_rmse": root_mean_square(
                _known(columns["paper_sigma_sq"]) - cell.sigma**2
            ),
        }
        for name in PARAMETERS:
            covered = _known(columns[f"{name}_covered"])
            if 2 * covered.size > columns["estimate"].size:  # not for a few wrong selections
                errors = _known(columns[f"{name}_error"])
                row[f"{name}_bias"], row[f"{name}_rmse"] = _mean(errors), root_mean_square(errors)
                row[f"{name}_coverage"] = _mean(covered)
                row[f"{name}_resolved"] = errors.size / columns["estimate"].size
        return row

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        axes = varying(rows, ("process", "hurst", "epsilon", "n", "sigma", *DISTORTIONS, *CHOICES))
        errors = ("rmse", "hurst_bound", "paper_hurst_rmse", "sigma_sq_rmse", "paper_sigma_sq_rmse")
        checks = (*(f"{p}_coverage" for p in PARAMETERS), "selected_true", "rejected")
        done = having(rows, "rmse")
        return [
            *listing("errors.md", "Errors of Ĥ (rmse) and of σ̂²", done, [*axes, *errors]),
            *listing("coverage.md", "Coverage, selection and test of fit", done, [*axes, *checks]),
        ]


def _request(cell: Cell, noisy: bool) -> FitRequest:
    """By default the true model is fitted; `model: auto` chooses the noise as well."""
    noise = cell.fit_noise or ("auto" if cell.model == "auto" else "yes" if noisy else "no")
    choices = {"yes": True, "no": False, "auto": None}
    return FitRequest(cell.model or cell.process, choices[noise], cell.method)


def _truths(cell: Cell, noise: float) -> dict[str, float | None]:
    return dict(zip(PARAMETERS, (cell.hurst, cell.sigma**2, cell.epsilon, noise), strict=True))


def _paper_estimates(cell: Cell, series: Series, truth: Observed) -> Row:
    """The paper at its best: δ is chosen from the true parameters, and σ̂² is given the true H."""
    if truth.model.stationary:
        return {}
    if cell.blur > 1:  # a moving average delays the path by about half its width
        slower = Kinetic(cell.hurst, truth.model.epsilon + (cell.blur - 1) / 2)
        truth = Observed(slower, truth.noise_variance)
    for_hurst, for_sigma = _best_strides(truth, series.count())
    return {
        "paper_hurst": second_difference_hurst(series.stretches, for_hurst),
        "paper_sigma_sq": sigma_at(series, for_sigma, cell.hurst, False, 1).sigma_sq,
    }


@lru_cache(maxsize=16)
def _best_strides(truth: Observed, n: int) -> tuple[int, int]:
    oracle = Pilot(build_series(np.zeros(n + 1)), truth)
    return oracle.best_stride(oracle.hurst_error, 2), oracle.best_stride(oracle.sigma_error, 1)


def _known(values: np.ndarray) -> np.ndarray:
    return np.asarray(values[~np.isnan(values)])


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if values.size else math.nan
