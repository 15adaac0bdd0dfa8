"""The likelihood fit, with the paper's estimators at their best δ on the same paths."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fouinfer.estimation.fit import bayes
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.pipeline import fit_series
from fouinfer.estimation.paper.formulas import second_difference_hurst
from fouinfer.estimation.paper.pilot import Pilot
from fouinfer.estimation.paper.subsampled import sigma_at
from fouinfer.estimation.policy import FEWEST_INCREMENTS
from fouinfer.estimation.results import Fit
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath
from fouinfer.experiments.kinds.base import Columns, Experiment, known, mean_of, root_mean_square
from fouinfer.experiments.kinds.records import (
    DISTORTIONS,
    FIT_CHOICES,
    RECORD_AXES,
    fit_options,
    is_modelled,
    record_design,
    record_of,
    true_model,
)
from fouinfer.experiments.report.tables import ResultTable, Row, having, listing, varying
from fouinfer.models import Kinetic, Model
from fouinfer.records.building import build_series
from fouinfer.records.series import Series
from fouinfer.theory.information import hurst_bound, hurst_bound_at

PARAMETERS = ("hurst", "sigma_sq", "epsilon", "noise", "tau", "drift")
# What a bare fit may decide about a record. The summary has the share of paths for each.
DECISIONS = ("coarsened", "period_found", "read_as_noise", "curve_found", "break_found")
TEST_LEVEL = 0.05
DENSE_BOUND_POINTS = 1001


class LikelihoodFit(Experiment):
    name = "fit"
    revision = 3
    figures = ("accuracy",)
    axes = (*RECORD_AXES, *FIT_CHOICES)
    required = ("hurst",)
    measured = (
        *("estimate", "selected_model", "selected_true", "fit_pvalue"),
        *(
            f"{p}_{part}"
            for p in PARAMETERS
            for part in ("estimate", "error", "low", "high", "covered")
        ),
        *("paper_hurst", "paper_sigma_sq", *DECISIONS),
    )
    summarised = (
        *(f"{p}_{part}" for p in PARAMETERS for part in ("bias", "rmse", "coverage", "resolved")),
        *("hurst_bound", "hurst_worst", "selected_true", "rejected", "true_noise"),
        *("paper_hurst_rmse", "paper_sigma_sq_rmse", "hurst_width", *DECISIONS),
    )

    def design(self, cell: Cell, settings: Settings) -> Design:
        return record_design(cell, settings, FEWEST_INCREMENTS)

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        series, noise = record_of(cell, design, draw), draw.recipe.noise
        fit = fit_record(series, fit_options(cell, noisy=noise > 0)).to_dict()
        selected = fit["model"], fit["noise_low"] is None, fit["exposure"] is None
        row = {
            "estimate": fit["hurst"],
            "selected_model": fit["model"],
            "selected_true": selected == (cell.process, not noise, not cell.exposure),
            "fit_pvalue": fit["fit_pvalue"],
            "coarsened": fit["averaged"],
            "period_found": bool(fit["periods"]),
            "read_as_noise": fit["reading"] == "noise",
            "curve_found": (fit["trend"] or 0) > 1,
            "break_found": fit["change_time"] is not None,
        }
        truths = cell.hurst, cell.sigma**2, cell.epsilon, noise, cell.tau, cell.drift
        for name, truth in zip(PARAMETERS, truths, strict=True):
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
        if design.recipe is None or not is_modelled(cell):
            return {}
        bound = cramer_rao(cell, true_model(design.recipe, design.stride), design)
        return {"hurst_bound": bound, "true_noise": design.recipe.noise}

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        row = {
            "hurst_worst": float(np.abs(columns["estimate"] - cell.hurst).max()),
            "selected_true": mean_of(columns["selected_true"]),
            "hurst_width": float(np.median(columns["hurst_high"] - columns["hurst_low"])),
            **{name: mean_of(columns[name]) for name in DECISIONS},
            "rejected": mean_of(known(columns["fit_pvalue"]) < TEST_LEVEL),
            "paper_hurst_rmse": root_mean_square(known(columns["paper_hurst"]) - cell.hurst),
            "paper_sigma_sq_rmse": root_mean_square(
                known(columns["paper_sigma_sq"]) - cell.sigma**2
            ),
        }
        for name in PARAMETERS:
            covered = known(columns[f"{name}_covered"])
            if 2 * covered.size > columns["estimate"].size:  # not for a few wrong selections
                errors = known(columns[f"{name}_error"])
                row[f"{name}_bias"], row[f"{name}_rmse"] = mean_of(errors), root_mean_square(errors)
                row[f"{name}_coverage"] = mean_of(covered)
                row[f"{name}_resolved"] = errors.size / columns["estimate"].size
        return row

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        axes = varying(
            rows, ("process", "hurst", "epsilon", "tau", "n", "sigma", *DISTORTIONS, *FIT_CHOICES)
        )
        errors = ("rmse", "hurst_bound", "paper_hurst_rmse", "sigma_sq_rmse", "paper_sigma_sq_rmse")
        checks = (*(f"{p}_coverage" for p in PARAMETERS), "selected_true", "rejected")
        checks += ("hurst_width", *DECISIONS)
        done = having(rows, "rmse")
        return [
            *listing("errors.md", "Errors of Ĥ (rmse) and of σ̂²", done, [*axes, *errors]),
            *listing("coverage.md", "Coverage, selection and test of fit", done, [*axes, *checks]),
        ]


def fit_record(series: Series, options: FitOptions) -> Fit:
    if options.method != "bayes":
        return fit_series(series, options)[0]
    bayes.check_options(options, pool=False)
    return next(bayes.fit_tracks([bayes.prepare_track(series, options)], options))[0]


def cramer_rao(cell: Cell, model: Model, design: Design) -> float:
    """For H. Gaps or irregular times are one typical set, scaled up for a long record."""
    if not (cell.missing or cell.irregular):
        return hurst_bound(model, design.n)
    generator, points = np.random.default_rng(0), min(design.n + 1, DENSE_BOUND_POINTS)
    fineness = design.stride if cell.irregular else 1
    kept = max(round(points * (1 - cell.missing)), 5)
    times = np.sort(generator.choice(points * fineness, kept, replace=False)) / fineness
    return hurst_bound_at(model, times) * math.sqrt(points / (design.n + 1))


def _paper_estimates(cell: Cell, series: Series, truth: Model) -> Row:
    """The paper at its best: δ is chosen from the true parameters, and σ̂² is given the true H."""
    if truth.process.stationary or not series.is_full_grid or cell.drift:
        return {}
    if cell.blur > 1:  # a moving average delays the path by about half its width
        slower = Kinetic(cell.hurst, truth.process.fast_scale + (cell.blur - 1) / 2)
        truth = Model(slower, truth.observation)
    for_hurst, for_sigma = _best_strides(truth, series.count())
    return {
        "paper_hurst": second_difference_hurst(series.stretches, for_hurst),
        "paper_sigma_sq": sigma_at(series, for_sigma, cell.hurst).sigma_sq,
    }


@lru_cache(maxsize=16)
def _best_strides(truth: Model, n: int) -> tuple[int, int]:
    oracle = Pilot(build_series(np.zeros(n + 1)), truth)
    return oracle.best_stride(oracle.hurst_error, 2), oracle.best_stride(oracle.sigma_error, 1)
