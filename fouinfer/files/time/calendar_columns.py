"""Dates that are spread over several columns, and tables of years down and months across."""

import re
from dataclasses import replace

import numpy as np

from fouinfer.files.cells import Kind, words
from fouinfer.files.numbers import to_numbers
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.files.time.dates import Stamps
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats

NAMES = {
    "year": ("year", "yea", "yr", "yyyy", "yy", "jahr"),
    "month": ("month", "mon", "mo", "mm", "mn", "mth", "monat"),
    "day": ("day", "dy", "dd", "da", "tag"),
    "day of year": ("doy", "day of year", "dayofyear", "yday", "jday", "julian day", "day"),
    "hour": ("hour", "hou", "hr", "hh"),
    "minute": ("minute", "min", "mn", "mm", "mi"),
    "second": ("second", "sec", "ss"),
}
LIMITS = {"year": (1, 9999), "month": (1, 12), "day": (1, 31), "day of year": (1, 366)}
LIMITS |= {"hour": (0, 24), "minute": (0, 59), "second": (0, 61)}
SECONDS = {"day": 86400, "day of year": 86400, "hour": 3600, "minute": 60, "second": 1}
ORDERS = (
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "day of year", "hour", "minute", "second"),
)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
DateParts = dict[str, Column]


def find_parts(columns: list[Column], table: Table) -> DateParts:
    """By name; or in a table with no names, leading columns that count like a calendar."""
    for order in ORDERS:
        parts: DateParts = {}
        for part in order:
            free = (column for column in columns if column not in parts.values())
            named = (column for column in free if " ".join(words(column.name)) in NAMES[part])
            if not (found := next(named, None)):
                break
            parts[part] = found
        if len(parts) > 1:
            return parts
    if columns and columns[0].name == "column 1":
        return next(filter(None, (_unnamed_parts(columns, table, order) for order in ORDERS)), {})
    return {}


def is_calendar_part(column: Column) -> bool:
    """`min` and `sec` are left out, since they may as well be a minimum or a security."""
    return " ".join(words(column.name)) in (*NAMES, "doy")


def _unnamed_parts(columns: list[Column], table: Table, order: tuple[str, ...]) -> DateParts:
    """Parts are added until they tell the rows apart, and must keep them in order."""
    key = np.zeros(len(table.lines))
    for count, (part, column) in enumerate(zip(order, columns, strict=False), 1):
        values = _parsed(column, table)  # a NaN or an infinity fails the test of its range
        low, high = (1000, 2500) if part == "year" else LIMITS[part]
        if values is None or not ((values >= low) & (values <= high)).all() or (values % 1).any():
            break
        key = key * (high + 1) + values
        if (np.diff(key) < 0).any():
            break
        if (np.diff(key) > 0).all():
            return dict(zip(order[:count], columns, strict=False)) if count > 1 else {}
    return {}


def assemble(parts: DateParts, table: Table) -> Stamps:
    values = {part: _part_values(part, column, table) for part, column in parts.items()}
    known = np.isfinite(sum(values.values()))
    values = {part: np.where(known, each, 1.0) for part, each in values.items()}
    months = (12 * (values["year"] - 1970) + values.get("month", 1) - 1).astype("datetime64[M]")
    within = np.zeros(known.size)
    for part in values.keys() & SECONDS.keys():
        first = 1 if part.startswith("day") else 0
        within += (values[part] - first) * SECONDS[part]
    stamps = months.astype("datetime64[us]") + np.round(within * 1e6).astype("timedelta64[us]")
    if "day" in values:
        days = months.astype("datetime64[D]") + (values["day"] - 1).astype("timedelta64[D]")
        _refuse(days.astype("datetime64[M]") != months, "day", parts["day"], table)
    return np.where(known, stamps, np.datetime64("NaT", "us"))


def _part_values(part: str, column: Column, table: Table) -> Floats:
    if part == "month" and column.kind is Kind.WORD:
        numbers = {name: i for i, name in enumerate(MONTHS, 1)}
        values = np.array([numbers.get(cell.strip()[:3].lower(), 0.0) for cell in column.cells])
    else:
        values = to_numbers(column, table, ReadOptions())
    if part == "year" and np.nanmax(values) < 100:
        values = values + np.where(values < 69, 2000, 1900)
    _refuse((values < LIMITS[part][0]) | (values > LIMITS[part][1]), part, column, table)
    return values


def _refuse(bad: np.ndarray, part: str, column: Column, table: Table) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"Line {table.lines[row]} of column {column.name!r} holds {column.cells[row]}, which "
            f"is no {part} there. Mend it, choose another {flag.time}, or pass {flag.dt} to "
            "ignore times."
        )


def _parsed(column: Column, table: Table) -> Floats | None:
    try:
        return to_numbers(column, table, ReadOptions())
    except InputError:
        return None


def unfold_months(table: Table, options: ReadOptions) -> Table:
    """A row for each month, unless the table is no such one or the user names its columns."""
    numbers = [_month_number(column.name) for column in table.columns]
    starts = range(len(numbers) - 11)
    first = next((i for i in starts if sorted(numbers[i : i + 12]) == [*range(1, 13)]), None)
    if first is None or options.columns or options.axes:
        return table
    others = table.columns[:first] + table.columns[first + 12 :]
    named = [column for column in others if column.name.strip().lower() in NAMES["year"]]
    years = next(iter(named or table.columns[:first][-1:]), None)
    values = None if years is None else _years(years, table)
    if values is None:
        return table
    months = sorted(table.columns[first : first + 12], key=lambda each: _month_number(each.name))
    # The columns agree on their decimal mark, and an error should name the month.
    cells = np.column_stack([to_numbers(month, table, options) for month in months])
    dated = ~np.isnan(values)
    if not np.isnan(cells[~dated]).all():
        return table
    labels = [
        replace(each, cells=each.cells[dated].repeat(12), by_default=False)
        for each in table.columns[:first]
        if each is not years
    ]
    values = values[dated]
    cells = cells[dated].ravel()
    lines = np.array(table.lines)[dated]
    columns = [
        Column("year", values.repeat(12)),
        Column("month", np.tile(np.arange(1.0, 13), values.size)),
        Column("value", cells),
    ]
    table.notes.append(
        f"years down and months across, as one series ({flag.column} takes one month)"
    )
    return replace(table, columns=[*labels, *columns], lines=lines.repeat(12))


def _years(column: Column, table: Table) -> Floats | None:
    """NaN in an empty cell, such as that of a row of units."""
    if (values := _parsed(column, table)) is None:
        return None
    known = values[~np.isnan(values)]
    are_years = known.size and not (known % 1).any() and 600 < known.min() <= known.max() < 2500
    return values if are_years else None


def _month_number(name: str) -> int:
    if match := re.fullmatch(r"(?i)(?:m|month ?)?(\d\d?)", name.strip()):
        return int(match[1])
    return MONTHS.index(name[:3].lower()) + 1 if name[:3].lower() in MONTHS else 0
