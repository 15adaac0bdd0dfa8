"""Where the data start in rows of text, and what the columns are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, takewhile

import numpy as np

from fouinfer.files.cells import TIME_WORDS, Kind, fold, is_comment, kind_of, words
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table
from fouinfer.files.text.body import (
    BODY_SAMPLE,
    VALUES,
    Body,
    Cells,
    filled_width,
    find_body,
    is_blank,
    is_content,
    uncommented,
)
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.wording import flag
from fouinfer.runtime.arrays import Integers

METADATA_LINES = 50
JOINED_ROWS = 4
KEYWORD = re.compile(r"\w+:|fields|columns", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The data begin at row `start`. `strays` numbers the lines above it that might be data too."""

    start: int
    body: Body
    names: list[str]
    other_headers: list[Cells]
    strays: list[int]


def find_layout(rows: Sequence[Cells], options: ReadOptions) -> Layout:
    """From the first rows of a file. A column that the user named as a group holds labels."""
    layout = _layout(rows, find_body(rows, options))
    if end := second_table(rows[layout.start :], layout):
        rows = rows[: layout.start + end]
        layout = _layout(rows, find_body(rows, options))
    body = layout.body
    keys = {fold(key) for key in options.group}
    names = enumerate([*layout.names, *[""] * body.width][: body.width])
    groups = {i for i, name in names if {fold(name), str(i + 1)} & keys} - body.labels
    return _layout(rows, replace(body, labels=body.labels | groups)) if groups else layout


def second_table(rows: Sequence[Cells], layout: Layout) -> int | None:
    """Where one starts among the data: at a blank line, a new title or header, and more numbers.

    The first table's own header, with no title above it, only repeats.
    """
    headers = [layout.names, *layout.other_headers]
    for i in range(2, len(rows)):
        if "".join(rows[i - 1]).strip() or not is_content(rows[i]) or rows[i] in headers:
            continue
        below = [row for row in rows[i : i + 2 * JOINED_ROWS] if is_content(row)]
        top = list(takewhile(lambda row: Kind.NUMBER not in map(kind_of, row), below))
        has_header = any(row in headers or [*map(kind_of, row)].count(Kind.WORD) > 1 for row in top)
        if has_header and len(below) > len(top) + 1:
            return i
    return None


def _layout(rows: Sequence[Cells], body: Body) -> Layout:
    start = _first_data_row(rows, body)
    headers = _header_rows(rows[:start], body)
    if not headers and _is_numbered_header(rows[start : start + BODY_SAMPLE]):
        return Layout(start + 1, body, [cell.strip() for cell in rows[start]], [], [])
    names = [cell.strip() for cell in headers[0]] if headers else []
    # A title and a number are plainly metadata if any line of another shape follows them.
    is_plain = bool(names) and _names_a_time(names)
    others = [
        i for i, row in enumerate(rows[:start]) if is_content(row) and not is_stray(row, body)
    ]
    named_at = next((i for i in range(start) if is_plain and rows[i] is headers[0]), -1)
    strays = [
        i + 1
        for i, row in enumerate(rows[:start])
        if i != named_at and is_stray(row, body, titled=i > max([named_at, *others]))
    ]
    return Layout(start, body, names, headers[1:], strays)


def is_stray(row: Cells, body: Body, titled: bool = True) -> bool:
    """Whether a line that is left out has the table's shape, but for a comment mark or a title."""
    if row and is_comment(row[0]):
        return body.has_shape(uncommented(row))
    return body.has_shape(row, 0 if titled else None)


def _names_a_time(names: Cells) -> bool:
    return any(word in TIME_WORDS for name in names for word in words(name)[-2:])


def _is_all_words(row: Cells, body: Body) -> bool:
    kinds = [kind_of(cell) for cell in row]
    return kinds.count(Kind.WORD) >= max(2, len(body.kinds)) and not set(kinds) & set(VALUES)


