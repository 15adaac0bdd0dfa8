"""Arrays, lists and pandas objects as series."""

from dataclasses import replace
from typing import Any

import numpy as np

from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import Finding, finding
from fouinfer.records.building import checked_trace
from fouinfer.records.series import Rows, Series, Trace
from fouinfer.runtime.arrays import Floats


def as_series(
    x: Any,
    dt: float,
    increments: bool,
    log: bool,
    pool: bool = False,
    t: Any = None,
    errors: Any = None,
) -> Series:
    """An index is ignored, and NaN is a gap.

    In a pool, `t` and `errors` are one each, or one for all.
    """
    dt, name = checks.positive("dt", dt), getattr(x, "name", None)
    members = [_values(member) for member in (_members(x) if pool else [x])]
    name = "x" if name is None else str(name)
    traces = [Trace(members[0])]
    if len(members) > 1:
        name = f"{len(members)} series pooled"
        traces = [Trace(values, track=str(i)) for i, values in enumerate(members, 1)]
    if hasattr(x, "columns") and pool:
        traces = [Trace(v, column=str(c)) for v, c in zip(members, x.columns, strict=True)]
    if errors is not None:
        pairs = zip(traces, _aligned("errors", errors, members, pool), strict=True)
        traces = [replace(trace, errors=_values(own, "errors")) for trace, own in pairs]
        if log:
            raise InputError("errors would not be those of the logarithms. Drop it, or log.")
    series = Series(name, tuple(traces), dt, None, increments)
    if t is None:
        series = replace(series, findings=_index_findings(x), rows=Rows())
    elif dt != 1:
        raise InputError(f"Both t and dt = {dt:g} give the times. Keep one.")
    else:
        series = _at_times(series, _aligned("t", t, members, pool))
    return replace(series, traces=tuple(checked_trace(trace, log) for trace in series.traces))


def _aligned(name: str, given: Any, members: list[Floats], pool: bool) -> list[Any]:
    if np.isscalar(given) and name == "errors":
        return [np.full(values.size, given) for values in members]
    parts = _members(given) if pool else [given]
    if len(parts) == 1:
        parts = parts * len(members)
    sizes = [np.size(part) for part in parts]
    wanted = [values.size for values in members]
    if sizes != wanted:
        raise InputError(
            f"{name} has {sum(sizes):,} value(s) for {sum(wanted):,} of x. Give one for each."
        )
    return parts


def _at_times(series: Series, times: list[Any]) -> Series:
    """The times are taken as they are: they form a grid only if they lie on one."""
    import pandas as pd

    from fouinfer.files.formats.arrays import series_cells
    from fouinfer.files.time.timeline import order_rows, place_rows, time_values
    from fouinfer.files.time.times import Times

    indexes = [pd.Index(each if np.ndim(each) == 1 else np.ravel(each)) for each in times]
    stamps = np.concatenate([series_cells(index.to_series()) for index in indexes])
    if stamps.dtype == object:
        stamps = _values(np.concatenate(indexes), "t")
    clock = Times("t", stamps, is_clock=indexes[0].dtype.kind == "m")
    at = time_values(clock)
    sizes = [trace.values.size for trace in series.traces]
    if not np.isfinite(at).all():
        raise InputError(f"t[{np.isfinite(at).argmin()}] is missing or infinite. Drop that point.")
    ordered = order_rows(at, np.repeat(np.arange(len(sizes)), sizes), at.size, len(sizes))
    if ordered.repeats.size:
        first, second = ordered.repeats[0]
        raise InputError(f"t[{first}] and t[{second}] are both {stamps[first]}. Keep one of them.")
    values = np.concatenate([trace.values for trace in series.traces])
    line = place_rows(ordered, clock, at, lambda: ~np.isnan(values), exactly=True)
    rows, traces = np.arange(at.size)[line.rows], []
    for i, (trace, offset) in enumerate(zip(series.traces, np.cumsum(sizes) - sizes, strict=True)):
        own = slice(line.starts[i], line.starts[i + 1])
        picked = replace(trace, stamps=stamps[offset:]).select(rows[own] - offset)
        positions = np.arange(picked.values.size, dtype=float)
        if line.positions is not None:
            positions = line.positions[own]
        if line.own_steps:
            positions = positions * line.own_steps.get(i, line.dt) / line.dt
        traces.append(picked.at(positions))
    irregular = line.irregular or bool(line.own_steps)
    return replace(
        series, traces=tuple(traces), dt=line.dt, time_unit=line.unit, irregular=irregular
    )


def _index_findings(x: Any) -> tuple[Finding, ...]:
    if not hasattr(x, "iloc") or x.index.dtype.kind not in "iufMm" or len(x) < 3:
        return ()
    from fouinfer.files.formats.arrays import series_cells
    from fouinfer.files.time.timeline import order_rows, place_rows, time_values
    from fouinfer.files.time.times import Times

    clock = Times("index", series_cells(x.index.to_series()))
    if clock.stamps.dtype == object:
        clock = Times("index", (x.index - x.index[0]).to_numpy(dtype=float))
    at = time_values(clock)
    line = order_rows(at, None, at.size, 1)
    if isinstance(line.rows, slice) or (line.disorder is None and line.rows.size == at.size):
        line = place_rows(line, clock, at, lambda: np.ones(at.size, dtype=bool), exactly=False)
        if not (line.irregular or line.gaps):
            return ()
    return (finding("uneven_index"),)


def _members(x: Any) -> list[Any]:
    if hasattr(x, "columns"):
        return [values for _, values in x.items()]
    members = list(x) if np.iterable(x) else []
    return members if members and np.iterable(members[0]) else [x]


def _values(x: Any, name: str = "x") -> Floats:
    try:
        if np.asarray(x).dtype.kind in "cMm":
            raise TypeError(f"its type is {np.asarray(x).dtype}")
        if hasattr(x, "iloc"):
            x = x.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(x, np.ma.MaskedArray):
            x = np.where(np.ma.getmaskarray(x), np.nan, x.data)
        values = np.asarray(x, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} is not a series of real numbers: {error}. Pass an array."
        ) from None
    if not values.ndim or values.size not in values.shape:
        raise InputError(
            f"{name} must be one series, got shape {values.shape}. Pass one row, or use "
            "fit(pool=True)."
        )
    return np.array(values.ravel(), copy=None if values.flags.writeable else True)
