"""Tables that are derived from a sweep's summary rows."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.descriptions import TableDescription
from fouinfer.experiments.report.ranking import size_departure, winner
from fouinfer.experiments.report.readable import Names, Result, meaning_of, times, with_brackets
from fouinfer.experiments.summary.measures import MEASURES, Measured, Sample, mean_of
from fouinfer.experiments.summary.rejection import level_of, level_of_rejection
from fouinfer.experiments.summary.tidy import (
    AnyRow,
    SummaryRow,
    distinguishing,
    grouped,
    having,
    splitting,
)
from fouinfer.messages.text import as_typed, brief
from fouinfer.runtime.arrays import Floats
from fouinfer.theory.inverse_norm import log_slope

SHORT_NAMES = {"hurst": "H", "horizon": "T"}


@dataclass(frozen=True)
class ResultTable:
    """A table of results. One with a `title` is also written as `.md`, and printed.

    A `.csv` one is for programs, and has only a `caption`. `axes` are the columns that name a row.
    `headers` has, for each column that stands for values of axes, those axes with their values.
    """

    file: str
    title: str
    columns: list[str]
    rows: list[Row]
    caption: str = ""
    axes: Sequence[str] = ()
    headers: Mapping[str, tuple[tuple[str, Any], ...]] = field(default_factory=dict)
    digits: int | None = None
    errors: bool = True

    @property
    def readable_columns(self) -> list[str]:
        """An error stands beside its value there, and needs no column."""
        errors = {f"{name}_se" for name in self.columns}
        return [name for name in self.columns if name not in errors]


def result(row: Row, name: str, with_note: bool = False, is_best: bool = False) -> Any:
    """The row's value of this name, with its Monte Carlo error if it has one."""
    note = ", ".join(filter(None, (_size_note(row, name), failure_note(row) if with_note else "")))
    if f"{name}_se" not in row and not note:
        return row.get(name)
    return Result(row.get(name), row.get(f"{name}_se"), note, is_best)


def _size_note(row: Row, name: str) -> str:
    if not (isinstance(row, SummaryRow) and (level := level_of_rejection(name))):
        return ""
    notes = {1: "too high", -1: "too low"} if row.get("under_null") else {1: "oversized"}
    return notes.get(size_departure(row, level), "")


def failure_note(row: Row) -> str:
    return f"{row['failed']:,} of {row['paths']:,} failed" if row.get("failed") else ""


def by_target(rows: Sequence[AnyRow]) -> list[AnyRow]:
    """The rows of one target after another, so that those which compare are neighbours."""
    return sorted(
        rows, key=lambda row: row["targets"].index(row["target"]) if row["targets"] else 0
    )


def pivot(
    rows: Sequence[SummaryRow],
    description: TableDescription,
    rivals: str = "estimator",
    failed: str = "failed",
) -> ResultTable:
    """The table of a description, which places every axis that tells these rows apart.

    Rows that differ only in the axis `rivals` compete for bold. Any failures get a last column.
    """
    down, across = description.rows, description.columns
    others = [name for name in (*down, *across) if name not in (rivals, "measure")]
    winners = _winners(rows, others, description.measures)
    lines: dict[tuple[Any, ...], Row] = {}
    failures: dict[tuple[Any, ...], dict[int, int]] = {}
    headers: dict[str, tuple[tuple[str, Any], ...]] = {}
    for row, name in product(rows, description.measures):
        line, place = (
            tuple(name if axis == "measure" else row.get(axis) for axis in axes)
            for axes in (down, across)
        )
        column = " ".join(as_typed(value) or "none" for value in place)
        header = tuple(zip(across, place, strict=True))
        while column in (*down, failed) or headers.get(column, header) != header:
            column += " "  # since an estimator may be named like an axis
        headers[column] = header
        is_simulated = f"{name}_se" in row or name in MEASURES or bool(level_of(name))
        value = times(
            result(row, name, is_simulated, (id(row), name) in winners), description.scale
        )
        if (other := description.brackets.get(name)) and having([row], name, other):
            value = with_brackets(value, other, times(row[other], description.scale))
        lines.setdefault(line, dict(zip(down, line, strict=True)))[column] = value
        failures.setdefault(line, {})[id(row)] = row["failed"] if is_simulated else 0
    body = [cells | {failed: sum(failures[line].values())} for line, cells in lines.items()]
    columns = [*down, *headers, *([failed] if any(row[failed] for row in body) else [])]
    return ResultTable(
        "",
        "",
        columns,
        body,
        description.caption,
        down,
        headers,
        description.digits,
        description.errors,
    )


