"""The values of the columns that tell the time, as dates or as numbers."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.files.cells import Kind, kind_of, tidy
from fouinfer.files.numbers import to_numbers
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.files.time import calendar_columns, compact_times
from fouinfer.files.time.dates import Stamps, by_format, has_zone, to_stamps
from fouinfer.files.time.zones import to_utc
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats, Integers

MILLISECOND_STAMP = re.compile(r"(19|20)\d\d[01]\d[0-3]\d{10}")  # too long for a float


@dataclass(frozen=True)
class TimeColumns:
    """`parts` says what each column is, if they are those of a date. A guess may not sort rows."""

    columns: list[Column]
    parts: calendar_columns.DateParts | None = None
    is_guess: bool = False


@dataclass(frozen=True)
class Times:
    """`stamps` are datetime64, or floats: in seconds if `is_clock`, else in the column's unit."""

    name: str
    stamps: Stamps
    is_clock: bool = False
    is_guess: bool = False

    @property
    def is_calendar(self) -> bool:
        return self.stamps.dtype.kind == "M"


def read_times(
    found: TimeColumns, table: Table, tracks: Integers | None, options: ReadOptions
) -> Times:
    times = _as_written(found, table, options)
    if not options.timezone:
        return times
    if not times.is_calendar:
        raise InputError(
            f"Column {times.name!r} holds no dates, so it has no zone. Drop {flag.timezone}, or "
            f"choose another {flag.time}."
        )
    last = found.columns[-1]
    is_local = np.full(last.cells.size, not table.is_utc)
    if options.time_format:
        is_local &= not re.search("%[zZ]", options.time_format)
    if last.is_text and not found.parts:
        is_local &= [not has_zone(cell) for cell in last.cells]
    if not is_local.any() or (times.stamps == times.stamps.astype("datetime64[D]")).all():
        table.notes.append(f"{flag.timezone}, since the times have a zone or are plain dates")
        return times
    return replace(times, stamps=to_utc(times.stamps, options.timezone, is_local, tracks, table))


def _as_written(found: TimeColumns, table: Table, options: ReadOptions) -> Times:
    first = found.columns[0]
    name = " + ".join(column.name for column in found.columns)
    if found.parts:
        return Times(name, calendar_columns.assemble(found.parts, table))
    if options.time_format:
        stamps = by_format(found.columns, options.time_format)
        for row in np.flatnonzero(np.isnat(stamps)).tolist():
            if kind_of(cell := str(first.cells[row])) is not Kind.MISSING:
                raise InputError(
                    f"Line {table.lines[row]} of column {name!r} holds {cell[:40]!r}, which is not "
                    f"{options.time_format!r}. Mend it, or check {flag.time_format}."
                )
    elif len(found.columns) > 1:
        stamps = _joined(first, found.columns[1], table, options)
    elif first.kind is Kind.TIME or MILLISECOND_STAMP.fullmatch(str(first.cells[0])):
        stamps = to_stamps(first, table, options.date_order)
    else:
        values = numeric_times(first, table, options)
        if (dates := compact_times.compact_stamps(values, name, table)) is not None:
            return Times(name, dates)
        is_settled = options.dt or options.frame_interval or table.time_unit
        if not is_settled and (jump := compact_times.calendar_like_jump(values)):
            start, end = jump
            table.findings.append(finding("calendar_digits", column=name, start=start, end=end))
        return Times(name, values, is_guess=found.is_guess)
    return Times(name, stamps, is_clock=stamps.dtype.kind == "f")


def clock_width(clock: Column, digits: Floats) -> int:
    """Of hh, hhmm or hhmmss. Zeros in front count, if the file has kept them."""
    typed = []
    if clock.is_text:
        typed = [len(cell) for cell in map(str.strip, clock.cells[:20]) if cell.isdecimal()]
    longest = max([len(f"{np.nanmax(digits) // 1:.0f}"), *typed])
    return min(longest + longest % 2, 6)


def _joined(day: Column, clock: Column, table: Table, options: ReadOptions) -> Stamps:
    if day.kind is Kind.NUMBER:
        days = compact_times.day_stamps(numeric_times(day, table, options), day.name, table)
        day = Column(day.name, days.astype("datetime64[D]").astype(str).astype(object))
    if clock.kind is Kind.TIME:
        pairs = zip(day.cells, clock.cells, strict=True)
        cells = [f"{tidy(str(date).removesuffix(' 00:00:00'))} {tidy(at)}" for date, at in pairs]
        return to_stamps(Column(day.name, np.array(cells, object)), table, options.date_order)
    digits = numeric_times(clock, table, options)
    if (seconds := compact_times.clock_seconds(digits, clock_width(clock, digits))) is None:
        raise InputError(
            f"Column {clock.name!r} starts as hhmmss or the like, but not all of it is. Mend it, "
            f"or give its {flag.time_format}."
        )
    return compact_times.add_seconds(to_stamps(day, table, options.date_order), seconds)


def numeric_times(column: Column, table: Table, options: ReadOptions) -> Floats:
    if column.is_text and all(len(c) > 15 and c.isdecimal() for c in column.cells):
        origin = int(column.cells[0])  # nanoseconds since 1970 do not fit a float
        return np.array([int(cell) - origin for cell in column.cells], dtype=float)
    # --missing 0 marks dropouts among the values; a time of 0 is still a time.
    return to_numbers(column, table, ReadOptions(decimal=options.decimal))
