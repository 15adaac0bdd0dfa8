"""The fast route for a large, plain text file: pandas' parser."""

import io
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from fouinfer.files.cells import COMMENT_MARKS
from fouinfer.files.lazy import pd
from fouinfer.files.table import Table
from fouinfer.files.text.body import Cells, filled_width, is_blank
from fouinfer.files.text.delimiter import SPACES, split_line
from fouinfer.files.text.layout import Layout, as_table, is_stray
from fouinfer.files.text.rows import FOOTER_LINES, footer_length
from fouinfer.messages.errors import filtering

TAIL_BYTES = 2**16
NO_FOOTER: tuple[list[bytes], ...] = ([], [b""])  # b"" follows a final line break
PLAIN_MISSING = ["", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL"]


def parse_body(body: bytes, delimiter: str, layout: Layout, sample: list[Cells]) -> Table | None:
    """From the text below the header."""
    footer = _footer(body[-TAIL_BYTES:], delimiter, layout)
    if footer not in NO_FOOTER:
        body = body[: -sum(len(line) + 1 for line in footer)]
    rows = [split_line(line.decode(errors="replace"), delimiter) for line in footer]
    return _parse(io.BytesIO(body), 0, delimiter, layout, sample, rows)


def parse_file(path: Path, delimiter: str, layout: Layout, sample: list[Cells]) -> Table | None:
    """Straight from the disk, which saves a copy and lets a recent pandas use all cores."""
    with open(path, "rb") as stream:
        stream.seek(-TAIL_BYTES, os.SEEK_END)
        if _footer(stream.read(), delimiter, layout) not in NO_FOOTER:
            return None
    return _parse(path.resolve(), layout.start, delimiter, layout, sample, [])


def _footer(tail: bytes, delimiter: str, layout: Layout) -> list[bytes]:
    lines = tail.split(b"\n")[1:]
    rows = [split_line(line.decode(errors="replace").rstrip("\r"), delimiter) for line in lines]
    return lines[len(lines) - footer_length(rows[-FOOTER_LINES:], layout.body) :]


def _parse(
    source: Path | io.BytesIO,
    skip: int,
    delimiter: str,
    layout: Layout,
    sample: list[Cells],
    footer: list[Cells],
) -> Table | None:
    """None unless every line is a plain data row, and pandas reads the sample as we do."""
    width = layout.body.width
    if any(len(row) != width for row in sample) or filled_width(layout.names) > width:
        return None
    parsed = (_plain_floats([row[i].strip() for row in sample], delimiter) for i in range(width))
    plain = {i: values for i, values in enumerate(parsed) if values is not None}
    # Labels, and times in a format of the user's, must stay as they were typed.
    labels = layout.body.labels
    plain = {} if layout.body.options.time_format else {i: plain[i] for i in plain.keys() - labels}
    # Before pandas 3.1, the default parser drops digits of a long number.
    is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    needs_care = not is_exact and any(len(row[i]) > 15 for row in sample for i in plain)
    read: Callable[..., pd.DataFrame] = pd.read_csv
    if needs_care:
        read = partial(read, float_precision="round_trip")
    # Skipping spaces slows the parser by a tenth. In numbers, one that matters makes it give up.
    is_padded = len(plain) < width or any(cell[:1] == " " for row in sample for cell in row)
    separator = r"\s+" if delimiter == SPACES else delimiter
    try:
        with filtering("error", pd.errors.ParserWarning):
            frame = read(
                source,
                skiprows=skip,
                compression=None,
                sep=separator,
                names=list(range(width)),
                index_col=False,
                dtype={i: float if i in plain else object for i in range(width)},
                na_values=dict.fromkeys(plain, PLAIN_MISSING),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=is_padded,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    cells = [frame[i].to_numpy() for i in range(width)]
    for column in cells:  # pandas lends them read-only, but the frame is dropped here
        column.flags.writeable = True
    if len(frame) < len(sample) or (skip and not plain):  # no proof that it began at the right row
        return None
    for i, values in plain.items():
        if not np.allclose(cells[i][: values.size], values, rtol=1e-14, atol=0, equal_nan=True):
            return None
    if _needs_reading_by_rows(cells):
        return None
    lines = range(layout.start + 1, layout.start + 1 + len(frame))
    strays = [n for n, row in enumerate(footer, lines.stop) if is_stray(row, layout.body)]
    table = as_table(layout, cells, lines, strays)
    if skipped := sum(not is_blank(row) for row in footer):
        table.notes.append(f"{skipped} footer line(s)")
    return table


def _plain_floats(cells: list[str], delimiter: str) -> np.ndarray | None:
    if any(len(cell) > 15 and cell.isdecimal() for cell in cells):
        return None  # an identifier or a time in nanoseconds, too long for a float
    if delimiter != "," and all(re.fullmatch(r"-?[1-9]\d{0,2}(\.\d{3})?", cell) for cell in cells):
        return None  # the points may be thousands separators
    try:
        return np.array([np.nan if cell in PLAIN_MISSING else float(cell) for cell in cells])
    except ValueError:
        return None


def _needs_reading_by_rows(cells: list[np.ndarray]) -> bool:
    """Whether a line may be blank or a comment, or a cell may be in apostrophes."""
    ends = cells[0], cells[-1]
    first, last = (each == "" if each.dtype == object else np.isnan(each) for each in ends)
    for i, column in enumerate(cells):
        marks = ["'"] if i else ["'", *(mark[0] for mark in COMMENT_MARKS)]
        if column.dtype == object and np.isin(column.astype("U1"), marks).any():
            return True
    return bool((first & last).any())
