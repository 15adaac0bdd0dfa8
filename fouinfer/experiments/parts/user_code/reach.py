"""The statements of the user's files on which one function's results may depend.

Those are its own definition, the definitions of the names that it uses, and so on; and whatever a
file does as it is imported, beyond binding names. So a further function in the same file changes
nothing. Where the syntax leaves doubt, as with `globals()`, everything counts.
"""

import ast
import importlib.util
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fouinfer.experiments.parts.user_code.sources import SourceFile, SourceTree
from fouinfer.experiments.parts.user_code.syntax import global_names, syntax_of, without_docstrings

# Code that mentions one of these can find a definition without naming it.
DYNAMIC = {"globals", "locals", "vars", "eval", "exec", "__import__", "importlib", "modules"}
DYNAMIC |= {"__globals__", "__subclasses__", "runpy"}
# Imports that form a circle would lengthen a name without end.
LONGEST_NAME = 20
Import = ast.Import | ast.ImportFrom
# A name with the attributes after it, such as ("np", "fft", "rfft").
Dotted = Sequence[str]


@dataclass(frozen=True, eq=False)
class Statement:
    """A statement at the top level of a file. One that `binds` no name is there for its effects."""

    file: SourceFile
    node: ast.stmt
    binds: tuple[str, ...]

    @property
    def label(self) -> str:
        """What a message calls it."""
        return f"{', '.join(self.binds) or 'the top level'} in {Path(self.file.path).name}"

    @property
    def syntax(self) -> str:
        return f"{self.file.module}\n{syntax_of(self.node)!r}"


def reached(sources: SourceTree, start: Dotted | None) -> list[Statement]:
    """The statements that the name `start` can reach, or with None all, in their files' order."""
    search = _Search(sources)
    if start:
        search.walk_from(start)
    everything = [each for own in search.statements.values() for each in own]
    if start is None or search.is_dynamic:
        return everything
    return [each for each in everything if each in search.included]


class _Search:
    """A walk from names to the statements that bind them, and on to the names that those use."""

    def __init__(self, sources: SourceTree) -> None:
        self.statements = {file.module: list(_statements(file)) for file in sources.files}
        self.included = set[Statement]()
        self.is_dynamic = False
        self._waiting: list[Statement] = []
        self._followed = set[tuple[str, ...]]()

    def _follow(self, dotted: Dotted) -> None:
        """Include what a name stands for, given from its top package. A library's has no file."""
        if tuple(dotted) in self._followed or len(dotted) > LONGEST_NAME:
            return
        self._followed.add(tuple(dotted))
        for module in self.statements:
            parts = module.split(".")
            if list(dotted) == parts[: len(dotted)]:  # the module itself, or a package around it
                self._waiting += self.statements[module]
            elif list(dotted[: len(parts)]) == parts:
                self._look_up(module, dotted[len(parts) :])

    def walk_from(self, start: Dotted) -> None:
        """Include all that this name reaches, and all that the files do as they are imported."""
        self._follow(start)
        for own in self.statements.values():
            defined = {n for each in own if not isinstance(each.node, Import) for n in each.binds}
            self._waiting += (each for each in own if self._has_effects(each, defined))
        while self._waiting:
            if (statement := self._waiting.pop()) not in self.included:
                self.included.add(statement)
                self._follow_uses(statement)

    def _look_up(self, module: str, dotted: Dotted) -> None:
        for statement in self.statements[module]:
            if dotted[0] in statement.binds:
                self._waiting.append(statement)
                if isinstance(statement.node, Import):
                    self._follow([*_bound_by(statement.node, statement.file), *dotted[1:]])

    def _follow_uses(self, statement: Statement) -> None:
        node, file = statement.node, statement.file
        if isinstance(node, Import) and statement.binds:
            return  # each use of its name says which part of the module is meant
        for inner in ast.walk(node):
            if isinstance(inner, Import):
                for single in _one_name_each(inner):
                    self._follow(_bound_by(single, file))
                    self.is_dynamic |= not DYNAMIC.isdisjoint(_bound_by(single, file))
        of_the_module = global_names(node)
        for dotted in _dotted_names(node):
            self.is_dynamic |= not DYNAMIC.isdisjoint(self._in_full(file.module, dotted))
            if dotted[0] in of_the_module:
                self._look_up(file.module, dotted)

    def _in_full(self, module: str, dotted: Dotted) -> Dotted:
        """The name with the module that it was imported from, if it was."""
        for each in self.statements[module]:
            if dotted[0] in each.binds and isinstance(each.node, Import):
                return [*_bound_by(each.node, each.file), *dotted[1:]]
        return dotted

    def _has_effects(self, statement: Statement, defined: set[str]) -> bool:
        """Whether it may do more than bind its names, by running the user's code or objects.

        `defined` has the names that its own file defines.
        """
        if not statement.binds:
            return True
        packages = {each.partition(".")[0] for each in self.statements}
        for called in _called_on_import(statement.node):
            for dotted in _dotted_names(called):
                if (
                    dotted[0] in defined
                    or self._in_full(statement.file.module, dotted)[0] in packages
                ):
                    return True
        return False


