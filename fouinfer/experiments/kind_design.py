"""How a cell is simulated and sampled."""

from dataclasses import dataclass
from functools import cached_property

from fouinfer import checks
from fouinfer.arrays import Floats
from fouinfer.errors import InputError, TooFewPointsError
from fouinfer.estimation.sampling import nearest_stride
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.user_estimators import UserEstimator
from fouinfer.models import PROCESSES
from fouinfer.simulation.recipe import Recipe
from fouinfer.theory.averaged_hurst import CONTINUOUS_STRIDE


@dataclass(frozen=True)
class Design:
    """`n` increments at `delta`, which is `stride` steps of the recipe.

    `fine_stride` is set only under the paper's convention, where it need not be half of `stride`.
    `function` is the cell's estimator, if that is the user's.
    """

    delta: float
    n: int
    recipe: Recipe | None = None
    stride: int = 1
    fine_stride: int | None = None
    function: UserEstimator | None = None
    needs_memory: bool = True


@dataclass(frozen=True)
class SampledPath:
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


def make_recipe(
    cell: Cell, settings: Settings, dt: float, steps: int, exposure: float = 0.0
) -> Recipe:
    kind, axes = PROCESSES[cell.process], cell.axes
    for each in (each for each in kind.parameters if axes.get(each.name) is None):
        raise InputError(f"process: {cell.process} needs {each.name}. Add it to the grid.")
    process = kind.from_values(cell.hurst, axes)
    drift = cell.coefficients if any(cell.coefficients[1:]) else ()  # a constant is added later
    return Recipe(
        process,
        settings.scheme,
        cell.sigma,
        cell.noise,
        dt,
        steps,
        settings.seed,
        exposure,
        drift=drift,
    )


def subsampled_design(cell: Cell, settings: Settings, parts: int) -> Design:
    """For an estimator that looks at δ alone (`parts` 1), or at δ and δ/2 (`parts` 2)."""
    delta = requested_delta(cell) or horizon_of(cell)
    if cell.average and settings.strides == "paper":
        raise InputError("strides: paper is for subsampling, and cannot take average. Drop one.")
    # With no dt, a mean of a few exposures end to end is a mean of the continuous path.
    is_continuous = cell.average and not settings.dt
    dt = settings.dt or delta / (CONTINUOUS_STRIDE if is_continuous and parts == 2 else parts)
    steps = checks.steps_within(horizon_of(cell), dt)
    recipe = make_recipe(cell, settings, dt, steps, dt * is_continuous)
    if checks.steps_within(delta, dt) < (parts if settings.strides == "paper" else 1):
        raise TooFewPointsError(f"too few points: delta = {delta:g} is under {parts} step(s) of dt")
    if settings.strides == "paper":
        stride, fine_stride = checks.steps_within(delta, dt), checks.steps_within(delta, 2 * dt)
    else:
        stride, fine_stride = nearest_stride(delta, dt, parts), None
    n = (steps + 1) // stride - 1 if cell.average else steps // stride
    require_points(n, parts)
    return Design(float(f"{stride * dt:.15g}"), n, recipe, stride, fine_stride)


def require_points(n: int, fewest: int) -> None:
    if n < fewest:
        raise TooFewPointsError(f"too few points: {n} increment(s), and {fewest} are needed")
