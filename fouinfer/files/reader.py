"""The one reader behind every command that takes a file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fouinfer.estimation import policy
from fouinfer.files.formats.arrays import frame_table
from fouinfer.files.formats.binary import read_binary
from fouinfer.files.lazy import pd
from fouinfer.files.options import ReadOptions
from fouinfer.files.roles import ColumnRoles
from fouinfer.files.source import read_bytes
from fouinfer.files.stack import Stack
from fouinfer.files.table import Table
from fouinfer.files.text.delimited import read_delimited, read_plain_file
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import duration, listed
from fouinfer.messages.wording import flag
from fouinfer.records.building import SAFE_MAGNITUDE, are_usable_errors, checked_trace
from fouinfer.records.series import Rows, Series, Trace, Unusable
from fouinfer.runtime.machine import collecting_seldom

Input: TypeAlias = "str | Path | pd.DataFrame | Sequence[str | Path]"


@dataclass(frozen=True)
class Reading:
    """A series for each track and column, or set of axes; and one line that says what was read."""

    items: list[Series | Unusable]
    summary: str
    plain_axes: list[str]


@collecting_seldom()
def read_stack(source: Input, options: ReadOptions) -> Stack:
    if not isinstance(source, str | Path | Sequence) and isinstance(source, pd.DataFrame):
        return Stack({"": ColumnRoles(frame_table(source), options)}, options)
    files = [str(source)] if isinstance(source, str | Path) else list(map(str, source))
    if len(set(files)) < len(files) or not files:
        raise InputError(f"Name each file once, got {listed(files) or 'none'}.")
    tables = {}
    for file in files:
        try:
            tables[file] = ColumnRoles(_read_table(file, options), options)
        except InputError as error:
            raise InputError(f"{file}: {error}") if len(files) > 1 else error from None
    return Stack(tables, options)


def read_series(source: Input, options: ReadOptions) -> Reading:
    stack = read_stack(source, options)
    with collecting_seldom():
        items = list(_series(stack))
    return Reading(items, _summary(stack, items), stack.first.plain_axes)


def _read_table(file: str, options: ReadOptions) -> Table:
    if table := read_plain_file(file, options):
        return table
    data = read_bytes(file)
    return read_binary(data, options) or read_delimited(data, options)


def _series(stack: Stack) -> Iterator[Series | Unusable]:
    options = stack.options
    timeline = stack.timeline
    columns = range(len(stack.names))
    labels = [", ".join(label) for label in stack.labels]
    traces = [_traces(stack, column, labels) for column in columns]
    sets = [list(columns)] if options.axes else [[column] for column in columns]
    names = [",".join(stack.names[column] for column in each) for each in sets]
    as_series = partial(
        Series,
        time_unit=timeline.unit,
        from_increments=options.increments,
        irregular=timeline.irregular,
        by_axis=bool(options.axes),
        findings=tuple(stack.findings),
    )
    for track, label in enumerate(labels):
        dt, rows = timeline.own_steps.get(track, timeline.dt), _rows(stack, track)
        for members, name in zip(sets, names, strict=True):
            name = f"{name} [{label}]" if label else name
            own: Any = tuple([traces[column][track] for column in members])
            if reasons := [each for each in own if isinstance(each, str)]:
                yield Unusable(name, reasons[0])
            else:
                yield as_series(name, own, dt, rows=rows)


def _rows(stack: Stack, track: int) -> Rows | None:
    """Only a track that is long enough to be split at a change needs them."""
    timeline = stack.timeline
    own = slice(timeline.starts.item(track), timeline.starts.item(track + 1))
    if len(stack.tables) > 1 or not policy.is_tested_for_a_break(own.stop - own.start):
        return None
    times = None if timeline.positions is None else timeline.positions[own]
    if isinstance(timeline.rows, slice):
        return Rows(stack.first.table.first_row + own.start, times)
    return Rows(stack.first.table.first_row, times, timeline.rows[own])


def _traces(stack: Stack, column: int, labels: list[str]) -> list[Trace | str]:
    """For each track, its trace or the reason why it has none."""
    values = stack.values[column]
    timeline = stack.timeline
    name = stack.names[column]
    if isinstance(values, InputError):
        return [str(values)] * len(labels)
    errors = stack.errors[column] if stack.errors else None
    positions = timeline.positions
    stamps = stack.times.stamps[timeline.rows] if stack.times and not stack.options.dt else None
    # One look at the whole column spares most tracks a check of their own, which would be slow.
    sizes = np.abs(values) if len(labels) > 1 else np.full(1, np.nan)
    is_odd = ~(sizes < SAFE_MAGNITUDE) | ((sizes > 0) & (sizes < 1 / SAFE_MAGNITUDE))
    if errors is not None and len(labels) > 1:
        is_odd |= ~are_usable_errors(errors)
    owners = np.searchsorted(timeline.starts, np.flatnonzero(is_odd), "right") - 1
    unchecked = set(owners.tolist())
    found: list[Trace | str] = []
    for track, (first, stop) in enumerate(pairwise(timeline.starts.tolist())):
        if first == stop or track in stack.clashes[column]:
            found.append(stack.clashes[column].get(track, "The track has no row with a time."))
            continue
        times, start = None, 0.0
        if positions is not None:
            start = positions.item(first)
            if timeline.irregular or positions.item(stop - 1) - start != stop - first - 1:
                times = positions[first:stop]
        own_errors = None if errors is None else errors[first:stop]
        own_stamps = None if stamps is None else stamps[first:stop]
        trace = Trace(values[first:stop], times, start, own_errors, own_stamps, name, labels[track])
        try:
            needs_check = track in unchecked or stack.options.log
            found.append(checked_trace(trace, stack.options.log) if needs_check else trace)
        except InputError as error:
            found.append(str(error))
    return found


def _summary(stack: Stack, items: list[Series | Unusable]) -> str:
    if not (usable := [item for item in items if isinstance(item, Series)]):
        return ""
    timeline, first = stack.timeline, stack.first
    what = f"Read {listed([repr(name) for name in stack.names])}"
    groups = [repr(column.name) for column in first.groups]
    if len(stack.tables) > 1:
        groups.insert(0, "file")
    if groups:
        what += f" by {' and '.join(groups)} ({len(usable):,} series)"
    step = f"step {duration(timeline.dt, timeline.unit)}"
    if timeline.irregular:
        step = f"irregular times, median {step}"
    if stack.options.dt:
        step += f" from {flag.dt}"
    elif stack.times:
        step += f" from {stack.times.name!r}"
    traces = [trace for series in usable for trace in series.traces]
    points = sum([trace.values.size for trace in traces])
    parts = [f"{points:,} {'increments' if stack.options.increments else 'points'}", step]
    gapped = [trace.times for trace in traces if trace.times is not None and not timeline.irregular]
    if gapped:
        steps = np.diff(np.concatenate(gapped))
        steps[np.cumsum([each.size for each in gapped])[:-1] - 1] = 1
        parts.append(f"{(steps > 1).sum():,} gap(s)")
    of_tables = [note for each in stack.tables.values() for note in each.table.notes]
    notes = "; ".join(list(dict.fromkeys([*of_tables, *timeline.notes]))[:8])
    return f"{what}: {', '.join(parts)}." + (f" Skipped or assumed: {notes}." if notes else "")
