"""The rows of one or more tables, as tracks on one timeline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.options import ReadOptions
from fouinfer.files.roles import ColumnRoles
from fouinfer.files.time.timeline import Timeline, order_rows, place_rows, time_values
from fouinfer.files.time.times import Times
from fouinfer.files.time.zones import may_be_clock_change
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.text import listed, significant
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats, Integers, joined


class Stack:
    """`tables` are by the name of their file, which is one more group if there are several.

    `labels` has a tuple for each track. `values` and `errors` have an array for each of `names`, in
    the timeline's order and scaled; in place of values may stand the reason why there are none.
    `clashes` says, for each of them, which tracks have two values at one time.
    """

    def __init__(self, tables: dict[str, ColumnRoles], options: ReadOptions) -> None:
        self.tables, self.options = tables, options
        self.first = next(iter(tables.values()))
        self.names = [column.name for column in self.first.columns]
        self.findings = [one for each in tables.values() for one in each.table.findings]
        self._require_alike()
        self.labels, self._codes = self._tracks()
        self.times = self._times()
        ordered = self._order()
        self._note_unplaced(ordered.unplaced)
        columns = range(len(self.names))
        self.clashes: list[dict[int, str]] = [{} for _ in columns]
        merged = [self._merge_repeats(i, ordered) for i in columns]
        self.timeline = self._place(ordered)
        self.values = [v if isinstance(v, InputError) else self._arranged(v) for v in merged]
        self.errors = [self._errors(i) for i in columns] if options.errors else []
        if (label := self.first.unused_label) and not any(self.clashes):
            self.findings.append(finding("joined_tracks", column=label.name))

    def _require_alike(self) -> None:
        for file, each in self.tables.items():
            names = [column.name for column in each.columns]
            kinds = {
                e.times and (e.times.stamps.dtype.kind, e.table.time_unit)
                for e in (each, self.first)
            }
            if len(names) == len(self.names) == 1 or sorted(names) == sorted(self.names):
                if names != self.names and len(names) > 1:
                    order = [names.index(name) for name in self.names]
                    each.columns = [each.columns[i] for i in order]
                    each.errors = [each.errors[i] for i in order if each.errors]
                if len(kinds) == 1:
                    continue
            raise InputError(
                f"{file} differs from {next(iter(self.tables))} in its times or its columns "
                f"({listed(names)}, against {listed(self.names)}). Name the {flag.column} and "
                f"{flag.time} that they share, or run them apart."
            )

    def _tracks(self) -> tuple[list[tuple[str, ...]], NDArray[Any] | None]:
        if len(self.tables) == 1:
            tracks = self.first.tracks
            return (tracks.labels, tracks.codes) if tracks else ([()], None)
        labels: list[tuple[str, ...]] = []
        codes = []
        for file, each in self.tables.items():
            own = each.tracks.codes if each.tracks else np.zeros(len(each.table.lines), np.int64)
            codes.append(np.where(own < 0, -1, own + len(labels)))
            labels += [(file, *label) for label in (each.tracks.labels if each.tracks else [()])]
        return labels, np.concatenate(codes)

    def _times(self) -> Times | None:
        every = [each.times for each in self.tables.values() if each.times]
        if not every:
            return None
        times = replace(every[0], stamps=joined([each.stamps for each in every]))
        if not (interval := self.options.frame_interval):
            return times
        if times.is_calendar:
            raise InputError(
                f"Column {times.name!r} holds dates, which have their own unit. Drop "
                f"{flag.frame_interval}, or choose another {flag.time}."
            )
        return replace(times, stamps=times.stamps * interval)

    def _order(self) -> Timeline:
        shape = self._codes, sum(len(e.table.lines) for e in self.tables.values()), len(self.labels)
        if self.times is None:
            return order_rows(None, *shape)
        ordered = order_rows(values := time_values(self.times), *shape)
        is_unsure = self.times.is_guess and ordered.disorder is not None
        if self.options.dt and (is_unsure or ordered.repeats.size or np.isnan(values).any()):
            self.times = None
            return order_rows(None, *shape)
        if is_unsure and not ordered.repeats.size:
            raise InputError(
                f"Column {self.times.name!r} looks like the time, but goes back at "
                f"{self._line(ordered.disorder or 0)}. Pass {flag.time:{self.times.name!r}} to "
                f"sort the rows by it, {self._grouping}, or {flag.dt} to take the rows as they "
                "stand."
            )
        if not ordered.repeats.size and self._is_clock_change(back := ordered.disorder):
            self.findings.append(finding("clock_change.sorted", line=self._line(back or 0)))
        return ordered

    def _note_unplaced(self, rows: Integers) -> None:
        if rows.size and (lost := rows[self._has_value()[rows]]).size:
            line = self._line(lost[0])
            self.findings.append(finding("unplaced_rows", count=lost.size, line=line))

    def _place(self, ordered: Timeline) -> Timeline:
        dt, interval = self.options.dt, self.options.frame_interval
        if self.times is None:
            step = dt or interval
            return replace(ordered, dt=step or 1.0, unit=None if step else "rows")
        # The grid is found in the column's own unit, in which frames are whole numbers.
        unscaled = [each.times.stamps for each in self.tables.values() if each.times]
        times = replace(self.times, stamps=joined(unscaled))
        placed = place_rows(ordered, times, time_values(times), self._has_value, exactly=False)
        if dt:
            if gaps := placed.gaps:
                self.findings.append(finding("joined_gaps", column=times.name, count=gaps))
            return replace(placed, dt=dt, positions=None, unit=None, irregular=False, own_steps={})
        if not interval:
            return replace(placed, unit=placed.unit or self.first.table.time_unit)
        steps = {track: step * interval for track, step in placed.own_steps.items()}
        notes = tuple(note for note in placed.notes if f"{flag.frame_interval}" not in note)
        return replace(placed, dt=significant(placed.dt * interval), own_steps=steps, notes=notes)

    def _has_value(self) -> NDArray[Any]:
        return joined([each.has_value for each in self.tables.values()])

    def _numbers(self, role: str, index: int) -> Floats | InputError:
        parts = []
        for file, each in self.tables.items():
            numbers = each.numbers(getattr(each, role)[index])
            if isinstance(numbers, InputError):
                return InputError(f"{file}: {numbers}") if len(self.tables) > 1 else numbers
            parts.append(numbers)
        return joined(parts)

    def _errors(self, index: int) -> Floats:
        if isinstance(errors := self._numbers("errors", index), InputError):
            raise errors
        return self._arranged(errors)

    def _arranged(self, numbers: Floats) -> Floats:
        picked = numbers[self.timeline.rows]
        return picked * self.options.scale if self.options.scale else picked

    def _merge_repeats(self, index: int, ordered: Timeline) -> Floats | InputError:
        """Rows at one time must agree. Where they do not, only that track is lost."""
        values = self._numbers("columns", index)
        if isinstance(values, InputError) or not ordered.repeats.size or self.times is None:
            return values
        values = values.copy()
        for earlier, later in ordered.repeats[::-1].tolist():
            if np.isnan(values[earlier]):
                values[earlier] = values[later]
        pairs = values[ordered.repeats]
        clashes = np.flatnonzero((pairs[:, 0] != pairs[:, 1]) & ~np.isnan(pairs[:, 1]))
        owners = np.zeros(values.size, np.int64) if self._codes is None else self._codes
        rows = ordered.repeats[clashes, 0]
        tracks, firsts = np.unique(owners[rows], return_index=True)
        are_clocks = rows.size < values.size / 4 and all(map(self._is_clock_change, rows[:100]))
        for track, clash in zip(tracks.tolist(), clashes[firsts], strict=True):
            message = self._clash(ordered.repeats[clash], pairs[clash], are_clocks)
            self.clashes[index][track] = message
        return values

    def _is_clock_change(self, row: int | None) -> bool:
        if row is None or self.times is None or self.options.timezone:
            return False
        return may_be_clock_change(self.times.stamps[row])

    def _clash(self, rows: Sequence[int], values: Floats, are_clocks: bool) -> str:
        lines = [self._line(row).split(" ", 1)[1] for row in rows]
        remedy = (
            "Local time repeats an hour when the clocks go back, at the end of daylight saving "
            f"time. Name the zone, as in {flag.timezone:Europe/Vienna}."
            if are_clocks
            else f"Remove one, pass {self._grouping}, choose another {flag.time}, or pass "
            f"{flag.dt} to take the rows as they stand."
        )
        return (
            f"Lines {lines[0]} and {lines[1]} give different values ({values[0]:.10g} and "
            f"{values[1]:.10g}) at one time in column {self.times and self.times.name!r}. {remedy}"
        )

    @property
    def _grouping(self) -> str:
        if label := self.first.unused_label:
            return f"{flag.group:{label.name}}"
        return f"{flag.group} if the file holds several tracks"

    def _line(self, row: int) -> str:
        for file, each in self.tables.items():
            if row < len(each.table.lines):
                line = f"line {each.table.lines[row]}"
                return f"{line} of {file}" if len(self.tables) > 1 else line
            row -= len(each.table.lines)
        raise IndexError(row)
