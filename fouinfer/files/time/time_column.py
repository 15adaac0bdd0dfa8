"""Which columns tell the time."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fouinfer.files.cells import CLOCK, TIME_WORDS, Kind, tidy, words
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.files.time import calendar_columns, compact_times
from fouinfer.files.time.dates import by_format
from fouinfer.files.time.times import TimeColumns, clock_width, numeric_times
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats, Integers

UNIT_WORDS = ("s", "sec", "ms", "us", "ns", "min", "h", "utc")
CLOCK_WORDS = {"time", "zeit", "uhrzeit", "hour", "hh", "hhmm", "hhmmss"}
INSPECTED_ROWS = 1000
MOST_SORTED = 100_000


def find_time_columns(
    table: Table, others: list[Column], tracks: Integers | None, options: ReadOptions
) -> TimeColumns:
    """--time; or dates; or a telling name; or a regular step. `others` have another role."""
    free = [c for c in table.columns if c not in others and c.kind is not Kind.MISSING]
    chosen = table.find(options.time, "time") if options.time else None
    if options.time_format:
        return TimeColumns(_in_format(options.time_format, [chosen] if chosen else free, free))
    for day, clock in pairwise(free):
        if chosen in (None, day, clock) and _are_day_and_clock(day, clock, table, options):
            return TimeColumns([day, clock])
    parts = calendar_columns.find_parts(free, table)
    if chosen:
        if chosen is parts.get("year") and _distinct(chosen, 4) < 4:
            return TimeColumns(list(parts.values()), parts)
        return TimeColumns(_with_clock(chosen, free) if chosen.kind is Kind.TIME else [chosen])
    if dated := [column for column in free if column.kind is Kind.TIME]:
        whole = [_with_clock(column, free) for column in dated if not _is_clock(column)]
        moving = [each for each in whole if any(_distinct(column, 5000) > 1 for column in each)]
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


def _in_format(form: str, candidates: list[Column], free: list[Column]) -> list[Column]:
    """The first column that starts in this format, alone or with the one after it."""
    for column in candidates:
        after = free[free.index(column) + 1 :][:1] if column in free else []
        for columns in ([column], [column, *after]):
            heads = [replace(each, cells=each.cells[:20]) for each in columns]
            if np.isnat(by_format(heads, form)).mean() < 0.5:
                return columns
    raise InputError(
        f"No column of times is written as {form!r}. Check {flag.time_format} and {flag.time}."
    )


def _are_day_and_clock(day: Column, clock: Column, table: Table, options: ReadOptions) -> bool:
    """Whether they are a date that repeats and a time of day, of which one at least is digits."""
    if day.kind is Kind.NUMBER:
        is_day = compact_times.are_days(_first_numbers(day, table, options))
    else:
        is_day = day.kind is Kind.TIME and _lacks_clock(day)
    if not is_day or _distinct(day, INSPECTED_ROWS) == min(day.cells.size, INSPECTED_ROWS):
        return False
    if _is_clock(clock):
        return day.kind is Kind.NUMBER
    if clock.kind is not Kind.NUMBER or not (digits := _first_numbers(clock, table, options)).size:
        return False
    width = clock_width(clock, digits)
    is_named = bool(CLOCK_WORDS & {*words(clock.name)})
    if not (is_named or (width == 6 and words(clock.name)[:1] == ["column"])):
        return False
    starts_again = np.ptp(digits // 100) > 0 or (width == 2 and (np.diff(digits) < 0).any())
    return bool(starts_again) and compact_times.clock_seconds(digits, width) is not None


def is_counter(column: Column, table: Table, options: ReadOptions) -> bool:
    """Whether a column only counts: a row index, a frame number, a second clock."""
    steps = np.diff(_first_numbers(column, table, options))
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
        values = numeric_times(Column(column.name, column.cells[:MOST_SORTED]), table, options)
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


def _first_numbers(column: Column, table: Table, options: ReadOptions) -> Floats:
    try:
        values = numeric_times(Column(column.name, column.cells[:INSPECTED_ROWS]), table, options)
    except InputError:
        return np.empty(0)
    return values[np.isfinite(values)]


def _distinct(column: Column, rows: int) -> int:
    """How many values it has in so many of its first rows."""
    return len(set(column.cells[:rows].tolist()))


def _is_row_number(column: Column, table: Table, options: ReadOptions) -> bool:
    return bool(np.median(np.diff(_first_numbers(column, table, options))) == 1)


def _time_word(column: Column) -> str | None:
    return next((word for word in TIME_WORDS if word in words(column.name)), None)


def _is_plainly_time(column: Column) -> bool:
    name = [word for word in words(column.name) if word not in UNIT_WORDS]
    return name in ([_time_word(column)], ["position", "t"]) and name[0] not in ("index", "sample")


def _is_clock(column: Column) -> bool:
    return column.is_text and column.kind is Kind.TIME and bool(CLOCK.fullmatch(_example(column)))


def _example(column: Column) -> str:
    return tidy(column.sample()[0])


def _lacks_clock(column: Column) -> bool:
    return column.is_text and ":" not in _example(column).removesuffix("00:00:00")


def _with_clock(column: Column, free: list[Column]) -> list[Column]:
    """A date and the time of day beside it are one timestamp."""
    if not _lacks_clock(column):
        return [column]
    after = free[free.index(column) + 1 :][:1] if column in free else []
    return [column, *filter(_is_clock, after)]
