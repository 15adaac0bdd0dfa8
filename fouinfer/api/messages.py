"""How the public functions address their caller."""

import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from typing import ParamSpec, TypeVar

from fouinfer.messages.errors import EstimateWarning
from fouinfer.messages.wording import Audience, addressing

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def naming_keywords(
    reader: Audience = "arrays",
) -> Callable[[Callable[Arguments, Returned]], Callable[Arguments, Returned]]:
    """Decorate a public function, so that its messages name keywords in place of flags."""

    def decorate(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
        @wraps(function)
        def public(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
            with addressing(reader):
                return function(*arguments, **keywords)

        return public

    return decorate


def issue(messages: Iterable[str]) -> None:
    """Call it from a decorated function. The warnings then point at that function's caller."""
    for message in messages:
        warnings.warn(message, EstimateWarning, stacklevel=4)
