"""Which column tells the time, and its values as numbers."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.arrays import Floats, Integers
from fouinfer.errors import InputError
from fouinfer.files import calendar_columns
from fouinfer.files.cells import CLOCK, TIME_WORDS, Kind, tidy, words
from fouinfer.files.dates import Stamps, has_zone, to_stamps
from fouinfer.files.numbers import to_numbers
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.files.zones import to_utc
from fouinfer.wording import flag

UNIT_WORDS = ("s", "sec", "ms", "us", "ns", "min", "h", "utc")
INSPECTED_ROWS = 1000
MOST_SORTED = 100_000


@dataclass(frozen=True)
class TimeColumns:
    """`parts` says what each column is, if they are those of a date. A guess may not sort rows."""

    columns: list[Column]
    parts: calendar_columns.Parts | None = None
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


def find_time_columns(
    table: Table, others: list[Column], tracks: Integers | None, options: ReadOptions
) -> TimeColumns:
    """--time; or dates; or a telling name; or a regular step. `others` have another role."""
    free = [c for c in table.columns if c not in others and c.kind is not Kind.MISSING]
    parts = calendar_columns.find_parts(free, table)
    if options.time:
        chosen = table.find(options.time, "time")
        if chosen is parts.get("year") and len(set(chosen.cells[:4].tolist())) < 4:
            return TimeColumns(list(parts.values()), parts)
        return TimeColumns(_with_clock(chosen, free) if chosen.kind is Kind.TIME else [chosen])
    if dated := [column for column in free if column.kind is Kind.TIME]:
        whole = [_with_clock(column, free) for column in dated if not _is_clock(column)]
        moving = [
            each for each in whole if any(len(set(c.cells[:5000].tolist())) > 1 for c in each)
        ]
        if moving or not whole or len(table.lines) > 5000:
            return TimeColumns((moving or whole or [dated[:1]])[0])
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if len(numeric) < 2 and not ((options.columns or options.axes) and numeric):
        return TimeColumns([])
    named = sorted(filter(_time_word, numeric), key=lambda c: TIME_WORDS.index(_time_word(c) or ""))
    named = [column for column in named if _can_be_time(column, table, tracks, options)]
    finer = TIME_WORDS[: TIME_WORDS.index("year")]
    if parts and not (named and _time_word(named[0]) in finer):
        return TimeColumns(list(parts.values()), parts)
    if named:
        return TimeColumns(named[:1], is_guess=not _is_plainly_time(named[0]))
    regular = [column for column in numeric if is_counter(column, table, options)]
    regular.sort(key=lambda column: _is_row_number(column, table, options))
    if not regular and _nearly_regular(numeric[0], table, tracks, options):
        regular = numeric
    return TimeColumns(regular[:1], is_guess=True)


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
    if last.is_text and not found.parts:
        is_local &= [not has_zone(cell) for cell in last.cells]
    if not is_local.any() or (times.stamps == times.stamps.astype("datetime64[D]")).all():
        table.notes.append(f"{flag.timezone}, since the times have a zone or are plain dates")
        return times
    return replace(times, stamps=to_utc(times.stamps, options.timezone, is_local, tracks, table))


def _as_written(found: TimeColumns, table: Table, options: ReadOptions) -> Times:
    first, name = found.columns[0], " + ".join(column.name for column in found.columns)
    if found.parts:
        return Times(name, calendar_columns.assemble(found.parts, table))
    if len(found.columns) > 1:
        days = [str(cell).removesuffix(" 00:00:00") for cell in first.cells]
        pairs = zip(days, found.columns[1].cells, strict=True)
        first = Column(first.name, np.array([f"{tidy(d)} {tidy(at)}" for d, at in pairs], object))
    elif first.kind is not Kind.TIME:
        values = _numeric_times(first, table, options)
        if not (packed := _packed_dates(values)):
            return Times(name, values, is_guess=found.is_guess)
        first = Column(first.name, np.array(packed, dtype=object))
    stamps = to_stamps(first, table, options.date_order)
    return Times(name, stamps, is_clock=stamps.dtype.kind == "f")


def is_counter(column: Column, table: Table, options: ReadOptions) -> bool:
    """Whether a column only counts: a row index, a frame number, a second clock."""
    steps = _first_steps(column, table, options)
    typical = np.median(steps) if steps.size > 1 else 0.0
    return bool(typical and np.mean(np.abs(steps / typical - 1) < 1e-6) >= 0.9)


def _can_be_time(
    column: Column, table: Table, tracks: Integers | None, options: ReadOptions
) -> bool:
    """A name is not enough: the column must advance, or be a clock whose rows were shuffled."""
    steps = _track_steps(column, table, tracks, options, in_order=False)
    ahead, back = int((steps > 0).sum()), int((steps < 0).sum())
    if steps.size and max(ahead, back) >= 0.9 * steps.size:
        return True
    if not _is_plainly_time(column):
        return False
    if words(column.name) == ["t"] and column.name.lstrip().startswith("T"):  # a temperature?
        return _nearly_regular(column, table, tracks, options)
    return bool(ahead or back or not steps.size)


def _track_steps(
    column: Column, table: Table, tracks: Integers | None, options: ReadOptions, in_order: bool
) -> Floats:
    """Between rows of one track, as they stand or `in_order` of the column."""
    with suppress(InputError):
        values = _numeric_times(Column(column.name, column.cells[:MOST_SORTED]), table, options)
        owners = np.zeros(values.size) if tracks is None else tracks[:MOST_SORTED]
        order = np.lexsort((values, owners)) if in_order else np.argsort(owners, kind="stable")
        order = order[np.isfinite(values[order])]
        return np.asarray(np.diff(values[order])[np.diff(owners[order]) == 0])
    return np.empty(0)


def _nearly_regular(
    column: Column, table: Table, tracks: Integers | None, options: ReadOptions
) -> bool:
    """Rounded, jittered, gapped or shuffled times, unlike a path with a strong drift."""
    every = _track_steps(column, table, tracks, options, in_order=True)
    if (steps := every[every > 0]).size < max(10, 0.9 * every.size):
        return False
    near = steps[np.abs(steps / np.median(steps) - 1) < 0.5]
    if near.size <= 0.7 * steps.size:
        return False
    return bool(np.abs(np.cumsum(near - near.mean())).max() < near.mean())


def _first_steps(column: Column, table: Table, options: ReadOptions) -> Floats:
    try:
        head = Column(column.name, column.cells[:INSPECTED_ROWS])
        values = _numeric_times(head, table, options)
    except InputError:
        return np.empty(0)
    return np.diff(values[np.isfinite(values)])


def _is_row_number(column: Column, table: Table, options: ReadOptions) -> bool:
    return bool(np.median(_first_steps(column, table, options)) == 1)


def _time_word(column: Column) -> str | None:
    return next((word for word in TIME_WORDS if word in words(column.name)), None)


def _is_plainly_time(column: Column) -> bool:
    name = [word for word in words(column.name) if word not in UNIT_WORDS]
    return name in ([_time_word(column)], ["position", "t"]) and name[0] not in ("index", "sample")


def _is_clock(column: Column) -> bool:
    return column.is_text and column.kind is Kind.TIME and bool(CLOCK.fullmatch(_example(column)))


def _example(column: Column) -> str:
    return tidy(column.sample()[0])


def _with_clock(column: Column, free: list[Column]) -> list[Column]:
    """A date and the time of day beside it are one timestamp."""
    if not column.is_text or ":" in _example(column).removesuffix("00:00:00"):
        return [column]
    after = free[free.index(column) + 1 :][:1] if column in free else []
    return [column, *filter(_is_clock, after)]


def _numeric_times(column: Column, table: Table, options: ReadOptions) -> Floats:
    if column.is_text and all(len(c) > 15 and c.isdecimal() for c in column.cells):
        origin = int(column.cells[0])  # nanoseconds since 1970 do not fit a float
        return np.array([int(cell) - origin for cell in column.cells], dtype=float)
    # --missing 0 marks dropouts among the values; a time of 0 is still a time.
    return to_numbers(column, table, ReadOptions(decimal=options.decimal))


def _packed_dates(values: Floats) -> list[str]:
    """20240131 and 202401 as ISO dates, if every value is one and they cross a month or year."""
    for scale in (100, 1):
        if not (1500_01 * scale <= values[0] <= 2200_12 * scale):
            continue
        if not np.isfinite(values).all() or (values % 1).any():
            break
        months, days = values // scale % 100, values % 100 if scale > 1 else np.ones(1)
        valid = months.min() >= 1 and months.max() <= 12 and 1 <= days.min() <= days.max() <= 31
        if valid and np.ptp(values // 100):
            digits = [f"{value:.0f}" for value in values]
            return [f"{text[:4]}-{text[4:6]}-{text[6:] or '01'}" for text in digits]
    return []
