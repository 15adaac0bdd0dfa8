"""Messages name an option as their reader would type it: a flag in a shell, a keyword in Python.

    f"Use a smaller {flag.delta}"       Use a smaller --delta      Use a smaller `delta`
    f"Try {flag.method:exact}"          Try --method exact         Try method='exact'
    f"Pass {flag.log:True}"             Pass --log                 Pass log=True

A message is worded when it is made, for the audience that the entry point has set. Finished text
is never rewritten, so a user's own words in it, such as a column's name, stay as they are.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

# In Python, a caller who passes "arrays" has none of the options for reading "tables".
Audience = Literal["shell", "tables", "arrays"]
audience: ContextVar[Audience | None] = ContextVar("audience", default=None)


@contextmanager
def addressing(reader: Audience) -> Iterator[None]:
    """The outermost entry point decides, so a command may call a public function."""
    token = audience.set(audience.get() or reader)
    try:
        yield
    finally:
        audience.reset(token)


def option(keyword: str, value: object = "") -> str:
    """An option as its reader would type it, with its value if one is given."""
    value = str(value)
    if audience.get() in ("shell", None):
        name = keyword.replace("_", "-")
        switches = {"": f"--{name}", "True": f"--{name}", "False": f"--no-{name}"}
        return switches.get(value, f"--{name} {value}")
    if not value:
        return f"`{keyword}`"
    is_literal = value in ("True", "False") or value[0] in "-'\"" or value[0].isdigit()
    return f"{keyword}={value if is_literal and ':' not in value else repr(value)}"


def worded(for_files: str, for_arrays: str) -> str:
    """For advice on columns, rows or codes for missing values, which an array does not have."""
    return for_arrays if audience.get() == "arrays" else for_files


class _Option:
    """`option` in an f-string or a template, where the format spec is the value."""

    def __init__(self, keyword: str) -> None:
        self._keyword = keyword

    def __format__(self, value: str) -> str:
        return option(self._keyword, value)


class _Options:
    def __getattr__(self, keyword: str) -> _Option:
        return _Option(keyword)


flag = _Options()
