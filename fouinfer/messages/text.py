"""Values and tables as text for people to read."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

Fields = Mapping[str, Any]
LEFT_ALIGNED = ("series", "parameter", "model", "status", "statistic", "estimator", "unit", "")
SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
LARGEST_DENOMINATOR = 10_000


class Infinity(float):
    """One that is meant, such as a value of an axis. Any other is shown as a gap."""


class Verbatim(float):
    """A number that someone printed. It is shown with their digits, so 0.980 keeps its zero."""

    text: str

    def __new__(cls, number: Decimal) -> Self:
        verbatim = super().__new__(cls, number)
        verbatim.text = f"{number:g}"
        return verbatim

    def __str__(self) -> str:
        return self.text


def is_absent(value: Any) -> bool:
    if isinstance(value, Infinity):
        return False
    return value is None or (isinstance(value, float) and not math.isfinite(value))


def brief(value: Any, digits: int = 4) -> str:
    """A whole number keeps all its digits, so that a length of 16384 is not 1.638e+04."""
    if is_absent(value):
        return ""
    if isinstance(value, Verbatim):
        return value.text
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def as_typed(value: Any) -> str:
    """The value of an axis as it was most likely typed, such as 0.0001 or 2/3.

    It is never rounded: the text reads back as the same number, so no two numbers share one.
    """
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_typed, value))}]"
    decimal = brief(value, 12)
    if not isinstance(value, float) or not math.isfinite(value) or float(decimal) == value:
        return decimal
    fraction = Fraction(value).limit_denominator(LARGEST_DENOMINATOR)
    return str(fraction) if float(fraction) == value else repr(float(value))


def significant(value: float, digits: int = 15) -> float:
    """To so many significant digits. The default makes 3 × 0.1 the 0.3 that was meant."""
    return float(f"{value:.{digits}g}")


def within_range(value: float, low: float, high: float) -> str:
    """With digits enough to place it in that range, however far the range is from 0."""
    digits = math.ceil(math.log10(max(abs(value) / (high - low), 1))) + 2
    return f"{value:.{min(max(digits, 4), 17)}g}"


def printable(text: str) -> str:
    """A name from a file must not be able to send commands to a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def safe_text(thing: object, convert: Callable[[object], str] = str, most: int = 500) -> str:
    """A user's message or value, which may be huge, undecodable, or fail to be shown at all."""
    try:
        text = convert(thing)[:most]
    except Exception:
        return f"(a {type(thing).__name__} that cannot be shown)"
    return printable(text.encode(errors="backslashreplace").decode())


def listed(names: Sequence[object], most: int = 4) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def counted(number: int, noun: str) -> str:
    """Such as `1 cell` or `2,000 cells`."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def duration(length: float, unit: str | None) -> str:
    """Such as `0.5`, `2 days` or `1 day`."""
    return f"{length:g} {(unit or '').removesuffix('s' if length == 1 else '')}".rstrip()


def readable_unit(length: float, unit: str | None) -> tuple[float, str | None]:
    """The unit in which this length reads best, and its size in `unit`."""
    if unit not in SECONDS:
        return 1.0, unit
    seconds = length * SECONDS[unit]
    name = next((name for name, size in SECONDS.items() if seconds >= 2 * size), "seconds")
    return SECONDS[name] / SECONDS[unit], name


def readable_duration(length: float, unit: str | None, digits: int) -> str:
    """To so many digits, in the unit that suits it: 7200 seconds are `2 hours`."""
    size, unit = readable_unit(length, unit)
    return duration(significant(length / size, digits), unit)


def aligned(columns: Sequence[str], records: Iterable[Fields], digits: int = 5) -> str:
    """Empty columns are left out. A wide table runs on, since a cropped number would mislead."""
    records, padded = list(records), []
    for name in columns:
        cells = [printable(brief(record.get(name), digits)) for record in records]
        if any(cells):
            width = max(map(len, [name, *cells]))
            pad = str.ljust if name in LEFT_ALIGNED else str.rjust
            padded.append([pad(cell, width) for cell in (printable(name), "-" * width, *cells)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
