"""From what a plan holds to the rows of summary.csv and estimates.csv, and their files."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fouinfer.arrays import Floats
from fouinfer.experiments.cell import Row
from fouinfer.experiments.design import horizon_of
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.results import CellResults, as_columns
from fouinfer.experiments.engine.store import TABLES
from fouinfer.experiments.legacy import FIRST_STATISTICS
from fouinfer.experiments.measures import paired_differences
from fouinfer.experiments.report.latex import write_latex
from fouinfer.experiments.report.tables import FURTHER, ResultTable, having
from fouinfer.files.writing import write_csv, write_csv_blocks, write_markdown

SUMMARY, ESTIMATES = "summary.csv", "estimates.csv"
Writers = dict[str, Callable[[Path], None]]


@dataclass(frozen=True)
class Summary:
    """A row for each of the `cells`. The first `columns` are the `axes`, which name a cell."""

    axes: list[str]
    columns: list[str]
    cells: list[CellResults]
    rows: list[Row]
    tables: list[ResultTable]


def summarise(plan: Plan, with_tables: bool = True) -> Summary:
    """Columns that releases lacked follow `status`, which keeps the older ones in their places."""
    kind, cells = plan.config.kind, [each for each in plan.results if not each.is_silent]
    shared = [name + end for name in kind.shared_measures for end in ("", "_se")]
    results = [*FIRST_STATISTICS, *kind.summarised, "status", "truth", *shared]
    taken = {*results, *kind.measures, *kind.measured, "path", "error", "delta"}

    def column(axis: str) -> str:
        return f"requested_{axis}" if axis in taken else axis

    named = (name for each in cells for name in (*each.cell.given, *each.cell.owned))
    varied = (name for name in named if name not in (*kind.axes, "targets", "target"))
    further = [name for name in dict.fromkeys(varied) if _is_further(name, plan)]
    own = [name for name in (*kind.axes, *further) if name not in ("n", "dt")]
    rows = [
        {column(name): value for name, value in _axes(each).items()}
        | _sampling(each)
        | each.summary(kind)
        | {FURTHER: tuple(map(column, further))}
        for each in cells
    ]
    if not kind.estimator:
        _add_contrasts(plan, cells, rows)
    results += kind.measures
    results += [f"{name}_se" for name in kind.measures if any(f"{name}_se" in r for r in rows)]
    tables = kind.tables(rows) if with_tables else []
    if plan.config.compare and with_tables:
        tables += kind.comparison(rows)
    axes = [*map(column, own), "dt", "delta", "n"]
    return Summary(axes, [*axes, *dict.fromkeys(results)], cells, rows, tables)


def _is_further(name: str, plan: Plan) -> bool:
    """Of the axes of our models that an experiment lacks, only those that the config sets."""
    return name not in plan.config.parts.axes or any(name in block for block in plan.config.grid)


def _axes(results: CellResults) -> Row:
    return results.cell.axes | {"horizon": horizon_of(results.cell)}


def _sampling(results: CellResults) -> Row:
    """The step, δ and n that were used."""
    if not results.planned:
        return {"delta": None, "n": None}
    cell, design = results.cell, results.planned.design
    row = {"dt": design.recording and design.recording.source.grid.dt}
    if cell["n"] and not cell["horizon"]:
        row["horizon"] = float(f"{design.n * design.step:.15g}")
    return row | {"delta": design.delta, "n": design.n}


def _add_contrasts(plan: Plan, cells: list[CellResults], rows: list[Row]) -> None:
    """Each estimator against the first of the same cell and target, on the same paths."""
    firsts: dict[object, Floats] = {}
    for each, row in zip(cells, rows, strict=True):
        if each.planned and each.paths:
            errors = each.sample(plan.config.kind, np.asarray(each.paths)).errors
            point = frozenset(pair for pair in each.cell.unusual.items() if pair[0] != "estimator")
            for name, found in paired_differences(errors, firsts.setdefault(point, errors)).items():
                row |= as_columns(name, found)


def troubles(plan: Plan, summary: Summary) -> tuple[list[str], str | None]:
    """Warnings, and the failure that makes the sweep's exit status 1."""
    warnings, failure = [], None
    estimated = having(summary.rows, "mean")
    spoken = {each.cell["estimator"] for each in summary.cells}
    for label in dict.fromkeys(each.cell["estimator"] for each in plan.results):
        if label not in spoken:
            warnings.append(f"{label} returned none of the targets. Check the keys of its dict.")
    with_truth = {row["target"] for row in having(estimated, "truth")}
    for target in dict.fromkeys(row["target"] for row in estimated):
        if target not in with_truth:
            warnings.append(
                f"The target {target} has no truth, and so no bias or error. Let the process "
                f"return (x, {{{target!r}: …}}), or give it as an axis."
            )
    if failed := [each for each in summary.cells if each.failure]:
        failure = (
            f"{len(failed)} cell(s) had failures, on {sum(len(e.errors) for e in failed)} path(s). "
            f"The first: {failed[0].failure} See {SUMMARY} and {ESTIMATES}."
        )
    elif warnings and not with_truth:
        failure = warnings.pop()
    return warnings, failure


def writers(plan: Plan, summary: Summary) -> Writers:
    kind = plan.config.kind
    rounded = partial(_rounded, digits=plan.config.digits, exact=summary.axes)
    columns = [*summary.axes, "path", *kind.measured, "error", "truth"]
    files: Writers = {
        SUMMARY: partial(write_csv, columns=summary.columns, records=rounded(summary.rows)),
        ESTIMATES: partial(write_csv_blocks, columns=columns, blocks=_estimates(plan, summary)),
    }
    for table in summary.tables:
        if plan.config.latex:
            files[f"{TABLES}/{Path(table.file).stem}.tex"] = partial(write_latex, table=table)
        write = partial(write_markdown, title=table.title) if table.title else write_csv
        files[f"{TABLES}/{table.file}"] = partial(
            write, columns=table.columns, records=table.rows if table.title else rounded(table.rows)
        )
    return files


def _estimates(plan: Plan, summary: Summary) -> Iterator[tuple[list[Any], list[list[Any]]]]:
    """For each cell: its axes, and the other columns. Paths count from 1, as in `simulate`."""
    kind = plan.config.kind
    for each, row in zip(summary.cells, summary.rows, strict=True):
        if (paths := each.finished).size:
            sample, errors = each.sample(kind, paths), each.errors
            values = [sample.covered if n == "covered" else sample[n] for n in kind.measured]
            messages = [errors.get(index) for index in paths.tolist()]
            lists = [column.tolist() for column in (paths + 1, *values)]
            yield (
                [row.get(name) for name in summary.axes],
                [*lists, messages, sample.truths.tolist()],
            )


def _rounded(rows: list[Row], digits: int | None, exact: list[str]) -> list[Row]:
    """The last digits of a result differ between machines. The `exact` columns name a cell."""

    def near(name: str, value: object) -> object:
        is_result = digits and isinstance(value, float) and name not in exact
        return float(f"{value:.{digits}g}") if is_result else value

    return [{name: near(name, value) for name, value in row.items()} for row in rows]
