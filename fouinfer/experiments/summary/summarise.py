"""From a study and its results to the tidy rows of its summary. Nothing is changed or written."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.study import Study
from fouinfer.experiments.parts.design import horizon_of, true_horizon
from fouinfer.experiments.store.results import Results
from fouinfer.experiments.summary.cells import CellResults, as_columns, cell_results
from fouinfer.experiments.summary.claimed import add_claimed_values, add_ratios
from fouinfer.experiments.summary.further_measures import add_further_measures, columns_of_tests
from fouinfer.experiments.summary.measures import paired_differences
from fouinfer.experiments.summary.rejection import is_test, level_of
from fouinfer.experiments.summary.tidy import Summary, SummaryRow
from fouinfer.messages.errors import InputError
from fouinfer.runtime.arrays import Floats

FIRST_STATISTICS = ("paths", "failed", "mean", "std", "mean_se", "bias", "rmse")


def summarise(
    study: Study, results: Results, remembered: Mapping[str, Any] | None = None
) -> Summary:
    """The summary of the results. `remembered` is what the folder's last summary left for it."""
    return _summary_of(study, cell_results(study, results), remembered or {})


def outline(study: Study, remembered: Mapping[str, Any] | None = None) -> Summary:
    """The summary of the whole grid with no results, which shows what tables it can have."""
    cells = [CellResults(each.cell, each.planned, each.skipped) for each in study.grid]
    return _summary_of(study, cells, remembered or {})


def _summary_of(
    study: Study, all_cells: Sequence[CellResults], remembered: Mapping[str, Any]
) -> Summary:
    # Columns that releases lacked follow `status`, which keeps the older ones in their places.
    experiment = study.config.experiment
    cells = [each for each in all_cells if not each.lacks_target]
    shared = [name + end for name in experiment.shared_measures for end in ("", "_se")]
    results = [*FIRST_STATISTICS, *experiment.summarised, "status", "truth", *shared]
    if "coverage" in experiment.shared_measures:
        results.append("paths_with_interval")
    measures = _further_measures(study, [*results, *experiment.measures])
    has_null = study.config.presentation.tests.null_at and any(map(level_of, measures))
    added = ["under_null"] if has_null else []
    added += (name + end for name in measures for end in ("", "_se"))
    taken = {
        *added,
        *results,
        *experiment.appended,
        *experiment.measures,
        *experiment.measured,
        "path",
        "error",
        "delta",
    }

    def column(axis: str) -> str:
        return f"requested_{axis}" if axis in taken else axis

    named = (name for each in cells for name in (*each.cell.given, *each.cell.owned))
    others = (name for name in named if name not in (*experiment.axes, "targets", "target"))
    further = [name for name in dict.fromkeys(others) if _is_further(name, study)]
    own = [name for name in (*experiment.axes, *further) if name not in ("n", "dt")]
    further_axes, rows = tuple(map(column, further)), []
    for each in cells:
        # A row has every axis of the study, even one that only another process takes.
        given = {column(name): v for name, v in (dict.fromkeys(further) | _axes(each)).items()}
        sample = each.sample(experiment, np.arange(each.paths.start, each.paths.stop))
        measured, caveats = each.summary(experiment)
        values = given | _sampling(each) | measured
        rows.append(SummaryRow(values, further_axes, replace(sample, columns={}), each, caveats))
    if not experiment.estimator:
        _add_contrasts(cells, rows)
    results += experiment.measures
    results += [
        f"{name}_se" for name in experiment.measures if any(f"{name}_se" in r for r in rows)
    ]
    axes = [*map(column, own), "dt", "delta", "n"]
    varied = [
        column(name)
        for name in dict.fromkeys((*experiment.axes, *further))
        if name not in ("estimator", "target") and len({each.cell[name] for each in cells}) > 1
    ]
    columns = [*axes, *dict.fromkeys([*results, *added, *experiment.appended])]
    listed = (label for block in study.config.grid for label in block.get("estimator", ()))
    places = {
        name: k
        for k, name in enumerate(dict.fromkeys([*remembered.get("estimators", ()), *listed]))
    }
    for row in rows:
        row.colour = places.get(row["estimator"], 0)
        row.labels = study.config.presentation.labels
    kept = {"estimators": list(places), "measures": {}}
    summary = Summary(study, all_cells, axes, varied, columns, rows, measures, kept, [])
    add_claimed_values(summary, remembered.get("theories", {}))
    add_further_measures(summary, study.seed, remembered.get("measures", {}))
    add_ratios(summary)
    return summary


def _further_measures(study: Study, usual: list[str]) -> list[str]:
    shown = study.config.presentation
    for name in study.config.parts.users_measures:
        if name in (*usual, *study.config.parts.axes, "path", "error") or level_of(name):
            raise InputError(f"The summary already has a column {name}. Rename your measure.")
    has_tests = any(is_test(each.cell["target"]) for each in study.runnable)
    tests = columns_of_tests(shown.tests) if has_tests else []
    return [*tests, *(name for name in shown.measures if name not in usual)]


def _is_further(name: str, study: Study) -> bool:
    """Whether an axis that the experiment lacks gets a column. One of ours must be set for that."""
    return name not in study.config.parts.axes or any(name in block for block in study.config.grid)


def _axes(results: CellResults) -> Row:
    return results.cell.axes | {"horizon": horizon_of(results.cell)}


def _sampling(results: CellResults) -> Row:
    """The step, δ and n that were used."""
    if not results.planned:
        return {"delta": None, "n": None}
    cell, design = results.cell, results.planned.design
    row = {"dt": design.recording and design.recording.source.grid.dt}
    return row | {"horizon": true_horizon(cell, design), "delta": design.delta, "n": design.n}


def _add_contrasts(cells: list[CellResults], rows: list[SummaryRow]) -> None:
    """Add each estimator's paired differences from the first of the same cell and target."""
    firsts: dict[object, Floats] = {}
    for each, row in zip(cells, rows, strict=True):
        if each.paths:
            first = firsts.setdefault(each.cell.apart_from("estimator"), row.sample.errors)
            for name, found in paired_differences(row.sample.errors, first).items():
                row.update(as_columns(name, found))
