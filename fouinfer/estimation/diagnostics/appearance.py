"""Signs that the values are not what they were said to be: a path, or the increments of one."""

import heapq
import math

import numpy as np

from fouinfer.estimation import policy
from fouinfer.messages.findings import Finding, finding
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats, compiled_sum

TRACES_JUDGED = 5
# Of a long trace, about so many pairs of points are compared.
MOST_PAIRS = 2**14


def length_findings(series: Series) -> list[Finding]:
    if series.points < policy.SHORT_RECORD:
        return [finding("short_record", count=series.points)]
    return []


def appearance_findings(series: Series) -> list[Finding]:
    """Advice only: these findings change no estimate.

    A short, rough path may well look stationary, so the few longest traces must all do so.
    """
    longest = heapq.nlargest(TRACES_JUDGED, (trace.values for trace in series.traces), key=len)
    if longest[0].size < 30:
        return []
    if series.from_increments:
        return [finding("looks_like_path")] if _wanders(longest[0]) else []
    is_stationary = all(_stays_level(values) for values in longest if values.size > 10)
    return [finding("looks_like_increments")] if is_stationary else []


def log_findings(series: Series) -> list[Finding]:
    """Whether the steps grow with the level, as those of prices do: Box and Cox's (1964) test.

    The steps of the logarithm, times the geometric mean, have the same likelihood scale as the
    plain ones. So the smaller variance is the likelier.
    """
    values = series.traces[0].values
    if series.from_increments or len(series.traces) > 1 or series.has_errors or values.min() <= 0:
        return []
    ends = np.arange(1, values.size, 1 + values.size // MOST_PAIRS)
    if not ends.size:
        return []
    logs = np.log(values[ends])
    relative = np.var(logs - np.log(values[ends - 1])) * math.exp(2 * logs.mean())
    gain = np.var(values[ends] - values[ends - 1]) / relative if relative else 0.0
    # The second test is of twice the gain in log-likelihood.
    is_clear = gain > policy.LOG_GAIN and ends.size * math.log(gain) > 20
    return [finding("needs_log")] if is_clear else []


def _wanders(values: Floats) -> bool:
    """Smooth increments forget early in the record. A rough path seems to, but spreads on."""
    if (neighbours := _correlation(values, 1)) < 0.6:
        return False
    remembers = neighbours > 0.8 and _correlation(values, 1 + values.size // 32) > 0.5
    as_rough_throughout = min(max(0.08, 0.6 * _index(values, 1, 4)), 0.22)
    return remembers or (values.size >= 1000 and _coarse_index(values) > as_rough_throughout)


def _stays_level(values: Floats) -> bool:
    """Displacements stop growing at long lags, or even neighbours are hardly alike."""
    if values.size >= 256 and _coarse_index(values) < 0.04:
        return True
    return _correlation(values, 1) < (0.6 if values.size >= policy.SHORT_RECORD else 0.35)


def _correlation(values: Floats, lag: int) -> float:
    change, variance = _mean_squares(values, lag)
    return 1 - change / (2 * variance) if variance else 1.0


def _coarse_index(values: Floats) -> float:
    return _index(values, values.size // 128, 16)


def _index(values: Floats, lag: int, factor: int) -> float:
    """The Hurst index that the growth of displacements shows, from `lag` to `factor` times it."""
    near, far = _mean_squares(values, lag)[0], _mean_squares(values, factor * lag)[0]
    return math.log(far / near, factor) / 2 if near and far else 0.0


@compiled_sum
def _mean_squares(values: Floats, lag: int) -> tuple[float, float]:
    """The mean squared change over `lag` points, and the variance of the values."""
    change = first = second = 0.0
    starts = np.arange(0, values.size - lag, 1 + values.size // MOST_PAIRS)
    for k in starts:
        change += (values[k + lag] - values[k]) ** 2
        first, second = first + (values[k] - values[0]), second + (values[k] - values[0]) ** 2
    return change / starts.size, second / starts.size - (first / starts.size) ** 2
