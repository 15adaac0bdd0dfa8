"""How a cell is simulated and sampled."""

from dataclasses import dataclass
from functools import cached_property

from fouinfer import checks
from fouinfer.arrays import Floats
from fouinfer.errors import InputError, TooFewPointsError
from fouinfer.estimation.sampling import nearest_stride
from fouinfer.experiments.cell import Cell, Settings
from fouinfer.simulation import euler
from fouinfer.simulation.recipe import Recipe


@dataclass(frozen=True)
class Design:
    """`n` increments at `delta`, which is `stride` steps of the recipe.

    `fine_stride` is set only under the paper's convention, where it need not be half of `stride`.
    """

    delta: float
    n: int
    recipe: Recipe | None = None
    stride: int = 1
    fine_stride: int | None = None


@dataclass(frozen=True)
class Draw:
    """One path of a recipe, built at most once however many cells look at it."""

    recipe: Recipe
    sample: Floats
    index: int

    @cached_property
    def path(self) -> Floats:
        return self.recipe.path(self.sample, self.index)


def horizon_of(cell: Cell) -> float:
    return cell.horizon or 1.0


def requested_delta(cell: Cell) -> float | None:
    if cell.alpha:
        if not cell.epsilon:
            raise InputError("alpha means δ = ε^α, but the grid has no epsilon. Add it.")
        return checks.power_spacing(cell.epsilon, cell.alpha)
    return horizon_of(cell) / cell.n if cell.n else cell.delta


def make_recipe(cell: Cell, settings: Settings, dt: float, steps: int) -> Recipe:
    recipe = Recipe(
        process=cell.process,
        scheme=settings.scheme,
        hurst=cell.hurst,
        epsilon=cell.epsilon or 0.0,
        sigma=cell.sigma,
        noise=cell.noise,
        dt=dt,
        steps=steps,
        seed=settings.seed,
    )
    if recipe.model.has_epsilon and not cell.epsilon:
        raise InputError(f"process: {cell.process} needs epsilon. Add it to the grid.")
    if recipe.uses_euler:
        euler.check_step(dt, recipe.epsilon)
    return recipe


def subsampled_design(cell: Cell, settings: Settings, parts: int) -> Design:
    """For an estimator that looks at δ alone (`parts` 1), or at δ and δ/2 (`parts` 2)."""
    delta = requested_delta(cell) or horizon_of(cell)
    dt = settings.dt or delta / parts
    recipe = make_recipe(cell, settings, dt, checks.steps_within(horizon_of(cell), dt))
    if checks.steps_within(delta, dt) < (parts if settings.strides == "paper" else 1):
        raise TooFewPointsError(f"too few points: delta = {delta:g} is under {parts} step(s) of dt")
    if settings.strides == "paper":
        stride, fine_stride = checks.steps_within(delta, dt), checks.steps_within(delta, 2 * dt)
    else:
        stride, fine_stride = nearest_stride(delta, dt, parts), None
    require_points(n := recipe.steps // stride, parts)
    return Design(float(f"{stride * dt:.15g}"), n, recipe, stride, fine_stride)


def require_points(n: int, fewest: int) -> None:
    if n < fewest:
        raise TooFewPointsError(f"too few points: {n} increment(s), and {fewest} are needed")
