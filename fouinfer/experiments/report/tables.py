"""Tables that are derived from a sweep's summary rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from fouinfer.experiments.cell import Row
from fouinfer.text import brief, is_absent
from fouinfer.theory.inverse_norm import log_slope

# A summary row holds under this key the names of the axes that are not its experiment's own.
FURTHER = "further axes"
SHORT_NAMES = {"hurst": "H", "horizon": "T"}


@dataclass(frozen=True)
class ResultTable:
    """A `.md` table is for reading, and the command prints it. A `.csv` one is for programs."""

    file: str
    title: str
    columns: list[str]
    rows: list[Row]


def grouped(rows: Iterable[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(name) for name in names), []).append(row)
    return groups


def having(rows: Iterable[Row], *names: str) -> list[Row]:
    return [row for row in rows if not any(is_absent(row.get(name)) for name in names)]


def varying(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    return [name for name in names if len({row.get(name) for row in rows}) > 1]


def telling(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    """Which of these axes, and of any further ones, tell the rows apart."""
    return varying(rows, (*names, *(rows[0].get(FURTHER, ()) if rows else ())))


def heading(value: float) -> str:
    """As it was most likely typed: 2/3, and not 0.666666666667."""
    fraction, decimal = Fraction(value).limit_denominator(12), brief(value, 12)
    return str(fraction) if len(decimal) > 12 and float(fraction) == value else decimal


def pivot(rows: Sequence[Row], value: str, down: str, across: str) -> tuple[list[str], list[Row]]:
    corner = f"{down} \\ {across}"
    body = [
        {corner: label} | {heading(row[across]): row.get(value) for row in line}
        for (label,), line in grouped(rows, down).items()
    ]
    return [corner, *dict.fromkeys(heading(row[across]) for row in rows)], body


def paper_layout(
    rows: Sequence[Row], statistics: Sequence[str], across: str, others: Sequence[str]
) -> list[ResultTable]:
    """ε down and `across` across: a file for each statistic, H, and any of `others` that varies."""
    tables = []
    for same_hurst in grouped(having(rows, "epsilon", across), "hurst").values():
        names = ["hurst", *telling(same_hurst, others)]
        for values, part in grouped(same_hurst, *names).items():
            pairs = zip(names, values, strict=True)
            tag = "_".join(SHORT_NAMES.get(name, name) + brief(value, 12) for name, value in pairs)
            tag = re.sub(r"[^\w.+-]", "-", tag.removeprefix("H_"))  # a word may hold anything
            if across != "alpha":
                tag += f"_by_{across}"
            tables += [
                ResultTable(f"{name}_{tag}.csv", "", *pivot(part, name, "epsilon", across))
                for name in statistics
                if having(part, name)
            ]
    return tables


def listing(
    file: str, title: str, rows: Sequence[Row], columns: Sequence[str] = ()
) -> list[ResultTable]:
    """The distinct rows of these columns, or of all, less empty columns; no table for no rows."""
    if not rows:
        return []
    columns = [name for name in columns or rows[0] if having(rows, name)]
    distinct = [dict(zip(columns, values, strict=True)) for values in grouped(rows, *columns)]
    return [ResultTable(file, title, list(columns), distinct)]


def slope_of(rows: Sequence[Row], x: str, y: str) -> float:
    usable = [row for row in having(rows, x, y) if row[y] > 0]
    return log_slope([row[x] for row in usable], [row[y] for row in usable])
