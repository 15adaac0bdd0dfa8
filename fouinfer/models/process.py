"""What every process provides. A subclass is all that simulation, fits and sweeps need."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.polynomial import legendre

from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.models.rational import rational_aliases, rational_shape
from fouinfer.runtime.arrays import Floats

PROCESSES: dict[str, type["Process"]] = {}

_TAIL_NODES, _TAIL_WEIGHTS = legendre.leggauss(96)
_TAIL_DECADES = 12


@dataclass(frozen=True)
class Parameter:
    """One of a process's parameters beside H and σ.

    A time scale is positive, changes with the unit of time, and is searched on a log scale over
    all that the record can show. It is `fast` if the process is smooth below it, `slow` if the
    process is held in place beyond it, and otherwise a `crossover`. It may have to be `above`
    another. Any other parameter has no unit, and is searched within its `bounds`, from `starts`.
    """

    name: str
    symbol: str
    time_scale: Literal["fast", "slow", "crossover"] | None = None
    above: str | None = None
    bounds: tuple[float, float] = (0.0, math.inf)
    starts: tuple[float, ...] = ()

    @property
    def trial_values(self) -> tuple[float, ...]:
        """`starts`; or failing those, three values within the bounds, near 1 if they allow."""
        low, high = self.bounds
        if self.starts:
            return self.starts
        if math.isfinite(high - low):
            return tuple(low + share * (high - low) for share in (0.1, 0.5, 0.9))
        if math.isfinite(high):
            return high - 0.1, high - 1.0, high - 10.0
        return tuple((low if math.isfinite(low) else 0) + each for each in (0.1, 1.0, 10.0))

    def check(self, name: str, value: object) -> float:
        if self.time_scale:
            return checks.positive(name, value)
        number = checks.number(name, value)
        low, high = self.bounds
        if not low <= number <= high:
            raise InputError(f"{name} = {number:g} is out of range. Give {low:g} to {high:g}.")
        return number


@dataclass(frozen=True)
class Process(ABC):
    """A Gaussian process with stationary increments, with σ = 1 and time counted in steps.

    At a step δ, divide the time scales by δ and multiply covariances by σ²δ^(2H). A subclass has
    a field for each of its `parameters`. `--model auto` tries it only if it is `in_auto`. One that
    `is_discrete` exists only at the steps of its record, and has no exposure. One that is a form
    of another model names that as its `family`.
    """

    hurst: float

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    stationary: ClassVar[bool] = False
    in_auto: ClassVar[bool] = False
    is_discrete: ClassVar[bool] = False
    family: ClassVar[str | None] = None

    def __init_subclass__(cls) -> None:
        """A subclass is registered under its own name. One that only inherits a name is not."""
        if "name" not in vars(cls):
            return
        taken = PROCESSES.get(cls.name, cls)
        if (taken.__module__, taken.__qualname__) != (cls.__module__, cls.__qualname__):
            raise InputError(
                f"The name {cls.name!r} belongs to {taken.__qualname__}. Give {cls.__name__} "
                "another."
            )
        PROCESSES[cls.name] = cls

    @abstractmethod
    def mean_squared_displacement(self, lags: Floats) -> Floats:
        """E (X(t) − X(0))² at each t ≥ 0 of a flat array."""

    @abstractmethod
    def shape(self, omega: Floats) -> Floats:
        """The spectral density in continuous time, over Γ(2H+1) sin(πH) / 2π, for ω > 0."""

    def shape_at(self, omega: float) -> float:
        return float(self.shape(np.array([omega]))[0])

    def shape_tail(self, omega: Floats) -> Floats:
        """The integral of `shape` from ω to infinity: by quadrature, and then as a power law."""
        half = _TAIL_DECADES * math.log(10) / 2
        nodes, end = omega[..., None] * np.exp(half * (_TAIL_NODES + 1)), omega * math.exp(2 * half)
        slope = np.log2(self.shape(end) / self.shape(2 * end))
        body = (self.shape(nodes) * nodes) @ _TAIL_WEIGHTS * half
        return np.asarray(body + end * self.shape(end) / (slope - 1))

    def aliased_shape(self, grid: FrequencyGrid) -> Floats:
        """The same for the process at whole steps: the sum of `shape` over each ω's aliases."""
        return grid.alias(self.shape, self.shape_tail)

    def exposed_shape(self, grid: FrequencyGrid, exposure: float) -> Floats:
        """The same if each point is a mean over this share of a step."""
        return grid.alias_exposed(self.shape, exposure)

    def increment_autocovariance(self, count: int) -> Floats:
        """Cov(X₁ − X₀, X_{k+1} − X_k) for k < count. This plain form loses digits at long lags."""
        return second_difference(self.mean_squared_displacement(np.arange(count + 1.0))) / 2

    def level_autocovariance(self, count: int) -> Floats:
        """Cov(X₀, X_k) for k < count, which only a `stationary` process has."""
        raise NotImplementedError(f"{self.name} is not stationary")

    def autocovariance(self, lags: Floats) -> Floats:
        """Cov(X(0), X(t)) at each t ≥ 0 of a flat array. This form loses digits at long lags."""
        return self.level_autocovariance(1) - self.mean_squared_displacement(lags) / 2

    @classmethod
    def from_values(cls, hurst: float, values: Mapping[str, float]) -> Self:
        """Values that are not its own parameters are passed over."""
        return cls(hurst, **{each.name: values[each.name] for each in cls.parameters})

    @property
    def values(self) -> dict[str, float]:
        return {each.name: getattr(self, each.name) for each in self.parameters}

    @property
    def fast_scale(self) -> float:
        """The time below which it is smooth, or 0."""
        fast = (each for each in self.parameters if each.time_scale == "fast")
        return max((getattr(self, each.name) for each in fast), default=0.0)

    def at_step(self, step: float) -> Self:
        """The same process, sampled `step` times further apart."""
        if step != 1:
            require_scaling(type(self))
        times = (each.name for each in self.parameters if each.time_scale)
        return replace(self, **{name: getattr(self, name) / step for name in times})


