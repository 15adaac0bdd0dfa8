"""NetCDF, by the libraries that define it: netCDF4 for values, and cftime for dates."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.errors import InputError, filtering
from fouinfer.files.arrays import arrays_table
from fouinfer.files.options import ReadOptions
from fouinfer.files.source import require_size
from fouinfer.files.table import Table
from fouinfer.findings import finding

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")


@dataclass(frozen=True)
class Variable:
    values: NDArray[Any]
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]


def read_netcdf(data: bytes, options: ReadOptions) -> Table:
    """Time runs along the dimension of the time coordinate, whatever the lengths."""
    try:
        variables, findings = dict(_by_netcdf4(data)), []
    except ImportError:
        if not data.startswith((b"CDF\x01", b"CDF\x02")):
            raise InputError(
                "This NetCDF file needs netCDF4. Install fouinfer's extra 'netcdf'."
            ) from None
        variables, findings = dict(_by_scipy(data)), [finding("plain_netcdf")]
    bounds = {
        str(v.attributes.get(k)) for v in variables.values() for k in ("bounds", "climatology")
    }
    variables = {n: v for n, v in variables.items() if n.rpartition("/")[2] not in bounds}
    times = [
        n
        for n, v in variables.items()
        if v.values.ndim == 1 < v.values.size and _is_time(n, v, options)
    ]
    time = min(
        times, key=lambda n: (n != options.time, variables[n].dimensions != (n,)), default=None
    )
    along, arrays = variables[time].dimensions[0] if time else None, {}
    for name, each in variables.items():
        values = _dates(each.values, each.attributes)
        if along in each.dimensions:
            arrays[name] = np.moveaxis(values, each.dimensions.index(str(along)), -1).squeeze()
        elif not (time and variables[time].values.size in values.shape):  # a chance likeness
            arrays[name] = values.squeeze()
    return replace(arrays_table(arrays, options, time), findings=findings, is_utc=True)


def _is_time(name: str, variable: Variable, options: ReadOptions) -> bool:
    is_named = name == options.time or name.rpartition("/")[2].lower() in ("t", "time")
    return is_named or " since " in str(variable.attributes.get("units"))


def _by_netcdf4(data: bytes) -> Iterator[tuple[str, Variable]]:
    with filtering("ignore", RuntimeWarning):  # about the NumPy that its wheel was built with
        import netCDF4

    with netCDF4.Dataset("memory", memory=data) as file:
        groups: list[Any] = [file]
        for group in groups:
            groups += group.groups.values()
        every = {f"{g.path}/{n}".lstrip("/"): v for g in groups for n, v in g.variables.items()}
        numeric = {n: v for n, v in every.items() if getattr(v.datatype, "kind", "O") in "fiu"}
        require_size(sum(8 * int(each.size) for each in numeric.values()), len(data))
        for name, each in numeric.items():
            yield name, Variable(_filled(each[...]), each.dimensions, each.__dict__)


def _by_scipy(data: bytes) -> Iterator[tuple[str, Variable]]:
    """For classic files, which need no extra."""
    from scipy.io import netcdf_file

    with netcdf_file(io.BytesIO(data), mmap=False, maskandscale=True) as file:
        for name, each in file.variables.items():
            if each.data.dtype.kind in "fiu" and each.shape:
                texts = {k: v.decode() for k, v in each._attributes.items() if isinstance(v, bytes)}
                yield name, Variable(_filled(each[:]), each.dimensions, texts)


def _filled(values: Any) -> NDArray[Any]:
    """Whole numbers stay whole if none is missing, since nanoseconds may not fit a float."""
    masked = np.ma.asarray(values)
    return np.asarray(
        np.ma.filled(masked.astype(float), np.nan) if np.ma.is_masked(masked) else masked
    )


def _dates(values: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """Such as "days since 1950-01-01". A model's calendar, or a unit of months, stays a number.

    cftime is slow for each date, and knows no nanoseconds. So it gives one date and the unit.
    """
    import cftime

    unit, _, origin = str(attributes.get("units")).strip().partition(" since ")
    calendar = str(attributes.get("calendar", "standard")).lower()
    if not origin or calendar not in REAL_CALENDARS or not np.isfinite(values).any():
        return values
    unit, parts = ("microseconds", 1000) if unit.lower().startswith("nanos") else (unit, 1)
    first = int(np.nanmin(values)) // parts
    try:
        with filtering("ignore", UserWarning):  # about origins in the year 1 and before
            start, after = cftime.num2date([first, first + 1], f"{unit} since {origin}", calendar)
            date = np.datetime64(start.change_calendar("proleptic_gregorian").isoformat(), "us")
    except ValueError:
        return values
    ticks = (
        values.astype(float if values.dtype.kind == "f" else np.int64) - first * parts
    ) * round((after - start).total_seconds() * 1e6)
    return np.asarray(date + np.round(ticks).astype(f"timedelta64[{'ns' if parts > 1 else 'us'}]"))
