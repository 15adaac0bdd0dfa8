"""Which binary format a file has, by its content and not its name; and NumPy's and Parquet."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.formats import scientific, workbooks
from fouinfer.files.formats.arrays import arrays_table, frame_table
from fouinfer.files.formats.netcdf import read_netcdf
from fouinfer.files.formats.signatures import refuse_other_formats
from fouinfer.files.options import ReadOptions
from fouinfer.files.paths import PATHS_FORMAT
from fouinfer.files.source import require_size
from fouinfer.files.table import Table, require_few_columns
from fouinfer.files.tracks import tracks_xml
from fouinfer.messages.errors import InputError

MOST_WORKBOOK_BYTES = 2 * 10**9
# It follows a block of the user's, of 512 bytes or any doubling of that.
HDF5, HDF5_OFFSETS = b"\x89HDF\r\n\x1a\n", (0, *(2**k for k in range(9, 33)))
# It has no signature, only five integers (type, rows, columns, complex, length of name) and a name.
MATLAB_4 = re.compile(
    rb"([\0-\x34]\0{3}.{8}[\0\1]\0{3}[\2-\x40]\0{3}|\0\0[\3\4].{9}\0{3}[\0\1]\0{3}[\2-\x40])"
    rb"[A-Za-z]\w*\0",
    re.DOTALL,
)


def read_binary(data: bytes, options: ReadOptions) -> Table | None:
    """None if the data may be text."""
    if data.startswith(b"\x93NUMPY"):
        with _opening(".npy"):
            return arrays_table({"x": _load_array(data)}, options, x_holds_paths=True)
    if data.startswith(b"PAR1"):
        with _opening("Parquet"):
            return _read_parquet(data)
    if any(data.startswith(HDF5, offset) for offset in HDF5_OFFSETS):
        with _opening("HDF5"):
            return scientific.read_hdf5(data, options)
    if data.startswith(b"MATLAB 5.0") or MATLAB_4.match(data):
        with _opening("MATLAB"):
            return scientific.read_matlab(data, options)
    if data.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        with _opening("NetCDF"):
            return read_netcdf(data, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        with _opening("old or encrypted Excel"):
            return workbooks.read_other_workbook(data, options)
    if data.startswith(b"PK\x03\x04"):
        with _opening("workbook or .npz"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return _read_archive(archive, data, options)
    if tracks_xml.is_tracks_xml(data):
        return tracks_xml.read_tracks_xml(data, options)
    refuse_other_formats(data)
    return None


@contextmanager
def _opening(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # each library has its own errors for a damaged file, panics too
        reason = str(error).partition("\n")[0][:200]
        raise InputError(f"Cannot read this {kind} file ({reason}). Save it again.") from None


def _load_array(data: bytes) -> NDArray[Any]:
    if b"'|O'" in data[:4096].partition(b"\n")[0]:
        raise InputError("The file holds Python objects, which are never unpickled. Save numbers.")
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


def _read_archive(archive: zipfile.ZipFile, data: bytes, options: ReadOptions) -> Table:
    size = sum(member.file_size for member in archive.infolist())
    names = archive.namelist()
    if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
        require_size(size, len(data), MOST_WORKBOOK_BYTES)
        read = workbooks.read_xlsx if "xl/workbook.xml" in names else workbooks.read_other_workbook
        return read(data, options)
    if not all(name.endswith(".npy") for name in names):
        raise InputError("This zip archive is neither a workbook nor .npz. Unpack it first.")
    require_size(size, len(data))
    require_few_columns(len(names))
    arrays = {name[:-4]: _load_array(archive.read(name)) for name in names}
    ours = "format_version" in arrays and "x" in arrays
    if ours and int(arrays["format_version"]) > PATHS_FORMAT:
        raise InputError(f"These paths have format {arrays['format_version']}. Upgrade fouinfer.")
    table = arrays_table(arrays, options, x_holds_paths=True)
    coupled = ("y", "b") if ours else ()
    columns = [replace(each, by_default=each.variable not in coupled) for each in table.columns]
    return replace(table, columns=columns)


def _read_parquet(data: bytes) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow. Install fouinfer's extra 'parquet'.") from None
    file = parquet.ParquetFile(io.BytesIO(data))
    require_few_columns(file.metadata.num_columns)
    require_size(8 * file.metadata.num_rows * file.metadata.num_columns)
    return frame_table(file.read().to_pandas())
