"""From arrays to a checked series, and from several series to one."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.messages.wording import flag, worded
from fouinfer.records.series import Series, Trace
from fouinfer.runtime.arrays import Floats, compiled

NO_TIMES = np.empty(0)
SAFE_MAGNITUDE = 1e100


def build_series(
    values: Floats, *, name: str = "x", dt: float = 1.0, increments: bool = False
) -> Series:
    """One track on a grid, where NaN is a gap."""
    return Series(name, (checked_trace(Trace(values, column=name)),), dt, None, increments)


def checked_trace(trace: Trace, log: bool = False) -> Trace:
    """Without its missing values, and with logarithms taken if asked."""
    check_magnitude(trace.values)
    if log:
        trace = replace(trace, values=logarithm(trace.values))
    if np.isnan(trace.values.max()):
        trace = trace.select(~np.isnan(trace.values))
    if trace.errors is not None and not (usable := are_usable_errors(trace.errors)).all():
        bad = int(usable.argmin())
        raise InputError(
            f"The error of point {bad + 1} is {trace.errors[bad]:g}, and must be a standard "
            "deviation: finite, and 0 or more. Mend it, or mark that point as missing."
        )
    return trace


def are_usable_errors(errors: Floats) -> np.ndarray:
    return (errors >= 0) & (errors < SAFE_MAGNITUDE)


def pool_series(members: Sequence[Series]) -> Series:
    """One record from several that share a step. Their findings are kept, once each."""
    first = members[0]
    if len(members) == 1:
        return first
    irregular = any(member.irregular for member in members)
    traces: list[Trace] = []
    for member in members:
        if math.isclose(member.dt, first.dt, rel_tol=1e-3):
            traces += member.traces
        elif irregular:
            traces += (each.at(each.positions * member.dt / first.dt) for each in member.traces)
        else:
            raise InputError(
                f"Cannot pool {first.name!r} (dt = {first.dt:g}) with {member.name!r} "
                f"(dt = {member.dt:g}). Fit them apart."
            )
    return replace(
        first,
        name=f"{len(members)} series pooled",
        traces=tuple(traces),
        irregular=irregular,
        findings=tuple(dict.fromkeys(each for member in members for each in member.findings)),
    )


def require_variation(series: Series, across_gaps: bool = False) -> None:
    """Refuse a record with nothing random in it."""
    if across_gaps and not series.from_increments:
        traces, what = list(series.traces), "track"
    else:
        traces, what = list(map(Trace, series.stretches)), "gap-free stretch"
    longest = max((trace.values for trace in traces), key=len)
    if longest.size < 3:
        raise TooFewPointsError(
            f"The longest {what} has {longest.size} point(s), too few for any estimate. "
            + _more_data()
        )
    if any(map(is_varied, traces)):
        return
    shape = "constant" if series.from_increments or longest[0] == longest[-1] else "a straight line"
    raise InputError(
        f"The series is {shape} at a step of {series.dt:g}, so it has no H or σ². "
        + worded(f"Choose another {flag.column}.", "Pass another series.")
    )


def is_varied(trace: Trace) -> bool:
    """Whether a path's trace is neither constant nor a straight line."""
    return _bends(trace.values, NO_TIMES if trace.times is None else trace.times)


@compiled
def _bends(values: Floats, times: Floats) -> bool:
    """Whether any slope differs from the last by more than rounding. `times` may be empty."""
    for k in range(1, values.size - 1):
        before = after = 1.0
        if times.size:
            before, after = times[k] - times[k - 1], times[k + 1] - times[k]
        bend = (values[k + 1] - values[k]) / after - (values[k] - values[k - 1]) / before
        size = max(abs(values[0]), abs(values[k - 1]), abs(values[k + 1]))
        if abs(bend) * min(before, after) > 4e-15 * size:
            return True
    return False


def check_magnitude(values: Floats) -> None:
    largest = max(np.fmax.reduce(values, initial=-np.inf), -np.fmin.reduce(values, initial=np.inf))
    if largest == -np.inf:
        raise TooFewPointsError(
            f"The series has no numbers: all {values.size} values are missing (NaN). "
            + _more_data()
        )
    if largest == np.inf:
        raise InputError(
            f"Value {np.isinf(values).argmax() + 1} is infinite. Remove it, or mark it as "
            f"missing ({worded(f'{flag.missing:inf}', 'NaN')})."
        )
    if largest and not 1 / SAFE_MAGNITUDE < largest < SAFE_MAGNITUDE:
        raise InputError(f"Values of size {largest:g} cannot be squared safely. Rescale them.")


def logarithm(values: Floats) -> Floats:
    if (bad := np.flatnonzero(values <= 0)).size:
        raise InputError(
            f"{flag.log:True} needs positive values, but value {bad[0] + 1} is {values[bad[0]]:g}. "
            f"Drop {flag.log:True}, or mark that value {worded(f'with {flag.missing}', 'as NaN')}."
        )
    return np.log(values)


def _more_data() -> str:
    return worded(f"Check {flag.column}, {flag.rows} and {flag.missing}.", "Pass more data.")
