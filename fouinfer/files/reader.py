"""The one reader behind every command that takes a file."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from fouinfer.arrays import Floats, Integers, Mask
from fouinfer.errors import InputError
from fouinfer.estimation.series import Series, build_series
from fouinfer.files.binary import read_binary
from fouinfer.files.cells import MISSING, Kind, kind_of, tidy
from fouinfer.files.delimited import read_delimited, read_plain_file
from fouinfer.files.numbers import to_numbers
from fouinfer.files.options import ReadOptions
from fouinfer.files.source import read_bytes
from fouinfer.files.table import Column, Table
from fouinfer.files.time_column import (
    Times,
    find_time_columns,
    is_calendar_part,
    is_counter,
    read_times,
)
from fouinfer.files.timeline import Timeline, order_rows, place_on_grid
from fouinfer.files.writing import duration

SENTINELS = (-999.0, -9999.0, -99999.0, -999.9, -99.99, -999.99, 9999.0, 99999.0, -32768.0)


@dataclass(frozen=True)
class Unusable:
    name: str
    reason: str


@dataclass(frozen=True)
class Reading:
    """A series for each column and track, and one line that says what was read."""

    items: list[Series | Unusable]
    summary: str


def read_series(path: str, options: ReadOptions) -> Reading:
    table = read_plain_file(path, options) or _read_any(read_bytes(path), options)
    return _Reader(table.select_rows(options.row_slice), options).read()


def _read_any(data: bytes, options: ReadOptions) -> Table:
    return read_binary(data, options) or read_delimited(data, options)


class _Reader:
    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options, self.notes = table, options, table.notes
        asked = [table.find(key, "--column") for key in options.columns]
        self.group = table.find(options.group, "--group") if options.group else None
        labels = [self.group] if self.group else []
        clocks = find_time_columns(table, asked + labels, options)
        self.times = self._read_times(clocks)
        self.candidates = [c for c in table.columns if c not in clocks + labels and c.by_default]
        self.columns = list(dict.fromkeys(asked)) or self._value_columns()

    def read(self) -> Reading:
        values = {column: self._numbers(column) for column in self.columns}
        items: list[Series | Unusable] = []
        for label, rows in self._tracks():
            timeline = None
            for column, numbers in values.items():
                name = column.name if label is None else f"{column.name} [{label}]"
                try:
                    if isinstance(numbers, InputError):
                        raise numbers
                    timeline = timeline or self._timeline(rows)
                    items.append(self._series(name, numbers[rows], rows, timeline))
                except InputError as error:
                    items.append(Unusable(name, str(error)))
        return Reading(items, self._summary([item for item in items if isinstance(item, Series)]))

    def _read_times(self, columns: list[Column]) -> Times | None:
        try:
            return read_times(columns, self.table, self.options) if columns else None
        except InputError:
            if not self.options.dt:
                raise
            self.notes.append(f"the times in {columns[0].name!r}")
            return None

    def _value_columns(self) -> list[Column]:
        # Numbers with units or brackets are tried last, so that the error shows one of them.
        chosen = self._measured or [column for column in self.candidates if _is_spoilt(column)]
        if not chosen:
            raise InputError(
                "No column of values was found beside the times. Name one with --column, or "
                "check --delimiter and that the cells hold plain numbers."
            )
        others = [c.name for c in self.candidates if c not in chosen and c.kind is not Kind.MISSING]
        if others:
            self.notes.append(f"text or counting column(s) {_listed(others)}")
        return chosen

    def _numbers(self, column: Column) -> Floats | InputError:
        try:
            return to_numbers(column, self.table, self.options)
        except InputError as error:
            return error

    def _tracks(self) -> Iterator[tuple[str | None, Integers | slice]]:
        if self.group is None:
            yield None, slice(None)
            return
        codes, distinct = pd.factorize(self.group.cells, use_na_sentinel=False)
        merged, labels = pd.factorize(np.array([_label(cell) for cell in distinct], dtype=object))
        codes = merged[codes]
        tracks = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        if list(labels) == [""]:
            raise InputError(f"Column {self.group.name!r} is empty. Choose another --group.")
        for label, rows in zip(labels, tracks, strict=True):
            if label:
                yield label, rows
            else:
                self.notes.append(f"{rows.size} row(s) in no group")

    @cached_property
    def _measured(self) -> list[Column]:
        """Numeric columns that neither count rows nor repeat a part of the date."""
        dated = bool(self.times and self.times.is_calendar)
        return [
            column
            for column in self.candidates
            if column.kind is Kind.NUMBER
            and not is_counter(column, self.table, self.options)
            and not (dated and is_calendar_part(column))
        ]

    @cached_property
    def _has_value(self) -> Mask:
        filled = np.zeros(len(self.table.lines), dtype=bool)
        for numbers in map(self._numbers, {*self._measured, *self.columns}):
            if not isinstance(numbers, InputError):
                filled |= ~np.isnan(numbers)
        return filled

    def _timeline(self, rows: Integers | slice) -> Timeline:
        dt = self.options.dt
        if self.times is None:
            return Timeline(slice(None), dt or 1.0, unit=None if dt else "rows")
        times = self.times.values[rows]
        ordered = order_rows(times)
        repeats = ordered.repeats is not None and ordered.repeats.size > 0
        if dt and (repeats or np.isnan(times).any()):
            return Timeline(slice(None), dt)
        try:
            grid = place_on_grid(
                ordered, times, self.times.is_calendar, lambda: self._has_value[rows]
            )
        except InputError:
            if not (dt or repeats):
                raise
            if not dt:  # two values at one time are the likelier cause, so they are named first
                for numbers in map(self._numbers, self.columns):
                    if not isinstance(numbers, InputError):
                        self._merge_repeats(numbers[rows], rows, ordered)
                raise
            grid = ordered
        if dt and grid.positions is not None and (np.diff(grid.positions) > 1).any():
            grid = replace(grid, notes=(*grid.notes, "gaps in time, which --dt joins"))
        self.notes.extend(grid.notes)
        return replace(grid, dt=dt, positions=None, unit=None) if dt else grid

    def _merge_repeats(self, values: Floats, rows: Integers | slice, timeline: Timeline) -> Floats:
        if timeline.repeats is None or not timeline.repeats.size:
            return values
        values = values.copy()
        for earlier, later in timeline.repeats[::-1]:
            if np.isnan(values[earlier]):
                values[earlier] = values[later]
        pairs = values[timeline.repeats]
        clashes = np.flatnonzero((pairs[:, 0] != pairs[:, 1]) & ~np.isnan(pairs[:, 1]))
        if clashes.size:
            lines = np.asarray(self.table.lines)[rows][timeline.repeats[clashes[0]]]
            first, second = pairs[clashes[0]]
            raise InputError(
                f"Lines {lines[0]} and {lines[1]} give different values ({first:.10g} and "
                f"{second:.10g}) at one time. Remove one, pass --group if the file holds several "
                "tracks, or pass --dt to take the rows as they stand."
            )
        return values

    def _series(
        self, name: str, values: Floats, rows: Integers | slice, timeline: Timeline
    ) -> Series:
        values = self._merge_repeats(values, rows, timeline)[timeline.rows]
        series = build_series(
            values,
            name=name,
            dt=timeline.dt,
            positions=timeline.positions,
            time_unit=timeline.unit,
            increments=self.options.increments,
            log=self.options.log,
        )
        warnings = (*self.table.warnings, *_sentinel_warnings(values), *series.warnings)
        return replace(series, warnings=warnings)

    def _summary(self, usable: list[Series]) -> str:
        if not usable:
            return ""
        first = usable[0]
        points = sum(s.count() if s.from_increments else s.points for s in usable)
        what = f"Read {_listed([column.name for column in self.columns])}"
        if self.group:
            what += f" by {self.group.name!r} ({len(usable)} series)"
        step = f"step {duration(first.dt, first.time_unit)}"
        if self.options.dt:
            step += " from --dt"
        elif self.times:
            step += f" from {self.times.name!r}"
        parts = [f"{points:,} {'increments' if first.from_increments else 'points'}", step]
        if gaps := sum(len(series.stretches) - 1 for series in usable):
            parts.append(f"{gaps:,} gap(s)")
        notes = "; ".join(list(dict.fromkeys(self.notes))[:8])
        return f"{what}: {', '.join(parts)}." + (f" Skipped or assumed: {notes}." if notes else "")


def _is_spoilt(column: Column) -> bool:
    return column.kind is Kind.WORD and all(re.search(r"\d", cell) for cell in column.sample())


def _label(cell: object) -> str:
    """1, 1.0 and " 1 " name one track, in text or in a workbook. An empty label names none."""
    text = tidy(str(cell))
    if text.lower() in MISSING:
        return ""
    if "." in text and kind_of(text) is Kind.NUMBER:
        with suppress(ValueError):
            return f"{float(text):.15g}"
    return text


def _listed(names: list[str], most: int = 4) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more


def _sentinel_warnings(values: Floats) -> list[str]:
    for extreme in (np.nanmin(values), np.nanmax(values)):
        if extreme in SENTINELS and (rest := values[(values != extreme) & ~np.isnan(values)]).size:
            distance = np.abs(rest - extreme).min()
            if distance > np.ptp(rest) / 2:
                return [f"{extreme:g} may stand for no value. If so, pass --missing {extreme:g}."]
    return []