class RationalProcess(Process):
    """fBM behind a low-pass filter, a high-pass filter, both or neither."""

    @property
    @abstractmethod
    def corners(self) -> tuple[float, float]:
        """The time of the low-pass filter and the rate of the high-pass one. 0 stands for none."""

    def shape(self, omega: Floats) -> Floats:
        return rational_shape(self.hurst, *self.corners, omega)

    def shape_at(self, omega: float) -> float:
        return rational_shape(self.hurst, *self.corners, omega)

    def aliased_shape(self, grid: FrequencyGrid) -> Floats:
        return self.exposed_shape(grid, 0.0)

    def exposed_shape(self, grid: FrequencyGrid, exposure: float) -> Floats:
        fast, rate = self.corners
        return rational_aliases(float(self.hurst), float(fast), rate, *grid.rule(float(exposure)))


@cache
def require_scaling(kind: type[Process]) -> None:
    """Refuse a process that would change with the unit of time.

    If its time scales and the lag are doubled, its mean squared displacement must grow by 2^(2H).
    """
    if kind.is_discrete:
        return
    displacements = []
    for unit in (1.0, 2.0):
        values = {
            each.name: unit * 3.0**rank if each.time_scale else each.trial_values[-1]
            for rank, each in enumerate(kind.parameters)
        }
        process = kind.from_values(0.3, values)
        displacements.append(process.mean_squared_displacement(unit * np.array([0.5, 7.0])))
    if not np.allclose(displacements[1], 2**0.6 * displacements[0], rtol=1e-6):
        raise InputError(
            f"The process {kind.name} changes with the unit of time, so it holds only at a step "
            "of 1. Declare each parameter that has a unit as a time scale."
        )


def density_constant(hurst: float) -> float:
    """Γ(2H + 1) sin(πH), which takes a `shape` to a density on which unit white noise has 1."""
    return math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst)


def second_difference(even: Floats) -> Floats:
    """f(k+1) − 2f(k) + f(k−1) for k = 0, …, len − 2, of an even f given at 0, 1, …."""
    return np.diff(np.concatenate([even[1:2], even]), 2)


def declared_parameters() -> dict[str, Parameter]:
    """Those of every process, by name."""
    return {each.name: each for kind in PROCESSES.values() for each in kind.parameters}
