"""The form that every file format is read into."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.cells import Kind, fold, kind_of
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.findings import Finding
from fouinfer.messages.wording import flag, option
from fouinfer.runtime.arrays import Integers

KIND_SAMPLE = 300
MOST_COLUMNS = 100_000


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` holds floats, datetime64 or strings. `aliases` come from other header rows.

    `variable` is the array of several series, if any, that it is one of.
    """

    name: str
    cells: NDArray[Any]
    aliases: tuple[str, ...] = ()
    by_default: bool = True
    variable: str | None = None

    @property
    def is_text(self) -> bool:
        return self.cells.dtype == object

    def repeats(self, other: "Column") -> bool:
        return self.name == other.name and np.array_equal(self.cells, other.cells)

    def sample(self) -> list[str]:
        """Filled cells from the top and from all along a text column."""
        for step in (1 + self.cells.size // KIND_SAMPLE, 1):
            cells = dict.fromkeys([*self.cells[:20], *self.cells[::step]])
            if filled := [cell for cell in cells if kind_of(cell) is not Kind.MISSING]:
                return filled[: 2 * KIND_SAMPLE]
        return []

    @cached_property
    def kind(self) -> Kind:
        """What most of the filled cells are."""
        if self.cells.dtype.kind == "M":
            return Kind.TIME
        if not self.is_text:
            empty = np.isnan(self.cells[0]) and np.isnan(self.cells).all()
            return Kind.MISSING if empty else Kind.NUMBER
        kinds = [kind_of(cell) for cell in self.sample()]
        return max((Kind.NUMBER, Kind.TIME, Kind.WORD), key=kinds.count) if kinds else Kind.MISSING


@dataclass(frozen=True)
class Table:
    """`lines` gives each row's line in the file. `notes` tell what was skipped or assumed.

    With `is_utc`, its dates are known not to be local ones. A format that knows its tracks and
    its unit of time names them as `groups` and `time_unit`.
    """

    columns: list[Column]
    lines: Integers | range
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    first_row: int = 0
    is_utc: bool = False
    groups: tuple[str, ...] = ()
    time_unit: str | None = None

    def select_rows(self, rows: slice) -> "Table":
        if not len(self.lines[rows]):
            raise InputError(
                f"{flag.rows} selects none of the {len(self.lines):,} data rows, which count from "
                "0. Give a range within them."
            )
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        first_row = rows.indices(len(self.lines))[0]
        return replace(self, columns=columns, lines=self.lines[rows], first_row=first_row)

    def find_all(self, key: str, keyword: str) -> list[Column]:
        return [each for each in self.columns if each.variable == key] or [self.find(key, keyword)]

    def find(self, key: str, keyword: str) -> Column:
        """By name, then by name whatever its case, spacing or unit, then by number from 1.

        Values are also found by how their name starts, since loggers write long ones.
        """
        may_be_short = keyword == "column" and bool(fold(key)) and not key.isdecimal()
        tests = (
            lambda column: column.name == key,
            lambda column: fold(column.name) == fold(key),
            lambda column: key.isdecimal() and self.columns.index(column) + 1 == int(key[:18]),
            lambda column: fold(key) in map(fold, column.aliases),
            lambda column: fold(re.sub(r"[(\[].*", "", column.name)) == fold(key),
            lambda column: may_be_short and fold(column.name).startswith(fold(key)),
        )
        for test in tests:
            matches = list(filter(test, self.columns))
            if matches and all(matches[0].repeats(other) for other in matches[1:]):
                return matches[0]
            if matches:
                numbers = " or ".join(str(self.columns.index(match) + 1) for match in matches)
                raise InputError(
                    f"Several columns are called {key!r}. Give {option(keyword)} {numbers}."
                )
        names = [column.name for column in self.columns]
        raise InputError(f"{option(keyword)} {key!r} names no column. {suggestion(key, names)}")


def require_few_columns(count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"The input has {count:,} columns, which is over {MOST_COLUMNS:,}. Save each series as "
            "a column, or split the file."
        )
