"""Named arrays and DataFrames as a table."""

import datetime
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.lazy import pd
from fouinfer.files.options import ReadOptions
from fouinfer.files.table import Column, Table, require_few_columns
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import listed

Arrays = Mapping[str, NDArray[Any]]
CellArrays = dict[str, list[NDArray[Any]]]


def arrays_table(
    arrays: Arrays, options: ReadOptions, time: str | None = None, x_holds_paths: bool = False
) -> Table:
    """The arrays as long as the first that was asked for; or else as the times, or the longest."""
    arrays = {name: array for name, array in arrays.items() if array.ndim and array.size}
    times = (a for n, a in arrays.items() if n == time or is_named_as_time(n, options))
    steps = next((array.size for array in times if array.size == max(array.shape)), None)
    keys = (*options.columns, *options.axes)
    asked = next((n for key in keys for n in arrays if key in (n, n.rpartition("/")[2])), None)
    flat = {name: array if array.ndim < 3 else array.squeeze() for name, array in arrays.items()}
    deep = [name for name, array in flat.items() if array.ndim > 2]
    if deep and (asked in deep or len(deep) == len(flat)):
        name = asked or deep[0]
        raise InputError(
            f"Array {name!r} has shape {flat[name].shape}. Save one or two dimensions."
        )
    rows = {name: _as_rows(np.atleast_1d(a), steps) for name, a in flat.items() if name not in deep}
    lengths = [array.shape[-1] for array in rows.values()]
    if not lengths:
        raise InputError("The file holds no values. Check how it was saved.")
    length = max(lengths)
    if asked:
        length = rows[asked].shape[-1]
    elif steps and lengths.count(steps) > 1:
        length = steps
    kept = {name: array for name, array in rows.items() if array.shape[-1] == length}
    require_few_columns(sum(array.size // array.shape[-1] for array in kept.values()))
    columns = [c for name, a in kept.items() for c in _columns(name, a, x_holds_paths)]
    others = [name for name in arrays if name not in kept]
    notes = [f"arrays of another shape: {listed(others)}"] if others else []
    return Table(columns, range(1, length + 1), notes=notes)


def is_named_as_time(name: str, options: ReadOptions) -> bool:
    return name == options.time or name.rpartition("/")[2].lower() in ("t", "time")


def cells_table(fields: CellArrays) -> Table:
    """A track for each cell, of cell arrays whose tracks are equally long."""
    columns = []
    for name, cells in fields.items():
        tracks = as_tracks(name, cells)
        rows = np.concatenate(tracks).T
        columns += _columns(name, rows if len(rows) > 1 else rows[0], False)
    numbers = np.repeat(np.arange(1.0, len(tracks) + 1), [*map(len, tracks)])
    return Table([Column("cell", numbers), *columns], range(1, numbers.size + 1), groups=("cell",))


def as_tracks(name: str, cells: list[NDArray[Any]]) -> list[NDArray[Any]]:
    """Each cell as points × columns. Time runs along the longer side of the largest."""
    largest = max(cells, key=np.size).squeeze()
    width = min(largest.shape) if largest.ndim > 1 else 1
    tracks = [np.atleast_2d(cell.squeeze()) for cell in cells]
    tracks = [each if each.shape[1] == width else each.T for each in tracks]
    if odd := [i for i, t in enumerate(tracks, 1) if t.size and t.shape[1:] != (width,)]:
        raise InputError(
            f"Cell {odd[0]} of {name!r} has shape {cells[odd[0] - 1].shape}. Give every cell "
            f"{width} column(s)."
        )
    return [each.reshape(-1, width) for each in tracks]


def _as_rows(array: NDArray[Any], steps: int | None) -> NDArray[Any]:
    """Time runs along the axis that matches `steps`, or else along the longer one."""
    if array.ndim == 1 or array.dtype.names:
        return array.ravel()
    by_rows = array.shape[1] == steps if steps in array.shape else array.shape[1] > len(array)
    return array if by_rows else array.T


def _columns(name: str, array: NDArray[Any], x_holds_paths: bool) -> list[Column]:
    if array.dtype.names:
        return [Column(field, _cells(array[field]), variable=name) for field in array.dtype.names]
    if array.ndim == 1:
        return [Column(name, _cells(array), aliases=(name.rpartition("/")[2],))]
    prefix = "path" if x_holds_paths and name == "x" else name
    return [Column(f"{prefix}_{i}", _cells(row), variable=name) for i, row in enumerate(array, 1)]


def frame_table(frame: "pd.DataFrame") -> Table:
    """Any index but the default one becomes a column, unless a column has its name."""
    if not frame.size:
        raise InputError("The table holds no values. Check how it was made.")
    require_few_columns(frame.shape[1])
    columns = []
    for number, name in enumerate(frame.columns):
        name = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
        columns.append(Column(name, series_cells(frame.iloc[:, number])))
    index, levels = frame.index, []
    if index.names != [None] or not index.equals(pd.RangeIndex(len(frame))):
        for number, level in enumerate(index.names):
            if level not in frame.columns:
                cells = series_cells(index.get_level_values(number).to_series())
                name = "index" if level is None else str(level)
                levels.append(Column(name, cells, by_default=False))
    kinds = [*frame.dtypes, *index[:0].to_frame().dtypes]
    is_utc = any(isinstance(kind, pd.DatetimeTZDtype) for kind in kinds)
    return Table([*levels, *columns], range(1, len(frame) + 1), is_utc=is_utc)


def series_cells(values: "pd.Series[Any]") -> NDArray[Any]:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_convert(None)
    return _cells(values.to_numpy())


def _cells(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind == "M":
        return array
    if array.dtype.kind == "m":
        return np.asarray(array / np.timedelta64(1, "s"))
    if array.dtype.kind == "f" or (array.dtype.kind in "iu" and not (array > 2**53).any()):
        return np.asarray(array, dtype=float)
    return np.array([as_text(value) for value in array.tolist()], dtype=object)


def as_text(value: Any) -> str:
    """A typed cell as text that reads back without doubt."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.17e}"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.17e}"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None or type(value).__name__ == "NAType" else str(value)
