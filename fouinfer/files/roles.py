"""What each column of one table is for: times, track labels, values or their errors."""

import re
from functools import cached_property

import numpy as np

from fouinfer.files.cells import Kind, fold, kind_of, words
from fouinfer.files.numbers import to_numbers
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.files.time.calendar_columns import is_calendar_part, unfold_months
from fouinfer.files.time.time_column import find_time_columns, is_counter
from fouinfer.files.time.times import TimeColumns, Times, read_times
from fouinfer.files.tracks.labels import find_tracks, has_label_name, splits_tracks
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.text import listed
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats, Mask

AXIS_NAMES = ("x", "y", "z")


class ColumnRoles:
    """`columns` are the values. `errors` is empty, or has a column for each of them."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table = unfold_months(table.select_rows(options.row_slice), options)
        self.options, self._numbers = options, dict[Column, Floats | InputError]()
        keyword, keys = ("axes", options.axes) if options.axes else ("column", options.columns)
        asked = list(dict.fromkeys(c for key in keys for c in table.find_all(key, keyword)))
        keys = options.group or table.groups
        self.groups = list(dict.fromkeys(table.find(key, "group") for key in keys))
        errors = [table.find(key, "errors") for key in options.errors]
        self.tracks = find_tracks(self.groups) if self.groups else None
        self._codes = self.tracks.codes if self.tracks else None
        clock = find_time_columns(table, asked + self.groups + errors, self._codes, options)
        self.times = self._read_times(clock)
        taken = clock.columns + self.groups + errors
        free = (column for column in table.columns if column.by_default and column not in taken)
        self._free = [column for column in free if not any(map(column.repeats, taken))]
        self.columns = asked or self._value_columns()
        if len(errors) not in (0, 1, len(self.columns)):
            raise InputError(
                f"{flag.errors} names {len(errors)} columns for {len(self.columns)} of values. "
                "Give one, or one for each."
            )
        self.errors = errors * len(self.columns) if len(errors) == 1 else errors

    def numbers(self, column: Column) -> Floats | InputError:
        if column not in self._numbers:
            try:
                self._numbers[column] = to_numbers(column, self.table, self.options)
            except InputError as error:
                self._numbers[column] = error
        return self._numbers[column]

    @cached_property
    def has_value(self) -> Mask:
        filled = np.zeros(len(self.table.lines), dtype=bool)
        for numbers in map(self.numbers, {*self._measured, *self.columns}):
            if not isinstance(numbers, InputError):
                filled |= ~np.isnan(numbers)
        return filled

    @cached_property
    def unused_label(self) -> Column | None:
        """A column that seems to tell tracks apart, beyond those of --group."""
        first = self.numbers(self.columns[0])
        values = None if isinstance(first, InputError) else first
        others = [c for c in self.table.columns[:200] if c not in self.groups + self.columns]
        others.sort(key=lambda column: not has_label_name(column))
        return next((c for c in others if splits_tracks(c, self._codes, values)), None)

    @property
    def plain_axes(self) -> list[str]:
        """Columns such as x and y, if they are among the values and no --axes was given."""
        last_words = {c.name: (words(c.name) or [""])[-1] for c in self.columns}
        names = [name for axis in AXIS_NAMES for name, word in last_words.items() if word == axis]
        if self.options.axes or not 1 < len(names) <= 3:
            return []
        stems = {fold(name)[:-1].rstrip(" _") for name in names}
        return names if len(stems) == 1 or "(" in names[0] else []

    def _read_times(self, clock: TimeColumns) -> Times | None:
        if not clock.columns:
            return None
        try:
            return read_times(clock, self.table, self._codes, self.options)
        except InputError:
            if not self.options.dt:
                raise
            self.table.notes.append(f"the times in {clock.columns[0].name!r}")
            return None

    def _value_columns(self) -> list[Column]:
        # Numbers with units or brackets are tried last, so that the error shows one of them.
        chosen = self._measured or [column for column in self._free if _is_spoilt(column)]
        if not chosen:
            raise InputError(
                f"No column of values was found beside the times. Name one with {flag.column}, or "
                f"check {flag.delimiter} and that the cells hold plain numbers."
            )
        rest = [column for column in self._free if column not in chosen]
        if others := [repr(column.name) for column in rest if column.kind is not Kind.MISSING]:
            self.table.notes.append(f"text, label or counting column(s) {listed(others)}")
        if mixed := [repr(column.name) for column in rest if _is_mixed(column)]:
            self.table.findings.append(finding("mixed_column", names=listed(mixed)))
        return chosen

    @cached_property
    def _measured(self) -> list[Column]:
        """Numeric columns that neither count rows, label tracks nor repeat a part of the date."""
        dated = bool(self.times and self.times.is_calendar)
        return [
            column
            for column in self._free
            if column.kind is Kind.NUMBER
            and not is_counter(column, self.table, self.options)
            and not (dated and is_calendar_part(column))
            and not (has_label_name(column) and splits_tracks(column, None, None))
        ]


def _is_spoilt(column: Column) -> bool:
    return column.kind is Kind.WORD and all(re.search(r"\d", cell) for cell in column.sample())


def _is_mixed(column: Column) -> bool:
    return _is_spoilt(column) and Kind.NUMBER in map(kind_of, column.sample())
