"""Tracks in a NetCDF file, by chapter 9 of the CF conventions, as one long table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.messages.errors import InputError


@dataclass(frozen=True)
class Variable:
    values: NDArray[Any]
    dimensions: tuple[str, ...]
    attributes: Mapping[str, Any]


Variables = dict[str, Variable]


def flatten_trajectories(
    variables: Variables, times: list[str]
) -> tuple[Variables, tuple[str, ...]]:
    """The variables with a row for each observation, and the name of the one that labels tracks.

    A file without such tracks is left as it is. So is one whose tracks all share their times.
    """
    if not (found := _owners(variables, times)):
        return {n: v for n, v in variables.items() if v.values.dtype.kind in "fiu"}, ()
    instances, dimensions, owners = found
    used, rows = owners >= 0, ("observation",)
    flat = {}
    for name, each in variables.items():
        is_index = "instance_dimension" in each.attributes
        if sorted(each.dimensions) == sorted(dimensions) and not is_index:
            values = each.values.transpose([*map(each.dimensions.index, dimensions)])
            flat[name] = replace(each, values=values[used], dimensions=rows)
    for name, each in variables.items():
        if "cf_role" in each.attributes and each.dimensions == (instances,):
            return flat | {name: Variable(each.values[owners[used]], rows, {})}, (name,)
    return flat | {instances: Variable(owners[used] + 1, rows, {})}, (instances,)


def _owners(
    variables: Variables, times: list[str]
) -> tuple[str, tuple[str, ...], NDArray[np.int64]] | None:
    """The dimension of the tracks, those of the observations, and each one's track or else −1."""
    for name, each in variables.items():
        if instances := each.attributes.get("instance_dimension"):  # an indexed ragged array
            return instances, each.dimensions, np.nan_to_num(each.values, nan=-1).astype(np.int64)
        if samples := each.attributes.get("sample_dimension"):  # a contiguous ragged array
            counts = np.nan_to_num(each.values).astype(np.int64)
            sizes = (v.values.size for v in variables.values() if v.dimensions == (samples,))
            size = max(sizes, default=0)
            if counts.min() < 0 or counts.sum() > size:
                raise InputError(
                    f"The counts in {name!r} add up to {counts.sum():,}, but {samples!r} has "
                    f"{size:,} points. Mend the file."
                )
            owners = np.repeat([*range(counts.size), -1], [*counts, size - counts.sum()])
            return each.dimensions[0], (samples,), owners
    if not times or any(variables[name].values.ndim != 2 for name in times):
        return None
    time = variables[times[0]]
    named = [v.dimensions for v in variables.values() if "cf_role" in v.attributes]
    axis = int(time.dimensions[1:] in named)
    owners = np.where(np.isnan(time.values), -1, np.indices(time.values.shape)[axis])
    return time.dimensions[axis], time.dimensions, owners
