"""The keys that say what is made of the stored rows. None of them changes what is stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fouinfer.experiments.config.grid import canonical_keys
from fouinfer.experiments.config.parts import Parts, as_list
from fouinfer.experiments.measures import MEASURES
from fouinfer.experiments.values import plain_value
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.wording import flag

KEYS = ("tests", "measures")
# By an axis, the values that were typed for it.
Selection = Mapping[str, list[Any]]


@dataclass(frozen=True)
class Tests:
    """`null_at` has the axes' values at which the null hypothesis is true."""

    levels: tuple[float, ...] = (0.05,)
    null_at: Selection = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any) -> "Tests":
        keys = canonical_keys(given, ("levels", "null_at"), "tests", {"level": "levels"})
        levels = [checks.number("a level", each) for each in as_list(keys.get("levels", 0.05))]
        if not levels or not all(0 < each < 1 for each in levels):
            raise InputError(
                f"A test's levels lie between 0 and 1, got {levels}. Give one like 0.05."
            )
        return cls(tuple(dict.fromkeys(levels)), selection(keys.get("null_at"), "null_at"))


@dataclass(frozen=True)
class Presentation:
    """`given` has the keys as they were typed, in a form that JSON can hold."""

    given: Mapping[str, Any]
    tests: Tests
    measures: tuple[str, ...]

    @classmethod
    def of(cls, keys: Mapping[str, Any], parts: Parts) -> "Presentation":
        given = {name: _plain(keys[name]) for name in KEYS if keys.get(name) is not None}
        measures = [str(each) for each in as_list(given.get("measures", []))]
        for name in measures:
            if name not in (known := [*MEASURES, *parts.users_measures]):
                raise InputError(
                    f"Unknown measure {name!r:.60}. {suggestion(name, known)} A config never "
                    f"imports code: pass a function of your own with {flag.measure} "
                    "FILE.py:FUNCTION."
                )
        measures += parts.users_measures
        return cls(given, Tests.of(given.get("tests", {})), tuple(dict.fromkeys(measures)))


def selection(given: Any, where: str) -> Selection:
    if not isinstance(given or {}, Mapping):
        raise InputError(
            f"{where} names axes and their values, got {given!r:.60}. Write it like {{hurst: 0.5}}."
        )
    return {name: as_list(values) for name, values in (given or {}).items()}


def _plain(thing: Any) -> Any:
    if isinstance(thing, Mapping):
        return {str(key): _plain(value) for key, value in thing.items() if value is not None}
    if isinstance(thing, str):
        return str(thing)
    items = as_list(thing)
    if len(items) == 1 and items[0] is thing:
        return plain_value("A key of the config", thing)
    return [_plain(each) for each in items]
