"""Our results beside published ones, with the differences in Monte Carlo standard errors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from importlib import resources
from itertools import product

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report.described import axis_named, measures_of
from fouinfer.experiments.report.paper_tables import LAYOUTS, paper_tables
from fouinfer.experiments.report.published_text import (
    Printed,
    is_words,
    printed,
    read_lines,
    ungrouped,
    with_point,
)
from fouinfer.experiments.report.ranking import successes
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.report.tables import ResultTable
from fouinfer.experiments.summary.measures import known as known_values
from fouinfer.experiments.summary.rejection import level_of_rejection
from fouinfer.experiments.summary.tidy import (
    Summary,
    SummaryRow,
    grouped,
    having,
    matching,
    varying,
)
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.text import counted, listed

# The paper's tables hold these fixed, and comparison.csv does not list them.
PAPER_FIXED = ("horizon", "sigma", "process", "average")

# The cells of a published table by line number, and then by heading.
Lines = dict[int, dict[str, str]]


@dataclass
class Comparison:
    """`entries` has a row for each published value that we have too."""

    entries: list[Row] = field(default_factory=list)
    unmatched: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        if not self.unmatched:
            return self.notes
        count = counted(len(self.unmatched), "published row")
        return [*self.notes, f"No cell matches {count}: {listed(self.unmatched, 8)}."]


def papers_text(experiment: str) -> str:
    return resources.files(__package__).joinpath(f"published/{experiment}.csv").read_text("utf-8")


def comparison_of(summary: Summary) -> Comparison:
    config = summary.config
    if config.presentation.published is not None:
        return _compared(summary, config.presentation.published)
    if config.compare and config.experiment.name in LAYOUTS:  # a sweep may well cover only a part
        found = _compared(summary, papers_text(config.experiment.name), is_papers=True)
        return Comparison(found.entries)
    if config.compare:
        covered = " and ".join(LAYOUTS)
        note = f"compare: paper has no effect, but for the experiments {covered}. Name a CSV file."
        return Comparison(notes=[note])
    return Comparison()


def _compared(summary: Summary, text: str, is_papers: bool = False) -> Comparison:
    found, lines = Comparison(), dict(read_lines(text))
    if not lines:
        raise InputError("The published table has no rows below its headings. Add some.")
    scales = _take_scales(summary, lines)
    axes, measures, paths = _columns(summary, lines, found.notes)
    # The paper's values were typed as printed, and so each still has its own last digit.
    columns = {
        heading: _values(lines, scales, heading, name, found.notes, keeps_units=is_papers)
        for heading, name in measures.items()
    }
    if not any(columns.values()):
        found.notes.append("The published table has no value to compare. Fill in its measures.")
    listed_axes = [name for name in axes.values() if not (is_papers and name in PAPER_FIXED)]
    first_lines: dict[tuple[int, str], int] = {}
    for number, rows in _matched(summary, lines, axes, found):
        if not is_papers:
            _require_one(summary, rows, number)
        where = f"paths in line {number} of the published table"
        count = checks.whole(where, ungrouped(lines[number][paths]))
        for (heading, name), row in product(measures.items(), rows):
            if (theirs := columns[heading].get(number)) is None:
                continue
            if (first := first_lines.setdefault((id(row), name), number)) != number:
                found.notes.append(
                    f"Lines {first} and {number} of the published table both give the {name} of "
                    "one cell. The first is used."
                )
                continue
            judged = _against_ours(row, name, theirs, count)
            if is_papers:
                judged |= _against_exact(row, name, theirs, count)
            if judged:
                entry = {axis: row.get(axis) for axis in listed_axes}
                if row["failed"]:
                    entry["failed"] = row["failed"]
                entry |= {"statistic": name, "published": theirs.value}
                found.entries.append(entry | judged)
    return found


def _take_scales(summary: Summary, lines: Lines) -> dict[int, float]:
    """Remove the column `scale`, and return the factor by which each line's values were printed."""
    scales = dict.fromkeys(lines, 1.0)
    if "scale" in summary.columns:  # it is the user's own axis or measure
        return scales
    for number, line in lines.items():
        for heading in [each for each in line if each.casefold() == "scale"]:
            where = f"scale in line {number} of the published table"
            scales[number] = checks.positive(where, ungrouped(line.pop(heading)) or 1)
    return scales


