"""A published table, read as people type it."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

from fouinfer.files.cells import MISSING, is_comment, tidy
from fouinfer.files.text.delimiter import SPACES, split_line
from fouinfer.files.writing import with_formulas_restored
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import Verbatim

DELIMITERS = ",;\t|" + SPACES
GROUPED = re.compile(r"[1-9]\d{0,2}([,.' ]\d{3})+")


@dataclass(frozen=True)
class Printed:
    """A number, with the `unit` of its last printed digit."""

    value: float
    unit: float

    @classmethod
    def of(cls, number: Decimal) -> "Printed":
        return cls(Verbatim(number), 10.0 ** int(number.as_tuple().exponent))


def read_lines(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    """The published rows by their headings, with line numbers. The heading line has `paths`."""
    numbered = enumerate(with_formulas_restored(text).splitlines(), 1)
    lines = [(k, line) for k, line in numbered if not is_comment(line)]
    for start, (_, line) in enumerate(lines):
        for delimiter in DELIMITERS:
            headings = [tidy(each) for each in split_line(line, delimiter)]
            if len(headings) > 1 and "paths" in map(str.lower, headings):
                if delimiter == SPACES and not _are_rows(lines[start + 1 :], len(headings)):
                    continue  # a title, such as "from 1000 paths"
                yield from _rows(lines[start + 1 :], headings, delimiter)
                return
    raise InputError(
        "The published table has no column paths. Add one, with the number of replications behind "
        "each row."
    )


def _are_rows(lines: list[tuple[int, str]], width: int) -> bool:
    return bool(lines) and len(split_line(lines[0][1], SPACES)) == width


def _rows(
    lines: list[tuple[int, str]], headings: list[str], delimiter: str
) -> Iterator[tuple[int, dict[str, str]]]:
    named = [name for name in headings if name]
    if len(set(named)) < len(named):
        raise InputError(f"The published table repeats a column, in {', '.join(named)}. Keep one.")
    for number, line in lines:
        cells = [tidy(each) for each in split_line(line, delimiter)]
        if sum(map(bool, cells)) < 2 or cells == headings or not re.search(r"\d", line):
            continue  # a blank line, a rule or a note
        if any(cells[len(headings) :]):
            raise InputError(
                f"Line {number} of the published table has {len(cells)} cells under "
                f"{len(headings)} headings. Put a number that holds a comma in quotes."
            )
        cells += [""] * (len(headings) - len(cells))
        yield number, {name: cell for name, cell in zip(headings, cells, strict=False) if name}


def with_point(cell: str) -> str:
    return cell.replace(",", ".") if re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?%?", cell) else cell


def printed(cell: str, where: str, scale: float = 1) -> Printed | None:
    """A published number, or None for an empty cell or a dash.

    `5.2%` is 0.052, and so is `5.2` in a table that prints its values times a `scale` of 100.
    """
    if cell.lower() in MISSING:
        return None
    text = with_point(cell.replace(" %", "%"))
    try:
        number = Decimal(text.removesuffix("%"))
        if not math.isfinite(number):
            raise OverflowError
        power = math.log10(100 if text.endswith("%") else scale)
        if power.is_integer():  # the point moves, and the digits stay
            return Printed.of(number.scaleb(-int(power)))
        return Printed(float(number) / scale, Printed.of(number).unit / scale)
    except (InvalidOperation, ValueError, OverflowError):
        raise InputError(f"{where} holds {cell!r:.40}, which is no number. Mend it.") from None


def is_words(cells: Iterable[str]) -> bool:
    """Whether a column holds no number at all, as one of remarks does."""
    return not any(re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)? ?%?", cell) for cell in cells)


def ungrouped(cell: str) -> str:
    """A count such as 10,000."""
    return re.sub(r"\D", "", cell) if GROUPED.fullmatch(cell) else with_point(cell)
