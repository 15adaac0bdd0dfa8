"""A table as it is read, in any format: its headings by level, and its numbers rounded."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fouinfer.experiments.config.descriptions import Label
from fouinfer.experiments.report.readable import Names, Number, Result, as_number, places_for
from fouinfer.experiments.report.tables import ResultTable
from fouinfer.messages.text import Verbatim, as_typed, brief, is_absent

Entry = Label | Number
# Their values are names, which a label or a symbol may replace.
NAMING = ("estimator", "process", "target", "measure", "statistic", "winner")
# A column's numbers share their decimals, unless their own differ by more than this.
MOST_SPREAD = 3
AFTER_PLUS_MINUS = "Each ± is followed by a Monte Carlo standard error."
BOLD = "Bold marks the best value, where it beats every other by more than two standard errors."


@dataclass(frozen=True)
class Shown:
    """`head` is levels × columns, and `body` rows × columns."""

    head: list[list[Label]]
    body: list[list[Entry]]

    @classmethod
    def of(cls, table: ResultTable, names: Names) -> "Shown":
        columns = table.readable_columns
        levels = [_headings(table, name, names) for name in columns]
        depth = max(map(len, levels), default=1)
        padded = [[Label("")] * (depth - len(each)) + each for each in levels]
        cells = [_column(table, name, names) for name in columns]
        head = [list(level) for level in zip(*padded, strict=True)]
        return cls(head, [list(row) for row in zip(*cells, strict=True)])

    def spans(self, level: int) -> list[tuple[Label, int]]:
        """The headings of one level, each with the count of neighbouring columns that share it."""
        above = list(zip(*self.head[: level + 1], strict=True))
        spans: list[tuple[Label, int]] = []
        for k, path in enumerate(above):
            if k and path == above[k - 1] and level < len(self.head) - 1:
                spans[-1] = path[-1], spans[-1][1] + 1
            else:
                spans.append((path[-1], 1))
        return spans

    @property
    def headings(self) -> list[str]:
        """The headings of the columns, on one line."""
        paths = zip(*self.head, strict=True)
        return [", ".join(each.text for each in path if each.text) for path in paths]

    def records(self, keys: Sequence[str]) -> list[dict[str, str]]:
        return [{k: entry.text for k, entry in zip(keys, row, strict=True)} for row in self.body]

    def notes(self, errors_in: Literal["brackets", "±"]) -> list[str]:
        """A sentence on the Monte Carlo errors and one on bold type, if the table has them."""
        numbers = [each for row in self.body for each in row if isinstance(each, Number)]
        notes = []
        if any(each.error and not each.is_bracketed for each in numbers):
            which = "Other brackets" if any(each.is_bracketed for each in numbers) else "Brackets"
            in_brackets = f"{which} hold Monte Carlo standard errors."
            notes.append(in_brackets if errors_in == "brackets" else AFTER_PLUS_MINUS)
        if any(each.is_best for each in numbers):
            notes.append(BOLD)
        return notes

    def is_words(self, column: int) -> bool:
        return not any(isinstance(row[column], Number) for row in self.body)


def _headings(table: ResultTable, column: str, names: Names) -> list[Label]:
    if column not in table.headers:
        parts = [names.label(each) for each in column.split(" \\ ")]
        latex = r" $\backslash$ ".join(each.as_latex for each in parts)
        return [Label(" \\ ".join(each.text for each in parts), latex)]
    headings = []
    for axis, value in table.headers[column]:
        shown = _word(axis, value, names) if isinstance(value, str) else _number_heading(value)
        if axis not in NAMING and " \\ " not in table.columns[0]:  # or the corner names the axis
            name = names.label(axis)
            shown = Label(f"{name.text} = {shown.text}", f"{name.as_latex} = {shown.as_latex}")
        headings.append(shown)
    return headings


def _number_heading(value: Any) -> Label:
    entry = _axis_entry(value)
    if isinstance(entry, Number):
        return Label(as_typed(value), entry.as_latex)
    return Label(entry.text or "none")


def _axis_entry(value: Any) -> Entry:
    """The value of an axis, or a published one. Unlike a result, it is never rounded or padded."""
    text = as_typed(value)
    if not re.fullmatch(r"[\d./e+-]+", text):
        return Label(text)
    digits, _, power = text.partition("e")
    return Number(digits, power=int(power or 0))


def _word(column: str, word: str, names: Names) -> Label:
    is_ours = column in ("target", "measure", "statistic", "eta")
    return names.label(word) if is_ours else names.labels.get(word, Label(word))


def _column(table: ResultTable, name: str, names: Names) -> list[Entry]:
    values = [row.get(name) for row in table.rows]
    places = _shared_places(values) if table.digits is None else table.digits
    entries: list[Entry] = []
    for value in values:
        if isinstance(value, str):
            entries.append(_word(name, value, names))
        elif name in table.axes or isinstance(value, Verbatim):
            entries.append(_axis_entry(value))
        elif value is None or is_absent(value) or isinstance(value, bool):
            entries.append(Label(value.note if isinstance(value, Result) else brief(value)))
        else:
            entries.append(as_number(value, places, table.errors))
    return entries


def _shared_places(values: Sequence[Any]) -> int | None:
    """The decimals for a whole column of results."""
    floats = [each for each in values if isinstance(each, float) and math.isfinite(each)]
    with_errors = [each for each in floats if isinstance(each, Result) and each.has_error]
    own = [places_for(each) for each in with_errors or floats]
    if not own or None in own:
        return None
    places = [each for each in own if each is not None]
    sizes = [math.log10(abs(each)) for each in floats if each]
    spread = (
        max(places) - min(places) if with_errors else max(sizes, default=0) - min(sizes, default=0)
    )
    if spread > MOST_SPREAD:
        return None
    return max(min(places), max(places) - 1)  # the least error keeps at least one digit
