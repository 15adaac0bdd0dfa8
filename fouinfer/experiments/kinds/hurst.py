"""The paper's Ĥ on kinetic fBM."""

from collections.abc import Sequence

from fouinfer.estimation.paper.formulas import averaged_hurst, second_difference_hurst
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath, subsampled_design
from fouinfer.experiments.kinds.base import SUBSAMPLING_AXES, Experiment
from fouinfer.experiments.kinds.subsampling import (
    BEST_COLUMNS,
    best_columns,
    is_continuous,
    spacing_tables,
)
from fouinfer.experiments.report.comparison import compare_hurst
from fouinfer.experiments.report.tables import ResultTable, Row
from fouinfer.models import Kinetic, Model
from fouinfer.theory.averaged_hurst import averaged_hurst_moments
from fouinfer.theory.hurst_error import hurst_moments


class Hurst(Experiment):
    name = "hurst"
    figures = ("mean", "scaling")
    axes = (*SUBSAMPLING_AXES, "average")
    subsamples = True
    summarised = ("asymptotic_mean", "asymptotic_std", *BEST_COLUMNS)

    def design(self, cell: Cell, settings: Settings) -> Design:
        return subsampled_design(cell, settings, parts=2)

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        if cell.average:
            return {
                "estimate": averaged_hurst([draw.path], design.stride, is_continuous(design))[0]
            }
        return {"estimate": second_difference_hurst([draw.path], design.stride, design.fine_stride)}

    def truth(self, cell: Cell) -> float:
        return cell.hurst

    def theory(self, cell: Cell, design: Design) -> Row:
        if cell.average and (recipe := design.recipe):
            windows = recipe.steps + 2 - 3 * design.stride
            moments = averaged_hurst_moments(
                recipe.model, design.stride, windows, is_continuous(design)
            )
        else:
            process = Kinetic(cell.hurst, cell.epsilon or 0.0).at_step(design.delta / 2)
            moments = hurst_moments(Model(process), design.n)
        limit = {"asymptotic_mean": moments.mean, "asymptotic_std": moments.std}
        return limit | best_columns(cell, "hurst")

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        return spacing_tables(rows, ("mean", "std", "rmse", "asymptotic_mean", "asymptotic_std"))

    def comparison(self, rows: Sequence[Row]) -> list[ResultTable]:
        return compare_hurst(rows)
