"""The same record at a longer step, or in windows. Nothing is ever interpolated."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.messages.wording import flag
from fouinfer.records.series import Series, Trace
from fouinfer.runtime.arrays import Floats


def thinned(series: Series, stride: int) -> Series:
    """Every `stride`-th point of the path; on irregular times, points at least that far apart."""
    if stride == 1:
        return series
    if series.irregular:
        return _coarse(series, [_spaced_out(trace, stride) for trace in series.traces], stride)
    weights = np.ones(stride if series.from_increments else 1)
    return _coarse(series, [_filtered(trace, weights, stride) for trace in series.traces], stride)


def averaged(series: Series, block: int) -> Series:
    """The path's means over blocks of `block` points. A block with a point missing is a gap."""
    if block == 1:
        return series
    if series.irregular or (series.from_increments and series.has_errors):
        reason = "known errors of increments would no longer be independent"
        if series.irregular:
            reason = "the times are irregular"
        raise InputError(f"Blocks cannot be averaged, since {reason}. Drop {flag.average:True}.")
    weights = np.full(block, 1 / block)
    if series.from_increments:
        weights = np.convolve(weights, np.ones(block))
    traces = [_filtered(trace, weights, block) for trace in series.traces]
    return replace(_coarse(series, traces, block), block=block)


def head(series: Series, points: int) -> Series:
    """About so many points of each axis: the first traces, the last of them cut short."""
    traces: list[Trace] = []
    for axis in series.axes():
        room = points
        for trace in axis.traces:
            traces.append(trace if trace.values.size <= room else trace.select(slice(room)))
            room -= trace.values.size
            if room < 3:
                break
    return replace(series, traces=tuple(traces))


def split_at_gaps(series: Series, longest: float = 1) -> Series:
    """Each stretch with no step beyond the `longest`, as a trace of its own."""
    traces = []
    for trace in series.traces:
        edges = [0, *(np.flatnonzero(np.diff(trace.positions) > longest) + 1), trace.values.size]
        traces += [trace.select(slice(first, stop)) for first, stop in pairwise(edges)]
    return replace(series, traces=tuple(traces))


def between(series: Series, first: float, last: float) -> Series:
    """The points at these two positions and between them. A trace with none is left out."""
    traces = []
    for trace in series.traces:
        if (inside := (trace.positions >= first) & (trace.positions <= last)).any():
            traces.append(trace.select(inside))
    return replace(series, traces=tuple(traces))


def windows(series: Series, length: int, step: int) -> Iterator[tuple[Series, object, object]]:
    """Windows of `length` points of one track, `step` apart, with their first and last times."""
    lead, others = series.traces[0], replace(series, traces=series.traces[1:])
    for first in range(0, lead.values.size - length + 1, step):
        part = lead.select(slice(first, first + length))
        traces = part, *between(others, part.start, part.start + part.span).traces
        ends = series.time_of(lead, first), series.time_of(lead, first + length - 1)
        yield replace(series, traces=traces), *ends


def _coarse(series: Series, traces: list[Trace | None], stride: int) -> Series:
    if not (kept := tuple(filter(None, traces))):
        raise TooFewPointsError(
            f"No gap-free run is as long as delta = {stride * series.dt:g}. Use a smaller "
            f"{flag.delta}."
        )
    return replace(series, traces=kept, dt=series.dt * stride, stride=series.stride * stride)


def _filtered(trace: Trace, weights: Floats, stride: int) -> Trace | None:
    """Weighted sums of the gap-free runs that begin a multiple of `stride` into the trace."""
    width, positions = weights.size, trace.positions
    if positions.size < width:
        return None
    begins, ends = positions[: positions.size - width + 1], positions[width - 1 :]
    firsts = np.flatnonzero((ends - begins == width - 1) & ((begins - trace.start) % stride == 0))
    if not firsts.size:
        return None
    errors = trace.errors
    if errors is not None:
        errors = np.sqrt(sliding_window_view(errors**2, width)[firsts] @ weights**2)
    values = sliding_window_view(trace.values, width)[firsts] @ weights
    return replace(trace.select(firsts), values=values, errors=errors).at(begins[firsts] // stride)


def _spaced_out(trace: Trace, stride: int) -> Trace | None:
    positions, kept = trace.positions, [0]
    while positions[kept[-1]] + stride <= positions[-1]:
        kept.append(int(np.searchsorted(positions, positions[kept[-1]] + stride)))
    return trace.select(np.array(kept)).at(positions[kept] / stride)
