"""One point of a sweep's grid, and the settings that all its points share."""

import json
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

from fouinfer import checks
from fouinfer.estimation.fitting import MODEL_CHOICES
from fouinfer.estimation.likelihood.search import METHODS
from fouinfer.models import MODELS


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


AXES: dict[str, Callable[[str, Any], Any]] = {
    "hurst": checks.fraction,
    "epsilon": checks.positive,
    "alpha": checks.positive,
    "delta": checks.positive,
    "n": checks.whole,
    "horizon": checks.positive,
    "sigma": checks.positive,
    "eta": checks.non_negative,
    "process": _one_of(*MODELS),
    "noise": checks.non_negative,
    "relative_noise": checks.non_negative,
    "blur": checks.whole,
    "model": _one_of(*MODEL_CHOICES),
    "fit_noise": _yes_no_auto,
    "method": _one_of(*METHODS),
}
