"""The summary's columns that need no paths. Only our own Gaussian models have them."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from fouinfer.experiments.cell import Cell, Row
from fouinfer.experiments.parts.design import horizon_of
from fouinfer.experiments.parts.estimators.likelihood import WITH_HURST_UNKNOWN
from fouinfer.experiments.parts.estimators.subsampled import is_continuous, observation_of
from fouinfer.experiments.parts.interfaces import Design
from fouinfer.models import FGN, Kinetic, Model
from fouinfer.simulation.recipe import Recipe
from fouinfer.theory import wrong_hurst
from fouinfer.theory.averaged_hurst import averaged_hurst_moments
from fouinfer.theory.best_delta import best_delta
from fouinfer.theory.exact_hurst import MOST_LAGS, exact_hurst_moments
from fouinfer.theory.hurst_error import hurst_moments
from fouinfer.theory.information import Information, information, information_at
from fouinfer.theory.sigma_error import sigma_moments
from fouinfer.theory.subsample import Subsample

BEST_COLUMNS = ("best_delta", "best_alpha", "best_rmse")
DENSE_BOUND_POINTS = 1001
# Distortions that leave the law of the values as `true_model` has it.
MODELLED = ("irregular", "drift", "missing")

_cached_best_delta = lru_cache(maxsize=1024)(best_delta)


def hurst_theory(cell: Cell, design: Design) -> Row:
    if not (recipe := design.recipe):
        return {}
    exact = {} if cell["average"] else _exact_hurst_columns(recipe, design)
    if type(recipe.process) is not Kinetic:
        return exact
    if cell["average"]:
        windows = recipe.steps + 2 - 3 * design.stride
        continuous = is_continuous(design)
        moments = averaged_hurst_moments(recipe.model, design.stride, windows, continuous)
    else:
        moments = hurst_moments(Model(recipe.process.at_step(design.delta / 2)), design.n)
    limit = {"asymptotic_mean": moments.mean, "asymptotic_std": moments.std}
    return limit | exact | _best_columns(cell, design, "hurst")


def _exact_hurst_columns(recipe: Recipe, design: Design) -> Row:
    """The moments of Ĥ for the scheme, the strides and the points that the cell really uses."""
    fine = design.fine or Subsample(design.stride // 2, 2 * design.n)
    if not recipe.has_known_covariance:
        return {}
    # Euler's covariance is computed step by step. Any other can start from the coarsest grid.
    unit = 1 if recipe.uses_euler else math.gcd(design.stride, fine.stride)
    moments = exact_hurst_moments(
        partial(recipe.increment_autocovariance, unit),
        Subsample(design.stride // unit, design.n),
        Subsample(fine.stride // unit, fine.n),
        _longest_time_scale(recipe, unit),
        recipe.process.hurst,
    )
    if moments is None:
        return {}
    return {"exact_mean": moments.mean, "exact_std": moments.std, "exact_rmse": moments.rmse}


def robustness_theory(cell: Cell, design: Design) -> Row:
    if not ((recipe := design.recipe) and recipe.has_known_covariance):
        return {}
    if recipe.uses_euler and min(design.n, wrong_hurst.DENSE_UP_TO) * design.stride > MOST_LAGS:
        return {}
    errors = wrong_hurst.wrong_hurst_errors(
        partial(recipe.increment_autocovariance, design.stride),
        design.n,
        design.delta,
        _longest_time_scale(recipe, design.stride),
        cell["hurst"],
        cell["eta"],
    )
    if errors is None:
        return {}
    return {f"exact_{name}": value * recipe.sigma**2 for name, value in errors._asdict().items()}


def _longest_time_scale(recipe: Recipe, stride: int) -> float:
    """The process's longest time scale, in units of `stride` steps."""
    return max(recipe.model.process.values.values(), default=0.0) / stride


