"""Tidy rows, which are all that tables, figures and the report are made from."""

import copy
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from fouinfer.experiments.cell import ALIASES, Row
from fouinfer.experiments.config.descriptions import Label, Selection
from fouinfer.experiments.config.loading import Config
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.parts.values import reader_for
from fouinfer.experiments.summary.cells import Caveat, CellResults
from fouinfer.experiments.summary.measures import Sample
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import Verbatim, as_typed, is_absent, significant

AnyRow = TypeVar("AnyRow", bound=Row)


class SummaryRow(dict[str, Any]):
    """The columns of one cell, estimator and target.

    `further_axes` are the study's axes that are not its experiment's own. `sample` has a value for
    each path that is wanted, which is NaN for one that failed or is still to do. `spacing` is a δ
    that the grid left to the estimator to apply, and so no property of the record. A test's `null`
    is the row that gives its size. `colour` is its estimator's place among all that the folder has
    had, and `labels` are the config's.
    """

    def __init__(
        self,
        columns: Row,
        further_axes: tuple[str, ...],
        sample: Sample,
        source: CellResults,
        caveats: Sequence[Caveat] = (),
    ) -> None:
        super().__init__(columns)
        self.further_axes = further_axes
        self.sample = sample
        self.source, self.caveats = source, caveats
        self.spacing = source.planned.design.spacing if source.planned else None
        self.null: SummaryRow | None = None
        self.colour = 0
        self.labels: Mapping[str, Label] = {}

    def __or__(self, more: Row) -> "SummaryRow":  # type: ignore[override]
        row = copy.copy(self)
        row.update(more)
        return row

    @property
    def axis_values(self) -> Row:
        """Every axis by its own name. The step, the length and δ are those that were used."""
        cell = self.source.cell
        used = {name: self.get(name) for name in ("dt", "n", "horizon", "delta")}
        return cell.axes | {name: v for name, v in used.items() if name not in cell.owned}

    def formula_of(self, column: str) -> str | None:
        return self.source.cell.formulas.get(column.removeprefix("requested_"))

    def column_of(self, name: str) -> str:
        """The column of an axis, as a config names it."""
        name = name if name in self else ALIASES.get(name, name)
        return f"requested_{name}" if self.get(f"requested_{name}") is not None else name


@dataclass(frozen=True)
class Summary:
    """The first `columns` are the `axes`, which name a cell.

    `varied` are those to which the config gives several values, but for estimator and target.
    `cells` are all those of the study, and each row has one as its `source`.
    `measures` are the columns that the config adds, those of tests first. `remembered` is what the
    folder keeps for the next summary, and `warnings` are about making this one.
    """

    study: Study
    cells: Sequence[CellResults]
    axes: list[str]
    varied: list[str]
    columns: list[str]
    rows: list[SummaryRow]
    measures: list[str]
    remembered: dict[str, Any]
    warnings: list[str]

    @property
    def config(self) -> Config:
        return self.study.config

    def to_digits(self, rows: Iterable[Row], axes: Sequence[str] = ()) -> list[Row]:
        """Round the results to `digits`, since the last digits differ between machines.

        The study's axes are not rounded, and neither are the columns that `axes` names.
        """
        exact = {*self.axes, *axes}

        def near(name: str, value: Any) -> object:
            is_result = isinstance(value, float) and not isinstance(value, Verbatim)
            if self.config.digits and is_result and name not in exact:
                return significant(value, self.config.digits)
            return value

        return [{name: near(name, value) for name, value in row.items()} for row in rows]


def attempted(rows: Iterable[AnyRow]) -> list[AnyRow]:
    """The rows that have paths, even if every one failed."""
    return [row for row in rows if row["paths"]]


def grouped(rows: Iterable[AnyRow], *names: str) -> dict[tuple[Any, ...], list[AnyRow]]:
    groups: dict[tuple[Any, ...], list[AnyRow]] = {}
    for row in rows:
        groups.setdefault(tuple(row.get(name) for name in names), []).append(row)
    return groups


def outermost_first(keys: Sequence[tuple[object, ...]]) -> list[int]:
    """The order in which the first axis changes least often. Each keeps the order of the config."""
    ranks = [
        {value: k for k, value in enumerate(dict.fromkeys(axis))}
        for axis in zip(*keys, strict=True)
    ]
    return sorted(
        range(len(keys)), key=lambda k: [rank[v] for rank, v in zip(ranks, keys[k], strict=True)]
    )


