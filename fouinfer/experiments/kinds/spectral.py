"""The lemma: ‖P⁻¹‖₂ against n. It needs no paths."""

from collections.abc import Sequence

from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, horizon_of
from fouinfer.experiments.kinds.base import Experiment
from fouinfer.experiments.report.tables import ResultTable, Row, grouped, having, listing, slope_of
from fouinfer.theory.inverse_norm import lemma_terms


class Spectral(Experiment):
    name = "spectral"
    figures = ("lemma",)
    axes = ("hurst", "n", "horizon")
    required = ("hurst", "n")
    summarised = ("inverse_norm", "beta", "ratio", "limit")

    def design(self, cell: Cell, settings: Settings) -> Design:
        n = cell.n or 1
        return Design(horizon_of(cell) / n, n)

    def theory(self, cell: Cell, design: Design) -> Row:
        return lemma_terms(cell.hurst, design.n, horizon_of(cell))

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        slopes = [
            max(part, key=lambda row: row["n"]) | {"slope": slope_of(part, "n", "inverse_norm")}
            for part in grouped(having(rows, "inverse_norm"), "hurst", "horizon").values()
        ]
        columns = ("hurst", "horizon", "beta", "slope", "n", "ratio", "limit")
        return listing("slopes.md", "Slope of ‖P⁻¹‖₂ in n; ratio at the largest n", slopes, columns)
