"""The step of a table's times, and how many steps lie between neighbouring rows."""

from dataclasses import dataclass

import numpy as np

from fouinfer.messages.text import significant
from fouinfer.runtime.arrays import Floats, Mask

MONTH = 365.2425 / 12
# A step may be off by this share if every time stays that near a straight grid (rounding, jitter).
OFF_GRID = 0.35
# A clock that drifts is accepted only if its steps vary by no more than this share.
STEADY_STEPS = 0.05
EXACT = 1e-3
# Fewer steps of 1 and 2 units are a grid with gaps, however well rounding would explain them.
FEWEST_ROUNDED = 30
MOST_HOLIDAYS = 0.12
LONGEST_CLOSURE = 5
FEWEST_WEEKS = 3


@dataclass(frozen=True)
class Grid:
    """`counts` gives each step in units of `dt`, and is None if all are 1."""

    dt: float
    counts: Floats | None = None
    is_rounded: bool = False


def find_grid(steps: Floats, largest: float, are_whole: bool, exactly: bool) -> Grid | None:
    """None for irregular times. `largest` is the largest time, which sets their rounding error.

    Whole numbers are frames, so steps of 1 and 2 are never taken for a rounded 1.5.
    """
    shortest, longest = float(steps.min()), float(steps.max())
    if longest - shortest <= EXACT * shortest:
        return Grid(_tidy_step(float(steps.mean()), largest, steps.size))
    lattice = _lattice(steps, shortest, largest)
    if exactly or (lattice and (are_whole or steps.size < FEWEST_ROUNDED)):
        return lattice
    # The mean suits coarsely rounded times, the median a few gaps, the shortest step many gaps.
    for guess in (steps.mean(), np.median(steps), shortest):
        single = steps < 1.5 * steps[steps < 1.5 * guess].mean()
        dt = float(steps[single].mean())
        if shortest > 0.5 * dt and single.mean() > 0.1 and _fits_grid(steps / dt, single):
            if lattice and np.ptp(steps[single]) < EXACT * dt:
                return lattice
            if single.all():
                return Grid(_tidy_step(dt, largest, steps.size), is_rounded=True)
            counts = np.where(single, 1.0, np.clip(np.round(steps / dt), 2, 1e12))
            return Grid(_tidy_step(dt, largest, single.sum() / (~single).sum()), counts, True)
    return lattice


def _lattice(steps: Floats, shortest: float, largest: float) -> Grid | None:
    """Every step is a whole multiple of the shortest, which is common."""
    single = steps <= shortest * (1 + EXACT)
    dt = _tidy_step(float(steps[single].mean()), largest, 1)
    counts = np.round(steps / dt)
    fits = single.mean() > 0.1 and np.abs(steps / dt - counts).max() < 10 * EXACT
    return Grid(dt, counts) if fits else None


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


def _tidy_step(dt: float, largest: float, run: float) -> float:
    """0.1 for 0.09999999999999998: the shortest decimal within the times' rounding error."""
    error = max(float(np.spacing(largest)) / run, 1e-13 * dt)
    roundings = (significant(dt, digits) for digits in range(1, 18))
    return next(each for each in roundings if abs(each - dt) <= error)


def calendar_step(dt: float, steps: Floats) -> float:
    """Months differ in length, and a day may have 23 or 25 hours."""
    unit_steps = np.round(steps[steps < 1.5 * dt])
    months = round(dt / MONTH)
    if months and np.ptp(unit_steps) and abs(dt - months * MONTH) < 2:
        return months * MONTH
    return float(round(dt)) if abs(dt - round(dt)) < 0.01 else dt


def trading_calendar(days: Floats, is_open: Mask) -> tuple[Floats, int] | None:
    """For distinct, ascending days: their positions, NaN where shut, and the number of holidays.

    It is one if two days of each week (or one) are always shut and few others are.
    """
    whole = np.round(days - days[0]).astype(np.int64)
    worked = np.bincount(whole[is_open] % 7, minlength=7) > 0
    if worked.sum() not in (5, 6) or whole[-1] < 7 * FEWEST_WEEKS:
        return None
    listed = worked[whole % 7]
    numbers = whole // 7 * worked.sum() + np.cumsum(worked)[whole % 7]
    # A file that leaves holidays out means an empty row as a missing value, not as a holiday.
    omits_holidays = (np.diff(numbers[listed]) > 1).any()
    kept = listed if omits_holidays else is_open
    skipped = np.diff(numbers[kept]) - 1
    holidays = int(skipped[skipped <= LONGEST_CLOSURE].sum())
    if holidays > MOST_HOLIDAYS * kept.sum() or (skipped < 0).any():
        return None
    positions = np.full(days.size, np.nan)
    positions[kept] = np.append(0, np.cumsum(np.where(skipped > LONGEST_CLOSURE, skipped, 0) + 1))
    return positions, holidays
