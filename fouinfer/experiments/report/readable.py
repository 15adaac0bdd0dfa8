"""Results as people read them: symbols for names, and no more digits than the errors support."""

import math
from typing import Any, Self

from fouinfer.messages.text import brief, is_absent

SYMBOLS = {
    **{"hurst": "H", "epsilon": "ε", "alpha": "α", "horizon": "T", "sigma": "σ", "sigma_sq": "σ²"},
    **{"tau": "τ", "delta": "δ", "requested_delta": "δ", "eta": "η", "beta": "β"},
}
HEADINGS = SYMBOLS | {
    **{"rmse": "RMSE", "std": "SD", "l2_distance": "L² distance", "width": "mean width"},
    **{"rmse_difference": "RMSE − first", "bound": "Cramér–Rao", "delta_used": "δ used"},
    **{"measured_rate": "rate of the exact error", "monte_carlo_rate": "Monte Carlo rate"},
}
# Beyond these powers of ten, a number is written with an exponent.
PLAIN_POWERS = range(-4, 6)


class Result(float):
    """A table's number with its Monte Carlo error. To a program it is a plain float.

    `note` says how many paths failed, and `plain` is its text in a pipe, if that is not its digits.
    """

    se: float
    note: str
    is_best: bool
    plain: str | None

    def __new__(
        cls, value: Any, se: Any, note: str = "", is_best: bool = False, plain: str | None = None
    ) -> Self:
        result = super().__new__(cls, math.nan if value is None else value)
        result.se = math.nan if se is None else se
        result.note = note
        result.is_best, result.plain = is_best, plain
        return result


def rounded(value: float, se: float) -> tuple[str, str, int]:
    """The error to two digits and the value to the same place; and the power of ten they share.

    With no error to go by, the value gets four digits.
    """
    if not se > 1e-12 * abs(value) or math.isinf(se):  # an error of rounding alone is none
        mantissa, _, exponent = brief(float(value)).partition("e")
        return mantissa, "", int(exponent or 0)
    size = math.floor(math.log10(max(abs(value), se)))
    power = 0 if size in PLAIN_POWERS else size
    value, se = value / 10.0**power, se / 10.0**power
    places = 1 - int(f"{se:.1e}".partition("e")[2])
    first, second = (f"{round(each, places) + 0.0:.{max(places, 0)}f}" for each in (value, se))
    return first, second, power


def as_text(value: Any) -> str:
    """Such as `0.086 ± 0.012`."""
    if not isinstance(value, Result):
        return brief(value)
    if is_absent(value):
        return value.note
    digits, error, power = rounded(value, value.se)
    text = f"{digits} ± {error}" if error else digits
    if power:
        text = f"({text})e{power}" if error else f"{text}e{power}"
    return f"{text} ({value.note})" if value.note else text


def heading_of(column: str) -> str:
    """A corner such as `epsilon \\ alpha` names the rows and the columns."""
    if column in HEADINGS:
        return HEADINGS[column]
    if " \\ " in column:
        return " \\ ".join(map(heading_of, column.split(" \\ ")))
    return column
