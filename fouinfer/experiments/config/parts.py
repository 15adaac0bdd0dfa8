"""The parts that a config may name, ours and the user's, and the axes that they declare."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from fouinfer.experiments.cell import ALIASES, Axis, Row, one_of
from fouinfer.experiments.parts.calls import checked_settings
from fouinfer.experiments.parts.design import LENGTH_AXES, SPACING_AXES
from fouinfer.experiments.parts.distortions import DISTORTIONS
from fouinfer.experiments.parts.estimators import ESTIMATORS
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.parts.interfaces import Estimator, StudyProcess
from fouinfer.experiments.parts.processes import known_processes
from fouinfer.experiments.parts.values import (
    Takes,
    Unquoted,
    doubtful_words,
    means_none,
    plain_value,
    reader_for,
    require_distinct,
)
from fouinfer.experiments.presets import EXPERIMENTS
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.wording import flag

# Those of a config that lists none, if they estimate one of its targets.
USUAL_ESTIMATORS = ("paper", "averaged", "least-squares", "subsampled", "filtered", "fit")
USUAL_PROCESS = "kinetic"
MOST_CELLS = 100_000
FLAGS = ("process", "estimator", "measure", "theory")
RESERVED = ("paper", "averaged", "fit")
SETTING = re.compile(r'\s+([^\s=]+)=("(?:[^"\\]|\\.)*"|\S+)')


@dataclass(frozen=True)
class Parts:
    """The user's functions by name. One replaces a process or a rival estimator of that name."""

    users_processes: Mapping[str, Function] = field(default_factory=dict)
    users_estimators: Mapping[str, Function] = field(default_factory=dict)
    users_measures: Mapping[str, Function] = field(default_factory=dict)
    users_theories: Mapping[str, Function] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        processes: Sequence[Function],
        estimators: Sequence[Function],
        measures: Sequence[Function] = (),
        theories: Sequence[Function] = (),
    ) -> "Parts":
        for kind, names in (
            ("processes", [each.name for each in processes]),
            ("estimators", [*RESERVED, *(each.name for each in estimators)]),
            ("measures", [each.name for each in measures]),
            ("theories", [each.name for each in theories]),
        ):
            if repeated := [name for name in names if names.count(name) > 1]:
                raise InputError(f"Two {kind} are called {repeated[0]!r}. Rename one.")
        kinds = processes, estimators, measures, theories
        return cls(*({function.name: function for function in each} for each in kinds))

    @classmethod
    def from_description(cls, stored: Mapping[str, Mapping[str, Any]]) -> "Parts":
        processes, estimators, measures, theories = (
            [Function.from_description(*pair) for pair in stored.get(kind, {}).items()]
            for kind in ("processes", "estimators", "measures", "theories")
        )
        return cls.of(processes, estimators, measures, theories)

    @property
    def description(self) -> dict[str, dict[str, Any]]:
        kinds = {"processes": self.users_processes, "estimators": self.users_estimators}
        kinds |= {"measures": self.users_measures, "theories": self.users_theories}
        return {kind: {n: f.description for n, f in own.items()} for kind, own in kinds.items()}

    @property
    def by_flag(self) -> dict[str, list[Function]]:
        """The user's functions, under the names of the flags that give them."""
        kinds = (
            self.users_processes,
            self.users_estimators,
            self.users_measures,
            self.users_theories,
        )
        return {flag: list(own.values()) for flag, own in zip(FLAGS, kinds, strict=True)}

    def each_function(self) -> Iterator[tuple[str, Function]]:
        """Each of the user's functions after its kind and name, such as `estimator mean`."""
        for kind, own in self.by_flag.items():
            yield from ((f"{kind} {function.name}", function) for function in own)

    def mapped(self, change: Callable[[str, Function], Function]) -> "Parts":
        """These parts with each function changed. `change` gets what `each_function` gives."""
        kinds = self.by_flag.items()
        return self.of(*([change(f"{kind} {f.name}", f) for f in own] for kind, own in kinds))

    @property
    def users_functions(self) -> list[Function]:
        """The user's processes and estimators. Stored rows depend on those, and on no measure."""
        return [*self.users_processes.values(), *self.users_estimators.values()]

    @property
    def named_by_summaries(self) -> list[str]:
        """The parameters of the user's measures and theories, each of which may name an axis."""
        names = [
            name for each in self.users_measures.values() for name in list(each.parameters)[1:]
        ]
        names += (name for each in self.users_theories.values() for name in each.parameters)
        return [name for name in names if name not in ("truth", "low", "high")]

    @property
    def estimator_names(self) -> list[str]:
        return [*(each.function.name for each in ESTIMATORS), *self.users_estimators]

    @cached_property
    def processes(self) -> dict[str, StudyProcess]:
        return known_processes(self.users_processes)

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The axes of the built-in parts."""
        estimators = [*ESTIMATORS, *(each.estimator for each in EXPERIMENTS.values())]
        declared = [
            *(each.function.axes for each in estimators if each),
            *(each.axes for each in known_processes({}).values() if not each.function),
            {name: axis for name, (_, axis) in DISTORTIONS.items()},
        ]
        return {name: axis for axes in declared for name, axis in axes.items()} | {
            **SPACING_AXES,
            **LENGTH_AXES,
            "process": one_of(*self.processes, default=USUAL_PROCESS),
            "timed": Axis(checks.switch, False),
            "target": Axis(_name),
            "targets": Axis(_name),
            "estimator": Axis(_name),
        }

    @cached_property
    def function_axes(self) -> list[str]:
        """The parameters of the processes that are functions, and of the user's estimators."""
        names = [name for each in self.processes.values() if each.function for name in each.axes]
        for function in self.users_estimators.values():
            # `T` in a config is the horizon, whatever an estimator calls its own parameters. A
            # stored config has no aliases, so there it is an axis that version 0.4.0 ran.
            taken = {"t", "rng", *(ALIASES if function.can_run else ())}
            names += [name for name in list(function.parameters)[1:] if name not in taken]
        return names

    def takes(self, axis: str, processes: Iterable[str]) -> Takes | None:
        """What the user's functions say of an axis's values, if those that say anything agree."""
        said = {each.takes(axis) for each in self._naming(axis, processes)} - {None}
        return said.pop() if len(said) == 1 else None

    def defaults_to_none(self, axis: str, processes: Iterable[str]) -> bool:
        """Whether None is the default of every function that names this axis."""
        functions = self._naming(axis, processes)
        return bool(functions) and all(each.defaults_to_none(axis) for each in functions)

    def _naming(self, axis: str, processes: Iterable[str]) -> list[Function]:
        functions = [self.processes[name].function for name in processes]
        functions += self.users_estimators.values()
        return [each for each in functions if each and axis in each.parameters]

    def labels(self, entry: Any, notes: list[str]) -> list[Any]:
        """`{dfa: {order: [1, 2]}}` gives `dfa order=1` and `dfa order=2`."""
        if isinstance(entry, str) and (function := self.users_estimators.get(self.split(entry)[0])):
            for key, value in self.split(entry)[1].items():
                if not function.takes(key):
                    notes += doubtful_words(key, [value])
        if not (isinstance(entry, Mapping) and len(entry) == 1):
            return [entry]
        ((name, settings),) = entry.items()
        settings = settings or {}
        if not isinstance(settings, Mapping):
            raise InputError(
                f"{name} has the settings {settings!r:.60}. Write them like {{order: 2}}."
            )
        function = self.users_estimators.get(name)
        words = []
        for key, given in settings.items():
            if not (values := as_list(given)):
                raise InputError(
                    f"The setting {key} of {name} is empty. Give it at least one value."
                )
            takes = function.takes(key) if function else None
            if function and takes in (None, "word or number"):
                texts = [each for each in values if isinstance(each, str)]
                require_distinct(key, texts, [reader_for(takes)(key, each) for each in texts])
            words.append([f"{key}={_text(key, each, takes)}" for each in values])
        require_few(math.prod(map(len, words)))
        labels = (" ".join([str(name), *each]) for each in product(*words))
        return [label for each in labels for label in self.labels(each, notes)]

    def estimators(self, label: str) -> list[tuple[Estimator, Mapping[str, Any]]]:
        """Each function that a label such as `dfa order=2` names, with the label's settings."""
        name, settings = self.split(label)
        if name in self.users_estimators:
            return [(Estimator(self.users_estimators[name]), settings)]
        found = [each for each in ESTIMATORS if each.function.name == name]
        if not found:
            names = self.estimator_names
            raise InputError(
                f"Unknown estimator {name!r:.60}. {suggestion(name, names)} A config never imports "
                f"code: pass a function of your own with {flag.estimator} FILE.py:FUNCTION."
            )
        return [(each, settings) for each in found]

    def estimator(self, label: str, target: str) -> tuple[Estimator, Mapping[str, Any]] | None:
        """The estimator and its checked settings, or None if it does not estimate that target."""
        for estimator, settings in self.estimators(label):
            if estimator.has_target(target):
                return estimator, checked_settings(estimator, dict(settings))
        return None

    def split(self, label: str) -> tuple[str, Row]:
        """A label's name, and its settings as they were typed."""
        if label in self.users_estimators:
            return label, {}
        name = SETTING.sub("", label).strip()
        if " " in name and name not in self.users_estimators:
            raise InputError(f"A setting is KEY=VALUE, got {label!r:.60}. Write it like order=2.")
        return name, {key: _setting(text) for key, text in SETTING.findall(label)}


def _name(axis: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{axis} takes names, got {value!r:.60}. Rewrite it.")
    return str(value)


def as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]


def require_few(cells: int) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"The grid has {cells:,} cells or more; the limit is {MOST_CELLS:,}. "
            "Shorten an axis, or split the sweep."
        )


def _text(key: str, value: Any, takes: Takes | None) -> str:
    """As it stands in a label, from which `_setting` reads it back."""
    if isinstance(value, list | tuple):
        return json.dumps([plain_value(key, each) for each in value], separators=(",", ":"))
    if isinstance(value, str):
        read = reader_for(takes)
        is_plain = re.fullmatch(r'[^\s"\[]+', value) and read(key, Unquoted(value)) == read(
            key, value
        )
        is_the_word_none = value == "None" and not means_none(value)
        return value if is_plain and not is_the_word_none else json.dumps(value)
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    return "null" if value is None else str(plain_value(key, value))


def _setting(text: str) -> Any:
    if text == "null" or text[0] in '"[':
        try:
            value = json.loads(text)
        except ValueError:
            raise InputError(f"Cannot read the setting {text!r:.60}. Close it.") from None
        return tuple(value) if isinstance(value, list) else value
    return Unquoted(text)
