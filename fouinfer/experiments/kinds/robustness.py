"""σ̂² with a wrong H: H + η or H − η, the sign drawn for each path."""

from collections.abc import Sequence

from fouinfer.errors import InputError
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath, subsampled_design
from fouinfer.experiments.kinds.base import SUBSAMPLING_AXES, Columns, Experiment, l2_distance
from fouinfer.experiments.kinds.subsampling import sigma_sq_of, solve_seconds
from fouinfer.experiments.report.comparison import compare_robustness
from fouinfer.experiments.report.tables import (
    ResultTable,
    Row,
    grouped,
    having,
    paper_layout,
    varying,
)
from fouinfer.text import brief

STATISTICS = ("mean", "l2_distance")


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

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        coin = draw.recipe.driver.streams.child("sign").generator(draw.index).random()
        hurst = cell.hurst + (cell.eta or 0.0) * (1 if coin < 0.5 else -1)
        return {
            "estimate": sigma_sq_of(cell, design, draw, hurst),
            "hurst_used": hurst,
            "estimate_at_true_hurst": sigma_sq_of(cell, design, draw, cell.hurst),
        }

    def seconds(self, design: Design) -> float:
        return 2 * solve_seconds(design.n)

    def truth(self, cell: Cell) -> float:
        return cell.sigma**2

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        return l2_distance(columns["estimate"] - columns["estimate_at_true_hurst"])

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        others: tuple[str, ...] = ("alpha", "requested_delta", "horizon", "sigma")
        by_count = any(row["alpha"] is None and row["requested_delta"] is None for row in rows)
        others += ("n",) * by_count
        return paper_layout(rows, STATISTICS, "eta", others) + _by_statistic(rows, others)

    def comparison(self, rows: Sequence[Row]) -> list[ResultTable]:
        return compare_robustness(rows)


def _by_statistic(rows: Sequence[Row], others: Sequence[str]) -> list[ResultTable]:
    """The paper's own layout, with η across, for each H that has one setting of the rest."""
    tables = []
    for (hurst,), part in grouped(having(rows, *STATISTICS), "hurst").items():
        if not varying(part, ("epsilon", *others)):
            body = [
                {"eta": name} | {brief(row["eta"], 12): row[name] for row in part}
                for name in STATISTICS
            ]
            tables.append(ResultTable(f"robustness_H{hurst:g}.csv", "", list(body[0]), body))
    return tables
