"""Signs that a record is not what the estimators assume. Each check returns warnings."""

import math

import numpy as np

from fouinfer.arrays import Floats, compiled_sum
from fouinfer.estimation.series import Series

SHORT = 100
LONG_ENOUGH_FOR_SCALING = 256
MOST_PAIRS = 2**14


def data_warnings(series: Series, mean_reverting: bool = False) -> list[str]:
    """`mean_reverting` says that a fitted model already accounts for a stationary look."""
    warnings = [*series.warnings, *_too_short(series), *_heavy_tails(series)]
    if series.from_increments:
        return warnings + _looks_like_path(series)
    return warnings if mean_reverting else warnings + _looks_like_increments(series)


def _too_short(series: Series) -> list[str]:
    if series.points >= SHORT:
        return []
    return [
        f"The series is very short ({series.points} points), so estimates and intervals are rough. "
        "With many short tracks, use fit --pool."
    ]


def _heavy_tails(series: Series) -> list[str]:
    # Second differences are free of drift and of long memory, so Gaussian theory sets the bar.
    terms = series.count(order=2)
    second, fourth = np.sum([_even_moments(part) for part in series.increments], axis=0)
    kurtosis = terms * fourth / second**2
    if kurtosis - 3 <= 0.7 + 5 * math.sqrt(24 / terms):
        return []
    return [
        f"The increments are heavy-tailed (kurtosis {kurtosis:.3g} of second differences, against "
        "3), so intervals are too narrow. Look for jumps, outliers or dropouts (--missing). "
        "Prices and sizes often need --log."
    ]


@compiled_sum
def _even_moments(increments: Floats) -> tuple[float, float]:
    second = fourth = 0.0
    for k in range(increments.size - 1):
        square = (increments[k + 1] - increments[k]) ** 2
        second += square
        fourth += square * square
    return second, fourth


def _looks_like_path(series: Series) -> list[str]:
    values = max(series.increments, key=len)
    if values.size < 30 or (neighbours := _correlation(values, 1)) < 0.6:
        return []
    # Smooth increments forget early in the record. A rough path seems to, but goes on spreading.
    remembers = neighbours > 0.8 and _correlation(values, 1 + values.size // 32) > 0.5
    as_rough_throughout = min(max(0.08, 0.6 * _index(values, 1, 4)), 0.22)
    spreads = values.size >= 1000 and _coarse_index(values) > as_rough_throughout
    if not (remembers or spreads):
        return []
    return ["The values wander like a path, not like increments. If they are, drop --increments."]


def _looks_like_increments(series: Series) -> list[str]:
    values = max(series.stretches, key=len)
    if values.size < 30:
        return []
    stationary = values.size >= LONG_ENOUGH_FOR_SCALING and _coarse_index(values) < 0.04
    if not stationary and _correlation(values, 1) > 0.6:
        return []
    return [
        "The values do not spread with time, as those of a path would. If they are increments, "
        "pass --increments; if they revert to a mean, see fit --model fou."
    ]


def _mean_square_change(values: Floats, lag: int) -> float:
    skip = 1 + values.size // MOST_PAIRS
    return float(np.mean((values[lag::skip] - values[:-lag:skip]) ** 2))


def _correlation(values: Floats, lag: int) -> float:
    variance = float(np.var(values[:: 1 + values.size // MOST_PAIRS]))
    return 1 - _mean_square_change(values, lag) / (2 * variance) if variance else 1.0


def _coarse_index(values: Floats) -> float:
    return _index(values, values.size // 128, 16)


def _index(values: Floats, lag: int, factor: int) -> float:
    """The Hurst index that the growth of displacements shows, from `lag` to `factor` times it."""
    near, far = _mean_square_change(values, lag), _mean_square_change(values, factor * lag)
    return math.log(far / near, factor) / 2 if near and far else 0.0
