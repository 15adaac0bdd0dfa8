"""A table as a booktabs `tabular`, ready for \\input."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from fouinfer.experiments.report.tables import ResultTable
from fouinfer.files.writing import write_bytes
from fouinfer.text import brief, is_absent, printable

SYMBOLS = {
    **{name: rf"$\{name}$" for name in ("epsilon", "alpha", "eta", "delta", "sigma", "tau")},
    **{"hurst": "$H$", "horizon": "$T$", "n": "$n$", "requested_delta": r"$\delta$"},
    **{"sigma_sq": r"$\sigma^2$", "l2_distance": "$L^2$ distance"},
}
ESCAPES = {
    **{letter: rf"\{letter}" for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "*": "{*}", "²": "$^2$", "±": r"$\pm$"},
}


def write_latex(path: Path, table: ResultTable) -> None:
    rows = [[_cell(row.get(name)) for name in table.columns] for row in table.rows]
    is_text = [any(isinstance(row.get(name), str) for row in table.rows) for name in table.columns]
    lines = [
        rf"% {printable(table.title or path.stem)}. Needs \usepackage{{booktabs}}.",
        rf"\begin{{tabular}}{{{''.join('l' if each else 'r' for each in is_text)}}}",
        r"\toprule",
        " & ".join(map(_heading, table.columns)) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    write_bytes(path, "".join(f"{line}\n" for line in lines).encode())


def _heading(name: str) -> str:
    """A corner such as `epsilon \\ alpha` names the rows and the columns."""
    if re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", name):
        return _number("2/3" if name.startswith("0.66666") else name)
    return r" $\backslash$ ".join(
        SYMBOLS.get(part) or _escaped(part) for part in name.split(" \\ ")
    )


def _cell(value: Any) -> str:
    if is_absent(value):
        return ""
    if isinstance(value, str):
        return SYMBOLS[value] if value in ("sigma_sq", "l2_distance") else _escaped(value)
    return str(value) if isinstance(value, bool) else _number(brief(value))


def _number(text: str) -> str:
    mantissa, _, exponent = text.partition("e")
    if not exponent:
        return f"${text}$"
    return "$" + (rf"{mantissa} \times " if mantissa != "1" else "") + f"10^{{{int(exponent)}}}$"


def _escaped(text: str) -> str:
    return "".join(ESCAPES.get(letter) or _letter(letter) for letter in printable(text))


def _letter(letter: str) -> str:
    """pdfLaTeX stops at most letters beyond Latin ones."""
    name = unicodedata.name(letter, "")
    if re.fullmatch(r"GREEK SMALL LETTER (?!OMICRON)\w+", name):
        return rf"$\{name.split()[-1].lower().replace('lamda', 'lambda')}$"
    return letter if letter.isascii() or (letter.isalpha() and letter < "\u0100") else "?"
