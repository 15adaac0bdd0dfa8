"""A function that exists only in memory, as in a notebook, written out as a module.

The module holds the function's source, after that of each definition and value that it uses.
Nothing here proves that it computes the same: `archive` tries that.
"""

import ast
import dataclasses
import inspect
import linecache
import sys
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from functools import partial
from typing import Any

import numpy as np

from fouinfer.experiments.parts.user_code.libraries import is_users_file
from fouinfer.experiments.parts.user_code.syntax import first_line, global_names

HEADER = (
    '"""Written out by fouinfer from a function in memory."""\n\nfrom __future__ import annotations'
)
# A larger array is data, and belongs in a file.
MOST_ITEMS = 50_000


class NoSourceError(Exception):
    """The function uses something that cannot be written as source. The message says what."""


def transcribed(name: str, function: object) -> str:
    """The text of a module in which `name` is this function."""
    module = _Module()
    try:
        module.bind(name, function)
    except (ValueError, TypeError, AttributeError, RecursionError) as error:  # of an unusual object
        raise NoSourceError(f"it could not be taken apart ({type(error).__name__})") from error
    return "\n\n".join([HEADER, *module.statements]) + "\n"


class _Module:
    """The statements so far, each after those that it needs."""

    def __init__(self) -> None:
        self.statements: list[str] = []
        self._bound: dict[str, object] = {}
        self._globals: Mapping[str, Any] = vars(sys.modules["__main__"])

    def bind(self, name: str, value: Any) -> None:
        """Add what it takes for this name to have this value."""
        if name in self._bound:
            if self._bound[name] is not value:
                raise NoSourceError(f"two different things that it uses are called {name}")
            return
        self._bound[name] = value
        if inspect.ismodule(value):
            self.statements.append(_import_of(value.__name__, name))
        elif _is_definition(value) and value.__name__ == name and not _can_be_imported(value):
            self.statements.append(self._source_of(value))
        else:
            target = name if name.isidentifier() else f"globals()[{name!r}]"
            self.statements.append(f"{target} = {self._expression(value)}")

    def _expression(self, value: Any) -> str:
        if _can_be_imported(value):
            self.statements.append(f"import {value.__module__}")
            return f"{value.__module__}.{value.__name__}"
        if _is_definition(value) and value.__name__ == "<lambda>":
            return self._source_of(value)
        if _is_definition(value):
            self.bind(value.__name__, value)
            return str(value.__name__)
        if isinstance(value, partial):
            self.statements.append("import functools")
            return self._call("functools.partial", (value.func, *value.args), value.keywords)
        if isinstance(value, Enum):
            return f"{self._expression(type(value))}.{value.name}"
        if dataclasses.is_dataclass(value):
            fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
            return self._call(self._expression(type(value)), (), fields)
        return self._literal(value)

    def _literal(self, value: Any) -> str:
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufcU":
            if value.size > MOST_ITEMS:
                raise NoSourceError(f"it uses an array of over {MOST_ITEMS:,} values")
            self.statements.append("import numpy")
            text = f"numpy.array({self._literal(value.tolist())}, {value.dtype.str!r})[()]"
        elif type(value) in (list, tuple):
            items = "".join(f"{self._expression(each)}, " for each in value)
            text = f"[{items}]" if isinstance(value, list) else f"({items})"
        elif type(value) is dict:
            pairs = (f"{self._expression(k)}: {self._expression(v)}" for k, v in value.items())
            text = f"{{{', '.join(pairs)}}}"
        elif type(value) is float and not np.isfinite(value):
            text = f"float('{value}')"
        elif value is None or type(value) in (bool, int, float, complex, str, bytes, range):
            text = repr(value)
        else:
            raise NoSourceError(f"it uses an object of the type {type(value).__name__}")
        return text

    def _call(self, callee: str, arguments: tuple[Any, ...], keywords: Mapping[str, Any]) -> str:
        named = (f"{key}={self._expression(value)}" for key, value in keywords.items())
        return f"{callee}({', '.join([*map(self._expression, arguments), *named])})"

    def _source_of(self, definition: Any) -> str:
        """The text of a function or a class. All that it names is bound first."""
        definition = inspect.unwrap(definition)
        functions = [definition] if inspect.isfunction(definition) else _methods(definition)
        text = _text_of(definition, functions)
        if functions:  # a class without any is taken to stand beside what uses it
            self._globals = functions[0].__globals__
        scope = dict(self._globals)
        for function in functions:
            with suppress(ValueError):  # an empty cell
                scope |= inspect.getclosurevars(function).nonlocals
        for name in sorted(global_names(ast.parse(text).body[0]) & scope.keys()):
            if name != definition.__name__ and not name.startswith("__"):
                self.bind(name, scope[name])
        return text


def _import_of(module: str, name: str) -> str:
    return f"import {module}" if module == name else f"import {module} as {name}"


def _is_definition(value: Any) -> bool:
    """Whether it is a class or a function, perhaps within a decorator."""
    is_function = callable(value) and inspect.isfunction(inspect.unwrap(value))
    return inspect.isclass(value) or (is_function and hasattr(value, "__name__"))


def _can_be_imported(value: Any) -> bool:
    """Whether a module other than the running script has it under its own name."""
    module, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
    if not (isinstance(module, str) and isinstance(name, str)) or module == "__main__":
        return False
    return getattr(sys.modules.get(module), name, None) is value


def _methods(kind: type) -> list[Any]:
    """The functions in a class whose source is at hand."""
    functions = filter(inspect.isfunction, (getattr(e, "__func__", e) for e in vars(kind).values()))
    return [each for each in functions if each.__module__ == kind.__module__ and _lines_of(each)]


def _lines_of(function: Any) -> list[str]:
    return linecache.getlines(function.__code__.co_filename)


def _text_of(definition: Any, functions: list[Any]) -> str:
    """A class in a notebook names no file, and so is found by one of its `functions`.

    One that has none is sought by its name, in the cells and files that were read last.
    """
    if functions:
        code = functions[0].__code__
        places = [(code.co_filename, code.co_firstlineno)]
    else:
        places = [(file, 0) for file in reversed(list(linecache.cache)) if is_users_file(file)]
    for file, line in places:
        with suppress(SyntaxError):
            tree = ast.parse("".join(linecache.getlines(file)))
            nodes = [each for each in ast.walk(tree) if _defines(each, definition.__name__, line)]
            if len(nodes) == 1:  # two lambdas on one line cannot be told apart
                return ast.unparse(nodes[0])
    raise NoSourceError(f"the source of {definition.__name__} cannot be found")


def _defines(node: ast.AST, name: str, line: int) -> bool:
    """Whether it is the function that begins at this line, or a class around it. 0 is any line."""
    if isinstance(node, ast.ClassDef):
        return node.name == name and (not line or node.lineno <= line <= (node.end_lineno or 0))
    return getattr(node, "name", "<lambda>") == name and first_line(node) == line
