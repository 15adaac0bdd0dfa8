"""The tables and figures that a config describes, held against the rows of its summary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from fouinfer.experiments.config.descriptions import FigureDescription, Selection, TableDescription
from fouinfer.experiments.report.readable import Names, meaning_of
from fouinfer.experiments.report.tables import ResultTable, pivot
from fouinfer.experiments.summary.claimed import chance_distance_in_words, law_in_words
from fouinfer.experiments.summary.measures import MEASURES
from fouinfer.experiments.summary.rejection import is_test, level_of
from fouinfer.experiments.summary.tidy import (
    Summary,
    SummaryRow,
    by_formula,
    grouped,
    having,
    outermost_first,
    selected,
    varying,
)
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import as_typed, counted, listed


def check_descriptions(summary: Summary) -> None:
    """Refuse a table or figure that does not suit the study. The rows need no results yet."""
    shown = summary.config.presentation
    tests = [row for row in summary.rows if is_test(row["target"])]
    if shown.tests.null_at and not tests:
        raise InputError("null_at is for tests, and no target ends in pvalue. Add one, or drop it.")
    if shown.tests.null_at:
        _where(summary, tests, shown.tests.null_at, "null_at")
    _check_labels(summary)
    for name, table in shown.tables.items():
        described_table(summary, name, table)
    for name, figure in shown.figures.items():
        described_figure(summary, name, figure)


def described_table(summary: Summary, name: str, given: TableDescription) -> ResultTable:
    where = f"the table {name}"
    measures = _measures(summary, given.measures or _usual_measures(summary, given.where), where)
    down, across = (
        tuple(axis_named(summary, each, where, "measure") for each in names)
        for names in (given.rows, given.columns)
    )
    if "measure" not in (*down, *across) and (len(measures) > 1 or not across):
        across += ("measure",)
    if not across:
        raise InputError(f"There are no columns in {where}. Name some, as in `columns: estimator`.")
    rows = _rows(summary, given.where, measures, (*down, *across), where, "rows, columns")
    names = Names(summary.config.presentation.labels)
    caption = given.caption or _caption(rows, measures, (*down, *across), names)
    notes = _notes(summary, rows, measures, given.brackets, where)
    if given.scale != 1:
        notes.append(f"Values are multiplied by {as_typed(given.scale)}.")
    caption = " ".join([caption.removesuffix(".") + ".", *notes]) if notes else caption
    table = pivot(
        rows, replace(given, rows=down, columns=across, measures=measures, caption=caption)
    )
    lines = [tuple(row[axis] for axis in down) for row in table.rows]
    places = [tuple(value for _, value in header) for header in table.headers.values()]
    body = [table.rows[k] for k in outermost_first(lines)]
    columns = [list(table.headers)[k] for k in outermost_first(places)]
    last = table.columns[len(down) + len(columns) :]
    return replace(
        table, file=f"{name}.md", title=caption, columns=[*down, *columns, *last], rows=body
    )


def _notes(
    summary: Summary,
    rows: Sequence[SummaryRow],
    measures: Sequence[str],
    brackets: Mapping[str, str],
    where: str,
) -> list[str]:
    """The sentences that a table's caption needs for brackets and for a Kolmogorov distance."""
    names, notes = Names(summary.config.presentation.labels), []
    _measures(summary, list(brackets.values()), f"brackets in {where}")
    for name, other in brackets.items():
        if name not in measures:
            raise InputError(
                f"brackets in {where} has {name!r:.60}, which is not among its measures. Add it."
            )
        notes.append(f"The brackets after each {names(name)} hold the {names(other)}.")
    if "ks_distance" in (*measures, *brackets.values()) and having(rows, "ks_distance"):
        notes += law_in_words(rows), chance_distance_in_words(rows)
    return notes


def described_figure(
    summary: Summary, name: str, given: FigureDescription
) -> tuple[list[SummaryRow], FigureDescription]:
    """The figure's rows, and its description in the names of their columns."""
    where = f"the figure {name}"
    x = given.x and axis_named(summary, given.x, where)
    lines, panels = (
        tuple(axis_named(summary, each, where) for each in names)
        for names in (given.lines, given.panels)
    )
    if not lines and "estimator" not in (x, *panels):
        lines = ("estimator",)
    measures = _measures(summary, [given.y or "mean"], where)
    placed = (x, *lines, *panels) if x else (*lines, *panels)
    rows = _rows(summary, given.where, measures, placed, where, "lines, panels")
    rows = by_formula(rows, (*lines, *panels)) if x else rows
    values = [row[x] for row in having(rows, x)]
    if "x" in given.log and any(not isinstance(each, int | float) or each <= 0 for each in values):
        raise InputError(
            f"A log scale needs positive numbers, and {x} in {where} has others. Drop it."
        )
    if given.layout:
        _require_room(given.layout, len(grouped(rows, *panels)), where)
    return rows, replace(given, x=x, lines=lines, panels=panels)