def _values(
    lines: Lines,
    scales: dict[int, float],
    heading: str,
    name: str,
    notes: list[str],
    keeps_units: bool,
) -> dict[int, Printed]:
    """A column's values by line. They share its finest unit: a spreadsheet saves 0.000 as 0."""
    values = {
        number: value
        for number, line in lines.items()
        if (
            value := printed(line[heading], f"Line {number} of the published table", scales[number])
        )
    }
    if _is_share(name) and not all(0 <= each.value <= 1 for each in values.values()):
        notes.append(
            f"The published column {heading!r:.60} is left out, since a share lies between 0 and "
            "1. If it is in percent, write % after each value, or add a column scale of 100."
        )
        return {}
    if keeps_units or not values:
        return values
    unit = min(each.unit * scales[number] for number, each in values.items())
    return {number: replace(each, unit=unit / scales[number]) for number, each in values.items()}


def _matched(
    summary: Summary, lines: Lines, axes: dict[str, str], found: Comparison
) -> Iterator[tuple[int, list[SummaryRow]]]:
    """Each line's number, with the rows that it stands for. One that has none is noted."""
    cells = grouped(summary.rows, *axes.values())
    values = [list(dict.fromkeys(each)) for each in zip(*cells, strict=True)]
    labels = summary.config.presentation.labels
    for number, line in lines.items():
        key = []
        for heading, own in zip(axes, values, strict=True):
            typed = line[heading]
            labelled = [name for name, label in labels.items() if label.text == typed]
            if len(named := [name for name in labelled if name in own]) > 1:
                found.notes.append(
                    f"Line {number} of the published table names {typed!r:.60}, which is the label "
                    f"of {listed(named, 4)}. It is left out; give each a label of its own."
                )
                break
            readings = with_point(typed), *labelled, typed, ungrouped(typed)
            same = [value for each in readings for value in matching(each, own)]
            key.append(same[0] if same else typed or None)
        else:
            if rows := cells.get(tuple(key)):
                yield number, rows
            else:
                place = ", ".join(f"{name} = {line[name]}" for name in axes)
                found.unmatched.append(f"line {number} ({place})")


def _is_share(name: str) -> bool:
    return name == "coverage" or bool(level_of_rejection(name))


def _against_ours(row: SummaryRow, name: str, theirs: Printed, their_paths: int) -> Row:
    """Our value, and its z against theirs. Their error is ours at their number of paths.

    Both errors of a share come from the pooled share, since ours is 0 at a share of 0 or 1.
    """
    if not having([row], name, f"{name}_se"):
        return {}
    paths = known_values(row.sample.covered).size if name == "coverage" else successes(row)
    if _is_share(name):
        pooled = (row[name] * paths + theirs.value * their_paths) / (paths + their_paths)
        se = math.sqrt(pooled * (1 - pooled) * (1 / paths + 1 / their_paths))
    else:
        se = row[f"{name}_se"] * math.sqrt(1 + paths / their_paths)
    z = (row[name] - theirs.value) / math.hypot(se, theirs.unit / math.sqrt(12))
    return {"ours": row[name], "z": z}


def _against_exact(row: SummaryRow, name: str, theirs: Printed, their_paths: int) -> Row:
    """The exact value, and the z against it of the published value and of ours."""
    if (exact := row.get(f"exact_{name}")) is None:
        return {}
    variance = _exact_variance(row, name, their_paths) + theirs.unit**2 / 12
    values = {"exact": exact, "published_z": (theirs.value - exact) / math.sqrt(variance)}
    if having([row], name):
        variance = _exact_variance(row, name, successes(row))
        values["ours_z"] = (row[name] - exact) / math.sqrt(variance)
    return values


