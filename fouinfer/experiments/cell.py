"""One point of a sweep's grid, and the settings that all its points share."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import brief

Row = dict[str, Any]


@dataclass(frozen=True)
class Settings:
    """Work done under different settings is never mixed. `dt` is None if it is an axis."""

    experiment: str
    scheme: str
    dt: float | None
    strides: str
    seed: int


def plain_value(name: str, value: Any) -> Any:
    """For an axis or a setting of the user's: a number or a switch if it reads as one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else checks.number(name, value)
    if not isinstance(value, str):
        raise InputError(f"{name} takes numbers or words, got {value!r:.60}. Rewrite it.")
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    try:
        number = checks.number(name, value)
    except InputError:
        return value
    return int(value) if value.lstrip("+-").isdecimal() else number


@dataclass(frozen=True)
class Axis:
    """`check(name, value)` converts what was typed, or says what is wrong with it."""

    check: Callable[[str, Any], Any] = plain_value
    default: Any = None


def one_of(*choices: str, default: str | None = None) -> Axis:
    return Axis(lambda name, value: checks.choice(name, value, choices), default)


@dataclass(frozen=True, eq=False)
class Cell:
    """A row of the summary: the axes that the config sets, over the `defaults` of the others.

    Axes that are `owned` by its process, here with its own defaults, mean nothing to other parts.
    """

    given: Mapping[str, Any]
    defaults: Mapping[str, Any]
    owned: Mapping[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.given[name] if name in self.given else self._default(name)

    def free(self, name: str) -> Any:
        """The axis, or its usual default if the process has taken the name for itself."""
        return self.defaults.get(name) if name in self.owned else self[name]

    @property
    def axes(self) -> Row:
        return {name: self[name] for name in (*self.defaults, *self.owned, *self.given)}

    @property
    def unusual(self) -> Row:
        """The axes that differ from their defaults. New axes thus leave old names as they are."""
        return {name: value for name, value in self.given.items() if value != self._default(name)}

    def apart_from(self, *names: str) -> frozenset[tuple[str, Any]]:
        """Equal for cells that differ only in these axes."""
        return frozenset(pair for pair in self.unusual.items() if pair[0] not in names)

    def _default(self, name: str) -> Any:
        own = self.owned.get(name)
        return self.defaults.get(name) if own is None else own

    def __str__(self) -> str:
        shown = (pair for pair in self.unusual.items() if pair[0] != "targets")
        return ", ".join(f"{name} = {brief(value, 6)}" for name, value in shown)


def storage_key(identity: Row) -> str:
    return json.dumps(identity, sort_keys=True)
