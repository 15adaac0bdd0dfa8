"""Several estimators, ours and the user's, on the same paths."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.estimation.policy import FEWEST_INCREMENTS
from fouinfer.estimation.sampling import nearest_stride
from fouinfer.experiments.kind_cell import DRIFT_AXES, Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath, horizon_of, requested_delta
from fouinfer.experiments.kinds.base import (
    Columns,
    Experiment,
    known,
    l2_distance,
    mean_of,
    root_mean_square,
)
from fouinfer.experiments.kinds.built_in import OURS, estimate
from fouinfer.experiments.kinds.fit import cramer_rao
from fouinfer.experiments.kinds.records import (
    FIT_CHOICES,
    RECORD_AXES,
    is_modelled,
    record_design,
    record_of,
    true_model,
)
from fouinfer.experiments.report.league import league_tables
from fouinfer.experiments.report.tables import ResultTable, Row, having, listing, varying
from fouinfer.theory.information import log_sigma_sq_bound

CONTRASTS = ("difference", "difference_se", "rmse_difference", "rmse_difference_se")


class Compare(Experiment):
    """Every estimator sees the record at dt. δ is for those that subsample; `fit` needs none."""

    name = "compare"
    revision = 2
    figures = ("compare", "league")
    axes = (*RECORD_AXES, *FIT_CHOICES, *DRIFT_AXES, "timed", "target", "estimator")
    required = ("hurst",)
    measured = ("estimate", "low", "high", "covered", "seconds")
    summarised = ("coverage", "bound", *CONTRASTS, "rmse_se", "seconds")

    def design(self, cell: Cell, settings: Settings) -> Design:
        design = record_design(replace(cell, alpha=None, delta=None), settings, FEWEST_INCREMENTS)
        if delta := self._delta(cell):
            in_pairs = cell.target == "hurst" and (cell.fingerprint or cell.estimator in OURS)
            stride = nearest_stride(delta, design.delta, 2 if in_pairs else 1)
            return replace(design, delta=float(f"{stride * design.delta:.15g}"))
        return design

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        series, delta = record_of(cell, design, draw), self._delta(cell) and design.delta
        start = time.process_time()
        if design.function:
            (trace,), axes = series.traces, cell.axes
            values, times = trace.values, trace.positions * series.dt
            if not series.irregular:  # a gap is NaN
                values = np.full(design.n + 1, np.nan)
                times = np.arange(design.n + 1, dtype=float) * series.dt
                values[trace.positions.astype(int)] = trace.values
            axes |= {"t": times, "delta": delta, "n": design.n, "horizon": horizon_of(cell)}
            row: Row = design.function(values, series.dt, axes)
        else:
            row = estimate(cell, series, delta, noisy=draw.recipe.noise > 0)
        if cell.timed:
            row["seconds"] = time.process_time() - start
        if row.get("low") is not None:
            high = math.inf if row["high"] is None else row["high"]
            row["covered"] = row["low"] <= self.truth(cell) <= high
        return row

    def seconds(self, design: Design) -> float:
        return 0.03 + 3e-7 * design.n

    def truth(self, cell: Cell) -> float:
        if cell.target.startswith("drift"):
            return cell.coefficients[int(cell.target.removeprefix("drift_"))]
        return cell.hurst if cell.target == "hurst" else cell.sigma**2

    def theory(self, cell: Cell, design: Design) -> Row:
        if design.recipe is None or not is_modelled(cell) or cell.target.startswith("drift"):
            return {}
        model = true_model(design.recipe, design.stride)
        if cell.target == "hurst":
            return {"bound": cramer_rao(cell, model, design)}
        if cell.missing or cell.irregular:
            return {}
        return {"bound": cell.sigma**2 * log_sigma_sq_bound(model, design.n)}

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        seconds = known(columns["seconds"])
        return {
            "coverage": mean_of(known(columns["covered"])),
            "rmse_se": l2_distance(columns["estimate"] - self.truth(cell))["l2_distance_se"],
            "seconds": float(np.median(seconds)) if seconds.size else math.nan,
        }

    def contrast(self, estimates: Mapping[Cell, Floats]) -> dict[Cell, Row]:
        firsts: dict[Cell, Floats] = {}
        contrasts = {}
        for cell, own in estimates.items():
            first = firsts.setdefault(replace(cell, estimator=None, fingerprint=None), own)
            if (both := ~np.isnan(own + first)).sum() > 1:
                contrasts[cell] = _paired(
                    own[both] - self.truth(cell), first[both] - self.truth(cell)
                )
        return contrasts

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        names = ["requested_delta" if name == "delta" else name for name in self.all_axes]
        axes = [name for name in varying(rows, names) if name != "estimator"]
        figures = ("bias", "rmse", "bound", "coverage", *CONTRASTS[2:])
        title = "Root mean square errors, and their paired difference from the first estimator's"
        if any(row["timed"] for row in rows):
            return league_tables(having(rows, "rmse"))
        return listing("compare.md", title, having(rows, "rmse"), [*axes, "estimator", *figures])

    @staticmethod
    def _delta(cell: Cell) -> float | None:
        return None if cell.n else requested_delta(cell)


def _paired(own: Floats, first: Floats) -> Row:
    """From errors on the same paths. That of a root mean square is by the delta method."""
    norms = [root_mean_square(each) for each in (own, first)]
    influence = own**2 / (2 * norms[0] or 1) - first**2 / (2 * norms[1] or 1)
    spreads = [float(each.std(ddof=1)) / math.sqrt(own.size) for each in (own - first, influence)]
    values = float((own - first).mean()), spreads[0], norms[0] - norms[1], spreads[1]
    return dict(zip(CONTRASTS, values, strict=True))
