"""The shape of the data rows in a table of text, by which they are told from other lines."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fouinfer.errors import InputError
from fouinfer.files.cells import Kind, is_comment, kind_of
from fouinfer.files.table import require_few_columns
from fouinfer.wording import flag

Cells = list[str]
BODY_SAMPLE = 60
VALUES = (Kind.NUMBER, Kind.TIME)


def is_blank(row: Cells) -> bool:
    return not any(cell.strip() for cell in row)


def is_content(row: Cells) -> bool:
    return not is_blank(row) and not is_comment(row[0])


def filled_width(row: Cells) -> int:
    return next((i + 1 for i in reversed(range(len(row))) if row[i].strip()), 0)


@dataclass(frozen=True)
class Body:
    """The shape of the data rows: their width, which columns hold numbers or times, and whether
    the first holds words."""

    width: int
    kinds: dict[int, Kind]
    missing: tuple[str, ...]
    has_labels: bool

    def is_labelled(self, row: Cells) -> bool:
        """Whether a row begins with a word where the data do not, as metadata and totals do."""
        return bool(row) and not self.has_labels and kind_of(row[0], self.missing) is Kind.WORD

    def holds(self, row: Cells) -> bool:
        """Whether a row is data, though perhaps with a bad cell."""
        found = [kind_of(row[i], self.missing) for i in self.kinds if i < len(row)]
        if not is_content(row) or not found:
            return False
        good = sum(kind in VALUES for kind in found)
        bad = found.count(Kind.WORD)
        if not good:  # a row of units or stray metadata is no missing observation
            return not bad and len(row) >= self.width
        return good > bad or (good == bad and found[0] in VALUES)


def find_body(rows: Sequence[Cells], missing: tuple[str, ...]) -> Body:
    require_few_columns(max(map(len, rows), default=0))
    sample: list[list[Kind]] = []
    for row in filter(is_content, reversed(rows)):
        kinds = [kind_of(cell, missing) for cell in row]
        if Kind.NUMBER in kinds:
            sample.append(kinds)
        if len(sample) == BODY_SAMPLE:
            break
    if not sample:
        raise InputError(
            "No rows of numbers were found. Check that the file is a table of plain numbers "
            f"without units, or name its {flag.delimiter} or {flag.encoding}."
        )
    width = Counter(map(len, sample)).most_common(1)[0][0]
    columns = zip(*(kinds for kinds in sample if len(kinds) == width), strict=True)
    majority = [max((*VALUES, Kind.WORD), key=kinds.count) for kinds in columns]
    filled = {i for kinds in sample for i, kind in enumerate(kinds) if kind is not Kind.MISSING}
    kinds_by_column = {i: kind for i, kind in enumerate(majority) if kind in VALUES and i in filled}
    has_labels = 0 not in kinds_by_column and any(kinds[0] is Kind.WORD for kinds in sample[:-1])
    return Body(width, kinds_by_column, missing, has_labels)
