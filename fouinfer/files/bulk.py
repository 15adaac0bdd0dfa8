"""The fast route for a large, plain text file: pandas' parser."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from fouinfer.files import layout as layouts
from fouinfer.files.cells import is_comment
from fouinfer.files.delimiter import SPACES, split_line
from fouinfer.files.layout import Layout, Row
from fouinfer.files.table import Table

TAIL_BYTES = 2**16
PLAIN_MISSING = ["", "NaN", "nan", "NA", "N/A", "#N/A", "null", "NULL"]


def read_with_pandas(
    body: bytes, delimiter: str, layout: Layout, sample: list[Row]
) -> Table | None:
    """None unless every line is a plain data row, and pandas reads the sample to full precision."""
    width = layout.body.width
    last_lines = body[-TAIL_BYTES:].split(b"\n")[1:]
    tail = [split_line(line.decode(), delimiter) for line in last_lines]
    footer = layouts.footer_length(tail, layout.body)
    if footer > 1 or (footer and last_lines[-1]):  # more than the final line break
        body = body[: -sum(len(line) + 1 for line in last_lines[-footer:])]
    if any(len(row) != width for row in sample) or layouts.filled_width(layout.names) > width:
        return None
    parsed = (_plain_floats([row[i].strip() for row in sample], delimiter) for i in range(width))
    plain = {i: values for i, values in enumerate(parsed) if values is not None}
    separator = r"\s+" if delimiter == SPACES else delimiter
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame = pd.read_csv(
                io.BytesIO(body),
                sep=separator,
                names=list(range(width)),
                index_col=False,
                dtype={i: float if i in plain else object for i in range(width)},
                na_values=dict.fromkeys(plain, PLAIN_MISSING),  # type: ignore[arg-type]
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    cells = [frame[i].to_numpy() for i in range(width)]
    for i, values in plain.items():
        head = cells[i][: values.size]
        if not np.allclose(head, values[: head.size], rtol=1e-14, atol=0, equal_nan=True):
            return None
    if _has_stray_rows(cells[0], cells[-1]):
        return None
    notes = layouts.layout_notes(layout)
    if skipped := sum(not layouts.is_blank(row) for row in tail[len(tail) - footer :]):
        notes.append(f"{skipped} footer line(s)")
    lines = range(layout.start + 1, layout.start + 1 + len(frame))
    return Table(layouts.name_columns(layout, cells), lines, notes=notes)


def _plain_floats(cells: list[str], delimiter: str) -> np.ndarray | None:
    if any(len(cell) > 15 and cell.isdecimal() for cell in cells):
        return None  # an identifier or a time in nanoseconds, too long for a float
    if delimiter != "," and all(re.fullmatch(r"-?[1-9]\d{0,2}(\.\d{3})?", cell) for cell in cells):
        return None  # the points may be thousands separators
    try:
        return np.array([np.nan if cell in PLAIN_MISSING else float(cell) for cell in cells])
    except ValueError:
        return None


def _has_stray_rows(first: np.ndarray, last: np.ndarray) -> bool:
    """Blank lines and comments parse as rows that are empty at the end, or at both ends."""
    empty = last == "" if last.dtype == object else np.isnan(last)
    starts = first[empty]
    if first.dtype == object:
        return any(not cell.strip() or is_comment(cell) for cell in starts)
    return bool(np.isnan(starts).any())
