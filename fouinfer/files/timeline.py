"""From a column of times to a regular grid: the order of the rows, the step and the gaps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.arrays import Floats, Integers, Mask
from fouinfer.errors import InputError
from fouinfer.files.dates import DAY

MONTH = 365.2425 / 12
# A step may be off by this share if every time stays that near a straight grid (rounding, jitter).
OFF_GRID = 0.35
# A clock that drifts is accepted only if its steps vary by no more than this share.
STEADY_STEPS = 0.05
MOST_HOLIDAYS = 0.12
LONGEST_CLOSURE = 5
FEWEST_WEEKS = 3
STEPS_AT_ONCE = 2**16


@dataclass(frozen=True)
class Timeline:
    """`rows` picks the rows in time order; `positions` places them, and is None without gaps."""

    rows: Integers | slice
    dt: float
    positions: Integers | None = None
    unit: str | None = None
    notes: tuple[str, ...] = ()
    repeats: Integers | None = None


def order_rows(times: Floats) -> Timeline:
    """Sorted, one row for each time. `repeats` pairs each dropped row with its predecessor."""
    if (times[1:] > times[:-1]).all() and np.isfinite(times[[0, -1]]).all():
        return Timeline(slice(None), 1.0)
    rows = np.flatnonzero(np.isfinite(times))
    notes = [f"{times.size - rows.size} row(s) without a time"] if rows.size < times.size else []
    if (np.diff(times[rows]) < 0).any():
        rows = rows[np.argsort(times[rows], kind="stable")]
        notes.append("rows sorted by time")
    again = np.flatnonzero(np.diff(times[rows]) == 0)
    if again.size:
        notes.append(f"{again.size} repeated row(s)")
    repeats = np.column_stack([rows[again], rows[again + 1]])
    return Timeline(np.delete(rows, again + 1), 1.0, notes=tuple(notes), repeats=repeats)


def place_on_grid(
    ordered: Timeline, times: Floats, is_calendar: bool, is_open: Callable[[], Mask]
) -> Timeline:
    """`is_open` tells which rows hold any value at all."""
    ascending = times[ordered.rows]
    if ascending.size < 2:
        return ordered
    if not is_calendar or _step_range(ascending)[0] < 0.9 * DAY:
        dt, positions = _regular_grid(ascending)
        return replace(ordered, dt=dt, positions=positions, unit="seconds" if is_calendar else None)
    days = ascending / DAY
    if trading := _trading_calendar(ordered, days, is_open()):
        return trading
    dt, positions = _regular_grid(days)
    return replace(ordered, dt=_calendar_step(dt, np.diff(days)), positions=positions, unit="days")


def _calendar_step(dt: float, steps: Floats) -> float:
    """Months differ in length, and a day may have 23 or 25 hours."""
    unit_steps = np.round(steps[steps < 1.5 * dt])
    months = round(dt / MONTH)
    if months and np.ptp(unit_steps) and abs(dt - months * MONTH) < 2:
        return months * MONTH
    return float(round(dt)) if abs(dt - round(dt)) < 0.01 else dt


def _trading_calendar(ordered: Timeline, days: Floats, is_open: Mask) -> Timeline | None:
    """One row a step, if two days of each week (or one) are always shut and few others are."""
    rows = np.arange(is_open.size)[ordered.rows]
    days, is_open = np.round(days - days[0]).astype(np.int64), is_open[rows]
    worked = np.bincount(days[is_open] % 7, minlength=7) > 0
    if worked.sum() not in (5, 6) or days[-1] < 7 * FEWEST_WEEKS:
        return None
    listed = worked[days % 7]
    numbers = days // 7 * worked.sum() + np.cumsum(worked)[days % 7]
    # A file that leaves holidays out means an empty row as a missing value, not as a holiday.
    omits_holidays = (np.diff(numbers[listed]) > 1).any()
    kept = listed if omits_holidays else is_open
    skipped = np.diff(numbers[kept]) - 1
    holidays = int(skipped[skipped <= LONGEST_CLOSURE].sum())
    if holidays > MOST_HOLIDAYS * kept.sum():
        return None
    positions = np.cumsum(
        np.concatenate([[0], np.where(skipped > LONGEST_CLOSURE, skipped, 0) + 1])
    )
    note = f"weekends and {holidays} holiday(s) of a trading calendar, on which a row is a step"
    return Timeline(
        rows[kept], 1.0, positions, "trading days", (*ordered.notes, note), ordered.repeats
    )


def _step_range(times: Floats) -> tuple[float, float]:
    """In pieces, which spares a long, regular file an array as large as its column."""
    starts = range(0, times.size - 1, STEPS_AT_ONCE)
    pieces = (np.diff(times[start : start + STEPS_AT_ONCE + 1]) for start in starts)
    shortest, longest = zip(*((steps.min(), steps.max()) for steps in pieces), strict=True)
    return min(shortest), max(longest)


def _regular_grid(times: Floats) -> tuple[float, Integers | None]:
    (shortest, longest), count = _step_range(times), times.size - 1
    if longest - shortest <= 1e-3 * shortest:
        return _tidy_step(float(times[-1] - times[0]) / count, times, count), None
    steps = np.diff(times)
    # The mean suits coarsely rounded times, the median a few gaps, the shortest step many gaps.
    for guess in (steps.mean(), np.median(steps), shortest):
        single = steps < 1.5 * guess
        dt = float(steps[single].mean())
        if shortest > 0.5 * dt and single.mean() > 0.1 and _fits_grid(steps / dt, single):
            if single.all():
                return _tidy_step(dt, times, count), None
            counts = np.where(single, 1, np.clip(np.round(steps / dt), 2, 1e12)).astype(np.int64)
            dt = _tidy_step(dt, times, single.sum() / (~single).sum())
            return dt, np.concatenate([[0], np.cumsum(counts)])
    raise InputError(
        f"The times are irregular: steps run from {shortest:g} to {longest:g}, around "
        f"{np.median(steps):g}, and the models need equal steps. Choose another --time, select a "
        "regular part with --rows, or pass --dt to treat the rows as equally spaced."
    )


def _fits_grid(steps: Floats, single: Mask) -> bool:
    gaps = steps[~single]
    off_grid = (np.abs(gaps - np.round(gaps)) > OFF_GRID).sum()
    if off_grid > max(1, 0.03 * steps.size):
        return False
    if steps[single].std() <= STEADY_STEPS:
        return True
    wander = np.concatenate([[0.0], np.cumsum(np.where(single, steps - 1, 0.0))])
    starts = np.concatenate([[0], np.flatnonzero(~single) + 1])
    spread = np.maximum.reduceat(wander, starts) - np.minimum.reduceat(wander, starts)
    return bool(spread.max() <= 2 * OFF_GRID + 0.1)


def _tidy_step(dt: float, times: Floats, run: float) -> float:
    """0.1 for 0.09999999999999998: the shortest decimal within the times' rounding error."""
    error = max(float(np.spacing(np.abs(times[[0, -1]]).max())) / run, 1e-13 * dt)
    return next(
        near for digits in range(17) if abs((near := float(f"{dt:.{digits}e}")) - dt) <= error
    )
