"""MATLAB, HDF5 and NetCDF files as named arrays. Nothing outside the file is ever opened."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fouinfer.errors import InputError
from fouinfer.files.arrays import Arrays
from fouinfer.files.source import require_size

NETCDF_FILL = 9.969209968386869e36
SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}
SECONDS |= {"microsecond": 1e-6, "nanosecond": 1e-9}
REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


def read_matlab(data: bytes) -> Arrays:
    from scipy import io as matlab

    listing = matlab.whosmat(io.BytesIO(data))
    require_size(sum(8 * math.prod(shape) for _, shape, _ in listing), len(data))
    return dict(_numeric_leaves("", matlab.loadmat(io.BytesIO(data), simplify_cells=True)))


def _numeric_leaves(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _numeric_leaves(f"{name}/{key}".lstrip("/"), inner)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and name[:2] != "__":
        yield name, value


def read_classic_netcdf(data: bytes) -> Arrays:
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False) as file:
        numeric = {n: v for n, v in file.variables.items() if v.data.dtype.kind in "fiu"}
        return {name: _decoded(each.data, each._attributes) for name, each in numeric.items()}


def read_hdf5(data: bytes) -> Arrays:
    try:
        import h5py
    except ImportError:
        raise InputError(
            "HDF5, NetCDF-4 and MATLAB 7.3 files need h5py. Install fouinfer's extra 'hdf5'."
        ) from None
    datasets: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:  # only hard links are visited
        if isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual):
            is_text = _text(item.attrs.get("MATLAB_class")) == "char" or name.startswith("#")
            is_bare = _text(item.attrs.get("NAME")).startswith(BARE_DIMENSION)
            if (
                item.shape
                and (item.dtype.kind in "fiu" or item.dtype.names)
                and not (is_text or is_bare)
            ):
                datasets[name] = item

    with h5py.File(io.BytesIO(data), "r") as file:
        file.visititems(collect)
        if not datasets:
            raise InputError(
                "The file holds no numeric arrays of its own, and links to other files are never "
                "followed. Save the values in the file itself."
            )
        require_size(sum(max(8 * each.size, each.nbytes) for each in datasets.values()), len(data))
        return {name: _decoded(each[()], each.attrs) for name, each in datasets.items()}


def _decoded(array: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """By the CF conventions: fill values, packing, and times such as "days since 1950-01-01"."""
    if array.dtype.names:
        return array
    array = array.squeeze()
    fills = [
        np.ravel(attributes[key]) for key in ("_FillValue", "missing_value") if key in attributes
    ]
    since = re.match(r"\s*(\w+?)s?\s+since\s+(.+)", _text(attributes.get("units")))
    if array.dtype.kind != "f" and not (fills or since or "scale_factor" in attributes):
        return array
    absent = (
        np.isin(array, np.concatenate(fills).astype(array.dtype)) if fills else array == NETCDF_FILL
    )
    values = np.where(absent, np.nan, array.astype(float))
    values = values * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)
    calendar = _text(attributes.get("calendar")).lower() or "standard"
    if not since or since[1].lower() not in SECONDS or calendar not in REAL_CALENDARS:
        return np.asarray(values)
    if pd.isna(origin := pd.to_datetime(since[2], errors="coerce", utc=True)):
        return np.asarray(values)
    offsets = np.round(values * SECONDS[since[1].lower()] * 1e6).astype("timedelta64[us]")
    return np.asarray(origin.tz_convert(None).to_datetime64().astype("datetime64[us]") + offsets)


def _text(attribute: Any) -> str:
    return (
        attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute or "")
    )