def having(rows: Iterable[AnyRow], *names: str) -> list[AnyRow]:
    return [row for row in rows if not any(is_absent(row.get(name)) for name in names)]


def varying(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    return [name for name in names if len({row.get(name) for row in rows}) > 1]


def distinguishing(rows: Sequence[Row], names: Iterable[str]) -> list[str]:
    """The axes, among these and any further ones, that tell the rows apart."""
    further = rows[0].further_axes if rows and isinstance(rows[0], SummaryRow) else ()
    return varying(rows, dict.fromkeys((*names, *further)))


def splitting(rows: Sequence[Row], names: Iterable[str], along: Sequence[str]) -> list[str]:
    """Those of these axes by which the rows fall into separate lines, which run `along` others.

    An axis that follows the rest is left out, as `dt` is where it is ε/5. That is a numeric axis
    which they fix, either by a formula or because it would leave each line with a single point.
    """
    kept = [name for name in varying(rows, dict.fromkeys(names)) if name not in along]
    always = [name for name in ("estimator", "target") if name not in along]
    places = len(grouped(rows, *along, *kept, *always))
    derived = [name for name in kept if None not in formulas_of(rows, name)]
    for name in dict.fromkeys([*derived, *reversed(kept)]):
        others = [each for each in kept if each != name]
        is_numeric = all(type(row.get(name)) in (int, float) for row in rows)
        if is_numeric and len(grouped(rows, *along, *others, *always)) == places:
            leaves_points = len(grouped(rows, *kept, *always)) == places
            if leaves_points or (name in derived and len(formulas_of(rows, name)) == 1):
                kept = others
    return kept


def formulas_of(rows: Iterable[Row], column: str) -> set[str | None]:
    """The texts of the formulas that gave this axis its values, and None if any value was typed."""
    return {row.formula_of(column) if isinstance(row, SummaryRow) else None for row in rows}


def by_formula(rows: Sequence[SummaryRow], names: Iterable[str]) -> list[SummaryRow]:
    """The rows with a formula's text for its value, on any of these axes that lists several.

    Then `dt: [epsilon/5, epsilon/10]` makes two lines, and not one for each value.
    """
    several = [name for name in names if len(formulas_of(rows, name)) > 1]
    return [
        row | {name: text for name in several if (text := row.formula_of(name))} for row in rows
    ]


def selected(
    rows: Sequence[SummaryRow], selection: Selection, where: str, must_exist: bool = True
) -> list[SummaryRow]:
    """The rows with one of the typed values on each axis. A value that no row has is an error."""
    kept = list(rows)
    for name, typed in selection.items():
        columns = [row.column_of(name) for row in rows]
        values = list(dict.fromkeys(map(SummaryRow.get, rows, columns)))
        wanted = [matching(each, values) for each in typed]
        if must_exist and not all(wanted):
            lacking = typed[wanted.index([])]
            nearest = suggestion(str(lacking), (as_typed(v) for v in values if v is not None))
            raise InputError(f"{where} has {name} = {lacking}, and no cell does. {nearest}")
        allowed = {value for found in wanted for value in found}
        kept = [row for row in kept if row.get(row.column_of(name)) in allowed]
    return kept


def matching(typed: Any, values: Iterable[Any]) -> list[Any]:
    """The values of an axis that the text stands for: `2/3` for 0.666…, or `no` for false."""
    values = list(values)
    if typed in values:
        return [typed]
    if typed == "None" and None in values:
        return [None]
    vectors = [each for each in values if isinstance(each, tuple)]
    values = [each for each in values if not (each is None or isinstance(each, tuple))]
    if isinstance(typed, list) or (vectors and str(typed).startswith("[")):
        parts = typed if isinstance(typed, list) else re.split(r" *, *", typed.strip("[ ]"))
        return [each for each in vectors if _is_same_vector(parts, each)]
    if isinstance(typed, str) and any(isinstance(each, bool) for each in values):
        typed = reader_for("switch")("A value", typed)
    read = reader_for("number")("A value", typed)
    if isinstance(read, str):
        return [each for each in values if str(each).casefold() == read.casefold()]
    numbers = (each for each in values if not isinstance(each, str))
    found = [each for each in numbers if math.isclose(each, read, rel_tol=1e-9)]
    return found or [each for each in values if each == str(typed)]


def _is_same_vector(typed: Sequence[Any], vector: tuple[Any, ...]) -> bool:
    pairs = zip(typed, vector, strict=False)
    return len(typed) == len(vector) and all(matching(part, [own]) for part, own in pairs)
