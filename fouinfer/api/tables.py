"""`fouinfer.read` and `fouinfer.fit_table`."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fouinfer.api.batch import FitPlan, fit_items
from fouinfer.api.batch_output import as_records, draw_fits, gathered_warnings
from fouinfer.api.messages import issue, naming_keywords
from fouinfer.estimation.diagnostics.recording import fill_value_findings
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.files.options import ReadOptions
from fouinfer.files.reader import Input, read_series, read_stack
from fouinfer.files.stack import Stack
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.findings import as_fields
from fouinfer.plots.formats import plot_destination
from fouinfer.records.building import logarithm
from fouinfer.runtime.machine import collecting_seldom

Names = str | int | Sequence[str | int] | None
WHOLE = re.compile("0|-?[1-9][0-9]*")
READING = [each.name for each in fields(ReadOptions) if each.name != "columns"]
FITTING = [each.name for each in fields(FitOptions)]


@naming_keywords("tables")
def read(
    file: Input,
    *,
    column: Names = None,
    time: str | None = None,
    group: Names = None,
    **options: Any,
) -> pd.DataFrame:
    """A file as the commands read it: the columns are `t`, any groups, and the values.

    Rows are sorted by track and time, and a missing value is NaN. Dates are in UTC.

    Args:
        file: A path, or a list of them, which adds the group `file`.
        column: The columns of values, by name or number from 1. By default, all.
        time: The column of times. By default it is looked for.
        group: The columns that tell tracks apart.
        **options: The other flags for reading: dt, frame_interval, scale, log, rows, missing,
            delimiter, decimal, date_order, time_format, timezone, stray_lines, encoding, sheet,
            axes and errors.

    Example:
        fouinfer.simulate("fbm", hurst=0.3, paths=2, seed=1, output="paths.csv")
        fouinfer.read("paths.csv")["path_2"]
    """
    _require_known(options, READING, "read")
    stack = read_stack(file, ReadOptions(column, time, group=group, **options))  # type: ignore[arg-type]
    table = {"t": _times(stack)} | _labels(stack)
    findings = list(stack.findings)
    for name, values, clashes in zip(stack.names, stack.values, stack.clashes, strict=True):
        if isinstance(values, InputError):
            raise values
        if clashes:
            raise InputError(next(iter(clashes.values())))
        extremes = (each.reduce(values, initial=np.nan) for each in (np.fmin, np.fmax))
        findings += fill_value_findings(values, *extremes)
        table[_unused(name, table)] = logarithm(values) if stack.options.log else values
    for source, errors in dict(zip(stack.first.errors, stack.errors, strict=True)).items():
        table[_unused(source.name, table)] = errors
    issue(as_fields(findings)["warnings"])
    is_read_only = not all(each.flags.writeable for each in table.values())
    return pd.DataFrame(table, copy=is_read_only or isinstance(file, pd.DataFrame))


@naming_keywords("tables")
def fit_table(
    table: Input,
    *,
    column: Names = None,
    axes: Names = None,
    time: str | None = None,
    group: Names = None,
    errors: Names = None,
    pool: bool = False,
    window: int | None = None,
    step: int | None = None,
    jobs: int | None = None,
    plot: str | Path | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit every series in a table or file, and return the rows that `fouinfer fit -o` writes.

    For a table from trackpy: `fit_table(tracks, axes=["x", "y"], group="particle")`.

    Args:
        table: A DataFrame, a path, or a list of paths.
        column: The columns of values, each fitted alone. By default, all.
        axes: In place of `column`, the columns that are one track's coordinates.
        time: The column of times. By default it is looked for.
        group: The columns that tell tracks apart.
        errors: The column of known errors, or one for each axis.
        pool: Fit one model to all the series.
        window: Fit each window of so many points.
        step: The points from one window to the next. By default, `window`.
        jobs: Processes. By default, one for each core. The results do not depend on it.
        plot: Draw to a .png, .pdf or .svg file.
        **options: The keywords of `fit`, such as model, method and exposure; and those of `read`,
            such as frame_interval and scale.

    Example:
        fouinfer.simulate("fbm", hurst=0.3, paths=2, seed=1, output="paths.csv")
        fouinfer.fit_table("paths.csv", model="fbm")[["hurst", "hurst_se"]]
    """
    _require_known(options, READING + FITTING, "fit_table")
    fitting = FitOptions(**{k: v for k, v in options.items() if k in FITTING})
    plan = FitPlan(fitting, pool, window, step, jobs)
    reading = {k: v for k, v in options.items() if k in READING} | {"axes": axes, "errors": errors}
    plot = plot_destination(plot)
    with collecting_seldom() if plan.options.method == "bayes" else nullcontext():
        items = read_series(table, ReadOptions(column, time, group=group, **reading)).items  # type: ignore[arg-type]
        results = fit_items(items, plan, lambda share: None)
        columns, records = as_records(results)
    if plot:
        draw_fits(results, items, plan, plot)
    issue(gathered_warnings(records))
    return pd.DataFrame(records, columns=columns)


def _require_known(options: dict[str, Any], known: list[str], function: str) -> None:
    if unknown := options.keys() - known:
        key = min(unknown)
        raise TypeError(f"{function}() has no keyword {key!r}. {suggestion(key, known)}")


def _times(stack: Stack) -> Any:
    timeline = stack.timeline
    if stack.times and not stack.options.dt:
        return stack.times.stamps[timeline.rows]
    firsts = np.repeat(timeline.starts[:-1], np.diff(timeline.starts))
    return (np.arange(firsts.size) - firsts) * timeline.dt


def _labels(stack: Stack) -> dict[str, Any]:
    names = [column.name for column in stack.first.groups]
    if len(stack.tables) > 1:
        names.insert(0, "file")
    table, sizes = {}, np.diff(stack.timeline.starts)
    for name, labels in zip(names, zip(*stack.labels, strict=True), strict=True):
        are_whole = all(map(WHOLE.fullmatch, labels))
        table[name] = np.repeat([*map(int, labels)] if are_whole else labels, sizes)
    return table


def _unused(name: str, table: dict[str, Any]) -> str:
    return _unused(f"{name}_", table) if name in table else name
