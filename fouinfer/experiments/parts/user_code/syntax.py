"""Code as its syntax alone, which unlike its byte code is the same in every version of Python."""

import ast
import copy
import linecache
import symtable
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType
from typing import TypeVar

Tree = TypeVar("Tree", bound=ast.AST)


def syntax_of(node: object) -> object:
    """The tree as nested lists, without the empty fields that each version of Python adds."""
    if isinstance(node, list):
        return [syntax_of(each) for each in node]
    if not isinstance(node, ast.AST):
        return ascii(node)
    fields = dict(ast.iter_fields(node))
    if isinstance(node, ast.JoinedStr):  # Python 3.12 ends some with an empty string
        fields["values"] = [each for each in node.values if getattr(each, "value", None) != ""]
    if not fields.get("is_lazy"):  # of every import, from Python 3.15
        fields.pop("is_lazy", None)
    kept = (pair for pair in fields.items() if pair[1] is not None and pair[1] != [])
    return [type(node).__name__, *([name, syntax_of(v)] for name, v in kept if name != "kind")]


def without_docstrings(tree: Tree) -> Tree:
    """The tree, changed so that no string stands alone as a statement."""
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):
            body[:] = [each for each in body if not _is_a_lone_string(each)] or [ast.Pass()]
    return tree


def _is_a_lone_string(node: ast.AST) -> bool:
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return isinstance(node.value.value, str)
    return False


def syntax_behind(code: CodeType, with_docstrings: bool) -> str | None:
    """A function's syntax, if its source is at hand and still compiles to this code."""
    text = "".join(linecache.getlines(code.co_filename))
    tree, compiled = _parsed(text)
    on_its_line = [each for each in compiled if _place(each) == _place(code)]
    ranks = [k for k, each in enumerate(on_its_line) if _steps(each) == _steps(code)]
    if not ranks:
        return None
    nodes = [node for node in ast.walk(tree) if first_line(node) == code.co_firstlineno]
    if not with_docstrings:
        nodes = [without_docstrings(copy.deepcopy(node)) for node in nodes]
    # Lambdas may share a line. The text of the whole line is then known, and the place in it.
    return repr([ranks[0] % len(nodes), syntax_of(nodes)]) if nodes else None


@lru_cache(maxsize=16)
def _parsed(text: str) -> tuple[ast.AST, list[CodeType]]:
    """A notebook compiles each statement alone, which may give other byte code than a file does."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            parts = [tree, *(ast.Module([each], []) for each in tree.body)]
            codes = [compile(part, "", "exec", dont_inherit=True) for part in parts]
    except (SyntaxError, ValueError):
        return ast.Module([], []), []
    return tree, [each for code in codes for each in _within(code)]


def _within(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _within(constant)


def _place(code: CodeType) -> tuple[str, int]:
    return code.co_name, code.co_firstlineno


def _steps(code: CodeType) -> object:
    constants = [_steps(c) if isinstance(c, CodeType) else (type(c), c) for c in code.co_consts]
    return code.co_code, code.co_names, code.co_varnames, constants


def first_line(node: ast.AST) -> int | None:
    """The line that the code of this function names as its first, or None if it is no function."""
    if isinstance(node, ast.Lambda):
        return node.lineno
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        return min([node.lineno, *(each.lineno for each in node.decorator_list)])
    return None


def global_names(node: ast.stmt) -> set[str]:
    """The names that the statement may look up in its module, which leaves out local variables."""
    tables = [symtable.symtable(ast.unparse(node), "", "exec")]
    names = set[str]()
    for table in tables:
        tables += table.get_children()
        is_function = isinstance(table, symtable.Function)
        names |= {e.get_name() for e in table.get_symbols() if e.is_global() or not is_function}
    return names
