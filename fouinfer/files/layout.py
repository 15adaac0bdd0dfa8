"""Where the data start in rows of text, and what the columns are called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from fouinfer.errors import InputError
from fouinfer.files.body import (
    BODY_SAMPLE,
    VALUES,
    Body,
    Cells,
    filled_width,
    find_body,
    is_blank,
    is_content,
)
from fouinfer.files.cells import TIME_WORDS, Kind, is_comment, kind_of, words
from fouinfer.files.table import Column
from fouinfer.wording import flag

METADATA_LINES = 50
JOINED_ROWS = 4
KEYWORD = re.compile(r"\w+:|fields|columns", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    start: int
    body: Body
    names: list[str]
    other_headers: list[Cells]


def find_layout(rows: Sequence[Cells], missing: tuple[str, ...]) -> Layout:
    """From the first rows of a file."""
    body = find_body(rows, missing)
    start = _first_data_row(rows, body)
    headers = _header_rows(rows[:start], body)
    if not headers and _is_numbered_header(rows[start : start + BODY_SAMPLE]):
        headers, start = [rows[start]], start + 1
    return Layout(
        start, body, [cell.strip() for cell in headers[0]] if headers else [], headers[1:]
    )


def _is_all_words(row: Cells, body: Body) -> bool:
    kinds = [kind_of(cell) for cell in row]
    return kinds.count(Kind.WORD) >= max(2, len(body.kinds)) and not set(kinds) & set(VALUES)


def _first_data_row(rows: Sequence[Cells], body: Body) -> int:
    def first_from(start: int) -> int:
        for i in range(start, len(rows)):
            is_data = body.holds(rows[i]) and not body.is_labelled(rows[i])
            if is_data and len(rows[i]) > min(max(body.kinds), 1):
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
        has_time = any(word in TIME_WORDS for cell in named for word in words(cell)[-2:])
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
        first = row[0].lstrip(" #%/!@")
        names = [first] * bool(first) + row[1:]
        if filled_width(names) == width + 1 and KEYWORD.fullmatch(names[0].strip()):
            return [names[1:]]
        is_sentence = width == 1 and len(words(" ".join(names))) > 2
        if row is comments[-1] and filled_width(names) == width and not is_sentence:
            plain = [names]
    return plain


def _joined_names(block: list[Cells], best: Cells, body: Body) -> list[Cells]:
    """Where the likeliest header leaves columns alike, names made of all rows that tell
    any apart."""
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


def name_columns(layout: Layout, cells: Sequence[np.ndarray]) -> list[Column]:
    names = layout.names[: max(filled_width(layout.names), len(cells))]
    if len(names) == len(cells) - 1 and (len(cells) - 1) in layout.body.kinds:
        # R leaves row names unnamed; a date and a clock split at their space share one name.
        names.insert(int(layout.body.kinds.get(1) is Kind.TIME), "")
    names += [""] * (len(cells) - len(names))
    return [
        Column(
            name or f"column {i + 1}",
            column,
            tuple(row[i] for row in layout.other_headers if i < len(row) and row[i].strip()),
        )
        for i, (name, column) in enumerate(zip(names, cells, strict=False))
    ]


def layout_notes(layout: Layout) -> list[str]:
    above = layout.start - bool(layout.names)
    return [f"{above} other line(s) above the data"] if above else []
