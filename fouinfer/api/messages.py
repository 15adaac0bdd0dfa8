"""Messages are written for the command line. In Python they name keywords in place of flags."""

import re
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from fouinfer.errors import EstimateWarning, FouinferError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
SWITCHES = ("increments", "log", "pool", "detrend", "average", "drop-outliers", "fresh", "dry-run")
VALUES = "auto|exact|whittle|bayes|fbm|kinetic|fou|confined|dmy|mdy"
FLAG = re.compile(
    rf"(?<![\w'-])(?:--([a-z][a-z-]+)(?: ({VALUES})\b| (-?\d[\d./e-]*\d|\d)\b)?|-([Ho])\b)"
)
# An array has no columns, rows or codes for missing values.
FOR_ARRAYS = (
    (r" ?Check --column, --rows and --missing\.", " Pass more data."),
    (r"Choose another --column", "Pass another series"),
    (r"(, or choose other| or a part with) --rows( or --window)?", r" or a part of the record"),
    (r"pass --missing \S+?(?=[,.]? |\.?$)", "make it NaN"),
    (r"with --missing|\(--missing[^)]*\)", "as NaN"),
)


def in_python(message: str, reads_tables: bool = False) -> str:
    for pattern, replacement in () if reads_tables else FOR_ARRAYS:
        message = re.sub(pattern, replacement, message)
    return FLAG.sub(_keyword, message)


def _keyword(match: re.Match[str]) -> str:
    if match[4]:
        return {"H": "hurst=", "o": "output="}[match[4]]
    value = repr(match[2]) if match[2] else match[3] or ("True" if match[1] in SWITCHES else "")
    return f"{match[1].replace('-', '_')}={value}"


def naming_keywords(
    reads_tables: bool = False,
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Decorate a public function, so that its errors name keywords."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @wraps(function)
        def public(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            try:
                return function(*arguments, **keywords)
            except FouinferError as error:
                error.args = (in_python(str(error), reads_tables),)
                raise

        return public

    return decorate


def issue(messages: Iterable[str], depth: int = 0) -> None:
    """As from the caller of the decorated function that is `depth` frames above this
    one's caller."""
    for message in messages:
        warnings.warn(message, EstimateWarning, stacklevel=4 + depth)