def _winners(
    rows: Sequence[SummaryRow], axes: Sequence[str], measures: Sequence[str]
) -> set[tuple[int, str]]:
    """The identity of each row that wins among those with the same axes, with its measure."""
    parts = [part for part in grouped(rows, *axes).values() if len(part) > 1]
    found = ((winner(part, name), name) for part in parts for name in measures)
    return {(id(row), name) for row, name in found if row}


def paper_layout(
    rows: Sequence[SummaryRow], statistics: Sequence[str], across: str, others: Sequence[str]
) -> list[ResultTable]:
    """ε down and `across` across: a file for each statistic, H, and any of `others` that varies."""
    tables, names_of = [], Names()
    for same_hurst in grouped(having(rows, "epsilon", across), "hurst").values():
        names = [
            "hurst",
            *splitting(same_hurst, distinguishing(same_hurst, others), ("epsilon", across)),
        ]
        for values, part in grouped(same_hurst, *names).items():
            pairs = list(zip(names, values, strict=True))
            tag = "_".join(SHORT_NAMES.get(name, name) + brief(value, 12) for name, value in pairs)
            tag = re.sub(r"[^\w.+-]", "-", tag.removeprefix("H_"))  # a word may hold anything
            if across != "alpha":
                tag += f"_by_{across}"
            for name in filter(partial(having, part), statistics):
                caption = (
                    f"{meaning_of(name)}, by ε and {names_of(across)}, at {names_of.values(pairs)}"
                )
                described = TableDescription(("epsilon",), (across,), (name,), caption=caption)
                table = pivot(part, described, across if name == "rmse" else "estimator")
                corner = f"epsilon \\ {across}"
                body = [row | {corner: row["epsilon"]} for row in table.rows]
                columns = [corner, *table.columns[1:]]
                tables.append(
                    replace(
                        table, file=f"{name}_{tag}.csv", columns=columns, rows=body, axes=[corner]
                    )
                )
    return tables


def listing(
    file: str, title: str, rows: Sequence[Row], axes: Sequence[str], values: Sequence[str] = ()
) -> list[ResultTable]:
    """The distinct rows of these columns, less empty columns; no table for no rows.

    Estimators compete for bold, if they are among the `axes`. Any failed paths get a column.
    """
    if not rows:
        return []
    columns = [name for name in dict.fromkeys((*axes, *values)) if having(rows, name)]
    if "failed" not in columns and any(row.get("failed") for row in rows):
        columns.append("failed")
    rivals = [row for row in rows if isinstance(row, SummaryRow) and "estimator" in axes]
    ranked = [name for name in values if name not in ("bias", "std")]  # the rmse joins the two
    winners = _winners(rivals, [name for name in axes if name != "estimator"], ranked)
    distinct = [
        {name: result(row, name, is_best=(id(row), name) in winners) for name in columns}
        for row, *_ in grouped(rows, *columns).values()
    ]
    is_read = file.endswith(".md")
    return [ResultTable(file, title if is_read else "", columns, distinct, title, axes)]


def measured_slope(rows: Sequence[SummaryRow], x: str, measure: str = "rmse") -> Measured:
    """The slope of the measure's size against `x`, on log scales, with its Monte Carlo error.

    That is by the delta method, path by path, since cells may share their paths. For a measure
    whose terms are unknown, the cells count as independent.
    """
    rows = [row for row in having(rows, x, measure) if row[measure]]
    if len({row[x] for row in rows}) < 2:
        return Measured()
    centred = np.log([row[x] for row in rows])
    centred -= centred.mean()
    weights = centred / (centred @ centred)
    slope = float(weights @ np.log([abs(row[measure]) for row in rows]))
    if len(having(rows, f"{measure}_se")) < len(rows):
        return Measured(slope)
    influence, apart = np.zeros(max(row.sample.estimates.size for row in rows)), 0.0
    for row, weight in zip(rows, weights, strict=True):
        error = weight * row[f"{measure}_se"] / row[measure]
        if (shares := _shares_of_the_error(row.sample, measure)) is None:
            apart += error**2
        else:
            influence[: shares.size] += error * shares
    return Measured(slope, math.sqrt(influence @ influence + apart))


def _shares_of_the_error(sample: Sample, measure: str) -> Floats | None:
    """Each path's part in the measure's error, as a unit vector with 0 where a path failed."""
    if measure == "mean":
        terms = sample.estimates
    elif measure in MEASURES and (terms_of := MEASURES[measure].terms):
        terms = terms_of(sample)
    else:
        return None
    centred = np.nan_to_num(terms - mean_of(terms).value)
    return centred / norm if (norm := math.sqrt(centred @ centred)) else None


def slope_of(rows: Sequence[Row], x: str, y: str) -> float:
    usable = [row for row in having(rows, x, y) if row[y] > 0]
    return log_slope([row[x] for row in usable], [row[y] for row in usable])
