"""Results as people read them: labels for names, and no more digits than the errors support."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from fouinfer.experiments.config.descriptions import Label
from fouinfer.experiments.summary.measures import MEASURES
from fouinfer.experiments.summary.rejection import REJECTION, level_of
from fouinfer.messages.text import as_typed, brief, is_absent

SYMBOLS = {
    **{"hurst": "H", "epsilon": "ε", "alpha": "α", "horizon": "T", "sigma": "σ", "sigma_sq": "σ²"},
    **{"tau": "τ", "delta": "δ", "requested_delta": "δ", "eta": "η", "beta": "β"},
}
HEADINGS = SYMBOLS | {
    **{"rmse": "RMSE", "std": "SD", "l2_distance": "L² distance", "width": "mean width"},
    **{"rmse_difference": "RMSE − first", "bound": "Cramér–Rao", "delta_used": "δ used"},
    **{"measured_rate": "rate of the exact error", "monte_carlo_rate": "Monte Carlo rate"},
    **{"mse": "MSE", "relative_rmse": "relative RMSE", "pvalue": "p-value"},
    **{"ks_distance": "Kolmogorov distance", "slope_theory": "claimed slope"},
}
ITALIC = {"H": "$H$", "T": "$T$", "n": "$n$", "σ²": r"$\sigma^2$", "L² distance": "$L^2$ distance"}
# Beyond these powers of ten, a number is written with an exponent.
PLAIN_POWERS = range(-4, 6)


@dataclass(frozen=True)
class Names:
    """What is shown for a name: the config's label, or else our symbol, if there are `symbols`."""

    labels: Mapping[str, Label] = field(default_factory=dict)
    symbols: bool = True

    def label(self, name: str) -> Label:
        if found := self.labels.get(name) or self.labels.get(name.removeprefix("requested_")):
            return found
        if not self.symbols:
            return Label(name)
        if level := level_of(name):
            kind = "rejection rate" if name.startswith(REJECTION) else "size-adjusted power"
            return Label(f"{kind} at {100 * level:g}%")
        stem, _, ending = name.rpartition("_")
        if ending in ("theory", "ratio") and (stem in MEASURES or stem in self.labels):
            own, form = self.label(stem), "theoretical {}" if ending == "theory" else "{} / theory"
            return Label(form.format(own.text), form.format(own.as_latex))
        text = HEADINGS.get(name, name.replace("_", " "))
        return Label(text, ITALIC.get(text))

    def __call__(self, name: str) -> str:
        return self.label(name).text

    def own(self, name: str) -> str:
        """The label of a name that the user chose, which is never taken for a symbol."""
        return self.labels[name].text if name in self.labels else name

    def values(self, pairs: Iterable[tuple[str, Any]]) -> str:
        """Such as `H = 0.3, n = 100`."""
        return ", ".join(
            f"{self(axis)} = {self.own(as_typed(value))}"
            for axis, value in pairs
            if value is not None
        )


def meaning_of(measure: str, names: Names | None = None) -> str:
    """What a measure means, in words that can begin a caption."""
    if measure in MEASURES and MEASURES[measure].meaning:
        return MEASURES[measure].meaning.removesuffix(".")
    text = (names or Names())(measure)
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


class Result(float):
    """A table's number with its Monte Carlo error. To a program it is a plain float.

    `note` says how many paths failed, and `plain` is its text in a pipe, if that is not its digits.
    `bracketed` has the name and value of another measure, which is shown in place of the error.
    """

    se: float
    note: str
    is_best: bool
    plain: str | None
    bracketed: tuple[str, float] | None = None

    def __new__(
        cls, value: Any, se: Any, note: str = "", is_best: bool = False, plain: str | None = None
    ) -> Self:
        result = super().__new__(cls, math.nan if value is None else value)
        result.se = math.nan if se is None else se
        result.note = note
        result.is_best, result.plain = is_best, plain
        return result

    @property
    def has_error(self) -> bool:
        """An error of rounding alone is none."""
        return 1e-12 * abs(self) < self.se < math.inf


def times(value: Any, scale: float) -> Any:
    """A result and its error, times a table's scale. A count is no result, and stays as it is."""
    if scale == 1 or not isinstance(value, float):
        return value
    if isinstance(value, Result):
        return Result(value * scale, value.se * scale, value.note, value.is_best)
    return value * scale


def with_brackets(value: float, name: str, other: float) -> Result:
    result = value if isinstance(value, Result) else Result(value, None)
    result.bracketed, result.plain = (name, other), f"{brief(result, 5)} ({brief(other, 5)})"
    return result


class Number(NamedTuple):
    """Rounded. Its `digits` and `error` share the `power` of ten."""

    digits: str
    error: str = ""
    power: int = 0
    note: str = ""
    is_best: bool = False
    is_bracketed: bool = False

    @property
    def text(self) -> str:
        """Such as `0.086 ± 0.012`."""
        text = f"{self.digits} ± {self.error}" if self.error else self.digits
        if self.is_bracketed:
            text = f"{self.digits} ({self.error})"
        if self.power:
            text = f"({text})e{self.power}" if self.error else f"{text}e{self.power}"
        return f"{text} ({self.note})" if self.note else text

    @property
    def as_latex(self) -> str:
        digits = rf"{self.digits}\,({self.error})" if self.error else self.digits
        if not self.power:
            return f"${digits}$"
        return "$" + ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{self.power}}}$"


def places_for(value: float) -> int | None:
    """The decimals that it has on its own, or None if it needs a power of ten."""
    number = as_number(value)
    return None if number.power else len(number.digits.partition(".")[2])


def as_number(value: float, places: int | None = None, with_error: bool = True) -> Number:
    """Unless `places` are given, the error gets two digits and the value the same place.

    With no error to go by, the value gets four digits.
    """
    result = value if isinstance(value, Result) else Result(value, None)
    number, power = Number("", note=result.note, is_best=result.is_best), 0
    if isinstance(value, int) or math.isinf(value):
        return number._replace(digits=str(value))
    if places is None and not result.has_error:
        mantissa, _, exponent = brief(float(value)).partition("e")
        if result.bracketed:
            return as_number(result, max(len(mantissa.partition(".")[2]) - int(exponent or 0), 0))
        return number._replace(digits=mantissa, power=int(exponent or 0))
    if places is None:
        size = math.floor(math.log10(max(abs(value), result.se)))
        power = 0 if size in PLAIN_POWERS else size
        places = 1 - int(f"{result.se / 10.0**power:.1e}".partition("e")[2])
    se = max(result.se, 10.0 ** (power - places))  # or it might be shown as 0
    digits, error = (
        f"{round(each / 10.0**power, places) + 0.0:.{max(places, 0)}f}" for each in (value, se)
    )
    if result.bracketed:
        other = f"{round(result.bracketed[1] / 10.0**power, places) + 0.0:.{max(places, 0)}f}"
        return number._replace(digits=digits, error=other, power=power, is_bracketed=True)
    return number._replace(
        digits=digits, error=error if with_error and result.has_error else "", power=power
    )


def as_text(value: Any) -> str:
    if not isinstance(value, Result):
        return brief(value)
    return value.note if is_absent(value) else as_number(value).text