def _exact_variance(row: SummaryRow, name: str, paths: int) -> float:
    """The variance of a measure on so many paths. That of `std` is for normal estimates."""
    if name == "l2_distance":
        return float(row["exact_l2_distance_spread"] ** 2 / paths)
    if name == "std":
        return float(row["exact_std"] ** 2 / (2 * (paths - 1)))
    return float(row["exact_std"] ** 2 / paths)


def _columns(
    summary: Summary, lines: Lines, notes: list[str]
) -> tuple[dict[str, str], dict[str, str], str]:
    """By their headings, the axes and the measures; and the heading of the paths."""
    names, known = Names(summary.config.presentation.labels), measures_of(summary)
    spellings = {names(name).casefold(): name for name in (*summary.axes, *known)}
    spellings |= {name.casefold(): name for name in (*summary.axes, *known)}
    axes, measures, paths = {}, {}, ""
    for each in next(iter(lines.values())):
        name = each if each in summary.columns else spellings.get(each.casefold(), each)
        if name == "paths":
            paths = each
        elif name in known:
            measures[each] = name
        else:
            try:
                axes[each] = axis_named(summary, name, "the published table")
            except InputError:
                if is_words(line[each] for line in lines.values()):
                    notes.append(f"The published column {each!r:.60} is no axis, and is ignored.")
                    continue
                nearest = suggestion(each, [*summary.axes, *known])
                raise InputError(
                    f"The published table's column {each!r:.60} is no axis or measure. {nearest}"
                ) from None
    if not measures:
        raise InputError("The published table has no measure. Name a column such as bias or rmse.")
    return axes, measures, paths


def _require_one(summary: Summary, rows: Sequence[SummaryRow], number: int) -> None:
    if unnamed := varying(rows, (*summary.varied, "estimator", "target")):
        raise InputError(
            f"Line {number} of the published table matches {len(rows)} rows, which differ in "
            f"{unnamed[0]}. Give the table a column {unnamed[0]}."
        )


def published_tables(summary: Summary, entries: list[Row]) -> list[ResultTable]:
    if not entries:
        return []
    is_papers = summary.config.presentation.published is None
    source = "the paper" if is_papers else "the published table"
    rows = [_agreement(name, part) for (name,), part in grouped(entries, "statistic").items()]
    first = [entry for entry in entries if entry["statistic"] == entries[0]["statistic"]]
    if failed := sum(entry.get("failed", 0) for entry in first):
        rows = [row | {"failed": failed} for row in rows]
    columns = list(dict.fromkeys(name for entry in entries for name in entry))
    measures = list(dict.fromkeys(name for row in rows for name in row))
    caption = f"Each value beside that of {source}; z is their difference in standard errors"
    axes = columns[: columns.index("statistic")]
    return [
        *(paper_tables(summary.config.experiment.name, entries) if is_papers else ()),
        ResultTable("comparison.csv", "", columns, entries, caption, axes),
        ResultTable("agreement.md", f"Agreement with {source}", measures, rows),
    ]


def _agreement(statistic: str, entries: list[Row]) -> Row:
    row: Row = {"statistic": statistic, "cells": len(entries)}
    if simulated := having(entries, "z"):
        ratios = [entry["ours"] / entry["published"] for entry in simulated if entry["published"]]
        row |= {
            "rms z": rms_of(simulated, "z"),
            "largest abs z": max(abs(entry["z"]) for entry in simulated),
            "least ours/published": min(ratios, default=None),
            "most ours/published": max(ratios, default=None),
        }
    for source in ("published", "ours"):
        if judged := having(entries, f"{source}_z"):
            row[f"rms z, {source} against exact"] = rms_of(judged, f"{source}_z")
    return row


def rms_of(entries: Sequence[Row], column: str) -> float:
    return math.hypot(*(entry[column] for entry in entries)) / math.sqrt(len(entries))
