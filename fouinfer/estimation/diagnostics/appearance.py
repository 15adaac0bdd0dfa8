"""Signs that a record is not what the estimators assume. Each check returns warnings."""

import heapq
import math

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.estimation.diagnostics.residuals import second_difference_kurtosis
from fouinfer.records.series import Series
from fouinfer.wording import flag

SHORT = 100
TRACES_JUDGED = 5
LONG_ENOUGH_FOR_SCALING = 256
MOST_PAIRS = 2**14


def data_warnings(series: Series, mean_reverting: bool = False) -> list[str]:
    """`mean_reverting` says that a fitted model already accounts for a stationary look."""
    warnings = [*series.warnings, *_too_short(series)]
    if series.from_increments:
        return warnings + _looks_like_path(series)
    return warnings if mean_reverting else warnings + _looks_like_increments(series)


def _too_short(series: Series) -> list[str]:
    if series.points >= SHORT:
        return []
    return [
        f"The series is very short ({series.points} points), so estimates and intervals are rough. "
        f"For short tracks, see fit {flag.pool:True} and {flag.method:bayes}."
    ]


def gaussian_warnings(series: Series) -> list[str]:
    """For the paper's estimators, which take stretches as independent and the data as Gaussian."""
    warnings, terms = [], series.count(order=2)
    if gaps := series.gaps:
        warnings.append(
            f"{gaps:,} gap(s) split the series into stretches, which are treated as independent. "
            "fit uses the increments across gaps too."
        )
    kurtosis = second_difference_kurtosis(series.increments)
    if kurtosis - 3 > 0.7 + 5 * math.sqrt(24 / terms):
        warnings.append(
            f"The increments are heavy-tailed (kurtosis {kurtosis:.3g} of second differences, "
            "against 3), so these intervals are too narrow; those of fit allow for it. Look for "
            f"jumps, outliers or dropouts ({flag.missing}). Prices and sizes often need "
            f"{flag.log:True}."
        )
    return warnings


def _looks_like_path(series: Series) -> list[str]:
    values = max((trace.values for trace in series.traces), key=len)
    if values.size < 30 or (neighbours := _correlation(values, 1)) < 0.6:
        return []
    # Smooth increments forget early in the record. A rough path seems to, but goes on spreading.
    remembers = neighbours > 0.8 and _correlation(values, 1 + values.size // 32) > 0.5
    as_rough_throughout = min(max(0.08, 0.6 * _index(values, 1, 4)), 0.22)
    spreads = values.size >= 1000 and _coarse_index(values) > as_rough_throughout
    if not (remembers or spreads):
        return []
    return [
        "The values wander like a path, not like increments. If they are, drop "
        f"{flag.increments:True}."
    ]


def _looks_like_increments(series: Series) -> list[str]:
    """A short, rough path may well look stationary, so the few longest traces must all do so."""
    longest = heapq.nlargest(TRACES_JUDGED, (trace.values for trace in series.traces), key=len)
    if longest[0].size < 30 or not all(map(_is_stationary, (v for v in longest if v.size > 10))):
        return []
    return [
        "The values do not spread with time, as those of a path would. If they are increments, "
        f"pass {flag.increments:True}; if they revert to a mean, see fit {flag.model:fou}."
    ]


def _is_stationary(values: Floats) -> bool:
    if values.size >= LONG_ENOUGH_FOR_SCALING and _coarse_index(values) < 0.04:
        return True
    return _correlation(values, 1) < (0.6 if values.size >= SHORT else 0.35)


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
