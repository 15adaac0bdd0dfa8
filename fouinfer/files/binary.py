"""Workbooks, NumPy arrays and Parquet. Each is known by its content, not by its name."""

import datetime
import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fouinfer.errors import InputError, suggestion
from fouinfer.files import layout as layouts
from fouinfer.files.options import ReadOptions
from fouinfer.files.paths import PATHS_FORMAT
from fouinfer.files.source import require_size
from fouinfer.files.table import Column, Table

MOST_WORKBOOK_BYTES = 2 * 10**9
HEAD_ROWS = 2000


def read_binary(data: bytes, options: ReadOptions) -> Table | None:
    """None if the data are in none of these formats."""
    if data.startswith(b"\x93NUMPY"):
        with _opening(".npy"):
            return _table(_columns("x", _load_array(data)))
    if data.startswith(b"PAR1"):
        with _opening("Parquet"):
            return _read_parquet(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or encrypted Excel file. Save it as plain .xlsx or CSV.")
    if not data.startswith(b"PK\x03\x04"):
        return None
    with _opening(".xlsx or .npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size, names = sum(member.file_size for member in archive.infolist()), archive.namelist()
        if "xl/workbook.xml" in names:
            require_size(size, len(data), MOST_WORKBOOK_BYTES)
            return _read_workbook(data, options)
        if not all(name.endswith(".npy") for name in names):
            raise InputError("This zip archive is neither .xlsx nor .npz. Unpack it first.")
        require_size(size, len(data))
        return _read_arrays({name[:-4]: _load_array(archive.read(name)) for name in names})


@contextmanager
def _opening(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        reason = str(error).partition("\n")[0][:200]
        raise InputError(f"Cannot read this {kind} file ({reason}). Save it again.") from None


def _load_array(data: bytes) -> NDArray[Any]:
    if b"'|O'" in data[:4096].partition(b"\n")[0]:
        raise InputError("The file holds Python objects, which are never unpickled. Save numbers.")
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _read_arrays(arrays: dict[str, NDArray[Any]]) -> Table:
    ours = "format_version" in arrays and "x" in arrays
    if ours and int(arrays["format_version"]) > PATHS_FORMAT:
        raise InputError(f"These paths have format {arrays['format_version']}. Upgrade fouinfer.")
    length = arrays["t"].size if "t" in arrays else None
    columns = [
        Column(column.name, column.cells, by_default=not (ours and name in ("y", "b")))
        for name, array in arrays.items()
        if array.ndim
        for column in _columns(name, array, length)
    ]
    return _table(columns)


def _columns(name: str, array: NDArray[Any], length: int | None = None) -> list[Column]:
    """Time runs along the axis that matches `length`, or else along the longer one."""
    if array.dtype.names:
        return [Column(field, _cells(array[field].ravel())) for field in array.dtype.names]
    if array.ndim == 1:
        return [Column(name, _cells(array))]
    if array.ndim != 2:
        raise InputError(f"Array {name!r} has shape {array.shape}. Save one or two dimensions.")
    by_rows = array.shape[1] == length if length in array.shape else array.shape[1] > len(array)
    prefix = "path" if name == "x" else name
    paths = array if by_rows else array.T
    return [Column(f"{prefix}_{i}", _cells(path)) for i, path in enumerate(paths, 1)]


def _cells(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind == "M":
        return array
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"))
    if array.dtype.kind == "f" or (array.dtype.kind in "iu" and not (array > 2**53).any()):
        return np.asarray(array, dtype=float)
    return np.array([_text(value) for value in array.tolist()], dtype=object)


def _table(columns: list[Column]) -> Table:
    length = max((column.cells.size for column in columns), default=0)
    if not length:
        raise InputError("The file holds no values. Check how it was saved.")
    others = [column.name for column in columns if column.cells.size != length]
    notes = [f"shorter arrays {', '.join(others[:5])}"] if others else []
    kept = [column for column in columns if column.cells.size == length]
    return Table(kept, range(1, length + 1), notes=notes)


def _read_parquet(data: bytes) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Install fouinfer's extra 'parquet'.") from None
    file = parquet.ParquetFile(io.BytesIO(data))
    require_size(8 * file.metadata.num_rows * file.metadata.num_columns)
    frame = file.read().to_pandas()
    if frame.index.names != [None] or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.reset_index()
    return _table([Column(str(name), _frame_cells(values)) for name, values in frame.items()])


def _frame_cells(values: "pd.Series[Any]") -> NDArray[Any]:
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_convert(None)
    return _cells(values.to_numpy())


def _read_workbook(data: bytes, options: ReadOptions) -> Table:
    import openpyxl  # slow to import, and rarely needed

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles, which do not matter here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if options.sheet and options.sheet not in sheets:
            raise InputError(
                f"There is no sheet {options.sheet!r}. {suggestion(options.sheet, sheets)}"
            )
        failures = []
        for title in [options.sheet] if options.sheet else sheets:
            try:
                table = _read_sheet(sheets[title], options)
            except InputError as error:
                failures.append(error)
                continue
            if len(sheets) > 1:
                table.notes.append(f"sheets other than {title!r} (see --sheet)")
            return table
    raise failures[0]


def _read_sheet(sheet: Any, options: ReadOptions) -> Table:
    sheet.reset_dimensions()  # some programs write a wrong size, which would cut the data short
    rows = (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))
    head = list(islice(rows, HEAD_ROWS))
    width = max(map(layouts.filled_width, head), default=0)
    head = [(row + [""] * width)[:width] if not layouts.is_blank(row) else [] for row in head]
    layout = layouts.find_layout(head, options.missing)
    body = chain(head[layout.start :], rows)
    return layouts.collect_rows(enumerate(body, layout.start + 1), layout)


def _text(value: Any) -> str:
    """A typed cell as text that reads back without doubt."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.17e}"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.17e}"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None or value is pd.NA else str(value)
