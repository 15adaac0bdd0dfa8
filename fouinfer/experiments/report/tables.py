"""Tables that are derived from a sweep's summary rows."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.measures import Measured, known
from fouinfer.experiments.report.readable import Result
from fouinfer.experiments.tidy import AnyRow, SummaryRow, distinguishing, grouped, having
from fouinfer.messages.text import brief
from fouinfer.theory.inverse_norm import log_slope

SHORT_NAMES = {"hurst": "H", "horizon": "T"}


@dataclass(frozen=True)
class ResultTable:
    """A `.md` table is for reading, and the command prints it. A `.csv` one is for programs.

    The columns in `labels` are named by the user, and must not be taken for symbols.
    """

    file: str
    title: str
    columns: list[str]
    rows: list[Row]
    labels: tuple[str, ...] = ()

    @property
    def readable_columns(self) -> list[str]:
        """An error stands beside its value there, and needs no column."""
        errors = {f"{name}_se" for name in self.columns}
        return [name for name in self.columns if name not in errors]


def result(row: Row, name: str, with_note: bool = False, is_best: bool = False) -> Any:
    """The row's value of this name, with its Monte Carlo error if it has one."""
    note = failure_note(row) if with_note else ""
    if f"{name}_se" not in row and not note:
        return row.get(name)
    return Result(row.get(name), row.get(f"{name}_se"), note, is_best)


def failure_note(row: Row) -> str:
    return f"{row['failed']:,} of {row['paths']:,} failed" if row.get("failed") else ""


def by_target(rows: Sequence[AnyRow]) -> list[AnyRow]:
    """With `targets`, one after another, so that the rows which compare are neighbours."""
    return sorted(
        rows, key=lambda row: row["targets"].index(row["target"]) if row["targets"] else 0
    )


def best_of(rows: Sequence[Row], name: str) -> Row | None:
    """The one nearest to 0, if several compete. One with failures cannot win on its other paths."""
    sound = [row for row in having(rows, name) if not row["failed"]]
    return min(sound, key=lambda row: abs(row[name]), default=None) if len(rows) > 1 else None


def heading(value: float) -> str:
    """As it was most likely typed: 2/3, and not 0.666666666667."""
    fraction, decimal = Fraction(value).limit_denominator(12), brief(value, 12)
    return str(fraction) if len(decimal) > 12 and float(fraction) == value else decimal


def pivot(rows: Sequence[Row], value: str, down: str, across: str) -> tuple[list[str], list[Row]]:
    corner, body = f"{down} \\ {across}", []
    is_simulated = any(f"{value}_se" in row for row in rows)
    for (label,), line in grouped(rows, down).items():
        best = best_of(line, value) if value == "rmse" else None
        cells = {
            heading(row[across]): result(row, value, is_simulated, row is best) for row in line
        }
        body.append({corner: label, **cells, "failed": sum(row["failed"] for row in line)})
    columns = [corner, *dict.fromkeys(heading(row[across]) for row in rows)]
    if is_simulated and any(row["failed"] for row in rows):
        columns.append("failed")
    return columns, body


def paper_layout(
    rows: Sequence[Row], statistics: Sequence[str], across: str, others: Sequence[str]
) -> list[ResultTable]:
    """ε down and `across` across: a file for each statistic, H, and any of `others` that varies."""
    tables = []
    for same_hurst in grouped(having(rows, "epsilon", across), "hurst").values():
        names = ["hurst", *distinguishing(same_hurst, others)]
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
    file: str,
    title: str,
    rows: Sequence[Row],
    columns: Sequence[str] = (),
    best: Iterable[Row | None] = (),
) -> list[ResultTable]:
    """The distinct rows of these columns, or of all, less empty columns; no table for no rows.

    The rmse of the `best` rows is marked, and any failed paths get a column.
    """
    if not rows:
        return []
    columns = [name for name in columns or rows[0] if having(rows, name)]
    if "failed" not in columns and any(row.get("failed") for row in rows):
        columns.append("failed")
    winners = {id(row) for row in best}
    distinct = [
        {name: result(row, name, is_best=name == "rmse" and id(row) in winners) for name in columns}
        for row, *_ in grouped(rows, *columns).values()
    ]
    return [ResultTable(file, title, list(columns), distinct)]


def by_estimator(rows: Sequence[Row], axes: Sequence[str], name: str) -> ResultTable:
    """A row for each cell, and a column for each estimator."""
    body = []
    labels = tuple(dict.fromkeys(row["estimator"] for row in rows))
    headings = {label: f"{label} " if label in axes else label for label in labels}
    for values, part in grouped(rows, *axes).items():
        best = best_of(part, name) if name in ("bias", "rmse") else None
        cells = {headings[row["estimator"]]: result(row, name, True, row is best) for row in part}
        failed = {"failed paths": sum(row["failed"] for row in part)}
        body.append(dict(zip(axes, values, strict=True)) | cells | failed)
    columns = [*axes, *headings.values()]
    if any(row["failed"] for row in rows):
        columns.append("failed paths")
    return ResultTable(f"{name}_by_estimator.csv", "", columns, body, tuple(headings.values()))


def error_slope(rows: Sequence[SummaryRow], x: str) -> Measured:
    """The slope of log rmse in log `x`, with its Monte Carlo error.

    That is by the delta method, path by path, since cells may share their paths.
    """
    rows = [row for row in having(rows, x, "rmse_se") if row["rmse"] > 0]
    if len({row[x] for row in rows}) < 2:
        return Measured()
    centred = np.log([row[x] for row in rows])
    centred -= centred.mean()
    influence = np.zeros(max(row.sample.errors.size for row in rows))
    for row, weight in zip(rows, centred / (centred @ centred), strict=True):
        ratios = (row.sample.errors / row["rmse"]) ** 2 - 1  # NaN where a path failed
        influence[: ratios.size] += weight * np.nan_to_num(ratios) / (2 * known(ratios).size)
    return Measured(slope_of(rows, x, "rmse"), math.sqrt(influence @ influence))


def slope_of(rows: Sequence[Row], x: str, y: str) -> float:
    usable = [row for row in having(rows, x, y) if row[y] > 0]
    return log_slope([row[x] for row in usable], [row[y] for row in usable])
