"""Dates, timestamps and clock times as seconds. The whole column decides the format."""

import calendar
import re
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.cells import CLOCK, MISSING, tidy
from fouinfer.files.lazy import pd
from fouinfer.files.table import Column, Table
from fouinfer.messages.errors import InputError, filtering
from fouinfer.messages.findings import finding
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats

DAY = 86400.0
SECOND, NO_TIME = np.timedelta64(1, "s"), np.datetime64("NaT", "s")
NUMERIC_DATE = re.compile(r"^(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
# Compact stamps, months and quarters, rewritten as the ISO date on which they start.
SPELLINGS = (
    (
        r"^(\d{4})(\d\d)(\d\d)[ _-]?(\d\d)(\d\d)?(\d\d)?\.?(\d*)$",
        lambda m: f"{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5] or '00'}:{m[6] or '00'}.{m[7] or 0}",
    ),
    (r"^(\d{3,4})(?:[-/]|-?[Mm])(\d{1,2})$", lambda m: f"{m[1]:0>4}-{m[2]:0>2}-01"),
    (r"^(\d{1,2})/(\d{4})$", lambda m: f"{m[2]}-{m[1]:0>2}-01"),
    (r"^(\d{4})[- ]?[Qq]([1-4])$", lambda m: f"{m[1]}-{3 * int(m[2]) - 2:02}-01"),
)
MONTH_AND_YEAR = re.compile(r"[A-Za-z]{3}[- ]\d\d")


# Hours from UTC. pandas reads these differently from one release to the next.
ZONES = {
    **{"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"MET": 1, "MEST": 2},
    **{"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10},
}
OFFSET = re.compile(
    r"(:\d\d[\d.,]*(?: ?[AP]M)?) ?(?:GMT|UTC)? ?([+-])(\d\d?):?(\d\d)?(?:\W+[A-Za-z].*)?$"
)
ZONE_NAME = re.compile(r"(:\d\d[\d.,]*(?: ?[AP]M)?) ?([A-Z]{3,5})$")
# Within a format it may stand anywhere, and beside the names of months and days in capitals.
CALENDAR_WORDS = "|".join([*calendar.month_abbr[1:], *calendar.month_name[1:], *calendar.day_abbr])
ZONE_ANYWHERE = re.compile(rf"()(?<![A-Za-z/])(?!(?i:{CALENDAR_WORDS})\b)([A-Z]{{3,5}})(?![\w/])")
Stamps = NDArray[Any]


def to_stamps(column: Column, table: Table, date_order: str | None) -> Stamps:
    """datetime64 in UTC; or for clock times, floats that are seconds.

    A missing time is NaT or NaN.
    """
    if not column.is_text:
        return column.cells
    example = tidy(column.sample()[0])
    if re.fullmatch(r"\d{4}-\d\d-\d\d[\d T:.+Z-]*", example):  # the common case skips all Python
        stamps = _parse(column.cells, "ISO8601")
        if not np.isnat(stamps).any():
            return stamps
    cells = [tidy(cell) for cell in column.cells]
    cells = ["" if cell.lower() in MISSING else cell for cell in cells]
    if CLOCK.fullmatch(example):
        stamps = _clock_seconds(cells, column, table)
    elif NUMERIC_DATE.match(example):
        stamps = _ordered_dates(_plain_zones(cells, column), column, table, date_order)
    else:
        stamps = _dates(_plain_zones(cells, column), example)
    if (bad := _unread(stamps, cells)).size:
        raise InputError(
            f"Line {table.lines[bad[0]]} of column {column.name!r} holds {cells[bad[0]][:40]!r}, "
            f"which is no date or time. Mend it, check {flag.date_order} or {flag.time}, give a "
            f"{flag.time_format}, or pass {flag.dt} to ignore times."
        )
    return stamps


def by_format(columns: list[Column], form: str) -> Stamps:
    """By `strptime`'s codes, with a space between the columns' cells; NaT where that fails."""
    parts = form.split() if len(columns) > 1 else [form]
    if len(parts) != len(columns):
        parts = [""] * len(columns)
    texts = [_as_typed(column, part) for column, part in zip(columns, parts, strict=True)]
    cells = [" ".join(cells) for cells in zip(*texts, strict=True)]
    codes = set(re.findall("%(.)", form))
    # A name such as Europe/Paris has a summer time. One such as CET is an offset, all year.
    if "Z" in codes and "z" not in codes and any(map(ZONE_ANYWHERE.search, cells)):
        cells, form = _zones_as_offsets(cells, ZONE_ANYWHERE, columns[0]), form.replace("%Z", "%z")
    if codes & {*"VUW"} and not codes & {*"aAuw"}:  # a week stands for its Monday
        cells, form = [f"{cell} 1" for cell in cells], f"{form} %u"
    try:
        if codes & {*"YyGcx"}:
            return _parse(cells, form)
        if codes & {*"mbBjUW"}:
            return _across_years(cells, form)
        return _across_days(_parse(cells, form), codes)
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"The codes of {flag.time_format} do not go together ({error}). Mend them."
        ) from None


def _turns(stamps: Stamps, period: float) -> NDArray[Any]:
    """How often a time that starts again after `period` seconds has done so, at each row.

    Rows that are in no order have not gone round.
    """
    turns, known = np.zeros(stamps.size, np.int64), ~np.isnat(stamps)
    seconds = (stamps[known] - stamps[known][:1]) / SECOND
    steps = np.diff(unwrapped := np.unwrap(seconds, period=period))
    if min((steps > 0).sum(), (steps < 0).sum()) <= 0.1 * steps.size:
        turns[known] = np.round((unwrapped - seconds) / period)
    return turns


def _across_days(stamps: Stamps, codes: set[str]) -> Stamps:
    """A clock may pass midnight, or the hour. A day of the month cannot say how long that was."""
    if "d" in codes:
        if _turns(stamps, 31 * DAY).any():
            raise InputError(
                "The days start again, in a month of unknown length. Add the month to the times "
                f"and to {flag.time_format}."
            )
        return stamps
    period = 3600 if "M" in codes else 60
    if codes & {*"HIX"}:
        period = 43200 if "I" in codes and "p" not in codes else 86400
    return np.asarray(stamps + _turns(stamps, period) * period * SECOND)


def _across_years(cells: list[str], form: str) -> Stamps:
    """Dates with no year may pass New Year. It is a leap year only if they have its day."""
    stamps = _parse([f"1904 {cell}" for cell in cells], f"%Y {form}")
    turns = _turns(stamps, 366 * DAY)
    in_common_year = _parse([f"1900 {cell}" for cell in cells], f"%Y {form}")
    # In a common year there is no 29 February, and day 366 runs on into the next.
    is_leap_day = ~(in_common_year < np.datetime64("1901")) & ~np.isnat(stamps)
    first = 1904 - turns[is_leap_day][0] if is_leap_day.any() else 1900
    return _parse(
        [f"{first + k} {cell}" for k, cell in zip(turns, cells, strict=True)], f"%Y {form}"
    )


def _as_typed(column: Column, form: str) -> list[str]:
    """A number has lost its leading zeros, without which 10000 would be ten o'clock and not one."""
    width = 0 if "%f" in form else len(datetime(2000, 12, 31, 12).strftime(form))
    cells = [f"{c:.15g}" if isinstance(c, float) else tidy(str(c)) for c in column.cells.tolist()]
    return [cell.zfill(width) if cell.isdecimal() else cell for cell in cells]


def has_zone(cell: str) -> bool:
    cell = tidy(cell)
    return bool(cell.endswith(("Z", "z")) or OFFSET.search(cell) or ZONE_NAME.search(cell))


def _plain_zones(cells: list[str], column: Column) -> list[str]:
    """GMT+0200 and CEST as +02:00."""
    cells = [OFFSET.sub(lambda m: f"{m[1]}{m[2]}{m[3]:0>2}:{m[4] or '00'}", cell) for cell in cells]
    return _zones_as_offsets(cells, ZONE_NAME, column)


def _zones_as_offsets(cells: list[str], zone: re.Pattern[str], column: Column) -> list[str]:
    """The pattern's second group is a zone's name. A lone unknown one shifts all times alike."""
    names = {match[2] for cell in cells if (match := zone.search(cell))}
    if len(names) > 1 and (unknown := sorted(names - ZONES.keys())):
        raise InputError(
            f"Column {column.name!r} changes zone, and {unknown[0]} is not one that fouinfer "
            f"knows. Write offsets such as +02:00, choose another {flag.time}, or pass {flag.dt}."
        )
    return [zone.sub(lambda m: f"{m[1]}{ZONES.get(m[2], 0):+03}:00", cell) for cell in cells]


def seconds_from_first(stamps: NDArray[Any]) -> Floats:
    """In two parts: a float would round nanoseconds, and 292 years of them overflow."""
    whole, first = stamps.astype("datetime64[s]"), np.isnat(stamps).argmin()
    fractions = (stamps - whole) / SECOND
    return np.asarray((whole - whole[first]) / SECOND + (fractions - fractions[first]))


def _unread(stamps: Stamps, cells: list[str]) -> NDArray[np.intp]:
    return np.flatnonzero(np.isnan(stamps) & np.array(cells, dtype=bool))


def _parse(cells: list[str] | NDArray[Any], form: str) -> Stamps:
    if re.search("%[UW]", form):  # pandas reads weeks otherwise than `strptime` does
        return _parse([_as_iso(cell, form) for cell in cells], "ISO8601")
    with filtering("ignore", Warning):  # a cell that fails is reported with its line
        texts = pd.Index(cells, dtype=object)
        stamps = pd.to_datetime(texts, format=form, utc=True, errors="coerce")
    return stamps.tz_convert(None).to_numpy()


def _as_iso(cell: str, form: str) -> str:
    try:
        return datetime.strptime(cell, form).isoformat()
    except ValueError:
        return ""


def _dates(cells: list[str], example: str) -> Stamps:
    if MONTH_AND_YEAR.fullmatch(example):  # a spreadsheet's Jan-20
        return _parse(cells, f"%b{example[3]}%y")
    for pattern, rewrite in SPELLINGS:
        if re.match(pattern, example):
            cells = [re.sub(pattern, rewrite, cell) for cell in cells]
    cells = [re.sub(r"(?<=:\d\d),(?=\d)", ".", cell) for cell in cells]
    stamps = _parse(cells, "ISO8601")
    unread = [cells[i] for i in _unread(stamps, cells)]
    # Guessing cell by cell is slow, and must not be left to choose between day and month.
    safe = all(re.match(r"\d{4}|.*[A-Za-z]{3}", cell) for cell in unread)
    return _parse(cells, "mixed") if unread and safe else stamps


def _ordered_dates(cells: list[str], column: Column, table: Table, order: str | None) -> Stamps:
    """For 01/02/2024: the order in which every date exists, or else in which none is skipped."""
    matches = [NUMERIC_DATE.match(cell) for cell in cells]
    first = next(match for match in matches if match)
    orders = ["dmy"] if first[2] == "." else ["dmy", "mdy"]
    if len(first[4]) == 2:
        orders.append("ymd")
    readings = {}
    for each in [order] if order else orders:
        iso = [_reorder(match, each) if match else "" for match in matches]
        possible = all("01" <= text[5:7] <= "12" and text[8:10] <= "31" for text in iso if text)
        readings[each] = _dates(iso, "") if possible else np.full(len(cells), NO_TIME)
    fewest = min(_unread(stamps, cells).size for stamps in readings.values())
    valid = [each for each in readings if _unread(readings[each], cells).size == fewest]
    valid.sort(key=lambda each: _unevenness(readings[each]))
    best = readings[valid[0]]
    if len(valid) > 1 and not fewest and not np.array_equal(best, readings[valid[1]], True):
        if _unevenness(best) == _unevenness(readings[valid[1]]):
            raise InputError(
                f"In column {column.name!r}, {first[0]!r} may have its day or its month first. "
                f"Pass {flag.date_order:dmy} or {flag.date_order:mdy}."
            )
        table.notes.append(
            f"dates taken as {valid[0]}, the more regular way (see {flag.date_order})"
        )
    return best


def _reorder(match: re.Match[str], order: str) -> str:
    parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
    year = int(parts["y"])
    if year < 100:  # as in strptime
        year += 1900 if year >= 69 else 2000
    rest = match.string[match.end() :].replace(", ", " ")
    return f"{year:04}-{parts['m']:0>2}-{parts['d']:0>2}{rest}"


def _unevenness(stamps: Stamps) -> int:
    """The longest step over the typical one, to the nearest power of two."""
    steps = np.diff(np.unique(stamps[~np.isnan(stamps)])) / SECOND
    return round(float(np.log2(steps.max() / np.median(steps)))) if steps.size else 0


def _clock_seconds(cells: list[str], column: Column, table: Table) -> Floats:
    seconds = np.array([_clock(cell) if CLOCK.fullmatch(cell) else np.nan for cell in cells])
    known, period = ~np.isnan(seconds), DAY
    if all(re.fullmatch(r"\d+:\d\d", cell) for cell in cells if cell):
        in_hours = re.search(r"(?i)h+:m", column.name)
        # Only minutes run up to 59 and then start again.
        restarts = np.nanmax(seconds) // 3600 == 59 and np.diff(seconds[known]).min() < -DAY
        if not in_hours and (restarts or re.search(r"(?i)m+:s|min\W+sec", column.name)):
            seconds, period = seconds / 60, 3600.0
        elif not in_hours and (seconds[known][0] < 120 or np.nanmax(seconds) > DAY):
            table.findings.append(finding("ambiguous_times", column=column.name, example=cells[-1]))
    if np.nanmax(seconds) < period:  # the clock may pass midnight, or the hour
        seconds[known] = np.unwrap(seconds[known], period=period)
    return seconds


def _clock(cell: str) -> float:
    digits = re.split(r"[^\d:.]", cell.replace(",", "."))[0]
    parts = [float(part) for part in digits.split(":")]
    if len(parts) == 2:  # 12:30.5 is minutes and seconds; 12:30 is hours and minutes
        parts = [0.0, *parts] if "." in digits else [*parts, 0.0]
    if half := re.search("[ap]m", cell.lower()):
        parts[0] = parts[0] % 12 + (12 if half[0] == "pm" else 0)
    return 3600 * parts[0] + 60 * parts[1] + parts[2]
