"""Simulated records as a user would hold them: at one step, perhaps blurred or noisy."""

import math
from dataclasses import replace

import numpy as np

from fouinfer import checks
from fouinfer.errors import InputError
from fouinfer.estimation.sampling import nearest_stride
from fouinfer.estimation.series import Series, build_series
from fouinfer.experiments.cell import Cell, Settings
from fouinfer.experiments.design import (
    Design,
    Draw,
    horizon_of,
    make_recipe,
    requested_delta,
    require_points,
)
from fouinfer.experiments.kinds.base import SUBSAMPLING_AXES
from fouinfer.models import Observed
from fouinfer.simulation.recipe import Recipe

DISTORTIONS = ("noise", "relative_noise", "blur")
RECORD_AXES = (*SUBSAMPLING_AXES, "process", *DISTORTIONS)


def record_design(cell: Cell, settings: Settings, fewest: int) -> Design:
    """The record's step is δ if the grid sets one, and otherwise dt."""
    if cell.noise and cell.relative_noise:
        raise InputError("Both noise and relative_noise are given. Keep one.")
    if cell.n and settings.dt and not cell.horizon:
        cell = replace(cell, horizon=cell.n * settings.dt)
    if not (delta := requested_delta(cell) or settings.dt):
        raise InputError("The records have no step. Add dt, or one of alpha, delta and n.")
    dt = settings.dt or delta
    stride = nearest_stride(delta, dt)
    require_points(n := checks.steps_within(horizon_of(cell), dt) // stride, fewest)
    recipe = make_recipe(cell, settings, dt, (n + cell.blur - 1) * stride)
    if cell.relative_noise:
        increment = recipe.scale * math.sqrt(recipe.model.mean_squared_displacement(stride))
        recipe = replace(recipe, noise=cell.relative_noise * increment)
    return Design(stride * dt, n, recipe, stride)


def record_of(cell: Cell, design: Design, draw: Draw) -> Series:
    """`blur` averages neighbouring points, which none of the fitted models does."""
    values = draw.path[:: design.stride]
    if cell.blur > 1:
        values = np.convolve(values, np.full(cell.blur, 1 / cell.blur), "valid")
    return build_series(values, dt=design.delta)


def true_model(recipe: Recipe, stride: int) -> Observed:
    return Observed(recipe.model, (recipe.noise / recipe.scale) ** 2).at_step(stride)
