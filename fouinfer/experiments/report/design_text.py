"""A study's design in words, and the table of all its measures."""

from collections.abc import Iterator
from typing import Any

from fouinfer.experiments.config.formulas import Formula
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.report.tables import ResultTable, by_target, listing
from fouinfer.experiments.summary.claimed import RATIO, THEORY, claimed_measures
from fouinfer.experiments.summary.tidy import Summary, varying
from fouinfer.messages.text import as_typed, listed
from fouinfer.simulation.drift import REFINEMENT


def design_in_words(summary: Summary) -> Iterator[str]:
    config, rows = summary.config, summary.rows
    names = Names(config.presentation.labels)
    yield f"The experiment {config.experiment.name}: {config.experiment.purpose}"
    if simulated := [row for row in rows if row.sample.estimates.size]:
        processes = _distinct(row["process"] for row in simulated)
        words = [f"{n} (the user's)" if n in config.parts.users_processes else n for n in processes]
        is_gaussian = any(not config.parts.processes[name].function for name in processes)
        scheme = f", by the {config.scheme} scheme" if is_gaussian else ""
        step = f", in steps of {as_typed(config.dt)}" if config.dt else ""
        yield f"The paths are of the process {' and '.join(words)}{scheme}{step}."
        recipes = (row.source.planned.design.recipe for row in simulated if row.source.planned)
        if any(recipe and recipe.has_feedback for recipe in recipes):
            yield (
                "Where the drift depends on the value, that scheme gives only the noise, and the "
                f"path takes {REFINEMENT} steps of Heun's scheme for each step."
            )
    for number, block in enumerate(config.grid, 1):
        axes = [
            f"{names(name)} = {listed([_written(each) for each in values], 12)}"
            for name, values in block.items()
            if name not in ("estimator", "target", "targets")
        ]
        start = f"Part {number} of the grid" if len(config.grid) > 1 else "The grid"
        yield f"{start} has every combination of {'; '.join(axes)}."
    if not simulated:
        return
    if estimators := [names.own(each) for each in _distinct(row["estimator"] for row in rows)]:
        targets = " and ".join(names(n) for n in _distinct(row["target"] for row in rows))
        if len(estimators) == 1:
            yield f"The estimator {estimators[0]} estimates {targets}."
        else:
            several = "; ".join(estimators)
            yield f"The estimators {several} see the same paths, and estimate {targets}."
    if config.precision:
        wanted = " and ".join(
            f"{se:g} for the {name}" for name, se in config.precision.errors.items()
        )
        yield (
            f"Each cell doubles its paths from {config.precision.min_paths:,} until the Monte "
            f"Carlo error is at most {wanted}, or until it has {config.paths:,}."
        )
    else:
        yield f"Each cell has {config.paths:,} paths."
    if config.timeout:
        yield f"An estimate fails if it takes over {config.timeout:g} seconds."


def _written(value: Any) -> str:
    return value.text if isinstance(value, Formula) else as_typed(value)


def _distinct(names: Any) -> list[str]:
    return [name for name in dict.fromkeys(names) if name]


def table_of_measures(summary: Summary) -> list[ResultTable]:
    experiment, rows = summary.config.experiment, by_target(summary.rows)
    cell = [*summary.varied, *varying(rows, ["target"])]
    axes, columns = [*cell] if experiment.estimator else [*cell, "estimator"], []
    if any(row["paths"] for row in rows):
        columns += ["paths", "failed", "truth", *experiment.shared_measures, *summary.measures]
    columns += (name + end for name in claimed_measures(summary) for end in (THEORY, RATIO))
    if experiment.name in ("hurst", "sigma", "robustness"):  # whose other tables are for programs
        own = (*experiment.summarised, *experiment.appended)
        columns += [name for name in own if name not in columns]
    if any(row["status"] != "ok" for row in rows):
        columns.append("status")
    return listing("summary.md", "All measures", rows, axes, columns)
