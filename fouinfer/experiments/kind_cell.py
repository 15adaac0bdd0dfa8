"""One point of a sweep's grid, and the settings that all its points share."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

from fouinfer import checks
from fouinfer.errors import InputError
from fouinfer.estimation.fit.options import FIT_METHODS
from fouinfer.models import PROCESSES
from fouinfer.models.process import declared_parameters

DRIFT_AXES = ("drift_1", "drift_2", "drift_3", "drift_4", "drift_5")


@dataclass(frozen=True)
class Settings:
    """Work done under different settings is never mixed."""

    experiment: str
    scheme: str
    dt: float | None
    strides: str
    seed: int


@dataclass(frozen=True)
class Cell:
    """The fields are the axes, in the order in which the grid is unrolled."""

    hurst: float
    epsilon: float | None = None
    alpha: float | None = None
    delta: float | None = None
    n: int | None = None
    horizon: float | None = None
    sigma: float = 1.0
    eta: float | None = None
    process: str = "kinetic"
    noise: float = 0.0
    relative_noise: float = 0.0
    blur: int = 1
    model: str | None = None
    fit_noise: str | None = None
    method: str = "auto"
    tau: float | None = None
    exposure: float | str = 0.0
    drift: float = 0.0
    missing: float = 0.0
    irregular: bool = False
    lowpass: float | None = None
    volatility: float = 0.0
    periodic: float = 0.0
    fit_exposure: float | str | None = None
    average: bool = False
    drift_1: float = 0.0
    drift_2: float = 0.0
    drift_3: float = 0.0
    drift_4: float = 0.0
    drift_5: float = 0.0
    timed: bool = False
    target: str = "hurst"
    estimator: str | None = None
    # Not axes: what identifies a user's estimator, and parameters that only a user's process has.
    fingerprint: str | None = None
    further: tuple[tuple[str, float], ...] = ()

    @classmethod
    def from_axes(cls, values: dict[str, Any]) -> "Cell":
        further = tuple((name, value) for name, value in values.items() if name not in AXES)
        return cls(**{name: values[name] for name in values if name in AXES}, further=further)

    @property
    def axes(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in AXES} | dict(self.further)

    @property
    def coefficients(self) -> tuple[float, ...]:
        """Of the drift, lowest first."""
        return (self.drift, *(getattr(self, name) for name in DRIFT_AXES))

    @cached_property
    def key(self) -> str:
        """Its name in stored pieces. Defaults are left out, so that new axes keep old names."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return json.dumps({each.name: value for each, value in values if value != each.default})


def _one_of(*choices: str) -> Callable[[str, Any], str]:
    return partial(checks.choice, choices=choices)


def _yes_no_auto(name: str, value: Any) -> str:
    spellings = {"true": "yes", "false": "no"}
    text = str(value).lower()
    return checks.choice(name, spellings.get(text, text), ("yes", "no", "auto"))


def _estimator(name: str, value: Any) -> str:
    """`{dfa: {order: 2}}` and `dfa order=2` are one name."""
    if isinstance(value, Mapping) and len(value) == 1:
        ((own, settings),) = value.items()
        if isinstance(settings, Mapping):
            return " ".join([str(own), *(f"{key}={each}" for key, each in settings.items())])
    return str(value)


def _share(name: str, value: Any) -> float:
    if not 0 <= (share := checks.number(name, value)) <= 0.95:
        raise InputError(f"{name} is a share of the points, got {share:g}. Give 0 to 0.95.")
    return share


AXES: dict[str, Callable[[str, Any], Any]] = {
    "hurst": checks.fraction,
    "epsilon": checks.positive,
    "alpha": checks.positive,
    "delta": checks.positive,
    "n": checks.whole,
    "horizon": checks.positive,
    "sigma": checks.positive,
    "eta": checks.non_negative,
    "process": lambda name, value: checks.choice(
        name, value, (each for each, kind in PROCESSES.items() if not kind.is_discrete)
    ),
    "noise": checks.non_negative,
    "relative_noise": checks.non_negative,
    "blur": checks.whole,
    "model": lambda name, value: checks.choice(name, value, ("auto", *PROCESSES)),
    "fit_noise": _yes_no_auto,
    "method": _one_of(*FIT_METHODS),
    "tau": checks.positive,
    "exposure": checks.exposure,
    "drift": checks.number,
    "missing": _share,
    "irregular": checks.switch,
    "lowpass": checks.fraction,
    "volatility": checks.non_negative,
    "periodic": checks.non_negative,
    "fit_exposure": partial(checks.exposure, words=("full", "auto")),
    "average": checks.switch,
    **dict.fromkeys(DRIFT_AXES, checks.number),
    "timed": checks.switch,
    "target": _one_of("hurst", "sigma_sq", "drift_0", *DRIFT_AXES),
    "estimator": _estimator,
}


def further_axes() -> dict[str, Callable[[str, Any], Any]]:
    return {name: each.check for name, each in declared_parameters().items() if name not in AXES}


def known_axes() -> dict[str, Callable[[str, Any], Any]]:
    return AXES | further_axes()