def _require_room(layout: Sequence[int], count: int, where: str) -> None:
    """The panels fill the layout row by row. Only its last row may have places to spare."""
    down, across = layout
    if not ((down - 1) * across < count <= down * across and across <= count):
        across = min(across, count)
        raise InputError(
            f"The layout {list(layout)} does not suit the {counted(count, 'panel')} of {where}. "
            f"Write [{math.ceil(count / across)}, {across}], or change its panels."
        )


def axis_named(summary: Summary, name: str, where: str, *others: str) -> str:
    """The column of the axis that was typed. The `others` are names that stand for themselves."""
    known = [*others, *dict.fromkeys((*summary.axes, "process", "target"))]
    if "under_null" in summary.columns:
        known.append("under_null")
    columns = [name] if name in others else sorted({row.column_of(name) for row in summary.rows})
    for column in sorted(columns, key=len, reverse=True):  # `requested_delta` before `delta`
        if column in known:
            return column
    raise InputError(
        f"There is no axis {name!r:.60}, as named in {where}. {suggestion(name, known)}"
    )


def measures_of(summary: Summary) -> list[str]:
    others = {*summary.axes, "status", "under_null"}
    return [name for name in summary.columns if name not in others]


def _measures(summary: Summary, names: Sequence[str], where: str) -> tuple[str, ...]:
    known = measures_of(summary)
    for name in names:
        if name not in known:
            nearest = suggestion(name, (each for each in known if not each.endswith("_se")))
            raise InputError(f"There is no measure {name!r:.60}, as named in {where}. {nearest}")
    return tuple(dict.fromkeys(names))


def _usual_measures(summary: Summary, selection: Selection) -> list[str]:
    rows = selected(summary.rows, selection, "", must_exist=False)
    if rows and all(is_test(row["target"]) for row in rows):
        return list(filter(level_of, summary.measures))
    return ["bias", "rmse"]


def _rows(
    summary: Summary,
    selection: Selection,
    measures: Sequence[str],
    placed: Sequence[str],
    where: str,
    places: str,
) -> list[SummaryRow]:
    """Those to which the measures apply. No two may fall in one place."""
    if repeated := [name for name in placed if placed.count(name) > 1]:
        raise InputError(f"{repeated[0]} is placed twice in {where}. Keep one.")
    rows = _where(summary, summary.rows, selection, f"`where` in {where}")
    of_tests = {bool(level_of(name)) for name in measures}
    rows = [row for row in rows if is_test(row["target"]) in of_tests] or rows
    for part in grouped(rows, *placed).values():
        if unplaced := varying(part, (*summary.varied, "estimator", "target")):
            raise InputError(
                f"The axis {unplaced[0]} varies, and is neither placed nor fixed in {where}. Add "
                f"it to {places} or where."
            )
    return rows


def _where(
    summary: Summary, rows: Sequence[SummaryRow], selection: Selection, where: str
) -> list[SummaryRow]:
    for name in selection:
        axis_named(summary, name, where)
    if not (kept := selected(rows, selection, where)):
        raise InputError(f"No cell has all the values of {where} at once. Drop one of them.")
    return kept


def _caption(
    rows: Sequence[SummaryRow], measures: Sequence[str], placed: Sequence[str], names: Names
) -> str:
    what = (
        meaning_of(measures[0], names) if len(measures) == 1 else listed([*map(names, measures)], 9)
    )
    targets = " and ".join(names(target) for (target,) in grouped(rows, "target"))
    axes = ", ".join(names(axis) for axis in placed if axis not in ("measure", "target"))
    subject = "" if level_of(measures[0]) else f", in estimating {targets}"
    return f"{what[:1].upper()}{what[1:]}{subject}" + (f"; by {axes}" if axes else "")


def _check_labels(summary: Summary) -> None:
    """Any name of ours will do, since a grid may be narrowed."""
    parts = summary.config.parts
    words = (row[name] for row in summary.rows for name in (*summary.axes, "target") if name in row)
    known = [*(each for each in words if isinstance(each, str)), *summary.columns, *MEASURES]
    known += [*parts.axes, *parts.processes, *parts.function_axes, *parts.estimator_names]
    known = list(dict.fromkeys([*known, *summary.remembered["estimators"], "measure"]))
    for name in summary.config.presentation.labels:
        if name not in known:
            raise InputError(
                f"labels has {name!r:.60}, which the study lacks. {suggestion(name, known)}"
            )
