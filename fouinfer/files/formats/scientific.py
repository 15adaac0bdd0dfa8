"""MATLAB and HDF5 files as named arrays. Nothing outside the file is ever opened."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from fouinfer.files.formats.arrays import CellArrays, arrays_table, as_tracks, cells_table
from fouinfer.files.formats.netcdf import read_netcdf
from fouinfer.files.options import ReadOptions
from fouinfer.files.source import require_size
from fouinfer.files.table import Table
from fouinfer.messages.errors import InputError
from fouinfer.messages.findings import finding
from fouinfer.messages.text import listed

# With one of these attributes, an HDF5 file is read by NetCDF's rules.
CONVENTIONS = {"_FillValue", "missing_value", "scale_factor", "add_offset", "valid_range"}
CONVENTIONS |= {"valid_min", "valid_max", "_Netcdf4Dimid", "_Netcdf4Coordinates"}
AS_THE_DATA = {"_FillValue", "missing_value"}
SPARSE = "sparse array"
# A variable's name, and its numbers; or for a cell array a list of them; or an object's class.
Named = tuple[str, np.ndarray | list[np.ndarray] | str]


def read_matlab(data: bytes, options: ReadOptions) -> Table:
    from scipy import io as matlab

    _require_unpacked_size(data)
    with suppress(TypeError):  # SciPy cannot list a file that holds an object
        listing = matlab.whosmat(io.BytesIO(data))
        require_size(sum(8 * math.prod(shape) for _, shape, _ in listing), len(data))
    found = matlab.loadmat(io.BytesIO(data), simplify_cells=True)
    return _table([*_leaves("", {n: v for n, v in found.items() if n[:2] != "__"})], options)


def _require_unpacked_size(data: bytes) -> None:
    """In version 5, each variable follows its type and its length, and type 15 is compressed."""
    if not data.startswith(b"MATLAB 5.0"):
        return
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    at = 128
    size = 0
    while at + tag.size < len(data):
        kind, length = tag.unpack_from(data, at)
        at += tag.size + length
        stream, rest = zlib.decompressobj(), data[at - length : at]
        while kind == 15 and rest and not stream.eof:
            size += len(stream.decompress(rest, 2**26))
            rest = stream.unconsumed_tail
            require_size(size, len(data))


def _leaves(name: str, value: Any) -> Iterator[Named]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{name}/{key}".lstrip("/"), inner)
    elif type(value).__name__ == "MatlabOpaque":
        *own, _, kind, _ = (_text(each) for each in value.item())  # SciPy 1.18 drops the name
        yield "".join(own) or name, kind
    elif type(value).__module__.startswith("scipy.sparse"):
        yield name, SPARSE
    elif isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        for field in value[0]:  # a struct array is like a cell array for each field
            cells = [np.asarray(each.get(field)) for each in value]
            are_single = all(cell.shape == () and cell.dtype.kind in "fiu" for cell in cells)
            yield f"{name}/{field}", np.array(cells) if are_single else cells
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype == object:
        yield name, [np.asarray(cell) for cell in value.ravel()]


def read_hdf5(data: bytes, options: ReadOptions) -> Table:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "HDF5, NetCDF-4 and MATLAB 7.3 files need h5py. Install fouinfer's extra 'hdf5'."
        ) from None
    with h5py.File(io.BytesIO(data), "r") as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        items = {n: file[n] for n, link in links.items() if isinstance(link, h5py.HardLink)}
        sets = {name: each for name, each in items.items() if isinstance(each, h5py.Dataset)}
        own = {name: each for name, each in sets.items() if not (each.external or each.is_virtual)}
        is_linked = len(own) < len(sets) or h5py.ExternalLink in map(type, links.values())
        is_netcdf = "_NCProperties" in file.attrs or any(map(_has_conventions, own.values()))
        if is_linked and (is_netcdf or not own):  # netCDF4 would follow them
            raise InputError(
                "The file links to other files, which are never followed. Save the values in the "
                "file itself."
            )
        require_size(sum(max(8 * (e.size or 0), e.nbytes) for e in own.values()), len(data))
        if is_netcdf:
            tables = {name: each[()] for name, each in own.items() if each.dtype.names}
            unsuited = [name for name, each in own.items() if _is_unsuited_to_netcdf(each)]
            return read_netcdf(_rewritten(data, unsuited), options, tables)
        sparse = [name for name, each in items.items() if "MATLAB_sparse" in each.attrs]
        found: list[Named] = [(name, SPARSE) for name in sparse]
        for name, each in own.items():
            kind = _matlab_class(each)
            if name.startswith("#") or kind == "char" or not each.shape:
                continue
            if name.rpartition("/")[0] in sparse:
                continue
            if "MATLAB_object_decode" in each.attrs:  # its numbers are only a handle
                found.append((name, kind))
            elif not is_linked and _is_cells_or_field(each) and h5py.check_ref_dtype(each.dtype):
                targets = (file[reference] for reference in each[()].ravel())
                cells = (cell for cell in targets if isinstance(cell, h5py.Dataset))
                found.append((name, [cell[()].T for cell in cells if _holds_numbers(cell)]))
            elif each.dtype.kind in "fiu" or each.dtype.names:
                found.append((name, each[()].squeeze()))
    return _table(found, options)


def _is_unsuited_to_netcdf(dataset: Any) -> bool:
    """netCDF4 knows no lzf or float16, and passes over a missing value of another precision."""
    kind = dataset.dtype
    others = (
        np.asarray(dataset.attrs[name]).dtype for name in AS_THE_DATA if name in dataset.attrs
    )
    is_mixed = kind.kind == "f" and any(each != kind for each in others)
    return bool(is_mixed or kind == np.float16 or dataset.compression == "lzf")


def _rewritten(data: bytes, names: list[str]) -> bytes:
    """A copy in memory, in which these datasets are plain."""
    import h5py

    if not names:
        return data
    with h5py.File(copy := io.BytesIO(data), "r+") as file:
        for name in names:
            old = file[name]
            values, attributes = old[()], dict(old.attrs)
            kind = np.promote_types(old.dtype, np.float32) if old.dtype.kind == "f" else old.dtype
            for key in attributes.keys() & AS_THE_DATA if old.dtype.kind == "f" else ():
                attributes[key] = np.asarray(attributes[key]).astype(old.dtype).astype(kind)
            if kind != old.dtype or old.compression == "lzf":
                del file[name]
                file[name] = values.astype(kind)
            file[name].attrs.update(attributes)
    return copy.getvalue()


def _is_cells_or_field(dataset: Any) -> bool:
    return _matlab_class(dataset) == "cell" or _matlab_class(dataset.parent) == "struct"


def _holds_numbers(cell: Any) -> bool:
    return "MATLAB_empty" not in cell.attrs and _matlab_class(cell) != "char"


def _matlab_class(item: Any) -> str:
    return _text(item.attrs.get("MATLAB_class"))


def _has_conventions(dataset: Any) -> bool:
    return bool(CONVENTIONS & {*dataset.attrs}) or " since " in _text(dataset.attrs.get("units"))


def _table(found: list[Named], options: ReadOptions) -> Table:
    """Of the plain arrays; or of a cell array, if it was asked for or holds more numbers."""
    arrays = {name: each for name, each in found if isinstance(each, np.ndarray) and each.ndim}
    cells = {
        name: each
        for name, each in found
        if isinstance(each, list) and each and all(cell.dtype.kind in "fiu" for cell in each)
    }
    objects = listed([f"{name} (a MATLAB {kind})" for name, kind in found if isinstance(kind, str)])
    if objects and not (arrays or cells):
        raise InputError(finding("matlab_object", objects=objects).text)
    sizes = {name: sum(cell.size for cell in each) for name, each in cells.items()}
    sizes |= {name: each.size for name, each in arrays.items()}
    asked = [n for n in sizes if {n, n.rpartition("/")[2]} & {*options.columns, *options.axes}]
    name = max(asked or sizes, key=sizes.__getitem__, default="")
    if name in cells:
        used = _fields_beside(name, cells)
        table = cells_table(used)
    else:
        used, table = {}, arrays_table(arrays, options)
    if others := [n for n in (sizes if used else cells) if n not in used]:
        table.notes.append(f"other variables: {listed(others)}")
    if objects:
        table.findings.append(finding("matlab_object", objects=objects))
    return table


def _fields_beside(name: str, cells: CellArrays) -> CellArrays:
    """It, and the other fields of its struct array that have a value for each of its points."""
    if not (parent := name.rpartition("/")[0]):
        return {name: cells[name]}
    lengths = [len(each) for each in as_tracks(name, cells[name])]
    fields = {}
    for other, each in cells.items():
        with suppress(InputError):
            is_sibling = other.rpartition("/")[0] == parent
            if is_sibling and [*map(len, as_tracks(other, each))] == lengths:
                fields[other] = each
    return fields


def _text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
