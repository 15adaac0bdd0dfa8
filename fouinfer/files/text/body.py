"""The shape of the data rows in a table of text, by which they are told from other lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from fouinfer.files.cells import COMMENT_MARKS, Kind, is_comment, kind_of
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import require_few_columns
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag

Cells = list[str]
BODY_SAMPLE = 60
# Labels are looked for in so many columns, which bounds the work on a very wide table.
LABEL_COLUMNS = 50
NUMERAL = re.compile(r"\d|\b[iI][nN][fF]")
VALUES = (Kind.NUMBER, Kind.TIME)


def is_blank(row: Cells) -> bool:
    return not any(cell.strip() for cell in row)


def is_content(row: Cells) -> bool:
    return not is_blank(row) and not is_comment(row[0])


def filled_width(row: Cells) -> int:
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


def likely_data(lines: Sequence[str]) -> list[int]:
    """The places of the lines that hold a digit, and are no comments.

    If nearly all begin like comments, to the very end, they are of tracks called #1, #2, ….
    """
    every = [i for i, line in enumerate(lines) if NUMERAL.search(line)]
    plain = [i for i in every if not is_comment(lines[i].replace("#N/A", ""))]
    return every if 5 * len(plain) < len(every) and plain[-1:] != every[-1:] else plain


def uncommented(row: Cells) -> Cells:
    """A comment's cells without its mark, which may have been a cell of its own."""
    first = row[0].lstrip(" " + "".join(COMMENT_MARKS))
    return [first, *row[1:]] if first else row[1:]


@dataclass(frozen=True)
class Body:
    """The rows' usual `width`, and the `kinds` of the columns that hold mostly numbers or times.

    A column of `labels` may hold anything, since one track may be called 7 and the next `control`.
    """

    width: int
    kinds: dict[int, Kind]
    labels: frozenset[int]
    options: ReadOptions

    def holds(self, row: Cells) -> bool:
        """Whether a row is data, though perhaps with a bad cell."""
        if is_blank(row) or self.is_comment(row) or len(row) <= min(max(self.kinds), 1):
            return False
        found = [self._kind(row[i]) for i in self._measured if i < len(row)]
        good = sum(kind in VALUES for kind in found)
        bad = found.count(Kind.WORD)
        if not good:  # a row of units or stray metadata is no missing observation
            return bool(found) and not bad and len(row) >= self.width
        return good > bad or (good == bad and found[0] in VALUES)

    def is_titled(self, row: Cells) -> bool:
        """Whether a row begins with a word where the data do not, as metadata and totals do."""
        first = next((i for i, cell in enumerate(row) if cell.strip()), 0)
        is_kept = self.options.stray_lines == "keep" and self.has_shape(row, first)
        is_odd = first not in self.labels and first <= min(self.kinds) and not is_kept
        return bool(row) and is_odd and self._kind(row[first]) is Kind.WORD

    def has_shape(self, row: Cells, title: int | None = None) -> bool:
        """Whether a row has the table's width, and values wherever it does, a `title` apart."""
        if len(row) < self.width or filled_width(row) > self.width:
            return False
        found = [(self._kind(row[i]), self.kinds[i]) for i in self._measured if i != title]
        agreed = [kind is usual for kind, usual in found if kind is not Kind.MISSING]
        return bool(agreed) and all(agreed)

    def is_comment(self, row: Cells) -> bool:
        """A row of the table's shape is data even so, if its mark may be part of a track's name."""
        if not is_comment(row[0]):
            return False
        if not (self.has_shape(row, 0) and self.options.stray_lines != "skip"):
            return True
        is_name = 0 in self.labels and row[0].lstrip()[1:2].strip()
        return not (is_name or self.options.stray_lines == "keep")

    def with_labels(self, rows: Sequence[Cells]) -> "Body":
        """A column holds labels if these rows of numbers repeat a word in it."""
        lettered = (row for row in rows if "".join(row).strip("0123456789.-e "))  # a quick look
        whole = (row for row in lettered if len(row) == self.width and not is_comment(row[0]))
        seen = Counter(
            (i, cell)
            for row in whole
            for i, cell in enumerate(row[:LABEL_COLUMNS])
            if cell.strip("0123456789.- ")
            if self._kind(cell) is Kind.WORD and Kind.NUMBER in map(self._kind, row)
        )
        return replace(self, labels=self.labels | {i for (i, _), n in seen.items() if n > 1})

    @cached_property
    def _measured(self) -> list[int]:
        return [i for i in self.kinds if i not in self.labels] or [*self.kinds]

    def _kind(self, cell: str) -> Kind:
        return kind_of(cell, self.options.missing)


def find_body(rows: Sequence[Cells], options: ReadOptions) -> Body:
    """From the last of these rows that hold a number."""
    require_few_columns(max(map(len, rows), default=0))
    last = (rows[i] for i in reversed(likely_data([" ".join(row[:50]) for row in rows])))
    found = ([kind_of(cell, options.missing) for cell in row] for row in last)
    if not (sample := list(islice((each for each in found if Kind.NUMBER in each), BODY_SAMPLE))):
        raise InputError(
            "No rows of numbers were found. Check that the file is a table of plain numbers "
            f"without units, or name its {flag.delimiter} or {flag.encoding}."
        )
    width = Counter(map(len, sample)).most_common(1)[0][0]
    columns = zip(*(kinds for kinds in sample if len(kinds) == width), strict=True)
    majority = [max((*VALUES, Kind.WORD), key=kinds.count) for kinds in columns]
    filled = {i for kinds in sample for i, kind in enumerate(kinds) if kind is not Kind.MISSING}
    kinds = {i: kind for i, kind in enumerate(majority) if kind in VALUES and i in filled}
    labels = frozenset(i for i, kind in enumerate(majority) if kind is Kind.WORD)
    return Body(width, kinds, labels, options).with_labels(rows)
