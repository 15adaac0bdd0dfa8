"""Which column tells the time, and its values as numbers."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.errors import InputError
from fouinfer.files.cells import CLOCK, TIME_WORDS, Kind, fold, tidy, words
from fouinfer.files.dates import to_seconds
from fouinfer.files.numbers import to_numbers
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table

CALENDAR_PARTS = ("year", "month", "day", "hour", "minute", "second")
UNIT_WORDS = ("s", "sec", "ms", "us", "ns", "min", "h", "utc")
INSPECTED_ROWS = 1000


@dataclass(frozen=True)
class Times:
    """`values` are seconds if `is_calendar`, and otherwise in the column's own unit."""

    columns: tuple[Column, ...]
    values: Floats
    is_calendar: bool

    @property
    def name(self) -> str:
        return " + ".join(column.name for column in self.columns)


def find_time_columns(table: Table, others: list[Column], options: ReadOptions) -> list[Column]:
    """--time; or dates; or a telling name; or a regular step. `others` have another role."""
    free = [c for c in table.columns if c not in others and c.kind is not Kind.MISSING]
    if options.time:
        chosen = table.find(options.time, "--time")
        return _with_clock(chosen, free) if chosen.kind is Kind.TIME else [chosen]
    if dated := [column for column in free if column.kind is Kind.TIME]:
        whole = [_with_clock(column, free) for column in dated if not _is_clock(column)]
        return whole[0] if whole else dated[:1]
    numeric = [column for column in free if column.kind is Kind.NUMBER]
    if len(numeric) < 2 and not (options.columns and numeric):
        return []
    named = sorted(filter(_time_word, numeric), key=lambda c: TIME_WORDS.index(_time_word(c) or ""))
    if len(parts := _calendar_parts(numeric)) > 1 and named[0] in parts:
        return parts
    moving = [column for column in named if _advances(column, table, options)]
    plain = [column for column in named if _is_plainly_time(column)]
    regular = [column for column in numeric if is_counter(column, table, options)]
    # A plain name such as `t` wins over a counter even if its rows are out of order.
    ranked = [column for column in named if column in moving or column in plain]
    if found := ranked or sorted(regular, key=lambda c: _is_row_number(c, table, options)):
        return found[:1]
    return numeric[:1] if _nearly_regular(numeric[0], table, options) else []


def read_times(columns: list[Column], table: Table, options: ReadOptions) -> Times:
    first = columns[0]
    if first.kind is Kind.NUMBER and len(columns) > 1:
        stamps = _assemble([to_numbers(part, table, options) for part in columns])
    elif len(columns) > 1:
        days = [str(cell).removesuffix(" 00:00:00") for cell in first.cells]
        stamps = [f"{tidy(day)} {tidy(at)}" for day, at in zip(days, columns[1].cells, strict=True)]
    elif first.kind is Kind.TIME:
        return Times((first,), to_seconds(first, table, options.date_order), True)
    else:
        values = _numeric_times(first, table, options)
        if not (stamps := _packed_dates(values)):
            return Times((first,), values, False)
    joined = Column(first.name, np.array(stamps, dtype=object))
    return Times(tuple(columns), to_seconds(joined, table, options.date_order), True)


def is_counter(column: Column, table: Table, options: ReadOptions) -> bool:
    """Whether a column only counts: a row index, a frame number, a second clock."""
    steps = _first_steps(column, table, options)
    typical = np.median(steps) if steps.size > 1 else 0.0
    return bool(typical and np.mean(np.abs(steps / typical - 1) < 1e-6) >= 0.9)


def is_calendar_part(column: Column) -> bool:
    """`min` and `sec` are left out, since they may as well be a minimum or a security."""
    return fold(column.name) in CALENDAR_PARTS


def _nearly_regular(column: Column, table: Table, options: ReadOptions) -> bool:
    """Rounded, jittered, gapped or shuffled times, unlike a path with a strong drift."""
    with suppress(InputError):
        steps = np.diff(np.unique(to_numbers(column, table, options)[:1_000_000]))
        steps = steps[np.isfinite(steps)]
        if steps.size >= max(10, 0.9 * min(column.cells.size, 1_000_000)):
            near = steps[np.abs(steps / np.median(steps) - 1) < 0.5]
            if near.size > 0.7 * steps.size:
                return bool(np.abs(np.cumsum(near - near.mean())).max() < near.mean())
    return False


def _first_steps(column: Column, table: Table, options: ReadOptions) -> Floats:
    try:
        head = Column(column.name, column.cells[:INSPECTED_ROWS])
        values = _numeric_times(head, table, options)
    except InputError:
        return np.empty(0)
    return np.diff(values[np.isfinite(values)])


def _advances(column: Column, table: Table, options: ReadOptions) -> bool:
    """Mostly one way. In a table of tracks, time restarts or repeats."""
    steps = _first_steps(column, table, options)
    ahead, back = int((steps > 0).sum()), int((steps < 0).sum())
    if options.group:
        return min(ahead, back) < 0.3 * max(ahead, back)
    return steps.size > 0 and max(ahead, back) >= 0.9 * steps.size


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


def _calendar_parts(numeric: list[Column]) -> list[Column]:
    by_name = {" ".join(words(column.name)): column for column in numeric}
    parts = []
    for name in CALENDAR_PARTS:
        if not (part := by_name.get(name) or by_name.get(name[:3])):
            break
        parts.append(part)
    return parts


def _assemble(parts: list[Floats]) -> list[str]:
    defaults = [1.0, 1.0, 1.0, 0.0, 0.0, 0.0][len(parts) :]
    form = "{:04.0f}-{:02.0f}-{:02.0f} {:02.0f}:{:02.0f}:{:09.6f}"
    return [form.format(*row, *defaults) for row in zip(*parts, strict=True)]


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
