"""The homogenisation limit: the distance from X to σB^H, as a root mean square over time."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fouinfer import checks
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import (
    Design,
    SampledPath,
    horizon_of,
    make_recipe,
    require_points,
)
from fouinfer.experiments.kinds.base import Columns, Experiment, l2_distance, root_mean_square
from fouinfer.experiments.report.tables import ResultTable, Row, grouped, listing, slope_of
from fouinfer.models import FOU
from fouinfer.models.aliasing import mean_rule

EULER_STEPS_PER_EPSILON = 20
EXACT_STEPS = 1024


class Limit(Experiment):
    """Euler couples X to its B^H. The exact scheme draws their difference, U(0) − U(t), itself."""

    name = "limit"
    figures = ("limit",)
    axes = ("hurst", "epsilon", "horizon", "sigma")
    summarised = ("l2_distance", "l2_distance_se", "exact_l2_distance")

    def design(self, cell: Cell, settings: Settings) -> Design:
        if settings.scheme == "euler":
            dt = settings.dt or (cell.epsilon or 0.0) / EULER_STEPS_PER_EPSILON
        else:
            cell, dt = replace(cell, process="fou"), settings.dt or horizon_of(cell) / EXACT_STEPS
        require_points(steps := checks.steps_within(horizon_of(cell), dt), 1)
        return Design(dt, steps, make_recipe(cell, settings, dt, steps))

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        if draw.recipe.uses_euler:
            gap = draw.path - cell.sigma * draw.recipe.coupled(draw.sample, draw.index)[1]
        else:
            gap = draw.path[0] - draw.path
        return {"estimate": root_mean_square(gap[1:])}

    def truth(self, cell: Cell) -> float:
        return 0.0

    def theory(self, cell: Cell, design: Design) -> Row:
        model, (grid, weights) = FOU(cell.hurst, cell.epsilon or 0.0), mean_rule()
        times = grid.omega / np.pi * design.n * design.delta  # the rule, stretched over (0, T)
        mean_square = weights @ model.mean_squared_displacement(times)
        return {"exact_l2_distance": cell.sigma * math.sqrt(mean_square)}

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        return l2_distance(columns["estimate"])

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        slopes = [
            part[0]
            | {
                "slope": slope_of(part, "epsilon", "l2_distance"),
                "exact_slope": slope_of(part, "epsilon", "exact_l2_distance"),
            }
            for part in grouped(rows, "hurst", "horizon", "sigma").values()
        ]
        columns = ("hurst", "horizon", "sigma", "slope", "exact_slope")
        return listing("slopes.md", "Slope of ‖X − σB‖ in ε", slopes, columns)
