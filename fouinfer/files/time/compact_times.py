"""Dates and times of day that are written as one number, such as 2010010123 or 1970.12."""

import math

import numpy as np

from fouinfer.files.table import Column, Table
from fouinfer.files.time.dates import Stamps, to_stamps
from fouinfer.runtime.arrays import Floats

FIRST_YEAR, LAST_YEAR = 1500, 2200
# No part of a date or time gets beyond 60 of 100, or 366 of 1,000.
LARGEST_SHARE = 0.62
INSPECTED_ROWS = 5000


def compact_stamps(values: Floats, name: str, table: Table) -> Stamps | None:
    """Of YYYY.MM, YYYYMM or YYYYMMDD[hh[mm[ss]]]; None if the values may be plain numbers.

    Every value must be such a date, and their last two digits must start again somewhere. Plain
    numbers would have run through 13 or 60 by then.
    """
    first = values.item(np.isnan(values).argmin())
    if not first >= FIRST_YEAR or np.isinf(values).any():
        return None
    if first < LAST_YEAR + 1:
        values = np.round(100 * values, 6)
        return compact_stamps(values, name, table) if _varies(values % 100) else None
    digits = len(f"{first:.0f}")
    if digits not in (6, 8, 10, 12, 14) or (values % 1 > 0).any() or not _varies(values // 100):
        return None
    if digits == 6:
        values, digits = 100 * values + 1, 8
    days, clock = np.divmod(values, 10 ** (digits - 8))
    seconds = clock_seconds(clock, digits - 8)
    if seconds is None or not are_days(days):
        return None
    return add_seconds(day_stamps(days, name, table), seconds)


def are_days(values: Floats) -> bool:
    """Whether all are YYYYMMDD. A day that its month lacks is left for `day_stamps` to refuse."""
    known = values[~np.isnan(values)]
    year = known // 10_000
    month = known // 100 % 100
    day = known % 100
    in_range = (year >= FIRST_YEAR) & (year <= LAST_YEAR) & (month >= 1) & (month <= 12)
    return bool(known.size and (in_range & (day >= 1) & (day <= 31) & (day % 1 == 0)).all())


def day_stamps(days: Floats, name: str, table: Table) -> Stamps:
    distinct, which = np.unique(days, return_inverse=True)
    digits = [f"{day:.0f}" for day in distinct]
    texts = ["" if each == "nan" else f"{each[:4]}-{each[4:6]}-{each[6:]}" for each in digits]
    return to_stamps(Column(name, np.array(texts, object)[which]), table, None)


def clock_seconds(clock: Floats, digits: int) -> Floats | None:
    """Of hh, hhmm or hhmmss, or None if any is no time of day. Hour 24 ends the day."""
    hours, rest = np.divmod(clock * 10 ** (6 - digits), 10_000)
    minutes, seconds = np.divmod(rest, 100)
    is_wrong = (hours < 0) | (hours > 24) | (minutes >= 60) | (seconds >= 60)
    if is_wrong.any() or (digits < 6 and (clock % 1 > 0).any()):
        return None
    return np.asarray(3600 * hours + 60 * minutes + seconds)


def add_seconds(days: Stamps, seconds: Floats) -> Stamps:
    return np.asarray(days + np.round(1e6 * seconds).astype("timedelta64[us]"))


def calendar_like_jump(values: Floats) -> tuple[float, float] | None:
    """The first jump, if the times leap to each multiple of some power of ten, as a calendar does.

    One or two such leaps may be chance, so they count only if the digits restart from 0 or 1.
    """
    head = values[:INSPECTED_ROWS]
    times = np.unique(head[np.isfinite(head)])
    if times.size < 3:
        return None
    steps = np.diff(times)
    slack = 1e-3 * steps.min()  # for rounding, which may put a time just below a multiple
    for power in range(math.ceil(math.log10(steps.min())), math.ceil(math.log10(steps.max())) + 1):
        cycles, phases = np.divmod(times + slack, 10.0**power)
        leaps = np.diff(cycles) > 0
        if leaps.all() or not leaps.any() or phases.max() > LARGEST_SHARE * 10.0**power:
            continue
        step = np.median(steps[~leaps])
        is_regular = leaps.sum() > 2 or (phases[1:][leaps] <= step + 2 * slack).all()
        if is_regular and steps[leaps].min() > 1.2 * step and 1.9 * leaps.sum() < times.size:
            return times.item(leaps.argmax()), times.item(leaps.argmax() + 1)
    return None


def _varies(values: Floats) -> bool:
    return bool(np.nanmin(values) < np.nanmax(values))
