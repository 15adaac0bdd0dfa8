"""What every process provides. A subclass is all that simulation, fits and sweeps need."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.polynomial import legendre

from fouinfer import checks
from fouinfer.arrays import Floats
from fouinfer.errors import InputError

PROCESSES: dict[str, type["Process"]] = {}

_TAIL_NODES, _TAIL_WEIGHTS = legendre.leggauss(96)
_TAIL_DECADES = 12


@dataclass(frozen=True)
class Parameter:
    """One of a process's parameters beside H and σ.

    A time scale is positive, changes with the unit of time, and is searched on a log scale over
    all that the record can show. It is `fast` if the process is smooth below it, and `slow` if the
    process is held in place beyond it. Any other parameter has no unit, and gives its own
    `bounds` and `starts`.
    """

    name: str
    symbol: str
    time_scale: Literal["fast", "slow"] | None = None
    above: str | None = None
    bounds: tuple[float, float] = (0.0, math.inf)
    starts: tuple[float, ...] = ()

    def check(self, name: str, value: object) -> float:
        if self.time_scale:
            return checks.positive(name, value)
        number, (low, high) = checks.number(name, value), self.bounds
        if not low <= number <= high:
            raise InputError(f"{name} = {number:g} is out of range. Give {low:g} to {high:g}.")
        return number


@dataclass(frozen=True)
class Process(ABC):
    """A Gaussian process with stationary increments, with σ = 1 and time counted in steps.

    At a step δ, divide the time scales by δ and multiply covariances by σ²δ^(2H). A subclass has
    a field for each of its `parameters`. `--model auto` tries it only if it is `in_auto`.
    """

    hurst: float

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    stationary: ClassVar[bool] = False
    in_auto: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        PROCESSES[cls.name] = cls

    @abstractmethod
    def mean_squared_displacement(self, lags: Floats) -> Floats:
        """E (X(t) − X(0))² at each t ≥ 0 of a flat array."""

    @abstractmethod
    def shape(self, omega: Floats) -> Floats:
        """The spectral density in continuous time, over Γ(2H+1) sin(πH) / 2π, for ω > 0."""

    def shape_tail(self, omega: Floats) -> Floats:
        """The integral of `shape` from ω to infinity: by quadrature, and then as a power law."""
        half = _TAIL_DECADES * math.log(10) / 2
        nodes, end = omega[..., None] * np.exp(half * (_TAIL_NODES + 1)), omega * math.exp(2 * half)
        slope = np.log2(self.shape(end) / self.shape(2 * end))
        body = (self.shape(nodes) * nodes) @ _TAIL_WEIGHTS * half
        return np.asarray(body + end * self.shape(end) / (slope - 1))

    def increment_autocovariance(self, count: int) -> Floats:
        """Cov(X₁ − X₀, X_{k+1} − X_k) for k < count. This plain form loses digits at long lags."""
        return second_difference(self.mean_squared_displacement(np.arange(count + 1.0))) / 2

    def level_autocovariance(self, count: int) -> Floats:
        """Cov(X₀, X_k) for k < count, which only a `stationary` process has."""
        raise NotImplementedError(f"{self.name} is not stationary")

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
        times = (each.name for each in self.parameters if each.time_scale)
        return replace(self, **{name: getattr(self, name) / step for name in times})


def second_difference(even: Floats) -> Floats:
    """f(k+1) − 2f(k) + f(k−1) for k = 0, …, len − 2, of an even f given at 0, 1, …."""
    return np.diff(np.concatenate([even[1:2], even]), 2)


def declared_parameters() -> dict[str, Parameter]:
    """Those of every process, by name."""
    return {each.name: each for kind in PROCESSES.values() for each in kind.parameters}
