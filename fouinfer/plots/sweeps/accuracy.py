"""Errors of the fit and of the automatic δ, a row for each cell."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.parts.distortions import RECORDING_AXES
from fouinfer.experiments.parts.estimators.likelihood import FIT_AXES
from fouinfer.experiments.parts.processes import DRIFT_AXES
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.report.tables import failure_note
from fouinfer.experiments.summary.tidy import SummaryRow, attempted, distinguishing, grouped, having
from fouinfer.plots.style import GREY, literal, look
from fouinfer.plots.sweeps.common import SYMBOLS, column, describe, target_symbol

MOST_ROWS = 60
USUAL = {name: axis.default for name, axis in Parts().axes.items()}
MODEL_AXES = ("hurst", "epsilon", "tau", "n")
DESCRIBING = (*MODEL_AXES, *RECORDING_AXES, *FIT_AXES, *DRIFT_AXES, "sigma", "average", "target")


def fit_accuracy(figure: Figure, rows: list[SummaryRow]) -> None:
    rows = attempted(rows) or having(rows, "hurst_bound")
    error, coverage = _rows_of_cells(figure, rows)
    errors = {"rmse": "fit", "paper_hurst_rmse": "paper, best δ", "hurst_bound": "Cramér–Rao"}
    _dots(error, rows, errors)
    error.set(xscale="log", xlabel="root mean square error of H")
    names = {"hurst": "H", "sigma_sq": "σ²", "epsilon": "ε", "noise": "noise"}
    _dots(coverage, rows, {f"{name}_coverage": label for name, label in names.items()})
    _mark_coverage(coverage)


def comparison(figure: Figure, rows: list[SummaryRow]) -> None:
    if len(targets := grouped(rows, "target")) > 1:  # which have no scale in common
        rows = next(iter(targets.values()))
        figure.suptitle("This is the first target. The sweep's report has figures of each.")
    names = distinguishing(rows, (*DESCRIBING, "process", "requested_delta", "alpha", "horizon"))
    cells = [_side_by_side(part) for part in grouped(rows, *names).values()]
    error, coverage = _rows_of_cells(figure, cells, ("requested_delta", "alpha"))
    labels = {row["estimator"]: literal(row["estimator"]) for row in rows}
    errors = {f"rmse {name}": label for name, label in labels.items()}
    colours = list({row["estimator"]: row.colour for row in rows}.values())
    _dots(error, cells, errors | {"bound": "Cramér–Rao"}, [*colours, max(colours, default=0) + 1])
    _dots(coverage, cells, {f"coverage {name}": label for name, label in labels.items()}, colours)
    scale = "log" if any(row["rmse"] > 0 for row in having(rows, "rmse")) else "linear"
    error.set(xscale=scale, xlabel=f"root mean square error of {target_symbol(rows)}")
    _mark_coverage(coverage)
    if not having(rows, "coverage"):
        coverage.remove()
        error.set_subplotspec(figure.add_gridspec(1, 1)[0])


def _side_by_side(rows: list[SummaryRow]) -> SummaryRow:
    """One row for a cell, with a column such as `rmse dfa` for each of its estimators."""
    cell = rows[0] | {"failures": []}
    for row in rows:
        name = row["estimator"]
        cell |= {f"rmse {name}": row.get("rmse"), f"coverage {name}": row.get("coverage")}
        if row["failed"]:
            cell["failures"].append(f"{name}: {failure_note(row)}")
    return cell


def _mark_coverage(axes: Axes) -> None:
    axes.axvspan(0.92, 0.98, color=GREY, alpha=0.15, linewidth=0)
    axes.axvline(0.95, color=GREY, linewidth=0.8)
    axes.set(xlabel="coverage of 95% intervals (shaded: 92–98%)")


def automatic_delta(figure: Figure, rows: list[SummaryRow]) -> None:
    rows = attempted(rows)
    for axes, name in zip(_rows_of_cells(figure, rows), ("hurst", "sigma_sq"), strict=True):
        labels = {f"{name}_rmse": "automatic δ", f"{name}_best_fixed_rmse": "best fixed δ"}
        _dots(axes, rows, labels)
        axes.set(xscale="log", xlabel=f"root mean square error of {SYMBOLS[name]}")


def _rows_of_cells(
    figure: Figure, rows: list[SummaryRow], further: tuple[str, ...] = ()
) -> list[Axes]:
    if len(rows) > MOST_ROWS:
        figure.suptitle(f"The first {MOST_ROWS} of {len(rows)} cells")
        del rows[MOST_ROWS:]
    figure.set_size_inches(11, 1.9 + 0.27 * len(rows))
    left, right = figure.subplots(1, 2, sharey=True)
    names = distinguishing(rows, (*DESCRIBING, *further)) or ["hurst"]
    left.set_yticks(range(len(rows)), [_label(row, names) for row in rows], fontsize=8)
    left.set_ylim(len(rows) - 0.5 if rows else 0.5, -0.5)
    return [left, right]


def _label(row: SummaryRow, names: list[str]) -> str:
    unusual = [name for name in names if row[name] != USUAL.get(name) and name != "process"]
    values = describe(unusual, [row[name] for name in unusual], Names(row.labels))
    label = f"{literal(row['process'])}: {values}"
    failures = literal("; ".join(row.get("failures", [failure_note(row)])))
    return f"{label}\n({failures})" if failures else label


def _dots(
    axes: Axes, rows: list[SummaryRow], labels: Mapping[str, str], colours: Sequence[int] = ()
) -> None:
    for index, (name, label) in zip(colours or range(len(labels)), labels.items(), strict=True):
        if having(rows, name):
            style = look(index)
            style.update(markersize=5, markerfacecolor="none" if index else None)
            axes.plot(column(rows, name), np.arange(len(rows)), linestyle="", label=label, **style)
            axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, columnspacing=0.8)
    axes.grid(axis="y", linewidth=0.3)