def _statements(file: SourceFile) -> Iterator[Statement]:
    try:
        body = without_docstrings(ast.parse(file.text)).body
    except (SyntaxError, ValueError):  # importing it will say so
        body = [ast.Expr(ast.Constant(file.text))]
    for node in body:
        if not (isinstance(node, ast.Pass) or _is_only_for_a_script(node)):
            parts = _one_name_each(node) if isinstance(node, Import) else [node]
            yield from (Statement(file, each, _names_bound(each)) for each in parts)


def _is_only_for_a_script(node: ast.stmt) -> bool:
    if isinstance(node, ast.If) and not node.orelse:
        return ast.unparse(node.test) == "__name__ == '__main__'"
    return False


def _one_name_each(node: Import) -> list[Import]:
    """The import as several, so that a further name on its line changes none of the others."""
    if isinstance(node, ast.Import):
        return [ast.Import([alias]) for alias in node.names]
    return [ast.ImportFrom(node.module, [alias], node.level) for alias in node.names]


def _names_bound(node: ast.stmt) -> tuple[str, ...]:
    """The names of a definition, an import or a plain assignment. Any other statement has none."""
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return (node.name,)
    if isinstance(node, Import):
        (alias,) = node.names
        return () if alias.name == "*" else (alias.asname or alias.name.partition(".")[0],)
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        parts = [part for target in targets for part in ast.walk(target)]
        if not any(isinstance(part, ast.Attribute | ast.Subscript) for part in parts):
            return tuple(part.id for part in parts if isinstance(part, ast.Name))
    return ()


def _bound_by(node: Import, file: SourceFile) -> list[str]:
    """The full name of what an import of one name binds. For `*`, that is the whole module."""
    (alias,) = node.names
    if isinstance(node, ast.Import):
        return alias.name.split(".") if alias.asname else alias.name.split(".")[:1]
    module = node.module or ""
    with suppress(ImportError):  # a relative import outside a package
        module = importlib.util.resolve_name("." * node.level + module, file.package)
    return module.split(".") + ([] if alias.name == "*" else [alias.name])


def _called_on_import(node: ast.AST) -> Iterator[ast.expr]:
    """What a statement calls when it is run: functions, decorators and the bases of a class."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        yield node.func
    elif isinstance(node, ast.ClassDef):
        yield from (*node.decorator_list, *node.bases, *(each.value for each in node.keywords))
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        yield from node.decorator_list
        children = [node.args]
    elif isinstance(node, ast.Lambda):
        children = [node.args]
    for child in children:
        yield from _called_on_import(child)


def _dotted_names(node: ast.AST) -> Iterator[Dotted]:
    """Each name in the syntax, with the attributes that follow it."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield [node.id, *attributes]
        return
    if attributes:  # of an expression, which has no name
        yield ["", *attributes]
    for child in ast.iter_child_nodes(node):
        yield from _dotted_names(child)
