"""From what a plan holds to the rows of summary.csv and estimates.csv, and their files."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fouinfer.experiments.cell import Row
from fouinfer.experiments.design import horizon_of, true_horizon
from fouinfer.experiments.engine.plan import Plan
from fouinfer.experiments.engine.results import CellResults, as_columns
from fouinfer.experiments.engine.storage.store import TABLES
from fouinfer.experiments.measures import paired_differences
from fouinfer.experiments.report.latex import write_latex
from fouinfer.experiments.report.readable import as_text
from fouinfer.experiments.report.tables import FURTHER, SAMPLE, ResultTable
from fouinfer.files.writing import csv_cell, write_csv, write_csv_blocks, write_markdown
from fouinfer.messages.text import Infinity, significant
from fouinfer.runtime.arrays import Floats

FIRST_STATISTICS = ("paths", "failed", "mean", "std", "mean_se", "bias", "rmse")
SUMMARY, ESTIMATES = "summary.csv", "estimates.csv"
# As text, a row takes some ten times the memory that it does in columns.
ROWS_A_BLOCK = 10_000
Writers = dict[str, Callable[[Path], None]]


@dataclass(frozen=True)
class Summary:
    """A row for each of the `cells`. The first `columns` are the `axes`, which name a cell.

    `varied` are those to which the config gives several values, but for estimator and target.
    """

    axes: list[str]
    varied: list[str]
    columns: list[str]
    cells: list[CellResults]
    rows: list[Row]
    tables: list[ResultTable]


def summarise(plan: Plan, with_tables: bool = True) -> Summary:
    """Columns that releases lacked follow `status`, which keeps the older ones in their places."""
    experiment = plan.config.experiment
    cells = [each for each in plan.results if not each.lacks_target]
    shared = [name + end for name in experiment.shared_measures for end in ("", "_se")]
    results = [*FIRST_STATISTICS, *experiment.summarised, "status", "truth", *shared]
    if "coverage" in experiment.shared_measures:
        results.append("paths_with_interval")
    taken = {*results, *experiment.measures, *experiment.measured, "path", "error", "delta"}

    def column(axis: str) -> str:
        return f"requested_{axis}" if axis in taken else axis

    named = (name for each in cells for name in (*each.cell.given, *each.cell.owned))
    others = (name for name in named if name not in (*experiment.axes, "targets", "target"))
    further = [name for name in dict.fromkeys(others) if _is_further(name, plan)]
    own = [name for name in (*experiment.axes, *further) if name not in ("n", "dt")]
    rows = [
        {column(name): value for name, value in _axes(each).items()}
        | _sampling(each)
        | each.summary(experiment)
        | {FURTHER: tuple(map(column, further))}
        for each in cells
    ]
    for each, row in zip(cells, rows, strict=True):
        if each.planned and each.paths:
            row[SAMPLE] = replace(each.sample(experiment, np.asarray(each.paths)), columns={})
    if not experiment.estimator:
        _add_contrasts(cells, rows)
    results += experiment.measures
    results += [
        f"{name}_se" for name in experiment.measures if any(f"{name}_se" in r for r in rows)
    ]
    tables = experiment.tables(rows) if with_tables else []
    if plan.config.compare and with_tables:
        tables += experiment.comparison(rows)
    axes = [*map(column, own), "dt", "delta", "n"]
    varied = [
        column(name)
        for name in dict.fromkeys((*experiment.axes, *further))
        if name not in ("estimator", "target") and len({each.cell[name] for each in cells}) > 1
    ]
    return Summary(axes, varied, [*axes, *dict.fromkeys(results)], cells, rows, tables)


def cell_finder(plan: Plan) -> Callable[[dict[str, str]], CellResults | None]:
    """From a line of estimates.csv, which may be of an earlier release, to its cell."""
    summary = summarise(plan, with_tables=False)

    @cache
    def cells_by(axes: tuple[str, ...]) -> dict[tuple[str, ...], CellResults]:
        pairs = reversed(list(zip(summary.cells, summary.rows, strict=True)))
        return {tuple(csv_cell(row.get(name)) for name in axes): each for each, row in pairs}

    def find(line: dict[str, str]) -> CellResults | None:
        axes = tuple(name for name in summary.axes if name in line)
        return cells_by(axes).get(tuple(line[name] for name in axes))

    return find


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
    return row | {"horizon": true_horizon(cell, design), "delta": design.delta, "n": design.n}


def _add_contrasts(cells: list[CellResults], rows: list[Row]) -> None:
    """Each estimator against the first of the same cell and target, on the same paths."""
    firsts: dict[object, Floats] = {}
    for each, row in zip(cells, rows, strict=True):
        if SAMPLE in row:
            first = firsts.setdefault(each.cell.apart_from("estimator"), row[SAMPLE].errors)
            for name, found in paired_differences(row[SAMPLE].errors, first).items():
                row |= as_columns(name, found)


def writers(plan: Plan, summary: Summary, latex: bool) -> Writers:
    experiment = plan.config.experiment
    rounded = partial(_rounded, digits=plan.config.digits, exact=summary.axes)
    columns = [*summary.axes, "path", *experiment.measured, "error", "truth"]
    files: Writers = {
        SUMMARY: partial(write_csv, columns=summary.columns, records=rounded(summary.rows)),
        ESTIMATES: partial(write_csv_blocks, columns=columns, blocks=_estimates(plan, summary)),
    }
    for table in summary.tables:
        if latex:
            files[f"{TABLES}/{Path(table.file).stem}.tex"] = partial(write_latex, table=table)
        name = f"{TABLES}/{table.file}"
        if table.title:
            files[name] = partial(_write_readable, table=table)
        else:
            files[name] = partial(write_csv, columns=table.columns, records=rounded(table.rows))
    return files


def _write_readable(path: Path, table: ResultTable) -> None:
    records = [{name: as_text(value) for name, value in row.items()} for row in table.rows]
    write_markdown(path, table.title, table.readable_columns, records)


def _estimates(plan: Plan, summary: Summary) -> Iterator[tuple[list[Any], list[list[Any]]]]:
    """For each cell: its axes, and the other columns. Paths count from 1, as in `simulate`."""
    experiment = plan.config.experiment
    for each, row in zip(summary.cells, summary.rows, strict=True):
        if (paths := each.finished).size:
            sample, errors = each.sample(experiment, paths), each.errors
            derived = {"covered": sample.covered, "low": sample.low, "high": sample.high}
            values = [derived.get(name, sample[name]) for name in experiment.measured]
            axes = [row.get(name) for name in summary.axes]
            for start in range(0, paths.size, ROWS_A_BLOCK):
                block = slice(start, start + ROWS_A_BLOCK)
                messages = [errors.get(index) for index in paths[block].tolist()]
                lists = [_as_list(column[block]) for column in values]
                numbers = (paths[block] + 1).tolist()
                yield axes, [numbers, *lists, messages, sample.truths[block].tolist()]


def _as_list(column: NDArray[Any]) -> list[Any]:
    """An open end is written as `inf`, since a blank says that there is no interval."""
    if column.dtype.kind == "f" and np.isinf(column).any():
        return [Infinity(value) if math.isinf(value) else value for value in column.tolist()]
    return list(column.tolist())


def _rounded(rows: list[Row], digits: int | None, exact: list[str]) -> list[Row]:
    """The last digits of a result differ between machines. The `exact` columns name a cell."""

    def near(name: str, value: object) -> object:
        if digits and isinstance(value, float) and name not in exact:
            return significant(value, digits)
        return value

    return [{name: near(name, value) for name, value in row.items()} for row in rows]
