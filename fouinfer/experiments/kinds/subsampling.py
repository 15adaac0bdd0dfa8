"""What the experiments on the paper's estimators share."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from fouinfer.estimation.paper.formulas import block_means, likelihood_sigma_sq
from fouinfer.experiments.kind_cell import Cell
from fouinfer.experiments.kind_design import Design, SampledPath, horizon_of
from fouinfer.experiments.report.tables import (
    ResultTable,
    Row,
    having,
    listing,
    paper_layout,
    varying,
)
from fouinfer.models import Observation
from fouinfer.theory.best_delta import best_delta

BEST_COLUMNS = ("best_delta", "best_alpha", "best_rmse")

cached_best_delta = lru_cache(maxsize=1024)(best_delta)


def is_continuous(design: Design) -> bool:
    return bool(design.recipe and design.recipe.exposure)


def observation_of(cell: Cell, design: Design) -> Observation:
    """What each point at spacing δ is a mean of."""
    if is_continuous(design):
        return Observation(exposure=1.0)
    return Observation(block=design.stride if cell.average else 1)


def sigma_sq_of(cell: Cell, design: Design, draw: SampledPath, hurst: float) -> float:
    path = block_means(draw.path, design.stride) if cell.average else draw.path[:: design.stride]
    seen = observation_of(cell, design)
    return likelihood_sigma_sq([np.diff(path)], hurst, design.delta, seen=seen).sigma_sq


def solve_seconds(n: int) -> float:
    return 1e-4 + 4e-7 * n


def best_columns(cell: Cell, estimator: str, unit: float = 1.0) -> Row:
    best = cached_best_delta(
        cell.hurst, cell.epsilon, horizon_of(cell), estimator, average=cell.average
    )
    return dict(zip(BEST_COLUMNS, (best.delta, best.alpha, best.rmse * unit), strict=True))


def spacing_tables(rows: Sequence[Row], statistics: Sequence[str]) -> list[ResultTable]:
    """The paper's layout for whichever axis sets δ, and the best δ for each (H, ε, T)."""
    by_count = [row for row in rows if row["alpha"] is None and row["requested_delta"] is None]
    parts = {"alpha": rows, "requested_delta": rows, "n": by_count}
    tables = [
        table
        for across, part in parts.items()
        for table in paper_layout(part, statistics, across, ("horizon", "sigma", "average"))
    ]
    columns = ("hurst", "epsilon", "horizon", "sigma", *varying(rows, ["average"]), *BEST_COLUMNS)
    return tables + listing("best_delta.csv", "", having(rows, "best_delta"), columns)
