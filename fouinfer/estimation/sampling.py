"""Placing δ on the data's grid, and reporting what was used."""

import math
from statistics import NormalDist
from typing import Any

from fouinfer.messages.checks import GRID_SLACK
from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.messages.text import significant
from fouinfer.records.series import Series


def nearest_stride(delta: float, dt: float, multiple: int = 1) -> int:
    """δ/dt, rounded to the nearest positive multiple of `multiple`."""
    ratio = delta / dt * (1 + GRID_SLACK)
    if ratio < 1 - 1e-3:  # a step read from rounded times is known only so well
        raise InputError(
            f"delta = {delta:g} is below the spacing dt = {dt:g}. "
            f"Use a delta of {multiple * dt:g} or more."
        )
    return multiple * max(1, math.floor(min(ratio, 1e18) / multiple + 0.5))


def require_increments(series: Series, stride: int, fewest: int) -> None:
    if series.longest // stride < fewest:
        largest = series.longest // fewest * series.dt
        remedy = f"Use a delta of {largest:g} or less." if stride > 2 else "More data is needed."
        raise TooFewPointsError(
            f"delta = {stride * series.dt:g} is too large for the record: it needs {fewest} "
            f"step(s), and the longest gap-free stretch spans {series.longest * series.dt:g}. "
            + remedy
        )


def normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def sampling_fields(
    series: Series, stride: int, order: int, level: float, average: bool
) -> dict[str, Any]:
    """The fields that every result shares, for an estimator built on differences of `order`."""
    used = sum(stretch.size > order * stride for stretch in series.stretches)
    n = series.count(stride, order) + (order - 1) * used
    return {
        "series": series.name,
        "n": n if not average else sum(max(x.size // stride - 1, 0) for x in series.stretches),
        "dt": series.dt,
        "delta": significant(stride * series.dt),
        "time_unit": series.time_unit,
        "stretches": used,
        "left_out": series.left_out(order * stride),
        "level": level,
        "averaged": average,
    }
