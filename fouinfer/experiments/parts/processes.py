"""The processes of a study: our Gaussian models, and any function f(rng, t, …)."""

import inspect
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from fouinfer.experiments.cell import Axis, Cell, Settings
from fouinfer.experiments.parts.functions import Function, FunctionParameter, meaning_of
from fouinfer.experiments.parts.interfaces import StudyProcess, TimeGrid, Truths
from fouinfer.experiments.parts.user_code.loading import described
from fouinfer.messages import checks
from fouinfer.messages.errors import ComputationError, InputError, is_interrupt
from fouinfer.messages.text import Infinity, safe_text
from fouinfer.models import PROCESSES
from fouinfer.runtime.arrays import Floats
from fouinfer.simulation.recipe import Recipe, process_class
from fouinfer.simulation.streams import Streams

DRIFT_AXES = ("drift_1", "drift_2", "drift_3", "drift_4", "drift_5")
GAUSSIAN_AXES = {
    "hurst": Axis(checks.fraction),
    "sigma": Axis(checks.positive, 1.0),
    "noise": Axis(checks.non_negative, 0.0),
    "relative_noise": Axis(checks.non_negative, 0.0),
    "exposure": Axis(checks.exposure, 0.0),
    **dict.fromkeys(DRIFT_AXES, Axis(checks.number, 0.0)),
}
# A function that names one of these is told its value, and the axis keeps its meaning.
SHARED_AXES = ("n", "dt", "horizon")
FUNCTIONS: dict[str, Function] = {}


