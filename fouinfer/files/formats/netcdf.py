"""NetCDF, by the libraries that define it: netCDF4 for values, and cftime for dates."""

import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.files.cells import TIME_UNITS
from fouinfer.files.formats.arrays import Arrays, arrays_table, is_named_as_time
from fouinfer.files.options import ReadOptions
from fouinfer.files.source import require_size
from fouinfer.files.table import Table
from fouinfer.files.time.grid import EXACT
from fouinfer.files.tracks.trajectories import Variable, flatten_trajectories
from fouinfer.messages.errors import InputError, filtering
from fouinfer.messages.findings import finding
from fouinfer.messages.text import listed

REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
BOUNDS_ATTRIBUTES = ("bounds", "climatology")
FLAG_ATTRIBUTES = {"flag_values", "flag_masks", "flag_meanings"}


def read_netcdf(data: bytes, options: ReadOptions, tables: Arrays | None = None) -> Table:
    """Time runs along the dimension of the time coordinate, whatever the lengths.

    `tables` are an HDF5 file's arrays of records, which netCDF4 passes over.
    """
    try:
        variables, findings = dict(_by_netcdf4(data)), []
    except ImportError:
        if not data.startswith((b"CDF\x01", b"CDF\x02")):
            raise InputError(
                "This NetCDF file needs netCDF4. Install fouinfer's extra 'netcdf'."
            ) from None
        variables, findings = dict(_by_scipy(data)), [finding("plain_netcdf")]
    bounds = {str(v.attributes.get(k)) for v in variables.values() for k in BOUNDS_ATTRIBUTES}
    variables = {n: v for n, v in variables.items() if n.rpartition("/")[2] not in bounds}
    times = [n for n, v in variables.items() if v.values.size > 1 and _is_time(n, v, options)]
    variables, groups = flatten_trajectories(variables, times)
    time = min(
        (n for n in times if n in variables and variables[n].values.ndim == 1),
        key=lambda n: (n != options.time, variables[n].dimensions != (n,)),
        default=None,
    )
    along = variables[time].dimensions[0] if time else None
    arrays = dict(tables or {})
    for name, each in variables.items():
        values = _dates(each.values, each.attributes)
        if along in each.dimensions:
            arrays[name] = np.moveaxis(values, each.dimensions.index(str(along)), -1).squeeze()
        elif not (time and variables[time].values.size in values.shape):  # a chance likeness
            arrays[name] = values.squeeze()
    table = arrays_table(arrays, options, time)
    flags = {name for name, each in variables.items() if FLAG_ATTRIBUTES & {*each.attributes}}
    columns = [replace(c, by_default=(c.variable or c.name) not in flags) for c in table.columns]
    if flags:
        table.notes.append(f"the flags in {listed(sorted(flags))}")
    unit = None
    if time and arrays[time].dtype.kind != "M":
        unit = _unit_and_origin(variables[time].attributes)[0]
    return replace(
        table, columns=columns, findings=findings, is_utc=True, groups=groups, time_unit=unit
    )


def _unit_and_origin(attributes: Mapping[str, Any]) -> tuple[str | None, str]:
    unit, _, origin = str(attributes.get("units")).strip().partition(" since ")
    return (TIME_UNITS.get(unit.lower(), unit.lower()) if origin else None), origin


def _is_time(name: str, variable: Variable, options: ReadOptions) -> bool:
    return is_named_as_time(name, options) or " since " in str(variable.attributes.get("units"))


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
        for name, each in every.items():
            if name not in numeric and "cf_role" in each.__dict__:  # the names of the tracks
                require_size(8 * int(each.size), len(data))
                names = np.asarray(each[...])
                names = netCDF4.chartostring(names) if names.dtype == "S1" else names
                yield name, Variable(names, each.dimensions[: names.ndim], each.__dict__)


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
    if np.ma.is_masked(masked):
        return np.asarray(np.ma.filled(masked.astype(float), np.nan))
    return np.asarray(masked)


def _dates(values: NDArray[Any], attributes: Mapping[str, Any]) -> NDArray[Any]:
    """Such as "days since 1950-01-01". A model's calendar, or a unit of months, stays a number.

    So do times that are too fine for a date's ticks, which would make their steps uneven. cftime
    is slow for each date, and knows no nanoseconds, so it gives only one date and the unit.
    """
    import cftime

    unit, origin = _unit_and_origin(attributes)
    calendar = str(attributes.get("calendar", "standard")).lower()
    if not unit or calendar not in REAL_CALENDARS or not np.isfinite(values).any():
        return values
    unit, parts = ("microseconds", 1000) if unit.startswith("nanos") else (unit, 1)
    first = int(np.nanmin(values)) // parts
    try:
        with filtering("ignore", UserWarning):  # about origins in the year 1 and before
            start, after = cftime.num2date([first, first + 1], f"{unit} since {origin}", calendar)
            date = np.datetime64(start.change_calendar("proleptic_gregorian").isoformat(), "us")
    except ValueError:
        return values
    since_first = values.astype(float if values.dtype.kind == "f" else np.int64) - first * parts
    ticks = since_first * round((after - start).total_seconds() * 1e6)
    steps = np.diff(np.unique(ticks[np.isfinite(ticks)]))
    if steps.size and 2 * np.nanmax(np.abs(ticks - np.round(ticks))) > EXACT * np.median(steps):
        return values
    return np.asarray(date + np.round(ticks).astype(f"timedelta64[{'ns' if parts > 1 else 'us'}]"))
