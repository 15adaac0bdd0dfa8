"""A table as a booktabs `tabular`, ready for \\input: errors in brackets, and the best in bold."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from fouinfer.experiments.report.readable import HEADINGS, Result, heading_of, rounded
from fouinfer.experiments.report.tables import ResultTable
from fouinfer.files.writing import write_bytes
from fouinfer.messages.text import brief, is_absent, printable

ITALIC = {"H": "$H$", "T": "$T$", "n": "$n$", "σ²": r"$\sigma^2$", "L² distance": "$L^2$ distance"}
ESCAPES = {
    **{letter: rf"\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "²": "$^2$", "±": r"$\pm$"},
    **{"−": "$-$", "–": "--", '"': r'\texttt{"}', "`": r"\`{}"},
}
NUMBER = re.compile(r"[+-]?\d+(\.\d+)?(e[+-]\d+)?")
# How much wider a bold digit is than a plain one in LaTeX's own font, in em.
BOLD_EXCESS = 0.075


def write_latex(path: Path, table: ResultTable) -> None:
    names = table.readable_columns
    columns = [_column([row.get(name) for row in table.rows], name) for name in names]
    lines = [
        rf"% {printable(table.title or path.stem)}. Needs \usepackage{{booktabs}}.",
        "% Monte Carlo standard errors are in brackets, and the best of a comparison is in bold.",
        rf"\begin{{tabular}}{{{''.join(alignment for alignment, _ in columns)}}}",
        r"\toprule",
        " & ".join(_heading(name, name in table.labels) for name in names) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in zip(*(cells for _, cells in columns), strict=True)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    write_bytes(path, "".join(f"{line}\n" for line in lines).encode())


def _heading(name: str, is_label: bool) -> str:
    if is_label:
        return _escaped(name)
    if NUMBER.fullmatch(name):
        digits, _, power = name.partition("e")
        return f"${_with_power(digits, int(power or 0))}$"
    parts = heading_of(name).split(" \\ ")
    return r" $\backslash$ ".join(ITALIC.get(part) or _escaped(part) for part in parts)


def _column(values: list[Any], name: str) -> tuple[str, list[str]]:
    """Its alignment, and its cells. Numbers are padded on the right until their points line up."""
    numbers = [_parts(value) for value in values if name not in ("estimator", "winner")]
    if not any(numbers):
        is_named = name in ("target", "statistic", "eta")
        words = ["" if is_absent(value) else str(value) for value in values]
        cells = [_heading(w, False) if is_named and w in HEADINGS else _escaped(w) for w in words]
        return "l", cells
    decimals = max(len(each[0].partition(".")[2]) for each in numbers if each)
    error_places = max(sum(map(str.isdigit, each[1])) for each in numbers if each)
    cells = []
    for value, parts in zip(values, numbers, strict=True):
        note = value.note if isinstance(value, Result) else ""
        if parts is None:
            cells.append(_escaped(note or ("" if is_absent(value) else str(value))))
            continue
        digits, error, power = parts
        own = len(digits.partition(".")[2])
        padding = ("." if decimals and not own else "") + "0" * (decimals - own)
        if isinstance(value, Result) and value.is_best:
            digits = rf"\mathbf{{{digits}}}\kern{-BOLD_EXCESS * own:.3g}em"
        if power:  # which cannot line up with the rest
            text = "$" + _with_power(digits + (rf"\,({error})" if error else ""), power) + "$"
        else:
            text = f"${digits}{_phantom(padding)}$"
            spare = "0" * (error_places - sum(map(str.isdigit, error)))
            if error:
                text += rf"\, ({error}){_phantom(spare)}"
            elif error_places:
                text += rf"\, {_phantom(f'(.{spare})')}"
        cells.append(f"{_escaped(f'({note})')} {text}" if note else text)
    return "r", cells


def _parts(value: Any) -> tuple[str, str, int] | None:
    """Digits, error and power of ten, if it is a number."""
    if is_absent(value) or isinstance(value, bool):
        return None
    if isinstance(value, Result):
        return rounded(value, value.se)
    digits, _, power = (text := brief(value)).partition("e")
    return (digits, "", int(power or 0)) if NUMBER.fullmatch(text) else None


def _phantom(text: str) -> str:
    return rf"\phantom{{{text}}}" if text else ""


def _with_power(digits: str, power: int) -> str:
    if not power:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{power}}}"


def _escaped(text: str) -> str:
    return "".join(ESCAPES.get(letter) or _letter(letter) for letter in printable(text))


def _letter(letter: str) -> str:
    """pdfLaTeX stops at most letters beyond Latin ones."""
    name = unicodedata.name(letter, "")
    if re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)\w+", name):
        return rf"$\{name.split()[-1].lower().replace('lamda', 'lambda')}$"
    return letter if letter.isascii() or (letter.isalpha() and letter < "\u0100") else "?"
