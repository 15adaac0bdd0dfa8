"""A user's estimator: loaded, packed for other machines, and known by what it computes."""

import hashlib
import inspect
import pickle
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from fouinfer.arrays import Floats
from fouinfer.errors import InputError, suggestion

MODULE_NAME = "fouinfer_user_estimator"
LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})


@dataclass(frozen=True)
class UserEstimator:
    """`packed` holds the function by value. `fingerprint` changes when what it computes may."""

    name: str
    fingerprint: str
    packed: bytes

    @classmethod
    def from_function(cls, name: str, function: Callable[..., Any]) -> "UserEstimator":
        if not callable(function):
            raise InputError(
                f"The estimator {name!r} is {function!r:.40}. Give a function f(x, dt)."
            )
        walk = _Walk()
        digest = hashlib.sha256(repr(list(walk.describe(function))).encode()).hexdigest()[:16]
        by_value = walk.modules - {
            sys.modules.get(n) for n in cloudpickle.list_registry_pickle_by_value()
        }
        try:
            for module in by_value:
                cloudpickle.register_pickle_by_value(module)
            return cls(str(name), digest, cloudpickle.dumps(function))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"The estimator {name!r} cannot be sent to workers ({error}). Open files and "
                "locks inside it, not outside."
            ) from None
        finally:
            for module in by_value:
                cloudpickle.unregister_pickle_by_value(module)

    @classmethod
    def from_file(cls, given: str) -> "UserEstimator":
        file, colon, name = given.rpartition(":")
        if not (colon and name.isidentifier()):
            raise InputError(f"--estimator must be FILE.py:FUNCTION, got {given!r}. Name both.")
        module = sys.modules[MODULE_NAME] = types.ModuleType(MODULE_NAME)
        module.__file__ = file
        sys.path.insert(0, str(Path(file).resolve().parent))  # for the modules beside it
        try:
            exec(compile(Path(file).read_bytes(), file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Cannot load {file} ({type(error).__name__}: {error}). Mend it."
            ) from None
        finally:
            del sys.modules[MODULE_NAME], sys.path[0]
        if name not in vars(module):
            functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
            raise InputError(f"{file} has no function {name!r}. {suggestion(name, functions)}")
        return cls.from_function(name, vars(module)[name])

    def __call__(self, x: Floats, dt: float, offered: Mapping[str, Any]) -> dict[str, float]:
        """It gets a copy of `x`, and those of `offered` that it names."""
        function, names = _unpacked(self.packed)
        if offered.get("irregular") and "t" not in names:
            raise ValueError(f"the times are irregular, and {self.name} has no parameter t")
        wanted = {name: offered[name] for name in names if offered.get(name) is not None}
        try:
            returned = function(x.copy(), dt, **wanted)
        except SystemExit as stop:
            raise RuntimeError(f"{self.name} called exit({stop.code!r})") from None
        parts = returned.tolist() if isinstance(returned, np.ndarray) else returned
        parts = list(parts) if isinstance(parts, tuple | list) else [parts]
        are_numbers = all(isinstance(p, Real) and not isinstance(p, bool) for p in parts)
        if (
            not are_numbers
            or len(parts) not in (1, 3)
            or not abs(parts[0]) < 1e100
            or (len(parts) == 3 and not parts[1] <= parts[2])
        ):
            raise ValueError(
                f"{self.name} returned {returned!r:.60}, not a number or (estimate, low, high)"
            )
        return dict(zip(("estimate", "low", "high"), map(float, parts), strict=False))


@lru_cache(maxsize=32)
def _unpacked(packed: bytes) -> tuple[Callable[..., Any], list[str]]:
    """The function, and its parameters beyond x and dt."""
    function = pickle.loads(packed)
    return function, list(inspect.signature(function).parameters)[2:]


class _Walk:
    """Through a function, and all of the user's own that it refers to. Libraries count by name."""

    def __init__(self) -> None:
        self.modules: set[types.ModuleType] = set()
        self._seen: dict[int, object] = {}

    def describe(self, thing: Any) -> Iterator[object]:
        if isinstance(thing, str | bytes | int | float | complex | None):
            yield thing
        elif isinstance(thing, tuple | list):
            yield [list(self.describe(each)) for each in thing]
        elif isinstance(thing, set | frozenset):
            yield sorted(map(repr, thing))
        elif isinstance(thing, np.ndarray | np.generic):
            yield (
                thing.shape,
                str(thing.dtype),
                hashlib.sha256(repr(thing.tolist()).encode()).digest(),
            )
        elif isinstance(thing, types.CodeType):
            yield (
                thing.co_code,
                thing.co_names,
                thing.co_varnames,
                list(self.describe(thing.co_consts)),
            )
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            yield from self.describe(self._contents(thing))

    def _contents(self, thing: Any) -> object:
        if isinstance(thing, Mapping):
            return list(thing.items())
        if isinstance(thing, partial):
            return thing.func, thing.args, thing.keywords
        if inspect.ismethod(thing):
            return thing.__func__, thing.__self__
        is_named = inspect.ismodule(thing) or inspect.isclass(thing) or inspect.isroutine(thing)
        if hasattr(thing, "__wrapped__") and not inspect.isfunction(thing):
            return thing.__wrapped__
        if not self._is_users(thing if is_named else type(thing)):
            return getattr(thing, "__name__", None) or _by_value(thing)
        if inspect.isfunction(thing):
            used = {
                name: thing.__globals__[name]
                for name in _names(thing.__code__)
                if name in thing.__globals__
            }
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
            return thing.__code__, thing.__defaults__, thing.__kwdefaults__, cells, used
        own = {
            k: v
            for k, v in getattr(thing, "__dict__", {}).items()
            if k == "__call__" or k == "__init__" or k[:2] != "__"
        }
        return own, None if is_named else type(thing)

    def _is_users(self, thing: Any) -> bool:
        module = (
            thing
            if inspect.ismodule(thing)
            else sys.modules.get(getattr(thing, "__module__", None) or "builtins")
        )
        if module is None or module.__name__ == "__main__":
            return True
        file = getattr(module, "__file__", None) or LIBRARIES[0]
        if (
            file.startswith(LIBRARIES)
            or "-packages" in file
            or module.__name__.split(".")[0] == "fouinfer"
        ):
            return False
        self.modules.add(module)
        return True


def _names(code: types.CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _by_value(thing: object) -> bytes | str:
    try:
        return pickle.dumps(thing)
    except (pickle.PicklingError, TypeError, AttributeError):
        return type(thing).__name__
