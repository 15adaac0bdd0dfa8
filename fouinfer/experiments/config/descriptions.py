"""The short descriptions under `labels`, `tables` and `figures`, checked for their form.

Whether their names suit the study is for `report/described.py`, which sees the rows.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from fouinfer.experiments.config.grid import canonical_keys
from fouinfer.experiments.config.parts import as_list
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.latex import escaped

# By an axis, the values that were typed for it.
Selection = Mapping[str, list[Any]]
Described = TypeVar("Described")
FILE_NAME = re.compile(r"\w[\w.+-]{0,99}")
LOG_AXES = {"x": "x", "y": "y", "xy": "xy", "both": "xy", "true": "xy", "yes": "xy"}
LOG_AXES |= {"false": "", "no": ""}
FIGURE_KINDS = ("lines", "histogram", "qq")
MOST_DIGITS, MOST_INCHES = 15, 50
# Less than this is no pixel, and cannot be saved.
LEAST_INCHES = 0.01
# Panels are lettered from a to z.
MOST_IN_LAYOUT = 26
# What YAML makes of the start of \theta, \beta or \rho between double quotes. A new line, as of
# \nu, is meant unless it is within mathematics.
LOST_BACKSLASH = re.compile(r"[\a\b\t\v\f\r\x1b\x85\u2028\u2029][a-z]")
LOST_IN_MATHEMATICS = re.compile(r"\n(?:u|abla|eq?|ot)\b")


@dataclass(frozen=True)
class Label:
    """Plain `text`, and perhaps a form of its own for LaTeX."""

    text: str
    latex: str | None = None

    @classmethod
    def of(cls, name: str, given: Any, kind: str = "label") -> "Label":
        where = f"the {kind} of {name}"
        keys = given if isinstance(given, Mapping) else {"text": given}
        keys = canonical_keys(keys, ("text", "latex"), where, {})
        if any(isinstance(each, list | Mapping) for each in keys.values()):
            raise InputError(f"There is a list or mapping in {where}. Put its text in quotes.")
        return cls(str(keys.get("text", name)), keys.get("latex") and str(keys["latex"]))

    @property
    def as_latex(self) -> str:
        return self.latex or escaped(self.text)


def _caption(owner: str, given: Any) -> dict[str, Any]:
    """The fields of a description that hold its caption, which is written as a label is."""
    if isinstance(given, Mapping) and "text" not in given:
        raise InputError(f"The caption of {owner} has no text. Write {{text: …, latex: …}}.")
    label = Label.of(owner, given, "caption")
    return {"caption": label.text, "latex_caption": label.latex}


def require_backslashes(given: Any, where: str) -> None:
    """Refuse LaTeX whose backslashes YAML or Python has read as control characters."""
    if isinstance(given, Mapping):
        for each in given.values():
            require_backslashes(each, where)
    elif isinstance(given, str):
        mathematics = " ".join(given.split("$")[1::2])
        if LOST_BACKSLASH.search(given) or LOST_IN_MATHEMATICS.search(mathematics):
            raise InputError(
                f"{given!r:.60} under {where} holds a control character, since double quotes turn "
                "a backslash and the next letter into one. Use single quotes, or in Python a raw "
                "string."
            )


@dataclass(frozen=True)
class TableDescription:
    """`rows` and `columns` name axes, `estimator`, `target` or `measure`, the outermost first.

    `brackets` has, for a measure, another that stands after it in place of its Monte Carlo error.
    The values are shown times `scale`.
    """

    rows: tuple[str, ...]
    columns: tuple[str, ...]
    measures: tuple[str, ...]
    where: Selection = field(default_factory=dict)
    digits: int | None = None
    errors: bool = True
    caption: str = ""
    brackets: Mapping[str, str] = field(default_factory=dict)
    scale: float = 1.0
    latex_caption: str | None = None

    @classmethod
    def of(cls, name: str, given: Any) -> "TableDescription":
        where = f"the table {name}"
        keys = canonical_keys(given, keys_of(cls), where, {"measure": "measures"})
        digits = checks.whole("digits", keys["digits"], least=0) if "digits" in keys else None
        if digits and digits > MOST_DIGITS:
            raise InputError(f"There are {digits} digits in {where}. Give at most {MOST_DIGITS}.")
        return cls(
            rows=_names(keys.get("rows")),
            columns=_names(keys.get("columns")),
            measures=_names(keys.get("measures")),
            where=selection(keys.get("where"), f"`where` in {where}"),
            digits=digits,
            errors=checks.switch("errors", keys.get("errors", True)),
            brackets=by_name("brackets", keys.get("brackets", {}), lambda _, other: str(other)),
            scale=checks.positive("scale", keys.get("scale", 1)),
            **_caption(where, keys.get("caption", "")),
        )


@dataclass(frozen=True)
class FigureDescription:
    """The measure `y` against the axis `x`; or, by its `kind`, the law of the standardised errors.

    `log` holds "x", "y" or both, and `size` is in inches. `layout` has the rows and columns of
    panels.
    """

    x: str
    y: str
    lines: tuple[str, ...] = ()
    panels: tuple[str, ...] = ()
    where: Selection = field(default_factory=dict)
    log: str = ""
    size: tuple[float, ...] = ()
    caption: str = ""
    kind: str = "lines"
    layout: tuple[int, ...] = ()
    latex_caption: str | None = None

    @classmethod
    def of(cls, name: str, given: Any) -> "FigureDescription":
        where = f"the figure {name}"
        keys = canonical_keys(given, keys_of(cls), where, {})
        kind = checks.choice("kind", keys.get("kind", "lines"), FIGURE_KINDS)
        if kind != "lines" and (idle := [key for key in ("x", "y", "log") if key in keys]):
            raise InputError(f"kind: {kind} takes no {idle[0]}, as in {where}. Drop it.")
        if kind == "lines" and not all(isinstance(keys.get(each), str) for each in "xy"):
            raise InputError(f"One x and one y are needed in {where}. Write {{x: n, y: rmse}}.")
        logs = (checks.choice("log", each.lower(), LOG_AXES) for each in _names(keys.get("log")))
        size = tuple(checks.positive("size", each) for each in _names(keys.get("size")))
        if size and (len(size) != 2 or min(size) < LEAST_INCHES or max(size) > MOST_INCHES):
            raise InputError(
                f"The size of {where} is [width, height] in inches, got {size}. Write it like [6, "
                "4]."
            )
        layout = tuple(checks.whole("layout", each) for each in _names(keys.get("layout")))
        if layout and (len(layout) != 2 or math.prod(layout) > MOST_IN_LAYOUT):
            raise InputError(
                f"The layout of {where} is [rows, columns] of at most {MOST_IN_LAYOUT} panels, got "
                f"{list(layout)}. Write it like [2, 2]."
            )
        return cls(
            kind=kind,
            x=keys.get("x", ""),
            y=keys.get("y", ""),
            lines=_names(keys.get("lines")),
            panels=_names(keys.get("panels")),
            where=selection(keys.get("where"), f"`where` in {where}"),
            log="".join(LOG_AXES[each] for each in logs),
            size=size,
            layout=layout,
            **_caption(where, keys.get("caption", "")),
        )


def keys_of(description: type[TableDescription | FigureDescription]) -> list[str]:
    """The keys that a config may give it."""
    return [each.name for each in fields(description) if each.name != "latex_caption"]


def by_name(key: str, given: Any, read: Callable[[str, Any], Described]) -> dict[str, Described]:
    if not isinstance(given, Mapping):
        raise InputError(f"{key} must hold `name: …` lines, got {given!r:.60}. Rewrite it.")
    return {name: read(name, each) for name, each in given.items()}


def require_file_names(key: str, names: list[str]) -> None:
    folded = [name.casefold() for name in names]
    for name in names:
        if not FILE_NAME.fullmatch(name) or folded.count(name.casefold()) > 1:
            raise InputError(
                f"{name!r:.60} in {key} cannot name a file of its own. Use letters, digits, - and "
                "_, and no two names that differ only in case."
            )


def selection(given: Any, where: str) -> Selection:
    if not isinstance(given or {}, Mapping):
        raise InputError(
            f"{where} names axes and their values, got {given!r:.60}. Write it like {{hurst: 0.5}}."
        )
    return {name: as_list(values) for name, values in (given or {}).items()}


def _names(given: Any) -> tuple[str, ...]:
    return () if given is None else tuple(map(str, as_list(given)))
