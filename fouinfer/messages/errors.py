"""The errors and warnings that fouinfer raises."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Literal


class FouinferError(Exception):
    """Base of fouinfer's errors. The message gives the cause, the value and the remedy."""


class InputError(FouinferError, ValueError):
    """An argument, file or config cannot be used. The command line exits with 2."""


class TooFewPointsError(InputError):
    """The record is too short for what was asked of it."""


class ComputationError(FouinferError, RuntimeError):
    """Good input, but the work could not be finished. The command line exits with 1."""


class FouinferWarning(UserWarning):
    """Base of fouinfer's warnings."""


class DiscretisationWarning(FouinferWarning):
    """The step of a scheme is too coarse to stand for the continuous model."""


class EstimateWarning(FouinferWarning):
    """Something in the data or the fit calls an estimate into doubt."""


class SweepWarning(FouinferWarning):
    """A sweep skipped a cell, lost a path or had to redo stored work."""


_filters_lock = threading.RLock()


@contextmanager
def filtering(
    action: Literal["ignore", "error"], category: type[Warning], message: str = "", module: str = ""
) -> Iterator[None]:
    """Warning filters are the whole process's, so threads that change them must take turns."""
    with _filters_lock, warnings.catch_warnings():
        warnings.filterwarnings(action, message, category, module)
        yield


def is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C in a compiled loop can surface as a SystemError, which must not pass for a fault."""
    while error and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def suggestion(word: str, choices: Iterable[str], most: int = 16) -> str:
    """A sentence that offers the nearest of `choices`, or lists them if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    names = list(by_folded.values())
    return f"Choose from: {', '.join(names[:most])}{', …' if len(names) > most else '.'}"
