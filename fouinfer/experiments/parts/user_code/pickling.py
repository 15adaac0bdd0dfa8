"""A function that exists only in memory, as in a notebook: its pickle, and a digest of that."""

import dataclasses
import functools
import hashlib
import importlib
import inspect
import io
import sys
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from types import CodeType
from typing import Any, Literal, get_args

import cloudpickle

from fouinfer.experiments.parts.user_code.libraries import is_users_file, is_users_module
from fouinfer.experiments.parts.user_code.sources import imported_names
from fouinfer.experiments.parts.user_code.syntax import syntax_behind

# What Python adds to a class or a module, and varies with where and when it was defined.
INCIDENTAL: tuple[str, ...] = (
    "_abc_impl",
    "__firstlineno__",
    "__module__",
    "__slotnames__",
    "__doc__",
)
INCIDENTAL += ("__static_attributes__",)
CACHE = type(functools.cache(len))
# The ways to take a fingerprint. Version 0.4.0 hashed byte code, which is that of one version of
# Python, and 0.5.0 the syntax with its docstrings.
Method = Literal["present", "0.5.0", "0.4.0"]
METHODS: tuple[Method, ...] = get_args(Method)


def pickled(function: Callable[..., Any]) -> tuple[bytes, dict[Method, str], list[str]]:
    """The function with all of the user's that it refers to; its digests; the names it imports."""
    packed, digests = io.BytesIO(), {}
    with _users_modules_by_value():
        _Pickler(packed).dump(function)
        for method in METHODS:
            (pickler := _StablePickler(stream := io.BytesIO(), method)).dump(function)
            digests[method] = hashlib.sha256(stream.getvalue()).hexdigest()
    return packed.getvalue(), digests, pickler.imports


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        """A cache would go by its name, under which a worker that was not forked finds nothing."""
        module = getattr(thing, "__module__", None) if isinstance(thing, CACHE) else None
        if module and (module == "__main__" or is_users_module(sys.modules.get(module))):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if inspect.isfunction(thing):
            _settle_annotations(thing)
        return super().reducer_override(thing)


def _settle_annotations(function: Callable[..., Any]) -> None:
    """From Python 3.14 a pickle evaluates annotations. Those that cannot be are kept as text."""
    try:
        _ = function.__annotations__
    except NameError:
        library = importlib.import_module("annotationlib")
        function.__annotations__ = library.get_annotations(function, format=library.Format.STRING)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in sys.modules.copy().items()
        if is_users_module(module) and name == module.__name__ and name not in registered
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _StablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Gives the same bytes in every process, which are hashed and never loaded.

    A plain pickle holds file names, line numbers, random tags of classes and the order of sets.
    """

    def __init__(self, stream: io.BytesIO, method: Method) -> None:
        super().__init__(stream, protocol=4)
        self.imports: list[str] = []
        self._method = method

    def persistent_id(self, thing: object) -> object:
        if isinstance(thing, str):  # or equal strings would differ by whether they are shared
            return thing.encode(errors="replace")
        if isinstance(thing, set | frozenset):
            return sorted(map(repr, thing))
        if not isinstance(thing, CodeType):
            return None
        if self._method != "0.4.0" and (syntax := syntax_behind(thing, self._method == "0.5.0")):
            return syntax.encode()
        return [thing.co_code.hex(), *thing.co_names, *thing.co_varnames, *thing.co_consts]

    def reducer_override(self, thing: Any) -> Any:
        if is_users_module(thing):
            return str, (), [each for each in vars(thing).items() if each[0][:2] != "__"]
        if self._method == "present" and isinstance(thing, Enum):
            # Each version of Python pickles a member in its own way.
            return str, (), [type(thing), thing.name or thing.value]
        is_definition = inspect.isfunction(thing) or inspect.isclass(thing)
        if not is_definition and (wrapped := _only_wrapped(thing)):
            return str, (), [wrapped]
        usual = super().reducer_override(thing)
        if not is_definition or usual is NotImplemented or thing.__module__ == "builtins":
            return usual
        if inspect.isclass(thing) and self._method == "present":
            return str, (), [*thing.__bases__, *_as_written(thing)]
        if inspect.isclass(thing):
            own = [each for each in vars(thing).items() if each[0] not in INCIDENTAL]
            if "_abc_impl" in vars(thing):  # which annotations hold from 3.14, and is unpicklable
                own = [each for each in own if each[0] != "__annotate_func__"]
            return str, (), [*thing.__bases__, *own]
        self.imports += imported_names(thing.__code__, thing.__globals__.get("__package__"))
        uses = _uses(thing, self._method)
        return str, (), [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *uses]


def _as_written(kind: type) -> Iterator[object]:
    """What the author of a class wrote in it, without what each version of Python adds."""
    if dataclasses.is_dataclass(kind):
        options = vars(kind).get("__dataclass_params__")
        yield [getattr(options, name, None) for name in ("eq", "order", "frozen")]
        for each in dataclasses.fields(kind):
            defaults = (each.default, each.default_factory)
            yield [each.name, *(one for one in defaults if one is not dataclasses.MISSING)]
    listed: Container[str] = getattr(kind, "_fields", ())  # of a named tuple
    if issubclass(kind, Enum):
        listed = kind.__members__
        yield [[name, member.value] for name, member in kind.__members__.items()]
    for name, value in sorted(vars(kind).items()):
        if name not in listed and not _was_added_by_python(name, value):
            yield [name, value]


def _was_added_by_python(name: str, value: object) -> bool:
    """Whether this entry of a class is a record or a method that Python generated."""
    if not (name[0] == name[-1] == "_" or name in ("_abc_impl", "_make", "_replace", "_asdict")):
        return False
    if name == "__call__":
        return False
    function: Any = getattr(value, "__func__", value)
    if inspect.isfunction(function := inspect.unwrap(function)):
        code = function.__code__
        # A dataclass and a named tuple compile their methods outside the body of any class.
        is_generated = code.co_qualname.startswith(("__create_fn__", "<lambda>"))
        return is_generated or not is_users_file(code.co_filename) or "annotate" in name
    return not isinstance(value, property)


def _only_wrapped(thing: Any) -> Any:
    """The function behind a cache or a compiler, neither of which changes what it computes.

    Any other wrapper, such as a partial, holds values of its own, and is pickled whole.
    """
    if isinstance(thing, CACHE):
        return thing.__wrapped__
    if callable(thing) and type(thing).__module__.startswith("numba."):
        return getattr(thing, "__wrapped__", None)
    return None


def _uses(function: Any, method: Method) -> Iterator[object]:
    """Its attributes, and the values of its closure and of the globals that it names."""
    yield vars(function)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents
    codes = [function.__code__]
    for code in codes:
        codes += (each for each in code.co_consts if isinstance(each, CodeType))
    names = [[name for name in code.co_names if name[:2] != "__"] for code in codes]
    if method != "0.4.0":  # since Python 3.12, a comprehension has no code of its own
        names = [sorted({name for own in names for name in own})]
    if method == "present":  # which other names there are depends on the version too
        names = [[name for name in names[0] if name in function.__globals__]]
    for own in names:
        yield [function.__globals__.get(name) for name in own]