def sigma_theory(cell: Cell, design: Design) -> Row:
    if not (recipe := design.recipe) or type(recipe.process) is not Kinetic:
        return {}
    seen, unit = observation_of(design, cell["average"]), recipe.sigma**2
    moments = sigma_moments(cell["hurst"], cell["epsilon"] / design.delta, design.n, seen=seen)
    return {
        "exact_mean": moments.mean * unit,
        "exact_std": moments.std * unit,
        "exact_rmse": moments.rmse * unit,
        "exact_mse": (moments.rmse * unit) ** 2,
    } | _best_columns(cell, design, "sigma", unit)


def _best_columns(cell: Cell, design: Design, estimator: str, unit: float = 1.0) -> Row:
    horizon = horizon_of(cell)
    if cell["n"] and (cell["alpha"] or cell["delta"]):
        horizon = design.n * design.delta
    best = _cached_best_delta(
        cell["hurst"], cell["epsilon"], horizon, estimator, average=cell["average"]
    )
    return dict(zip(BEST_COLUMNS, (best.delta, best.alpha, best.rmse * unit), strict=True))


def fit_theory(cell: Cell, design: Design) -> Row:
    if not (design.recipe and (model := _whole_model(design))):
        return {}
    bound = _information(cell, model, design).bound({"hurst": 1})
    return {"hurst_bound": bound, "true_noise": design.recipe.noise}


def comparison_theory(cell: Cell, design: Design) -> Row:
    """The Cramér–Rao bound of the target. H is known unless it is estimated too."""
    if not (design.recipe and (model := _whole_model(design))):
        return {}
    if not (weights := _gradient(cell["target"], design.recipe, design.stride)):
        return {}
    is_hurst_known = set(WITH_HURST_UNKNOWN).isdisjoint(cell["targets"] or [cell["target"]])
    known = ["hurst"] if is_hurst_known else []
    return {"bound": _information(cell, model, design).bound(weights, known)}


def _gradient(target: str, recipe: Recipe, stride: int) -> dict[str, float]:
    """How the target changes with the unknowns of `Information`, if it is one of theirs."""
    step, process = recipe.dt * stride, recipe.process
    if target in ("hurst", "exponent"):
        return {"hurst": 1}
    if target in ("sigma_sq", "sigma"):  # a step has the variance σ² step^(2H)
        size = recipe.sigma**2 if target == "sigma_sq" else recipe.sigma / 2
        return {"log_sigma_sq": size, "hurst": -2 * math.log(step) * size}
    if target == "noise" and recipe.noise:
        return dict.fromkeys(("log_noise", "log_sigma_sq"), recipe.noise / 2)
    return {
        each.name: step if each.time_scale else 1
        for each in process.parameters
        if each.name == target
    }


def true_model(recipe: Recipe, stride: int) -> Model:
    seen = replace(recipe.model.observation, noise_variance=(recipe.noise / recipe.scale) ** 2)
    process = FGN(recipe.process.hurst) if recipe.as_increments else recipe.model.process
    return Model(process, seen).at_step(stride)


def _whole_model(design: Design) -> Model | None:
    """The true model, if that is all that there is to the record's values."""
    if not (design.recording and (recipe := design.recipe)) or recipe.has_feedback:
        return None
    if any(distort.__name__ not in MODELLED for distort, _ in design.recording.distortions):
        return None
    if (recipe.as_increments or recipe.process.is_discrete) and design.stride > 1:
        return None
    return true_model(recipe, design.stride)


def _information(cell: Cell, model: Model, design: Design) -> Information:
    """Gaps or irregular times are one typical set, scaled up for a long record."""
    if not (cell["missing"] or cell["irregular"]):
        return information(model, design.n)
    generator, points = np.random.default_rng(0), min(design.n + 1, DENSE_BOUND_POINTS)
    fineness = design.stride if cell["irregular"] else 1
    kept = max(round(points * (1 - cell["missing"])), 5)
    times = np.sort(generator.choice(points * fineness, kept, replace=False)) / fineness
    typical = information_at(model, times)
    return replace(typical, scores=typical.scores * math.sqrt((design.n + 1) / points))
