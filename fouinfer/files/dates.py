"""Dates, timestamps and clock times as seconds. The whole column decides the format."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fouinfer.arrays import Floats
from fouinfer.errors import InputError
from fouinfer.files.cells import CLOCK, MISSING, tidy
from fouinfer.files.table import Column, Table

DAY = 86400.0
SECOND = np.timedelta64(1, "s")
NUMERIC_DATE = re.compile(r"^(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
# Spellings of a month or a quarter, rewritten as the ISO date of its first day.
PERIODS = (
    (r"^(\d{3,4})(?:[-/]|-?[Mm])(\d{1,2})$", lambda m: f"{m[1]:0>4}-{m[2]:0>2}-01"),
    (r"^(\d{1,2})/(\d{4})$", lambda m: f"{m[2]}-{m[1]:0>2}-01"),
    (r"^(\d{4})[- ]?[Qq]([1-4])$", lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}-01"),
)
MONTH_AND_YEAR = re.compile(r"[A-Za-z]{3}[- ]\d\d")


def to_seconds(column: Column, table: Table, date_order: str | None) -> Floats:
    """Seconds from the first time in the column, in UTC. A missing time is NaN."""
    if not column.is_text:
        return seconds_from_first(column.cells)
    example = tidy(column.sample()[0])
    if re.match(r"\d{4}-\d\d-\d\d", example):  # the common case skips all work in Python
        seconds = _parse(column.cells, "ISO8601")
        if not np.isnan(seconds).any():
            return seconds
    cells = [tidy(cell) for cell in column.cells]
    cells = ["" if cell.lower() in MISSING else cell for cell in cells]
    if CLOCK.fullmatch(example):
        seconds = _clock_seconds(cells)
    elif NUMERIC_DATE.match(example):
        seconds = _ordered_dates(cells, column, table, date_order)
    else:
        seconds = _dates(cells, example)
    if (bad := _unread(seconds, cells)).size:
        raise InputError(
            f"Line {table.lines[bad[0]]} of column {column.name!r} holds {cells[bad[0]][:40]!r}, "
            "which is no date or time. Mend it, check --date-order, or pass --dt to ignore times."
        )
    return seconds


def seconds_from_first(stamps: NDArray[Any]) -> Floats:
    """In two parts: a float would round nanoseconds, and 292 years of them overflow."""
    whole, first = stamps.astype("datetime64[s]"), np.isnat(stamps).argmin()
    fractions = (stamps - whole) / SECOND
    return np.asarray((whole - whole[first]) / SECOND + (fractions - fractions[first]))


def _unread(seconds: Floats, cells: list[str]) -> NDArray[np.intp]:
    return np.flatnonzero(np.isnan(seconds) & np.array(cells, dtype=bool))


def _parse(cells: list[str] | NDArray[Any], form: str) -> Floats:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a cell that fails is reported with its line
        stamps = pd.to_datetime(
            pd.Index(cells, dtype=object), format=form, utc=True, errors="coerce"
        )
    return seconds_from_first(stamps.tz_convert(None).to_numpy())


def _dates(cells: list[str], example: str) -> Floats:
    if MONTH_AND_YEAR.fullmatch(example):  # a spreadsheet's Jan-20
        return _parse(cells, f"%b{example[3]}%y")
    for pattern, rewrite in PERIODS:
        if re.match(pattern, example):
            cells = [re.sub(pattern, rewrite, cell) for cell in cells]
    cells = [re.sub(r"(?<=:\d\d),(?=\d)", ".", cell) for cell in cells]
    seconds = _parse(cells, "ISO8601")
    unread = [cells[i] for i in _unread(seconds, cells)]
    # Guessing cell by cell is slow, and must not be left to choose between day and month.
    safe = all(re.match(r"\d{4}|.*[A-Za-z]{3}", cell) for cell in unread)
    return _parse(cells, "mixed") if unread and safe else seconds


def _ordered_dates(cells: list[str], column: Column, table: Table, order: str | None) -> Floats:
    """For 01/02/2024: the order in which every date exists, or else in which none is skipped."""
    matches = [NUMERIC_DATE.match(cell) for cell in cells]
    first = next(match for match in matches if match)
    orders = ["dmy"] if first[2] == "." else ["dmy", "mdy"]
    readings = {}
    for each in [order] if order else orders + ["ymd"] * (len(first[4]) == 2):
        iso = [_reorder(match, each) if match else "" for match in matches]
        possible = all("01" <= text[5:7] <= "12" and text[8:10] <= "31" for text in iso if text)
        readings[each] = _dates(iso, "") if possible else np.full(len(cells), np.nan)
    fewest = min(_unread(seconds, cells).size for seconds in readings.values())
    valid = [each for each in readings if _unread(readings[each], cells).size == fewest]
    valid.sort(key=lambda each: _unevenness(readings[each]))
    best = readings[valid[0]]
    if len(valid) > 1 and not fewest and not np.array_equal(best, readings[valid[1]], True):
        if _unevenness(best) == _unevenness(readings[valid[1]]):
            raise InputError(
                f"In column {column.name!r}, {first[0]!r} may have its day or its month first. "
                "Pass --date-order dmy or --date-order mdy."
            )
        table.notes.append(f"dates taken as {valid[0]}, the more regular way (see --date-order)")
    return best


def _reorder(match: re.Match[str], order: str) -> str:
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    year = int(parts["y"])
    year += 0 if year >= 100 else 1900 if year >= 69 else 2000
    rest = match.string[match.end() :].replace(", ", " ")
    return f"{year:04}-{parts['m']:0>2}-{parts['d']:0>2}{rest}"


def _unevenness(seconds: Floats) -> int:
    """The longest step over the typical one, to the nearest power of two."""
    steps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    return round(float(np.log2(steps.max() / np.median(steps)))) if steps.size else 0


def _clock_seconds(cells: list[str]) -> Floats:
    seconds = np.array([_clock(cell) if CLOCK.fullmatch(cell) else np.nan for cell in cells])
    known = ~np.isnan(seconds)
    if np.nanmax(seconds) < DAY:  # the clock may pass midnight
        seconds[known] = np.unwrap(seconds[known], period=DAY)
    return seconds


def _clock(cell: str) -> float:
    digits = re.split(r"[^\d:.]", cell.replace(",", "."))[0]
    parts = [float(part) for part in digits.split(":")]
    if len(parts) == 2:  # 12:30.5 is minutes and seconds; 12:30 is hours and minutes
        parts = [0.0, *parts] if "." in digits else [*parts, 0.0]
    if half := re.search("[ap]m", cell.lower()):
        parts[0] = parts[0] % 12 + 12 * (half[0] == "pm")
    return 3600 * parts[0] + 60 * parts[1] + parts[2]
