"""A record as the estimators see it: gap-free stretches of a path on a regular grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fouinfer.arrays import Floats, Integers
from fouinfer.errors import InputError, TooFewPointsError

SAFE_MAGNITUDE = 1e100


@dataclass(frozen=True)
class Series:
    """`starts` places each stretch on the grid, for plots. Stretches count as independent."""

    name: str
    stretches: tuple[Floats, ...]
    starts: tuple[int, ...]
    dt: float
    time_unit: str | None = None
    from_increments: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def points(self) -> int:
        return sum(stretch.size for stretch in self.stretches)

    @property
    def longest(self) -> int:
        """Steps in the longest stretch."""
        return max(stretch.size for stretch in self.stretches) - 1

    @cached_property
    def increments(self) -> list[Floats]:
        return [np.diff(stretch) for stretch in self.stretches if stretch.size > 1]

    @cached_property
    def _steps(self) -> Integers:
        return np.array([stretch.size - 1 for stretch in self.stretches])

    def count(self, stride: int = 1, order: int = 1) -> int:
        """How many differences of this order there are at this stride."""
        return int(np.maximum(self._steps // stride + 1 - order, 0).sum())

    def left_out(self, steps: int) -> int:
        """Points in stretches of fewer than `steps` steps."""
        return int((self._steps[self._steps < steps] + 1).sum())

    def subsample(self, stride: int) -> "Series":
        if stride == 1:
            return self
        return replace(
            self,
            stretches=tuple(stretch[::stride] for stretch in self.stretches),
            starts=tuple(start // stride for start in self.starts),
            dt=self.dt * stride,
        )


def build_series(
    values: Floats,
    *,
    name: str = "x",
    dt: float = 1.0,
    positions: Integers | None = None,
    time_unit: str | None = None,
    increments: bool = False,
    log: bool = False,
) -> Series:
    """Split `values` wherever one is NaN or their `positions` on the grid skip a step."""
    _check_magnitude(values)
    if log:
        values = _logarithm(values)
    stretches, starts = _split(values, positions)
    warnings = []
    if len(stretches) > 1:
        warnings.append(
            f"{len(stretches) - 1:,} gap(s) split the series into {len(stretches):,} stretches, "
            "which are used together. Nothing is interpolated or joined."
        )
    if increments:
        stretches = [np.concatenate([[0.0], np.cumsum(stretch)]) for stretch in stretches]
    return Series(name, tuple(stretches), tuple(starts), dt, time_unit, increments, tuple(warnings))


def pool_series(members: Sequence[Series]) -> Series:
    """One record from several that share a step."""
    first = members[0]
    for member in members:
        if not math.isclose(member.dt, first.dt, rel_tol=1e-3):
            raise InputError(
                f"Cannot pool {first.name!r} (dt = {first.dt:g}) with {member.name!r} "
                f"(dt = {member.dt:g}). Fit them apart, or give one step with --dt."
            )
    if len(members) == 1:
        return first
    stretches = tuple(stretch for member in members for stretch in member.stretches)
    gaps = len(stretches) - len(members)
    return replace(
        first,
        name=f"{len(members)} series pooled",
        stretches=stretches,
        starts=tuple(start for member in members for start in member.starts),
        warnings=(f"{gaps:,} gap(s) split the series. Nothing is joined.",) if gaps else (),
    )


def require_variation(series: Series) -> None:
    """Refuse a record with nothing random in it."""
    if series.longest < 2:
        raise TooFewPointsError(
            f"The longest gap-free stretch has {series.longest + 1} point(s), too few for any "
            "estimate. Check --column, --rows and --missing."
        )
    for length in (64, None):  # the first few points nearly always settle it
        for stretch in series.stretches:
            head = stretch[:length]
            if head.size > 2 and np.abs(np.diff(head, 2)).max() > 2e-15 * np.abs(head).max():
                return
    longest = max(series.stretches, key=len)
    shape = "constant" if series.from_increments or longest[0] == longest[-1] else "a straight line"
    raise InputError(
        f"The series is {shape} at a step of {series.dt:g}, so it has no H or σ². "
        "Choose another --column."
    )


def _check_magnitude(values: Floats) -> None:
    largest = max(np.fmax.reduce(values, initial=-np.inf), -np.fmin.reduce(values, initial=np.inf))
    if largest == -np.inf:
        raise TooFewPointsError(
            f"The series has no numbers: all {values.size} values are missing (NaN). "
            "Check --column, --rows and --missing."
        )
    if largest == np.inf:
        raise InputError(
            f"Value {np.isinf(values).argmax() + 1} is infinite. Remove it, or mark it as "
            "missing (--missing inf, or NaN in Python)."
        )
    if largest and not 1 / SAFE_MAGNITUDE < largest < SAFE_MAGNITUDE:
        raise InputError(f"Values of size {largest:g} cannot be squared safely. Rescale them.")


def _logarithm(values: Floats) -> Floats:
    if (bad := np.flatnonzero(values <= 0)).size:
        raise InputError(
            f"--log needs positive values, but value {bad[0] + 1} is {values[bad[0]]:g}. "
            "Drop --log, or mark that value with --missing."
        )
    return np.log(values)


def _split(values: Floats, positions: Integers | None) -> tuple[list[Floats], list[int]]:
    if np.isnan(values.max()):
        missing = np.isnan(values)
        positions = np.flatnonzero(~missing) if positions is None else positions[~missing]
        values = values[~missing]
    if positions is None:
        return [values], [0]
    breaks = np.flatnonzero(np.diff(positions) > 1) + 1
    return np.split(values, breaks), positions[np.concatenate([[0], breaks])].tolist()
