"""Simulated records as a user would hold them: at one step, and spoilt in the ways of real ones."""

import math
from dataclasses import replace

import numpy as np

from fouinfer import checks
from fouinfer.arrays import Floats
from fouinfer.errors import InputError
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.sampling import nearest_stride
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import (
    Design,
    SampledPath,
    horizon_of,
    make_recipe,
    requested_delta,
    require_points,
)
from fouinfer.experiments.kinds.base import SUBSAMPLING_AXES
from fouinfer.models import Model
from fouinfer.records.building import build_series
from fouinfer.records.series import Series, Trace
from fouinfer.simulation import euler
from fouinfer.simulation.recipe import Recipe

DISTORTIONS = (
    "noise",
    "relative_noise",
    "blur",
    "exposure",
    "drift",
    "missing",
    "irregular",
    "lowpass",
    "volatility",
    "periodic",
)
RECORD_AXES = (*SUBSAMPLING_AXES, "process", *DISTORTIONS[:3], "tau", *DISTORTIONS[3:])
NOISE_CHOICES = {"yes": True, "no": False, "auto": None}
FIT_CHOICES = ("model", "fit_noise", "method", "fit_exposure")
# Irregular times are drawn from a grid this many times finer than their mean step.
IRREGULAR_FINENESS = 64
PERIOD_STEPS = 12
VOLATILITY_MEMORY = 0.97
FILTER_ORDER = 2


def record_design(cell: Cell, settings: Settings, fewest: int) -> Design:
    """The record's step is δ if the grid sets one, and otherwise dt."""
    if cell.noise and cell.relative_noise:
        raise InputError("Both noise and relative_noise are given. Keep one.")
    if cell.irregular and (cell.exposure or cell.lowpass or cell.blur > 1):
        raise InputError("irregular cannot go with exposure, lowpass or blur. Drop one.")
    if cell.n and settings.dt and not cell.horizon:
        cell = replace(cell, horizon=cell.n * settings.dt)
    if not (delta := requested_delta(cell) or settings.dt):
        raise InputError("The records have no step. Add dt, or one of alpha, delta and n.")
    dt = settings.dt or delta
    stride = nearest_stride(delta, dt)
    require_points(n := checks.steps_within(horizon_of(cell), dt) // stride, fewest)
    delta = stride * dt
    if cell.exposure or cell.irregular:
        stride = IRREGULAR_FINENESS if cell.irregular else 1
        dt = delta / stride
    exposure = dt if cell.exposure == "full" else float(cell.exposure)
    recipe = make_recipe(cell, settings, dt, (n + cell.blur - 1) * stride, exposure)
    if cell.relative_noise:
        increment = recipe.scale * math.sqrt(recipe.model.displacement_at(stride))
        recipe = replace(recipe, noise=cell.relative_noise * increment)
    return Design(delta, n, recipe, stride)


def record_of(cell: Cell, design: Design, draw: SampledPath) -> Series:
    step = draw.recipe.dt * design.stride

    def generator(name: str) -> np.random.Generator:
        return draw.recipe.driver.streams.child(name).generator(draw.index)

    picked: slice | np.ndarray = slice(None, None, design.stride)
    if cell.irregular:
        picked = np.sort(generator("times").choice(draw.path.size, design.n + 1, replace=False))
    values = draw.path[picked]
    if cell.blur > 1:
        values = np.convolve(values, np.full(cell.blur, 1 / cell.blur), "valid")
    times = (
        picked / design.stride
        if isinstance(picked, np.ndarray)
        else np.arange(values.size, dtype=float)
    )
    if cell.volatility:
        sizes = _volatility(cell.volatility, values.size - 1, generator("volatility"))
        values = np.append(0.0, np.cumsum(np.diff(values) * sizes))
    if cell.lowpass:
        from scipy import signal  # slow to import

        values = signal.filtfilt(*signal.butter(FILTER_ORDER, cell.lowpass), values)
    if cell.periodic or cell.drift:
        phase = 2 * np.pi * (times / PERIOD_STEPS + generator("phase").random())
        drift = 0.0 if draw.recipe.has_feedback else cell.drift
        values = values + cell.periodic * np.sin(phase) + drift * step * times
    is_kept = (
        generator("missing").random(values.size) >= cell.missing if cell.missing else slice(None)
    )
    if cell.irregular:
        return Series("x", (Trace(values).at(times).select(is_kept),), step, irregular=True)
    series = build_series(values, dt=step)
    return replace(series, traces=(series.traces[0].select(is_kept),))


def _volatility(deviation: float, size: int, generator: np.random.Generator) -> Floats:
    """Its logarithm is a stationary AR(1), and its mean square is 1."""
    start, shocks = generator.standard_normal(), generator.standard_normal(size - 1)
    logs = euler.relax(shocks * math.sqrt(1 - VOLATILITY_MEMORY**2), VOLATILITY_MEMORY, start)
    return np.exp(deviation * logs - deviation**2)


def true_model(recipe: Recipe, stride: int) -> Model:
    seen = replace(recipe.model.observation, noise_variance=(recipe.noise / recipe.scale) ** 2)
    return Model(recipe.model.process, seen).at_step(stride)


def is_modelled(cell: Cell) -> bool:
    """Whether `true_model` is all that there is to the record's values."""
    is_spoilt = cell.blur > 1 or cell.lowpass or cell.volatility or cell.periodic
    return not (is_spoilt or any(cell.coefficients[1:]))


def fit_options(cell: Cell, noisy: bool) -> FitOptions:
    """By default the true model is fitted; `model: auto` chooses the noise and exposure as well."""
    is_auto = cell.model == "auto"
    noise = cell.fit_noise or ("auto" if is_auto else "yes" if noisy else "no")
    exposure = cell.fit_exposure
    if exposure is None and not is_auto:
        exposure = cell.exposure
    return FitOptions(
        model=cell.model or cell.process,
        noise=NOISE_CHOICES[noise],
        method=cell.method,
        exposure=exposure,
    )
