"""One grid of time for a whole table: the order of the rows, the step, and each row's position."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fouinfer.files.time.dates import DAY, seconds_from_first
from fouinfer.files.time.grid import Grid, calendar_step, find_grid, trading_calendar
from fouinfer.files.time.times import Times
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats, Integers, Mask

NO_PAIRS = np.empty((0, 2), dtype=np.int64)
NOTABLE_ROUNDING = 0.1
EPOCH_UNITS = {3: "milliseconds", 6: "microseconds"}


@dataclass(frozen=True)
class Timeline:
    """`rows` picks the rows by track and time, and track j has those from `starts[j]` on.

    `positions` count steps of `dt`; they are None if each track runs 0, 1, …. A track has a step of
    its own only if no one grid fits all and `own_steps` says so. `repeats` pairs each row that was
    dropped with its predecessor at the same time, and `disorder` is the first that was out of turn.
    `unplaced` are the rows that have no track or no time.
    """

    rows: Integers | slice
    starts: Integers
    dt: float = 1.0
    positions: Floats | None = None
    unit: str | None = None
    irregular: bool = False
    notes: tuple[str, ...] = ()
    repeats: Integers = field(default_factory=lambda: NO_PAIRS)
    disorder: int | None = None
    unplaced: Integers = field(default_factory=lambda: NO_PAIRS[:, 0])
    own_steps: dict[int, float] = field(default_factory=dict)

    @property
    def gaps(self) -> int:
        if self.positions is None or self.irregular:
            return 0
        return int((_within(np.diff(self.positions), self.starts) > 1).sum())


def order_rows(times: Floats | None, tracks: Integers | None, size: int, count: int) -> Timeline:
    """For `size` rows in `count` tracks. A row with no time, or in track −1, is left out."""
    if _are_in_order(times, tracks):
        starts = [0, size] if tracks is None else np.searchsorted(tracks, np.arange(count + 1))
        return Timeline(slice(None), np.asarray(starts))
    tracks = np.zeros(size, dtype=np.int64) if tracks is None else tracks
    notes, usable = [], tracks >= 0
    if not usable.all():
        notes.append(f"{size - usable.sum()} row(s) in no group")
    if times is not None and (untimed := usable & ~np.isfinite(times)).any():
        notes.append(f"{untimed.sum()} row(s) without a time")
        usable &= ~untimed
    rows = np.flatnonzero(usable)
    owners = tracks if rows.size == size else tracks[rows]
    if (owners[1:] < owners[:-1]).any():  # NumPy sorts 16 bits by radix, which is far faster
        order = np.argsort(owners.astype(np.uint16 if count < 2**16 else np.int64), kind="stable")
        rows, owners = rows[order], owners[order]
    repeats, disorder = NO_PAIRS, None
    if times is not None:
        same, steps = owners[1:] == owners[:-1], np.diff(times[rows])
        if (back := same & (steps < 0)).any():
            is_reversed = not (same & (steps > 0)).any()
            disorder = None if is_reversed else int(rows[back.argmax() + 1])
            rows = rows[np.lexsort((times[rows], tracks[rows]))]
            notes.append("rows sorted by time")
            steps = np.diff(times[rows])
        if (again := np.flatnonzero(same & (steps == 0))).size:
            notes.append(f"{again.size} repeated row(s)")
            repeats = np.column_stack([rows[again], rows[again + 1]])
            rows, owners = (np.delete(each, again + 1) for each in (rows, owners))
    starts = np.searchsorted(owners, np.arange(count + 1))
    unplaced = np.flatnonzero(~usable)
    return Timeline(
        rows, starts, notes=tuple(notes), repeats=repeats, disorder=disorder, unplaced=unplaced
    )


def _are_in_order(times: Floats | None, tracks: Integers | None) -> bool:
    """Whether every row can stay where it is, which spares a copy of each column."""
    if tracks is not None and (tracks[0] < 0 or (tracks[1:] < tracks[:-1]).any()):
        return False
    if times is None:
        return True
    follows = times[1:] > times[:-1]
    if tracks is not None:
        follows |= tracks[1:] > tracks[:-1]
    return bool(follows.all() and np.isfinite(times).all())


def time_values(times: Times) -> Floats:
    return seconds_from_first(times.stamps) if times.is_calendar else times.stamps


def place_rows(
    ordered: Timeline, times: Times, values: Floats, is_open: Callable[[], Mask], exactly: bool
) -> Timeline:
    """`is_open` tells which rows hold any value at all. With `exactly`, no time is rounded."""
    at = values[ordered.rows]
    steps = _within(np.diff(at), ordered.starts)
    unit = "seconds" if times.is_calendar or times.is_clock else None
    if not steps.size:
        return replace(ordered, unit=unit)
    if times.is_calendar and steps.min() >= 0.9 * DAY:
        at = at / DAY
        steps = steps / DAY
        unit = "days"
        exactly = False
        if trading := _on_trading_days(ordered, at, is_open()[ordered.rows]):
            return trading
    largest = float(max(abs(at.min()), abs(at.max())))
    are_whole = unit != "days" and not (at[:1000] % 1).any()
    timeline = replace(ordered, unit=unit, notes=(*ordered.notes, *_epoch_note(times, largest)))
    if grid := find_grid(steps, largest, are_whole, exactly):
        return _on_grid(timeline, grid, at, steps)
    dt = float(np.median(steps))
    irregular = replace(timeline, dt=dt, positions=(at - at.min()) / dt, irregular=True)
    return _with_own_steps(irregular, at, largest, exactly) or irregular


def _within(steps: Floats, starts: Integers) -> Floats:
    """The steps that join rows of one track."""
    inner = starts[(starts > 0) & (starts <= steps.size)]
    return np.delete(steps, inner - 1) if inner.size else steps


def _on_grid(timeline: Timeline, grid: Grid, at: Floats, steps: Floats) -> Timeline:
    notes, dt = timeline.notes, grid.dt
    if timeline.unit == "days":
        dt = calendar_step(dt, steps)
    elif grid.is_rounded:
        moved = float(np.abs(steps / dt - (1 if grid.counts is None else grid.counts)).max())
        if moved > NOTABLE_ROUNDING:
            notes = (*notes, f"steps rounded to the grid, by up to {moved:.0%} of one")
    if grid.counts is None and timeline.starts.size == 2:
        return replace(timeline, dt=dt, notes=notes)
    sizes = np.diff(timeline.starts)
    firsts, sizes = timeline.starts[:-1][sizes > 0], sizes[sizes > 0]
    if grid.counts is None:
        positions = np.arange(at.size, dtype=float)
    else:
        positions, is_inner = np.zeros(at.size), np.ones(at.size, dtype=bool)
        is_inner[firsts] = False
        positions[is_inner] = grid.counts
        np.cumsum(positions, out=positions)
    positions += np.repeat(np.round((at[firsts] - at.min()) / dt) - positions[firsts], sizes)
    return replace(timeline, dt=dt, positions=positions, notes=notes)


def _with_own_steps(
    timeline: Timeline, at: Floats, largest: float, exactly: bool
) -> Timeline | None:
    """For tracks that were each recorded on a grid, but at different rates."""
    positions = np.zeros(at.size)
    own_steps = {}
    sizes = np.diff(timeline.starts)
    if sizes.size < 2 or np.median(sizes) < 10:
        return None
    for track in np.flatnonzero(sizes > 1).tolist():
        first, stop = timeline.starts[track : track + 2]
        if not (grid := find_grid(np.diff(at[first:stop]), largest, False, exactly)):
            return None
        counts = np.ones(stop - first - 1) if grid.counts is None else grid.counts
        positions[first + 1 : stop], own_steps[track] = np.cumsum(counts), grid.dt
    notes = (*timeline.notes, "a step for each track, since they differ")
    dt = next(iter(own_steps.values()))
    return replace(
        timeline, dt=dt, positions=positions, irregular=False, notes=notes, own_steps=own_steps
    )


def _on_trading_days(ordered: Timeline, days: Floats, is_open: Mask) -> Timeline | None:
    distinct, which = np.unique(days, return_inverse=True)
    if not (found := trading_calendar(distinct, np.bincount(which, is_open) > 0)):
        return None
    kept = ~np.isnan(positions := found[0][which])
    rows = np.arange(kept.size) if isinstance(ordered.rows, slice) else ordered.rows
    note = f"weekends and {found[1]} holiday(s) of a trading calendar, on which a row is a step"
    return replace(
        ordered,
        rows=rows[kept],
        starts=np.append(0, np.cumsum(kept))[ordered.starts],
        positions=positions[kept],
        unit="trading days",
        notes=(*ordered.notes, note),
    )


def _epoch_note(times: Times, largest: float) -> list[str]:
    for power, unit in EPOCH_UNITS.items():
        if not times.is_calendar and 6e8 < largest / 10**power < 4e9:
            return [
                f"{times.name!r} looks like {unit} since 1970 ({flag.frame_interval:1e-{power}} "
                "gives seconds)"
            ]
    return []