def _first_data_row(rows: Sequence[Cells], body: Body) -> int:
    def first_from(start: int) -> int:
        for i in range(start, len(rows)):
            if body.holds(rows[i]) and not body.is_titled(rows[i]):
                return i
        raise InputError(
            f"No rows of numbers were found. Check the file, or name its {flag.delimiter}."
        )

    start = first_from(0)
    # Metadata such as "rate,100" can pass for data, until the real header follows it.
    if not any(filled_width(row) >= body.width > 1 and is_content(row) for row in rows[:start]):
        for i in range(start + 1, min(start + METADATA_LINES, len(rows) // 2)):
            if is_content(rows[i]) and _is_all_words(rows[i], body):
                return first_from(i + 1)
    return start


def _header_rows(above: Sequence[Cells], body: Body) -> list[Cells]:
    """The rows that could name the columns, the likeliest first."""
    block: list[Cells] = []
    for row in reversed(above):
        if is_content(row):
            block.insert(0, row)
        elif block and is_blank(row) and any(filled_width(r) >= len(body.kinds) for r in block):
            break
    comments = [row for row in above if not is_blank(row) and is_comment(row[0])]
    if comments and not any(filled_width(row) >= body.width - 1 for row in block):
        block = _names_in_comments(comments, body.width)
    block = [row for row in block if len(row) >= min(body.width - 1, len(body.kinds))]

    def likelihood(position: int) -> tuple[bool, bool, bool, bool, int, int]:
        row = block[position]
        named = [cell for cell in row[: body.width + 1] if re.match(r"\s*[^\s(\[]", cell)]
        is_text = all(kind_of(cell) not in VALUES for cell in row)
        has_time = _names_a_time(named)
        # Over one or two columns, metadata has a header's shape, so the nearest row wins.
        tie_break = position if body.width == 1 or (body.width == 2 and not has_time) else -position
        tells_apart = len(set(named)) >= len(body.kinds) - 1 and len(set(named)) == len(named)
        return len(row) <= body.width + 1, is_text, tells_apart, has_time, len(named), tie_break

    ranked = [block[i] for i in sorted(range(len(block)), key=likelihood, reverse=True)]
    return _joined_names(block, ranked[0], body) + ranked if ranked else []


def _names_in_comments(comments: list[Cells], width: int) -> list[Cells]:
    """The last comment, as from numpy.savetxt; or one that is a keyword and then the names."""
    plain: list[Cells] = []
    for row in reversed(comments):
        if row[0].lstrip().startswith("@") and len(comments) > 1:
            continue  # a directive
        names = uncommented(row)
        if filled_width(names) == width + 1 and KEYWORD.fullmatch(names[0].strip()):
            return [names[1:]]
        is_sentence = width == 1 and len(words(" ".join(names))) > 2
        if row is comments[-1] and filled_width(names) == width and not is_sentence:
            plain = [names]
        elif row is comments[-1] and row[0].strip() == "#" and filled_width(row) == width > 1:
            plain = [row]  # the mark is the name of a column that counts the rows
    return plain


def _joined_names(block: list[Cells], best: Cells, body: Body) -> list[Cells]:
    """If the likeliest header leaves columns alike: names from all rows that tell any apart."""
    columns = [i for i in body.kinds if i]
    rows = [[cell.strip() for cell in row] + [""] * body.width for row in block[-JOINED_ROWS:]]
    names = [best[i].strip() if i < len(best) else "" for i in columns]
    if len(set(names)) == len(names) or len(block) < 2:
        return []
    # A cell that spans several columns is written in the first of them.
    spread = [list(accumulate(row, _carried)) for row in rows[:-1]]
    telling = [row for row in [*spread, rows[-1]] if len({row[i] for i in columns} - {""}) > 1]
    joined = [" ".join(filter(None, (row[i] for row in telling))) for i in range(body.width)]
    if len({joined[i] for i in columns}) <= len(set(names)):
        return []
    return [[rows[-1][0] or joined[0], *joined[1:]]]


def _carried(left: str, cell: str) -> str:
    return cell or left


def _is_numbered_header(rows: Sequence[Cells]) -> bool:
    """pandas names unnamed columns 0, 1, …. They are names if the numbers below leap from them."""
    first = [cell.strip() for cell in rows[0]]
    labels = first[1:] if len(first) > 1 and not first[0] else first
    if labels != [str(i) for i in range(len(labels))]:
        return False
    if len(labels) < len(first):
        return True
    try:
        values = np.array([row for row in rows if len(row) == len(first)], dtype=float)
    except ValueError:
        return len(labels) > 2
    steps = np.abs(np.diff(np.where(np.isinf(values), np.nan, values), axis=0))
    if len(steps) < 4:
        return False
    repeats_a_time = (steps[0] == 0) & (steps[1:] > 0).all(axis=0) & (values[1] == 0)
    return bool((steps[0] > 5 * steps[1:].max(axis=0)).any() or repeats_a_time.any())


def _name_columns(layout: Layout, cells: Sequence[np.ndarray]) -> list[Column]:
    names = layout.names[: max(filled_width(layout.names), len(cells))]
    if len(names) == len(cells) - 1 and (len(cells) - 1) in layout.body.kinds:
        # R leaves row names unnamed; a date and a clock split at their space share one name.
        names.insert(int(layout.body.kinds.get(1) is Kind.TIME), "")
    names += [""] * (len(cells) - len(names))
    columns = []
    for i, (name, own) in enumerate(zip(names, cells, strict=False)):
        aliases = tuple(row[i] for row in layout.other_headers if i < len(row) and row[i].strip())
        columns.append(Column(name or f"column {i + 1}", own, aliases))
    return columns


def as_table(
    layout: Layout, cells: Sequence[np.ndarray], lines: Integers | range, strays: list[int]
) -> Table:
    """`strays` are the lines of the table's shape that were left out below its start."""
    above = layout.start - 1 if layout.names else layout.start
    table = Table(_name_columns(layout, cells), lines)
    if above:
        table.notes.append(f"{above} other line(s) above the data")
    if (every := sorted([*layout.strays, *strays])) and not layout.body.options.stray_lines:
        table.findings.append(finding("stray_lines.skipped", count=len(every), line=every[0]))
    return table
