"""`fouinfer.simulate`."""

import warnings
from pathlib import Path

from fouinfer import checks, machine
from fouinfer.errors import DiscretisationWarning, FouinferWarning, InputError
from fouinfer.files.paths import SUFFIXES, write_paths
from fouinfer.files.writing import check_destination
from fouinfer.plots.formats import plot_destination
from fouinfer.simulation import euler
from fouinfer.simulation.paths import Paths, sample_paths
from fouinfer.simulation.recipe import PROCESSES, SCHEMES, Recipe, model_class
from fouinfer.simulation.streams import draw_seed


def simulate(
    process: str = "kinetic",
    *,
    hurst: float,
    epsilon: float | None = None,
    horizon: float = 1.0,
    dt: float = 1e-3,
    scheme: str = "exact",
    sigma: float = 1.0,
    noise: float = 0.0,
    paths: int = 1,
    seed: int | None = None,
    first_path: int = 1,
    coupled: bool = False,
    jobs: int | None = None,
    output: str | Path | None = None,
    plot: str | Path | None = None,
) -> Paths:
    """Sample paths on the grid 0, dt, …, up to `horizon`, in O(n log n) time each.

    `process` is "kinetic" (dX = U/ε dt), "fou" (dU = −U/ε dt + σ dB^H, stationary), "fbm" (σB^H)
    or "fgn" (its increments). The "exact" scheme has the model's law on any grid. "euler" is the
    paper's, and with `coupled` also returns the Y and B^H behind each path. `noise` is the
    standard deviation of white measurement error.

    A path depends only on `seed`, the parameters and its number, which starts at `first_path`.
    """
    process = checks.choice("process", process, PROCESSES)
    horizon, dt = checks.positive("horizon", horizon), checks.positive("dt", dt)
    recipe = Recipe(
        process=process,
        scheme=checks.choice("scheme", scheme, SCHEMES),
        hurst=checks.fraction("hurst", hurst),
        epsilon=_epsilon(process, epsilon),
        sigma=checks.positive("sigma", sigma),
        noise=checks.non_negative("noise", noise),
        dt=dt,
        steps=checks.steps_within(horizon, dt),
        seed=draw_seed() if seed is None else checks.whole("seed", seed, least=0),
    )
    if not recipe.steps:
        raise InputError(f"dt = {dt:g} exceeds the horizon {horizon:g}. Use a smaller dt.")
    _check_scheme(recipe, coupled)
    first, count = checks.whole("first_path", first_path), checks.whole("paths", paths)
    jobs = machine.cores() if jobs is None else checks.whole("jobs", jobs)
    output = None if output is None else check_destination(output, SUFFIXES, "-o")
    plot = plot_destination(plot)

    sampled = sample_paths(recipe, range(first - 1, first - 1 + count), coupled, jobs)
    if output:
        write_paths(sampled, output, first)
    if plot:
        from fouinfer.plots.paths import plot_paths

        plot_paths(sampled, recipe, plot)
    return sampled


def _epsilon(process: str, epsilon: float | None) -> float:
    needed = model_class(process).has_epsilon
    if epsilon is None and needed:
        raise InputError(f"The {process} process needs epsilon. Give it, or choose process fbm.")
    value = 0.0 if epsilon is None else checks.positive("epsilon", epsilon)
    if value and not needed:
        warnings.warn(f"{process} has no epsilon, so it is ignored.", FouinferWarning, stacklevel=3)
    return value


def _check_scheme(recipe: Recipe, coupled: bool) -> None:
    if coupled and not recipe.uses_euler:
        raise InputError("coupled needs the euler scheme, and the kinetic or fou process.")
    if recipe.uses_euler:
        euler.check_step(recipe.dt, recipe.epsilon)
        if message := euler.step_warning(recipe.dt, recipe.epsilon):
            warnings.warn(message, DiscretisationWarning, stacklevel=3)
