"""A process or an estimator as a plain function, ours or the user's, with its signature."""

import importlib
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np

from fouinfer.experiments.cell import Axis
from fouinfer.experiments.parts.user_code.isolation import seed_global_streams
from fouinfer.experiments.parts.user_code.loading import Code
from fouinfer.experiments.parts.values import Takes
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import safe_text
from fouinfer.simulation.streams import Streams


@dataclass(frozen=True)
class FunctionParameter:
    """A parameter that is `required`, defaults to `none` or a `value`, or is `bound` by a partial.

    `default` is that value, if it is a number or a word. `takes` is what its annotation or its
    default says of its values.
    """

    kind: Literal["required", "none", "value", "bound"]
    default: Any = None
    is_positional: bool = False
    takes: Takes | None = None


@dataclass(frozen=True)
class Function:
    """Ours is `built_in`, and declares its `axes` as `Annotated[type, Axis(…)]`.

    A user's has `code`, a `fingerprint` and, if it came from a file, that `origin` as it was typed.
    Read back from a folder it has no code, but enough to find its results. `meaning` is the first
    paragraph of its docstring, and `definitions` has a digest for each part of its code.
    """

    name: str
    parameters: Mapping[str, FunctionParameter] = field(compare=False)
    takes_any: bool = False
    fingerprint: str | None = None
    code: Code | None = field(default=None, compare=False)
    origin: str = field(default="", compare=False)
    built_in: Callable[..., Any] | None = None
    axes: Mapping[str, Axis] = field(default_factory=dict, compare=False)
    meaning: str = field(default="", compare=False)
    definitions: Mapping[str, str] = field(default_factory=dict, compare=False)

    @classmethod
    def ours(cls, name: str, function: Callable[..., Any], meaning: str = "") -> "Function":
        axes = {
            key: each
            for key, parameter in inspect.signature(function).parameters.items()
            for each in get_args(parameter.annotation)
            if isinstance(each, Axis)
        }
        return cls(
            name,
            *_parameters(name, function),
            built_in=function,
            axes=axes,
            meaning=meaning or meaning_of(function),
        )

    @classmethod
    def users(cls, code: Code, origin: str = "") -> "Function":
        parameters = _parameters(code.name, code.loaded[0])
        return cls(
            code.name,
            *parameters,
            code.fingerprint,
            code,
            origin,
            meaning=meaning_of(code.loaded[0]),
            definitions=dict(code.fingerprints.definitions),
        )

    @classmethod
    def from_description(cls, name: str, stored: Mapping[str, Any]) -> "Function":
        parameters = {key: FunctionParameter(**each) for key, each in stored["parameters"].items()}
        return cls(
            name,
            parameters,
            stored["takes_any"],
            stored["fingerprint"],
            None,
            stored["origin"],
            meaning=stored.get("meaning", ""),
            definitions=stored.get("definitions", {}),
        )

    @property
    def description(self) -> dict[str, Any]:
        return {
            "fingerprint": self.fingerprint,
            "parameters": {name: asdict(each) for name, each in self.parameters.items()},
            "takes_any": self.takes_any,
            "origin": self.origin,
            "meaning": self.meaning,
            "definitions": dict(self.definitions),
        }

    @property
    def released_fingerprints(self) -> tuple[str, ...]:
        return self.code.fingerprints.released if self.code else ()

    @property
    def can_run(self) -> bool:
        return bool(self.code or self.built_in)

    def takes(self, name: str) -> Takes | None:
        return self.parameters[name].takes if name in self.parameters else None

    def defaults_to_none(self, name: str) -> bool:
        return name in self.parameters and self.parameters[name].kind == "none"

    def load(self) -> None:
        if self.code:
            _ = self.code.loaded

    def call(self, streams: Streams, index: int, /, *arguments: Any, **keywords: Any) -> Any:
        """Call the function on path number `index`."""
        if self.built_in:
            return self.built_in(*arguments, **keywords)
        assert self.code, "only a function with code is ever planned to run"
        return self.within(streams, index, self.code.loaded[0], *arguments, **keywords)

    def within(
        self,
        streams: Streams,
        index: int,
        work: Callable[..., Any],
        /,
        *arguments: Any,
        **keywords: Any,
    ) -> Any:
        """Do `work` where the user's modules can be imported, and the global streams are seeded."""
        assert self.code
        seed_global_streams(streams, self.name, index)
        try:
            with self.code.loaded[1]:
                return work(*arguments, **keywords)
        except SystemExit as stop:
            raise RuntimeError(f"{self.name} called exit({stop.code!r})") from stop
        except (Exception, KeyboardInterrupt):
            raise
        except BaseException as error:  # such as asyncio's CancelledError
            raise RuntimeError(f"{self.name} raised {type(error).__name__}") from error


def meaning_of(thing: Any) -> str:
    while isinstance(thing, partial):
        thing = thing.func
    text = thing.__doc__ if isinstance(thing.__doc__, str) else ""
    return safe_text(" ".join(inspect.cleandoc(text).partition("\n\n")[0].split()), most=300)


def _parameters(
    name: str, function: Callable[..., Any]
) -> tuple[dict[str, FunctionParameter], bool]:
    """The function's parameters by name, and whether it takes any keyword."""
    try:
        signature = _signature(function).parameters
    except ValueError as error:
        raise InputError(f"{name} has no signature ({error}). Wrap it in a function.") from None
    bound = function.keywords if isinstance(function, partial) else {}
    parameters: dict[str, FunctionParameter] = {}
    for key, each in signature.items():
        is_positional = each.kind < each.KEYWORD_ONLY
        takes = _takes(each)
        if each.kind == each.VAR_POSITIONAL:
            for unnamed in ("x", "dt")[len(parameters) :]:
                parameters[unnamed] = FunctionParameter("required", None, True)
        elif each.kind == each.VAR_KEYWORD:
            continue
        elif key in bound:
            parameters[key] = FunctionParameter("bound", takes=takes)
        elif each.default is each.empty:
            parameters[key] = FunctionParameter("required", None, is_positional, takes)
        elif each.default is None:
            parameters[key] = FunctionParameter("none", None, is_positional, takes)
        else:
            is_plain = isinstance(each.default, str | int | float)
            parameters[key] = FunctionParameter(
                "value", each.default if is_plain else None, is_positional, takes
            )
    return parameters, any(each.kind == each.VAR_KEYWORD for each in signature.values())


def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """From Python 3.14 this evaluates annotations, whose names may exist only for type checkers."""
    try:
        return inspect.signature(function)
    except NameError:
        as_text = {"annotation_format": importlib.import_module("annotationlib").Format.STRING}
        return inspect.signature(function, **as_text)


def _takes(parameter: inspect.Parameter) -> Takes | None:
    """What values it takes: by the names in its annotation, or failing that by its default."""
    annotation = parameter.annotation
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    names = set(re.findall(r"\w+", re.sub(r"'[^']*'|\"[^\"]*\"", "str", text.strip("'\""))))
    is_number = not names.isdisjoint({"int", "float"})
    if "str" in names:
        return "word or number" if is_number or "bool" in names else "word"
    if "bool" in names or (not is_number and isinstance(parameter.default, bool | np.bool_)):
        return "switch"
    if is_number or isinstance(parameter.default, Real):
        return "number"
    return "word or number" if isinstance(parameter.default, str) else None
