"""Whether two files hold the same table, but for the last digits that machines differ in."""

import csv
import filecmp
import math
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path

from fouinfer.messages.text import printable

NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[+-]?\d+)?)")
# Both files come from the same estimates, so only the rounding of sums can differ. The second is
# for a result that is 0 but for that rounding.
RELATIVE, ABSOLUTE = 1e-9, 1e-14


def first_difference(stored: Path, remade: Path) -> str | None:
    """Where the stored file first differs from the one that was made again, in words."""
    if filecmp.cmp(stored, remade, shallow=False):
        return None
    with (
        open(stored, encoding="utf-8-sig", errors="replace", newline="") as one,
        open(remade, encoding="utf-8", newline="") as other,
    ):
        if stored.suffix == ".csv":
            pairs = _cells(csv.reader(one), csv.reader(other))
        else:
            lines = enumerate(zip_longest(one, other, fillvalue=""), 1)
            pairs = ((f"line {k}", old.strip(), new.strip()) for k, (old, new) in lines)
        try:
            for place, old, new in pairs:
                if old != new and (found := _unlike_parts(old, new)):
                    shown = [repr(printable(each)[:60]) if each else "nothing" for each in found]
                    return f"{place} has {shown[0]}, where the estimates give {shown[1]}"
        except csv.Error as error:
            return f"it cannot be read as CSV ({error})"
    return None


def _cells(
    stored: Iterator[list[str]], remade: Iterator[list[str]]
) -> Iterator[tuple[str, str, str]]:
    """Each stored cell with its place and its remade twin. A later release may add columns."""
    old_names, new_names = next(stored, []), next(remade, [])
    if not old_names:
        yield "line 1", "", ",".join(new_names)
    for number, (old, new) in enumerate(zip_longest(stored, remade, fillvalue=list[str]()), 2):
        by_name = dict(zip(new_names, new, strict=False))
        for name, cell in zip_longest(old_names, old, fillvalue=""):
            yield f"line {number}, column {printable(name)[:60]},", cell, by_name.get(name, "")


def _unlike_parts(old: str, new: str) -> tuple[str, str] | None:
    """The first numbers or words in which two texts differ."""
    parts = zip_longest(NUMBER.split(old), NUMBER.split(new), fillvalue="")
    for place, (one, other) in enumerate(parts):
        if not (place % 2 and one and other):  # numbers stand at the odd places
            if one != other:
                return old, new
        elif not math.isclose(float(one), float(other), rel_tol=RELATIVE, abs_tol=ABSOLUTE):
            return one, other
    return None
