"""σ̂² with a wrong H: H + η or H − η, the sign drawn for each path."""

from collections.abc import Sequence

from fouinfer.errors import InputError
from fouinfer.experiments.cell import Cell, Settings
from fouinfer.experiments.comparison import compare_robustness
from fouinfer.experiments.design import Design, Draw, subsampled_design
from fouinfer.experiments.kinds.base import SUBSAMPLING_AXES, Columns, Experiment, l2_distance
from fouinfer.experiments.kinds.subsampling import sigma_sq_of, solve_seconds
from fouinfer.experiments.tables import ResultTable, Row, paper_layout


class Robustness(Experiment):
    name = "robustness"
    figures = ("robustness",)
    axes = (*SUBSAMPLING_AXES, "eta")
    required = ("hurst", "epsilon", "eta")
    subsamples = True
    measured = ("estimate", "hurst_used", "estimate_at_true_hurst")
    summarised = ("l2_distance", "l2_distance_se")

    def design(self, cell: Cell, settings: Settings) -> Design:
        if (cell.eta or 0.0) >= (room := min(cell.hurst, 1 - cell.hurst)):
            raise InputError(
                f"hurst ± eta = {cell.hurst:g} ± {cell.eta:g} leaves (0, 1). "
                f"Use an eta below {room:g}."
            )
        return subsampled_design(cell, settings, parts=1)

    def measure(self, cell: Cell, design: Design, draw: Draw) -> Row:
        coin = draw.recipe.source.streams.child("sign").generator(draw.index).random()
        hurst = cell.hurst + (cell.eta or 0.0) * (1 if coin < 0.5 else -1)
        return {
            "estimate": sigma_sq_of(draw, design, hurst),
            "hurst_used": hurst,
            "estimate_at_true_hurst": sigma_sq_of(draw, design, cell.hurst),
        }

    def seconds(self, design: Design) -> float:
        return 2 * solve_seconds(design.n)

    def truth(self, cell: Cell) -> float:
        return cell.sigma**2

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        return l2_distance(columns["estimate"] - columns["estimate_at_true_hurst"])

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        others = ("alpha", "requested_delta", "horizon", "sigma")
        by_count = any(row["alpha"] is None and row["requested_delta"] is None for row in rows)
        return paper_layout(rows, ("mean", "l2_distance"), "eta", others + ("n",) * by_count)

    def comparison(self, rows: Sequence[Row]) -> list[ResultTable]:
        return compare_robustness(rows)
