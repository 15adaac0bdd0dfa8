"""Arrays, lists and pandas objects as series."""

from typing import Any

import numpy as np

from fouinfer import checks
from fouinfer.arrays import Floats
from fouinfer.errors import InputError
from fouinfer.estimation.series import Series, build_series, pool_series


def as_series(x: Any, dt: float, increments: bool, log: bool, pool: bool = False) -> Series:
    """An index is ignored, and NaN is a gap."""
    dt, name = checks.positive("dt", dt), getattr(x, "name", None)
    members = [
        build_series(
            _values(member),
            name="x" if name is None else str(name),
            dt=dt,
            increments=increments,
            log=log,
        )
        for member in (_members(x) if pool else [x])
    ]
    return pool_series(members)


def _members(x: Any) -> list[Any]:
    if hasattr(x, "columns"):
        return [values for _, values in x.items()]
    members = list(x) if np.iterable(x) else []
    return members if members and np.iterable(members[0]) else [x]


def _values(x: Any) -> Floats:
    try:
        if np.asarray(x).dtype.kind in "cMm":
            raise TypeError(f"its type is {np.asarray(x).dtype}")
        if hasattr(x, "iloc"):
            x = x.to_numpy(dtype=float, na_value=np.nan)
        if isinstance(x, np.ma.MaskedArray):
            x = np.where(np.ma.getmaskarray(x), np.nan, x.data)
        values = np.asarray(x, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"x is not a series of real numbers: {error}. Pass an array.") from None
    if not values.ndim or values.size not in values.shape:
        raise InputError(
            f"x must be one series, got shape {values.shape}. Pass one row, or use fit(pool=True)."
        )
    return np.array(values.ravel(), copy=None if values.flags.writeable else True)
