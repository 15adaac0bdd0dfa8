"""A column of text as floats. The whole column decides what its points and commas mean."""

import re
from collections.abc import Iterable

import numpy as np

from fouinfer.files.cells import CURRENCY, MISSING, NUMBER, tidy
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Floats

OTHER_MARK = {".": ",", ",": "."}
# 1,234 and 1.234 read both ways.
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
UNGROUPED = re.compile(r"[+-]?\d{1,3}")
VALID = {
    mark: re.compile(
        rf"[+-]?(?:(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other} '’]\d{{2,3}})*[{other} '’]\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[ed][+-]?\d+)?|inf|infinity)",
        re.IGNORECASE,
    )
    for mark, other in OTHER_MARK.items()
}
TO_PYTHON = {
    mark: str.maketrans(mark + "dD", ".ee", other + " '’") for mark, other in OTHER_MARK.items()
}


def to_numbers(column: Column, table: Table, options: ReadOptions) -> Floats:
    """Missing values become NaN. Any other cell that is no number is an error."""
    values = _parse(column, table, options) if column.is_text else column.cells
    if values.dtype.kind != "f":
        raise InputError(f"Column {column.name!r} holds dates. Choose another {flag.column}.")
    if sentinels := list(_sentinels(options.missing)):
        values = np.where(np.isin(values, sentinels), np.nan, values)
    return values


def _sentinels(missing: Iterable[str]) -> Iterable[float]:
    for text in missing:
        if mark := next((mark for mark in ".," if VALID[mark].fullmatch(text)), None):
            yield float(text.translate(TO_PYTHON[mark]))


def _parse(column: Column, table: Table, options: ReadOptions) -> Floats:
    distinct: dict[str, int] = {}
    codes = np.array([distinct.setdefault(c, len(distinct)) for c in column.cells.tolist()], int)
    cells = _without_currency([tidy(cell) for cell in distinct], column)
    absent = MISSING | {CURRENCY.sub("", text).lower() for text in options.missing}
    filled = [cell for cell in cells if cell.lower() not in absent]
    mark = options.decimal or _evident_mark(filled) or _likely_mark(filled, column, table)
    valid, translation = VALID[mark].fullmatch, TO_PYTHON[mark]
    values = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if cell.lower() in absent:
            continue
        if not valid(cell):
            remedy = f"Check {flag.decimal}" if NUMBER.fullmatch(cell) else "Mend it"
            raise InputError(
                f"Line {table.lines[int((codes == i).argmax())]} of column {column.name!r} holds "
                f"{cell[:40]!r}, which is no number. {remedy}, or pass "
                f"{flag.missing:{cell[:40]!r}}."
            )
        values[i] = float(cell.translate(translation))
    return np.asarray(values[codes])


def _without_currency(cells: list[str], column: Column) -> list[str]:
    signs = sorted({sign.strip() for sign in CURRENCY.findall("".join(cells))})
    if len(signs) > 1:
        raise InputError(
            f"Column {column.name!r} mixes the currencies {' and '.join(signs)}. Convert it to one."
        )
    return [CURRENCY.sub("", cell, count=1) for cell in cells] if signs else cells


def _evident_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read only one way."""
    for cell in cells:
        if "," in cell or "." in cell:
            marks = [mark for mark in VALID if VALID[mark].fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def _likely_mark(cells: list[str], column: Column, table: Table) -> str:
    """For a column in which every marked number is like 1,234: the rest of the file decides."""
    doubtful = [cell for cell in cells if EITHER_WAY.fullmatch(cell)]
    if not doubtful:
        return "."
    used = doubtful[0][-4]
    elsewhere = {
        _evident_mark(map(tidy, other.sample())) if other.is_text else _parsed_mark(other)
        for other in table.columns
        if other is not column
    } - {None}
    # Counts that cross 999 are bare below it and marked above, so the bare ones look the larger.
    bare = [abs(int(cell)) for cell in cells if UNGROUPED.fullmatch(cell)]
    leading = max(abs(int(cell[:-4])) for cell in doubtful)
    crosses = bool(bare) and max(bare) > max(2 * leading, 99)
    if used == "." and (table.delimiter == "," or not (crosses or "," in elsewhere)):
        return "."
    if crosses and used not in elsewhere:
        return OTHER_MARK[used]
    if len(elsewhere) == 1 and (mark := elsewhere.pop()):
        return mark
    if table.delimiter == ";" and used == ",":
        table.notes.append(f"commas in {column.name!r} taken as decimal (see {flag.decimal})")
        return ","
    raise InputError(
        f"In column {column.name!r}, {doubtful[0]!r} may hold a decimal mark or a thousands "
        f"separator. Pass {flag.decimal:','} or {flag.decimal:'.'}."
    )


def _parsed_mark(column: Column) -> str | None:
    head = column.cells[:1000]
    return "." if head.dtype.kind == "f" and (np.nan_to_num(head, posinf=0) % 1).any() else None
