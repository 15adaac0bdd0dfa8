"""Delimited text. A plain file goes to pandas' parser; any other is taken row by row."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from fouinfer.files.cells import is_comment
from fouinfer.files.formats.signatures import refuse_other_formats
from fouinfer.files.options import ReadOptions
from fouinfer.files.source import SMALLER, to_utf8, utf8_start
from fouinfer.files.table import Table
from fouinfer.files.text import bulk
from fouinfer.files.text.body import Cells
from fouinfer.files.text.delimiter import SPACES, find_delimiter, split_line
from fouinfer.files.text.layout import Layout, find_layout
from fouinfer.files.text.rows import collect_rows
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.runtime.machine import require_memory

HEAD_LINES = 2000
HEAD_BYTES = 2**24
PANDAS_FROM_BYTES = 2**20
MEMORY_PER_BYTE_BY_ROWS = 20
# A quote that is still open after so many lines is a stray one, and must not swallow the file.
MOST_LINES_IN_CELL = 50


def read_plain_file(path: str, options: ReadOptions) -> Table | None:
    """None unless it is a large file of tidy UTF-8, which need not be loaded as a whole."""
    start = None if options.encoding else utf8_start(path, PANDAS_FROM_BYTES)
    if start is None or start.count(b"\n") <= HEAD_LINES or start.lstrip().startswith(b"<"):
        return None
    refuse_other_formats(start)
    delimiter, layout, sample = _survey(_head(start), options)
    table = bulk.parse_file(Path(path), delimiter, layout, sample)
    return table and replace(table, delimiter=delimiter)


def read_delimited(data: bytes, options: ReadOptions) -> Table:
    data, assumed_encoding = to_utf8(data, options.encoding)
    refuse_other_formats(data)
    head = _head(data)
    delimiter, layout, sample = _survey(head, options)
    body = data[sum(len(line.encode()) + 1 for line in head[: layout.start]) :]
    table = None
    if len(body) >= PANDAS_FROM_BYTES:
        table = bulk.parse_body(body, delimiter, layout, sample)
    if table is None:
        require_memory(MEMORY_PER_BYTE_BY_ROWS * len(body), "Reading this untidy file", SMALLER)
        lines = io.TextIOWrapper(io.BytesIO(body), "utf-8", newline="\n")
        table = collect_rows(_numbered_rows(lines, delimiter, layout), layout)
    if assumed_encoding:
        table.notes.append(f"text taken as {assumed_encoding} (see {flag.encoding})")
    return replace(table, delimiter=delimiter)


def _survey(head: list[str], options: ReadOptions) -> tuple[str, Layout, list[Cells]]:
    """The delimiter, the layout and the first data rows."""
    delimiter = options.delimiter or find_delimiter(head, options)
    rows = [split_line(line, delimiter) for line in head]
    for i, line in enumerate(head[:-1]):
        # A quoted cell may hold a line break. Its row stands at its first line.
        if _has_open_quote(line, delimiter) and not is_comment(line) and rows[i]:
            end = _line_of_closing_quote(head, i)
            if end is not None:
                joined = split_line(" ".join(head[i : end + 1]), delimiter)
                rows[i : end + 1] = [joined, *([] for _ in range(end - i))]
    layout = find_layout(rows, options)
    if delimiter == SPACES and layout.names:
        layout = _regroup_names(layout, head, rows)
    return delimiter, layout, rows[layout.start :]


def _line_of_closing_quote(lines: list[str], opening: int) -> int | None:
    for i in range(opening + 1, min(opening + MOST_LINES_IN_CELL, len(lines))):
        if lines[i].count('"') % 2:
            return i
    return None


def _head(data: bytes) -> list[str]:
    if not data[:HEAD_BYTES].strip():
        raise InputError("The input is empty. Check the file, or the command that feeds it.")
    if data[:4096].count(0) > 8:
        raise InputError(
            "The input is not text, nor any format that fouinfer knows. Export it as CSV."
        )
    lines = data[:HEAD_BYTES].split(b"\n", HEAD_LINES)
    if len(lines) > HEAD_LINES or len(data) > HEAD_BYTES:
        lines.pop()
    if not lines:
        raise InputError("The first line is over 16 MB long. Save each series as a column.")
    return [line.decode() for line in lines]


def _numbered_rows(
    lines: Iterable[str], delimiter: str, layout: Layout
) -> Iterator[tuple[int, Cells]]:
    numbered = enumerate(lines, layout.start + 1)
    for number, line in numbered:
        if '"' in line and _has_open_quote(line, delimiter) and not is_comment(line):
            for _, more in islice(numbered, MOST_LINES_IN_CELL):
                line = f"{line.rstrip()} {more}"
                if line.count('"') % 2 == 0:
                    break
            if line.count('"') % 2 or len(split_line(line, delimiter)) > layout.body.width:
                raise InputError(f"Line {number} opens a quote that is not closed. Mend that line.")
        yield number, split_line(line.rstrip("\n"), delimiter)


def _has_open_quote(line: str, delimiter: str) -> bool:
    return bool(line.count('"') % 2 and re.search(f'(^|{re.escape(delimiter)}) *"[^"]*$', line))


def _regroup_names(layout: Layout, head: list[str], rows: list[Cells]) -> Layout:
    """Names with spaces in them, such as `time (s)`, in a file that spaces delimit."""
    if layout.names[0] == "#":  # a comment that happens to have a word for each further column
        return replace(layout, names=[])
    if len(layout.names) <= layout.body.width or layout.names not in rows:
        return layout
    line = head[rows.index(layout.names)].strip()
    for separator in (r"\s{2,}|\t", r"\s+(?![(\[])"):
        if len(names := re.split(separator, line)) == layout.body.width:
            return replace(layout, names=names)
    return replace(layout, names=[])
