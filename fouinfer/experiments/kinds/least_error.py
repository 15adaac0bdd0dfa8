"""The least error of σ² that subsampling, averaging and the fit can reach, with H known."""

from collections.abc import Sequence

from fouinfer import checks
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, horizon_of, require_points
from fouinfer.experiments.kinds.base import Experiment
from fouinfer.experiments.report.tables import ResultTable, Row, grouped, listing, slope_of
from fouinfer.models import Kinetic, Model
from fouinfer.theory.best_delta import best_delta
from fouinfer.theory.information import log_sigma_sq_bound

WAYS = ("subsampled", "averaged", "fit")


class LeastError(Experiment):
    """All from theory. The fit's error is its Cramér–Rao bound, on a record at steps of ε."""

    name = "least-error"
    figures = ("least-error",)
    axes = ("hurst", "epsilon", "horizon")
    summarised = (*(f"{way}_rmse" for way in WAYS), "subsampled_alpha", "averaged_alpha")

    def design(self, cell: Cell, settings: Settings) -> Design:
        require_points(n := checks.steps_within(horizon_of(cell), cell.epsilon or 0.0), 10)
        return Design(cell.epsilon or 0.0, n, needs_memory=False)

    def theory(self, cell: Cell, design: Design) -> Row:
        row: Row = {"fit_rmse": log_sigma_sq_bound(Model(Kinetic(cell.hurst, 1.0)), design.n)}
        for way in WAYS[:2]:
            best = best_delta(cell.hurst, design.delta, horizon_of(cell), average=way == "averaged")
            row |= {f"{way}_rmse": best.rmse, f"{way}_alpha": best.alpha}
        return row

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        rates = []
        for (hurst, horizon), part in grouped(rows, "hurst", "horizon").items():
            smallest = sorted(part, key=lambda row: row["epsilon"])[:2]
            slopes = {way: slope_of(smallest, "epsilon", f"{way}_rmse") for way in WAYS}
            rates.append({"hurst": hurst, "horizon": horizon} | slopes)
        title = "The rate r in error ∝ ε^r, between the two smallest ε"
        return [
            *listing(
                "errors.md", "Least error of σ²", rows, ("hurst", "epsilon", *self.summarised)
            ),
            *listing("rates.md", title, rates),
        ]
