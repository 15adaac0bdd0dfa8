"""The rows below the header as a table, less any comments, repeated headers and footer."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from fouinfer.errors import InputError
from fouinfer.files.body import (
    Body,
    Cells,
    filled_width,
    is_blank,
)
from fouinfer.files.cells import Kind, is_comment, kind_of
from fouinfer.files.layout import Layout, layout_notes, name_columns
from fouinfer.files.table import Table
from fouinfer.findings import finding
from fouinfer.wording import flag

FOOTER_LINES = 100


def collect_rows(numbered: Iterable[tuple[int, Cells]], layout: Layout) -> Table:
    """The table in the rows from `layout.start` on, each given with its line number."""
    body, headers = layout.body, [layout.names, *layout.other_headers]
    width = max(body.width, filled_width(layout.names) if body.width > 1 else 0)
    blank_is_missing = width == 1 and "" in body.missing
    first_names = {header[0].strip() for header in headers if header}
    kept: list[Cells] = []
    lines: list[int] = []
    blanks: list[int] = []
    skipped: Counter[str] = Counter()
    for line, row in numbered:
        if width == 1 and (row == [""] or (blank_is_missing and not row)):
            row = [""]  # the way pandas writes NaN in a single column
        elif not (row and row[0].strip()) and is_blank(row):
            blanks.append(line)
            continue
        elif is_comment(row[0]) or (row[0].strip() in first_names and row in headers):
            skipped["comment" if is_comment(row[0]) else "repeated header"] += 1
            continue
        kept.append(row)
        lines.append(line)
    footer = footer_length(kept[-FOOTER_LINES:], body)
    del kept[len(kept) - footer :], lines[len(lines) - footer :]
    if not kept:
        raise InputError("No rows of numbers were found below the header. Check the file.")
    blanks = [line for line in blanks if line < lines[-1]]
    skipped.update({"footer": footer, "blank": len(blanks)})
    notes = layout_notes(layout) + [f"{n} {kind} line(s)" for kind, n in skipped.items() if n]
    cells = _transpose(kept, lines, width, body)
    table = Table(name_columns(layout, cells), np.array(lines), notes=notes)
    if width == 1 and 0 < len(blanks) < len(lines) - 1:
        table.findings.append(finding("blank_lines", count=len(blanks), line=blanks[0]))
    return table


def footer_length(last_rows: Sequence[Cells], body: Body) -> int:
    """Rows at the end that are not data: notes, totals, a lone cell. A partial row is data."""
    first = min(body.kinds)
    for count, row in enumerate(reversed(last_rows)):
        labelled = first < len(row) and kind_of(row[first], body.missing) is Kind.WORD
        is_total = row and re.match(r"\s*(total|sum|mean|average)\b", row[0], re.IGNORECASE)
        if body.holds(row) and len(row) > min(max(body.kinds), 1) and not (labelled or is_total):
            return count
    return 0


def _transpose(rows: list[Cells], lines: list[int], width: int, body: Body) -> list[np.ndarray]:
    for line, row in zip(lines, rows, strict=True):
        if len(row) < width:
            row += [""] * (width - len(row))
        elif len(row) > width and not (is_blank(row[width:]) or is_comment(row[width])):
            if body.is_labelled(row):
                raise InputError(
                    f"Line {line} is text amid the data, so the file seems to hold several tables. "
                    "Save the one that you want on its own."
                )
            raise InputError(
                f"Line {line} has {filled_width(row)} cells where the others have {width}. "
                f"Mend that line, or name the {flag.delimiter} and {flag.decimal} mark."
            )
    return [np.array([row[i] for row in rows], dtype=object) for i in range(width)]
