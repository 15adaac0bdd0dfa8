"""A value of the user's own axis or setting, from the text that was typed."""

import re
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np

from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.text import Infinity

# What a parameter takes, by its annotation or its default. A word as a default says less than the
# annotation `str`, since `bandwidth="auto"` usually takes numbers too.
Takes = Literal["switch", "number", "word", "word or number"]
SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
YAML_INFINITY = re.compile(r"[+-]?\.inf", re.IGNORECASE)
INFINITY = re.compile(r"[+-]?\.?inf(inity)?", re.IGNORECASE)
LEADING_ZERO = re.compile(r"[+-]?0\d")


class Unquoted(str):
    """Text that was typed with no quotes, and so may stand for a number."""


def plain_value(name: str, value: Any) -> Any:
    """The value for a parameter of unknown type: a number or a switch if it reads as one."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return Infinity(value) if np.isinf(float(value)) else checks.number(name, value)
    if not isinstance(value, str):
        raise InputError(f"{name} takes numbers or words, got {value!r:.60}. Rewrite it.")
    if value.lower() in ("true", "false"):
        return SWITCHES[value.lower()]
    if YAML_INFINITY.fullmatch(value):
        return Infinity(value.replace(".", ""))
    try:
        number = checks.number(name, value)
    except InputError:
        return str(value)
    return int(value) if value.lstrip("+-").isdecimal() else number


def means_none(value: Any) -> bool:
    """Whether this is YAML's null, or Python's None typed with no quotes."""
    return value is None or (isinstance(value, Unquoted) and value == "None")


def reader_for(takes: Takes | None) -> Callable[[str, Any], Any]:
    return READERS[takes] if takes else plain_value


def _switch(name: str, value: Any) -> Any:
    if isinstance(value, str) and value.lower() in SWITCHES:
        return SWITCHES[value.lower()]
    return plain_value(name, value)


def _number(name: str, value: Any) -> Any:
    if isinstance(value, str) and INFINITY.fullmatch(value):
        return Infinity(value.replace(".", ""))
    return plain_value(name, value)


def _word(name: str, value: Any) -> Any:
    return str(value) if isinstance(value, str) else plain_value(name, value)


def _word_or_number(name: str, value: Any) -> Any:
    if isinstance(value, Unquoted) and not LEADING_ZERO.match(value):
        return plain_value(name, value)
    return _word(name, value)


READERS = {"switch": _switch, "number": _number, "word": _word, "word or number": _word_or_number}


def require_distinct(name: str, typed: list[Any], read: list[Any]) -> None:
    """Two that would become one, such as 07 and 7."""
    first: dict[Any, Any] = {}
    for text, value in zip(typed, read, strict=True):
        if isinstance(text, str) and first.setdefault(value, text) != text:
            raise InputError(
                f"{name} has the values {first[value]!r} and {text!r}, which both read as "
                f"{value!r}. Drop one; or if they are words, annotate the parameter as `{name}: "
                "str`."
            )


def doubtful_words(name: str, values: list[Any]) -> list[str]:
    """Warnings of words such as `no`, which are true to Python, for a parameter of unknown type."""
    return [
        f"{name} = {value} arrives as the word {value!r}, which Python takes for true. Write "
        f"false, or annotate the parameter as `{name}: bool` or `{name}: str`."
        for value in values
        if isinstance(value, str) and value.lower() in ("no", "off")
    ]
