"""The automatic δ of `estimate-h` and `estimate-sigma`, against fixed δ on the same paths."""

from collections.abc import Sequence

import numpy as np

from fouinfer.estimation.paper.formulas import averaged_hurst, second_difference_hurst
from fouinfer.estimation.paper.subsampled import (
    Subsampling,
    estimate_diffusion,
    estimate_hurst,
    sigma_at,
)
from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath
from fouinfer.experiments.kinds.base import Columns, Experiment, root_mean_square
from fouinfer.experiments.kinds.records import DISTORTIONS, RECORD_AXES, record_design, record_of
from fouinfer.experiments.report.tables import ResultTable, Row, having, listing, varying
from fouinfer.records.series import Series

STRIDES = (1, 2, 4, 6, *(base * 2**power for power in range(1, 12) for base in (4, 6)))
FEWEST_INCREMENTS = 32
NAMES = ("hurst", "sigma_sq")
PARTS = ("rmse", "best_fixed_rmse", "ratio", "median_delta", "best_fixed_delta", "finest")


class AutoDelta(Experiment):
    """σ̂² is given the true H. `hurst_at_8` is Ĥ at a fixed δ of 8 steps."""

    name = "auto-delta"
    figures = ("auto-delta",)
    axes = (*(name for name in RECORD_AXES if name not in ("missing", "irregular")), "average")
    required = ("hurst",)
    measured = (
        *("estimate", "hurst_stride", "sigma_sq_estimate", "sigma_sq_stride", "step"),
        *(f"hurst_at_{stride}" for stride in STRIDES[1:]),
        *(f"sigma_sq_at_{stride}" for stride in STRIDES),
    )
    summarised = tuple(f"{name}_{part}" for name in NAMES for part in PARTS)

    def design(self, cell: Cell, settings: Settings) -> Design:
        return record_design(cell, settings, FEWEST_INCREMENTS)

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        series = record_of(cell, design, draw)
        hurst = estimate_hurst(series, Subsampling(average=cell.average))
        sigma = estimate_diffusion(
            series, Subsampling(average=cell.average), cell.hurst, detrend=False
        )
        row = {
            "estimate": hurst.hurst,
            "hurst_stride": round(hurst.delta / series.dt),
            "sigma_sq_estimate": sigma.sigma_sq,
            "sigma_sq_stride": round(sigma.delta / series.dt),
            "step": series.dt,
        }
        for stride in (stride for stride in STRIDES if design.n // stride >= 4):
            row[f"sigma_sq_at_{stride}"] = sigma_at(
                series, stride, cell.hurst, average=cell.average
            ).sigma_sq
            if stride > 1:
                row[f"hurst_at_{stride}"] = _hurst(series, stride, cell.average)
        return row

    def seconds(self, design: Design) -> float:
        return 0.1 + 1e-6 * design.n

    def truth(self, cell: Cell) -> float:
        return cell.hurst

    def summarise(self, cell: Cell, columns: Columns) -> Row:
        return _against_fixed(
            "hurst", "estimate", cell.hurst, STRIDES[1:], columns
        ) | _against_fixed("sigma_sq", "sigma_sq_estimate", cell.sigma**2, STRIDES, columns)

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        axes = varying(rows, ("process", "hurst", "epsilon", "n", *DISTORTIONS, "average"))
        return [
            table
            for name in NAMES
            for table in listing(
                f"{name}.md",
                f"Automatic δ against the best fixed δ, for {name}",
                having(rows, "rmse"),
                [*axes, *(f"{name}_{part}" for part in PARTS)],
            )
        ]


def _hurst(series: Series, stride: int, average: bool) -> float:
    if average:
        return averaged_hurst(series.stretches, stride)[0]
    return second_difference_hurst(series.stretches, stride)


def _against_fixed(
    name: str, automatic: str, truth: float, strides: Sequence[int], columns: Columns
) -> Row:
    errors = [root_mean_square(columns[f"{name}_at_{stride}"] - truth) for stride in strides]
    best, step, chosen = int(np.nanargmin(errors)), columns["step"][0], columns[f"{name}_stride"]
    rmse = root_mean_square(columns[automatic] - truth)
    values = (
        *(rmse, errors[best], rmse / errors[best]),
        *(np.median(chosen) * step, strides[best] * step, np.mean(chosen == strides[0])),
    )
    return {f"{name}_{part}": float(value) for part, value in zip(PARTS, values, strict=True)}