def process(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add a built-in process, written as a user's would be."""
    FUNCTIONS[function.__name__] = Function.ours(function.__name__, function)
    return function


def known_processes(users: Mapping[str, Function]) -> dict[str, StudyProcess]:
    """The user's function replaces a process of the same name."""
    functions = {name: FunctionProcess(each) for name, each in {**FUNCTIONS, **users}.items()}
    return {**{name: GaussianProcess(name) for name in PROCESSES}, **functions}


@dataclass(frozen=True)
class GaussianProcess:
    """One of our models, whose paths are those of `simulate`, with any noise and exposure."""

    name: str
    function = None

    @property
    def meaning(self) -> str:
        return meaning_of(PROCESSES[self.name])

    @cached_property
    def axes(self) -> Mapping[str, Axis]:
        parameters = process_class(self.name).parameters
        return GAUSSIAN_AXES | {each.name: Axis(each.check) for each in parameters}

    def source(self, cell: Cell, settings: Settings, grid: TimeGrid) -> "GaussianSource":
        for name in self.axes:
            if cell[name] is None:
                raise InputError(f"process: {self.name} needs {name}. Add it to the grid.")
        drift = cell["drift"], *(cell[name] for name in DRIFT_AXES)
        is_noise = self.name == "fgn"
        recipe = Recipe(
            process=process_class(self.name).from_values(cell["hurst"], cell.axes),
            scheme=settings.scheme,
            sigma=cell["sigma"],
            noise=cell["noise"],
            dt=grid.dt,
            steps=grid.steps + 1 if is_noise else grid.steps,
            seed=settings.seed,
            exposure=grid.exposure,
            as_increments=is_noise,
            drift=drift if any(drift[1:]) else (),  # a constant is a distortion
        )
        if settings.common_noise:
            # Euler's noise never depends on the time scales.
            names = [
                "hurst",
                *SHARED_AXES,
                "exposure",
                *([] if recipe.uses_euler else recipe.process.values),
            ]
            label = _seed_label({name: cell[name] for name in names if cell[name]}, settings)
            recipe = replace(
                recipe, streams=Streams(settings.seed).child("common", self.name, *label)
            )
        if cell["relative_noise"]:
            increment = recipe.scale * math.sqrt(recipe.model.displacement_at(grid.stride))
            recipe = replace(recipe, noise=cell["relative_noise"] * increment)
        return GaussianSource(recipe, grid, drift)


@dataclass(frozen=True)
class GaussianSource:
    recipe: Recipe
    grid: TimeGrid
    drift: tuple[float, ...]

    @cached_property
    def driver(self) -> Hashable:
        return self.recipe.driver

    @cached_property
    def streams(self) -> Streams:
        return self.recipe.driver.streams

    @cached_property
    def truths(self) -> Truths:
        recipe = self.recipe
        truths = {"hurst": recipe.process.hurst, "sigma_sq": recipe.sigma**2, "noise": recipe.noise}
        truths |= {"sigma": recipe.sigma, "exposure": recipe.exposure, "drift": self.drift[0]}
        is_noise = recipe.as_increments or recipe.process.is_discrete
        truths["exponent"] = recipe.process.hurst + (0 if is_noise else 1)
        return truths | recipe.process.values | {f"drift_{k}": c for k, c in enumerate(self.drift)}

    def draws(self, paths: range) -> Iterator[Floats]:
        return self.recipe.driver.sampler().each(paths)

    def path(self, draw: Floats, index: int) -> tuple[Floats, Truths]:
        return self.recipe.path(draw, index), {}


@dataclass(frozen=True)
class FunctionProcess:
    """`function(rng, t, …)` returns a value or a row for each time, and perhaps truths."""

    function: Function

    def __post_init__(self) -> None:
        name, parameters = self.function.name, list(self.function.parameters.values())
        if len(parameters) < 2 or not parameters[1].is_positional:
            raise InputError(f"The process {name} must begin with two parameters. Write (rng, t).")
        if taken := sorted({"process", "estimator", "target"} & self.axes.keys()):
            raise InputError(f"The process {name} has a parameter {taken[0]}. Rename it.")

    @property
    def meaning(self) -> str:
        return self.function.meaning

    @cached_property
    def axes(self) -> Mapping[str, Axis]:
        return {
            name: self.function.axes.get(name, Axis(default=_default(each)))
            for name, each in list(self.function.parameters.items())[2:]
            if each.kind != "bound" and name not in SHARED_AXES
        }

    def source(self, cell: Cell, settings: Settings, grid: TimeGrid) -> "FunctionSource":
        axes = cell.axes | {"n": grid.steps, "dt": grid.dt, "horizon": grid.steps * grid.dt}
        named = {}
        for name, each in list(self.function.parameters.items())[2:]:
            is_filled = name in cell.given or each.kind != "value" or name == "dt"
            value = axes.get(name) if is_filled else each.default
            if value is not None and each.kind != "bound":
                named[name] = value
            elif each.kind == "required":
                raise InputError(f"process: {self.function.name} needs {name}. Add it to the grid.")
        label = _seed_label(named, settings)
        streams = Streams(settings.seed).child("function", self.function.name, *label)
        return FunctionSource(self.function, tuple(named.items()), grid, streams, cell)


def _seed_label(axes: Mapping[str, Any], settings: Settings) -> list[Any]:
    """The names and values of these axes that enter the seed: all but those of `common_noise`."""
    kept = (pair for pair in sorted(axes.items()) if pair[0] not in (settings.common_noise or ()))
    return [part for pair in kept for part in pair]


def _truth(value: Any) -> float | None:
    if value is None or np.ma.is_masked(value):
        return None
    return float(value)


def _default(parameter: FunctionParameter) -> Any:
    default = parameter.default
    return Infinity(default) if isinstance(default, float) and math.isinf(default) else default


class ProcessError(ComputationError):
    """A process that is wrong on one path cannot be trusted on the others, so the sweep stops."""


@dataclass(frozen=True)
class FunctionSource:
    function: Function
    arguments: tuple[tuple[str, Any], ...]
    grid: TimeGrid
    streams: Streams
    cell: Cell = field(compare=False)
    recipe = None

    @property
    def driver(self) -> Hashable:
        return self

    @cached_property
    def truths(self) -> Truths:
        truths = {name: float(v) for name, v in self.arguments if not isinstance(v, str | tuple)}
        return {"sigma_sq": truths["sigma"] ** 2, **truths} if "sigma" in truths else truths

    @cached_property
    def _global_streams(self) -> Streams:
        return self.streams.child("global")

    def draws(self, paths: range) -> Iterator[None]:
        return repeat(None, len(paths))

    def path(self, draw: None, index: int) -> tuple[Floats, Truths]:
        times, rng = np.arange(self.grid.steps + 1.0), self.streams.generator(index)
        times *= self.grid.dt
        try:
            returned = self.function.call(
                self._global_streams, index, rng, times, **dict(self.arguments)
            )
        except Exception as error:
            if is_interrupt(error):
                raise
            self._refuse(f"raised {described(error)}", index, error)
        has_truths = isinstance(returned, tuple) and returned and isinstance(returned[-1], Mapping)
        try:
            given, truths = returned if has_truths else (returned, {})
            if np.iscomplexobj(given):
                raise TypeError
            values = np.array(given, dtype=float)
            truths = {name: _truth(value) for name, value in truths.items()}
        except (TypeError, ValueError, OverflowError):
            shown = safe_text(returned, repr, 60)
            self._refuse(f"returned {shown}, not real values x or (x, truths)", index)
        if np.ma.is_masked(given):
            self._refuse("returned masked values, where gaps come from the axis missing", index)
        if values.shape[:1] != times.shape or values.ndim > 2 or not values.size:
            self._refuse(
                f"returned the shape {values.shape} for {times.size} times, not a value or a row "
                "for each",
                index,
            )
        if not (is_finite := np.isfinite(values)).all():
            bad = tuple(np.argwhere(~is_finite)[0])
            self._refuse(f"returned {values[bad]} at t = {bad[0] * self.grid.dt:g}", index)
        return values, truths

    def _refuse(self, fault: str, index: int, cause: Exception | None = None) -> NoReturn:
        name = self.function.name
        if " at line " not in fault and self.function.code:
            function = inspect.unwrap(self.function.code.loaded[0])
            if code := getattr(getattr(function, "func", function), "__code__", None):
                name += f" (line {code.co_firstlineno} of {Path(code.co_filename).name})"
        axes = {k: v for k, v in self.cell.given.items() if k not in ("estimator", "target")}
        raise ProcessError(
            f"The process {name} {fault}. That was on path {index + 1} of the cell "
            f"{replace(self.cell, given=axes, owned={})}. Mend it; finished work is kept."
        ) from cause
