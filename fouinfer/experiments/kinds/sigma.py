"""The paper's σ̂² on kinetic fBM, with H known."""

from collections.abc import Sequence

import numpy as np

from fouinfer.experiments.kind_cell import Cell, Settings
from fouinfer.experiments.kind_design import Design, SampledPath, subsampled_design
from fouinfer.experiments.kinds import subsampling
from fouinfer.experiments.kinds.base import SUBSAMPLING_AXES, Experiment, root_mean_square
from fouinfer.experiments.report.tables import ResultTable, Row, grouped, having, listing, slope_of
from fouinfer.theory.rates import proven_rate, spectral_rate
from fouinfer.theory.sigma_error import sigma_moments


class Sigma(Experiment):
    name = "sigma"
    figures = ("mean", "scaling", "heatmap", "rates")
    axes = (*SUBSAMPLING_AXES, "average")
    subsamples = True
    summarised = ("exact_mean", "exact_std", "exact_rmse", "exact_mse", *subsampling.BEST_COLUMNS)

    def design(self, cell: Cell, settings: Settings) -> Design:
        return subsampled_design(cell, settings, parts=1)

    def measure(self, cell: Cell, design: Design, draw: SampledPath) -> Row:
        return {"estimate": subsampling.sigma_sq_of(cell, design, draw, cell.hurst)}

    def seconds(self, design: Design) -> float:
        return subsampling.solve_seconds(design.n)

    def truth(self, cell: Cell) -> float:
        return cell.sigma**2

    def theory(self, cell: Cell, design: Design) -> Row:
        ratio, seen = (cell.epsilon or 0.0) / design.delta, subsampling.observation_of(cell, design)
        moments = sigma_moments(cell.hurst, ratio, design.n, seen=seen)
        unit = self.truth(cell)
        return {
            "exact_mean": moments.mean * unit,
            "exact_std": moments.std * unit,
            "exact_rmse": moments.rmse * unit,
            "exact_mse": (moments.rmse * unit) ** 2,
        } | subsampling.best_columns(cell, "sigma", unit)

    def tables(self, rows: Sequence[Row]) -> list[ResultTable]:
        statistics = ("mean", "std", "rmse", "exact_mean", "exact_std", "exact_mse")
        return [
            *subsampling.spacing_tables(rows, statistics),
            *listing("rates.csv", "", convergence_rates(rows)),
            *listing("agreement.csv", "", _agreement(rows)),
        ]


def _agreement(rows: Sequence[Row]) -> list[Row]:
    """The Monte Carlo means against the exact ones, in exact standard errors, and the spreads."""
    if not (rows := having(rows, "std", "exact_std")):
        return []
    paths, mean, std, exact_mean, exact_std = (
        np.array([row[name] for row in rows])
        for name in ("paths", "mean", "std", "exact_mean", "exact_std")
    )
    z = (mean - exact_mean) / exact_std * np.sqrt(paths)
    spreads = {"least_std_ratio": min(std / exact_std), "most_std_ratio": max(std / exact_std)}
    return [{"cells": z.size, "rms_z": root_mean_square(z), "largest_abs_z": max(abs(z))} | spreads]


def convergence_rates(rows: Sequence[Row]) -> list[Row]:
    """For each α, the exponent r in error ∝ ε^r, between the two smallest ε.

    Averaging leaves a bias of order (ε/δ)², as subsampling would if H were 1.
    """
    names = ("hurst", "alpha", "horizon", "sigma", "average")
    return [
        dict(zip(names, (hurst, alpha, *rest), strict=True))
        | {
            "measured_rate": slope_of(smallest, "epsilon", "exact_rmse"),
            "proven_rate": None if rest[-1] else proven_rate(hurst, alpha),
            "spectral_rate": spectral_rate(1.0 if rest[-1] else hurst, alpha),
        }
        for (hurst, alpha, *rest), part in grouped(
            having(rows, "alpha", "exact_rmse"), *names
        ).items()
        if len(smallest := sorted(part, key=lambda row: row["epsilon"])[:2]) == 2
    ]
