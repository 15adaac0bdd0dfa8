"""The rows below the header as a table, less any comments, repeated headers and footer."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from fouinfer.files.cells import is_comment
from fouinfer.files.table import Table
from fouinfer.files.text.body import Body, Cells, filled_width, is_blank, uncommented
from fouinfer.files.text.layout import Layout, as_table, is_stray, second_table
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.wording import flag

FOOTER_LINES = 100
TOTAL = re.compile(r"\s*(total|sum|mean|average)\b", re.IGNORECASE)


def collect_rows(numbered: Iterable[tuple[int, Cells]], layout: Layout) -> Table:
    """The table in the rows from `layout.start` on, each given with its line number."""
    body = layout.body
    headers = [layout.names, *layout.other_headers]
    options = body.options
    width = max(body.width, filled_width(layout.names) if body.width > 1 else 0)
    blank_is_missing = width == 1 and "" in options.missing
    first_names = {header[0].strip() for header in headers if header}
    kept: dict[int, Cells] = {}
    skipped: dict[str, dict[int, Cells]] = defaultdict(dict)
    every = list(numbered)
    end = second_table([row for _, row in every], layout)
    for line, row in every[:end]:
        if width == 1 and (row == [""] or (blank_is_missing and not row)):
            kept[line] = [""]  # the way pandas writes NaN in a single column
        elif not (row and row[0].strip()) and is_blank(row):
            skipped["blank"][line] = row
        elif body.is_comment(row):
            skipped["comment"][line] = row
        elif row[0].strip() in first_names and row in headers and not body.has_shape(row):
            skipped["repeated header"][line] = []
        else:
            kept[line] = row
    marked = [line for line, row in kept.items() if is_comment(row[0])]
    if marked and not options.stray_lines:  # "#a" among the rows of "a" was commented out
        names = {row[0].strip() for row in kept.values()}
        for line in marked:
            if uncommented(kept[line])[0].strip() in names:
                skipped["comment"][line] = kept.pop(line)
    footer = footer_length([*kept.values()][-FOOTER_LINES:], body)
    skipped["footer"] = dict(kept.popitem() for _ in range(footer))
    if not (lines := [*kept]):
        raise InputError("No rows of numbers were found below the header. Check the file.")
    skipped["blank"] = {line: [] for line in skipped["blank"] if line < lines[-1]}
    strays = [n for each in skipped.values() for n, row in each.items() if is_stray(row, body)]
    table = as_table(layout, _transpose(kept, width, body), np.array(lines), strays)
    table.notes.extend(f"{len(each)} {kind} line(s)" for kind, each in skipped.items() if each)
    if end and not options.stray_lines:
        table.findings.append(finding("second_table", line=every[end][0]))
    if (marked := [line for line in marked if line in kept]) and not options.stray_lines:
        table.findings.append(finding("stray_lines.kept", count=len(marked), line=marked[0]))
    if width == 1 and 0 < len(blanks := [*skipped["blank"]]) < len(lines) - 1:
        table.findings.append(finding("blank_lines", count=len(blanks), line=blanks[0]))
    return table


def footer_length(last_rows: Sequence[Cells], body: Body) -> int:
    """Rows at the end that are not data: notes, totals, a lone cell. A partial row is data."""
    body = body.with_labels(last_rows)
    firsts = Counter(row[0] for row in last_rows if row)
    for count, row in enumerate(reversed(last_rows)):
        is_total = bool(row and firsts[row[0]] == 1 and TOTAL.match(row[0]))
        is_total &= body.options.stray_lines != "keep"
        if body.holds(row) and not (body.is_titled(row) or is_total):
            return count
    return 0


def _transpose(rows: dict[int, Cells], width: int, body: Body) -> list[np.ndarray]:
    for line, row in rows.items():
        if len(row) < width:
            row += [""] * (width - len(row))
        elif len(row) > width and not (is_blank(row[width:]) or is_comment(row[width])):
            if body.is_titled(row):
                raise InputError(
                    f"Line {line} is text amid the data, so the file seems to hold several tables. "
                    "Save the one that you want on its own."
                )
            raise InputError(
                f"Line {line} has {filled_width(row)} cells where the others have {width}. "
                f"Mend that line, or name the {flag.delimiter} and {flag.decimal} mark."
            )
    return [np.array([row[i] for row in rows.values()], dtype=object) for i in range(width)]
