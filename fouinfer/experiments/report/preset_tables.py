"""The tables of each experiment."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.claims import LEAST_ERROR, WAYS
from fouinfer.experiments.config.descriptions import TableDescription
from fouinfer.experiments.parts.design import RECORD_AXES
from fouinfer.experiments.parts.distortions import RECORDING_AXES
from fouinfer.experiments.parts.estimators import auto_delta, scored_fit
from fouinfer.experiments.parts.estimators.likelihood import FIT_AXES
from fouinfer.experiments.parts.processes import DRIFT_AXES
from fouinfer.experiments.report.league import league_tables
from fouinfer.experiments.report.readable import Names, meaning_of
from fouinfer.experiments.report.tables import (
    ResultTable,
    by_target,
    listing,
    measured_slope,
    paper_layout,
    pivot,
    result,
    slope_of,
)
from fouinfer.experiments.summary.rejection import is_test, level_of
from fouinfer.experiments.summary.theory import BEST_COLUMNS
from fouinfer.experiments.summary.tidy import (
    Summary,
    SummaryRow,
    attempted,
    distinguishing,
    grouped,
    having,
    splitting,
    varying,
)
from fouinfer.messages.text import as_typed
from fouinfer.theory.rates import proven_rate, spectral_rate

# By whether the null hypothesis is true, which is not known without `null_at`.
TEST_TABLES = {
    True: ("size.md", "Size: the share of p-values at or below the level, under the null"),
    False: (
        "power.md",
        "Power, and the power at the threshold that gives each test its right size",
    ),
    None: ("rejection.md", "Rejection rates: the share of p-values at or below the level"),
}


def hurst_tables(summary: Summary) -> list[ResultTable]:
    theory = ("asymptotic_mean", "asymptotic_std", "exact_mean", "exact_std")
    return _spacing_tables(summary.rows, ("mean", "std", "rmse", *theory, *summary.measures))


def sigma_tables(summary: Summary) -> list[ResultTable]:
    rows, theory = summary.rows, ("exact_mean", "exact_std", "exact_mse")
    rates, agreement = convergence_rates(rows), _agreement(rows)
    tables = _spacing_tables(rows, ("mean", "std", "rmse", *theory, *summary.measures))
    if rates:
        columns = list(rates[0])
        first = columns.index("measured_rate")
        title = "The rate r in error ∝ ε^r, for each α"
        tables += listing("rates.csv", title, rates, columns[:first], columns[first:])
    if agreement:
        title = "The Monte Carlo means and standard deviations against the exact ones"
        tables += listing("agreement.csv", title, agreement, (), list(agreement[0]))
    return tables


def _spacing_tables(rows: Sequence[SummaryRow], statistics: Sequence[str]) -> list[ResultTable]:
    """The paper's layout for whichever axis sets δ, and the best δ for each (H, ε, T)."""
    by_count = [row for row in rows if row["alpha"] is None and row["requested_delta"] is None]
    parts = {"alpha": rows, "requested_delta": rows, "n": by_count}
    tables = []
    for across, part in parts.items():
        tables += paper_layout(part, statistics, across, ("horizon", "sigma", "average"))
    axes = ("hurst", "epsilon", "horizon", "sigma", *varying(rows, ["average"]))
    theory = [row | {"failed": 0} for row in having(rows, "best_delta")]  # which needs no paths
    return tables + listing(
        "best_delta.csv", "The δ of least error, by theory", theory, axes, BEST_COLUMNS
    )


def _agreement(rows: Sequence[SummaryRow]) -> list[Row]:
    """The Monte Carlo means against the exact ones, in exact standard errors, and the spreads."""
    if not (rows := having(rows, "std", "exact_std")):
        return []
    paths, failed, mean, std, exact_mean, exact_std = (
        np.array([row[name] for row in rows])
        for name in ("paths", "failed", "mean", "std", "exact_mean", "exact_std")
    )
    z = (mean - exact_mean) / exact_std * np.sqrt(paths - failed)
    spreads = {"least_std_ratio": min(std / exact_std), "most_std_ratio": max(std / exact_std)}
    sizes = {"rms_z": math.sqrt(np.mean(z**2)), "largest_abs_z": max(abs(z))}
    return [{"cells": z.size} | sizes | spreads | {"failed": int(failed.sum()) or None}]


def convergence_rates(rows: Sequence[SummaryRow]) -> list[Row]:
    """For each α, the exponent r in error ∝ ε^r, between the two smallest ε.

    `measured_rate` is that of the exact error, and has no Monte Carlo error.
    Averaging leaves a bias of order (ε/δ)², as subsampling would if H were 1.
    """
    names = ("hurst", "alpha", "horizon", "sigma", "average", *distinguishing(rows, ()))
    rates, following = [], _following(rows, names[2:], ("epsilon", *names[:2]))
    names = tuple(name for name in names if name not in following)
    for values, part in grouped(having(rows, "alpha", "exact_rmse"), *names).items():
        row = dict(zip(names, values, strict=True))
        hurst, alpha, average = row["hurst"], row["alpha"], row["average"]
        if len(smallest := sorted(part, key=lambda each: each["epsilon"])[:2]) == 2:
            row["measured_rate"] = slope_of(smallest, "epsilon", "exact_rmse")
            row["proven_rate"] = None if average else proven_rate(hurst, alpha)
            row["spectral_rate"] = spectral_rate(1.0 if average else hurst, alpha)
            row["monte_carlo_rate"], row["monte_carlo_rate_se"] = measured_slope(
                smallest, "epsilon"
            )
            rates.append(row | {"failed": sum(each["failed"] for each in smallest) or None})
    return rates


def _following(rows: Sequence[SummaryRow], names: Sequence[str], along: Sequence[str]) -> set[str]:
    """Those of these axes that vary, but only as they follow others."""
    return set(varying(rows, names)) - set(splitting(rows, names, along))


def robustness_tables(summary: Summary) -> list[ResultTable]:
    """Tables with ε down; and the paper's, for each H that has one setting of all but η."""
    rows, statistics = summary.rows, ("mean", "l2_distance", "exact_mean", "exact_l2_distance")
    others = ["alpha", "requested_delta", "horizon", "sigma"]
    if any(row["alpha"] is None and row["requested_delta"] is None for row in rows):
        others.append("n")
    tables = paper_layout(rows, (*statistics, *summary.measures), "eta", others)
    with_values = [row for row in rows if any(having([row], name) for name in statistics)]
    for (hurst,), part in grouped(with_values, "hurst").items():
        if not distinguishing(part, ("epsilon", *others)):
            body = [
                {"eta": name}
                | {as_typed(row["eta"]): result(row, name, f"{name}_se" in row) for row in part}
                for name in statistics
                if having(part, name)
            ]
            if any(row["failed"] for row in part):
                body.append({"eta": "failed"} | {as_typed(r["eta"]): r["failed"] for r in part})
            file, caption = f"robustness_H{hurst:g}.csv", f"σ̂² at H ± η, for H = {as_typed(hurst)}"
            tables.append(ResultTable(file, "", list(body[0]), body, caption))
    return tables


def fit_tables(summary: Summary) -> list[ResultTable]:
    names = ("process", "hurst", "epsilon", "tau", "n", "sigma", *RECORDING_AXES, *FIT_AXES)
    axes, done = distinguishing(summary.rows, names), attempted(summary.rows)
    errors = ("rmse", "hurst_bound", "paper_hurst_rmse", "sigma_sq_rmse", "paper_sigma_sq_rmse")
    checks = (*(f"{p}_coverage" for p in scored_fit.PARAMETERS), "selected_true", "rejected")
    checks += ("hurst_width", *scored_fit.DECISIONS)
    return [
        *listing(
            "errors.md", "Errors of Ĥ (rmse) and of σ̂²", done, axes, [*errors, *summary.measures]
        ),
        *listing("coverage.md", "Coverage, selection and test of fit", done, axes, checks),
        *_bounds(summary, axes, "hurst_bound"),
    ]


def _bounds(summary: Summary, axes: Sequence[str], column: str) -> list[ResultTable]:
    """With no paths, for planning an experiment."""
    rows = [] if summary.config.paths else having(summary.rows, column)
    title = "The Cramér–Rao bound: no unbiased estimator has a smaller standard deviation"
    return listing("bound.md", title, rows, [*axes, "dt", "n"], [column])


def auto_delta_tables(summary: Summary) -> list[ResultTable]:
    rows = summary.rows
    axes = distinguishing(rows, ("process", "hurst", "epsilon", "n", *RECORDING_AXES, "average"))
    tables = []
    for name in auto_delta.FIXED:
        title = f"Automatic δ against the best fixed δ, for {name}"
        columns = [f"{name}_{part}" for part in auto_delta.PARTS]
        columns += summary.measures if name == "hurst" else []
        tables += listing(f"{name}.md", title, attempted(rows), axes, columns)
    return tables


def estimator_tables(summary: Summary) -> list[ResultTable]:
    tests = [row for row in summary.rows if is_test(row["target"])]
    rows = [row for row in summary.rows if not is_test(row["target"])]
    tables = _bounds(summary, _record_axes(rows), "bound")
    further = [name for name in summary.measures if not level_of(name)]
    is_timed = any(row["timed"] for row in rows)
    if is_timed:
        tables += league_tables(attempted(rows), Names(summary.config.presentation.labels))
    if further or not is_timed:  # a league has room for the rmse alone
        tables += _error_tables(rows, further)
    return tables + _test_tables(attempted(tests), list(filter(level_of, summary.measures)))


def _record_axes(rows: Sequence[SummaryRow]) -> list[str]:
    names = ["requested_delta" if name == "delta" else name for name in RECORD_AXES]
    return [*distinguishing(rows, (*names, *FIT_AXES, *DRIFT_AXES)), *varying(rows, ["target"])]


def _test_tables(rows: Sequence[SummaryRow], measures: list[str]) -> list[ResultTable]:
    tables = []
    for (is_null,), part in sorted(grouped(by_target(rows), "under_null").items(), reverse=True):
        axes = _record_axes(part if is_null else rows)
        tables += listing(*TEST_TABLES[is_null], part, [*axes, "estimator"], _with_errors(measures))
    return tables


def _with_errors(measures: Sequence[str]) -> list[str]:
    """A pipe shows them as columns."""
    return [name + end for name in measures for end in ("", "_se")]


def _error_tables(rows: Sequence[SummaryRow], further: list[str]) -> list[ResultTable]:
    axes = _record_axes(rows)
    figures, title = ["bias", "rmse", "bound", "coverage"], "Bias and root mean square error"
    if len(grouped(rows, *axes)) < len(grouped(rows, *axes, "estimator")):  # there are rivals
        figures += "rmse_difference", "rmse_difference_se"
        title = "Root mean square errors, and their paired difference from the first estimator's"
    if len(having(rows, "truth")) < len(having(rows, "mean")):  # for which there is no bias
        figures[:0] = "mean", "std"
    if any(
        0 < row["paths_with_interval"] < row["paths"] - row["failed"]
        for row in having(rows, "mean")
    ):
        figures.insert(figures.index("coverage") + 1, "paths_with_interval")
    if having(rows, "mean") and not having(rows, "rmse"):
        title = "Means and standard deviations"
    rows = by_target(attempted(rows))
    tables = listing("compare.md", title, rows, [*axes, "estimator"], [*figures, *further])
    if varying(rows, ["estimator"]):
        for name in ("bias", "rmse", "coverage", *further):
            targets = {row["target"] for row in having(rows, name)}
            if scored := [row for row in rows if row["target"] in targets]:
                caption = f"{meaning_of(name)}, for each estimator"
                described = TableDescription(tuple(axes), ("estimator",), (name,), caption=caption)
                table = pivot(scored, described, failed="failed paths")
                tables.append(replace(table, file=f"{name}_by_estimator.csv"))
    return tables


def _lemma_slopes(summary: Summary) -> list[ResultTable]:
    rows = summary.rows
    slopes = [
        max(part, key=lambda row: row["n"]) | {"slope": slope_of(part, "n", "inverse_norm")}
        for part in grouped(having(rows, "inverse_norm"), "hurst", "horizon").values()
    ]
    columns = ("hurst", "horizon", "beta"), ("slope", "n", "ratio", "limit")
    return listing("slopes.md", "Slope of ‖P⁻¹‖₂ in n; ratio at the largest n", slopes, *columns)


def _limit_slopes(summary: Summary) -> list[ResultTable]:
    following = _following(summary.rows, ("hurst", "horizon", "sigma"), ["epsilon"]) - {"hurst"}
    slopes, axes = [], [name for name in ("hurst", "horizon", "sigma") if name not in following]
    for part in grouped(summary.rows, *axes).values():
        row = part[0] | {"failed": sum(each["failed"] for each in part)}
        row["slope"], row["slope_se"] = measured_slope(part, "epsilon")
        row["exact_slope"] = slope_of(part, "epsilon", "exact_l2_distance")
        slopes.append(row)
    return listing("slopes.md", "Slope of ‖X − σB‖ in ε", slopes, axes, ("slope", "exact_slope"))


def _least_error_tables(summary: Summary) -> list[ResultTable]:
    rows, rates = summary.rows, []
    for (hurst, horizon), part in grouped(rows, "hurst", "horizon").items():
        smallest = sorted(part, key=lambda row: row["epsilon"])[:2]
        slopes = {way: slope_of(smallest, "epsilon", f"{way}_rmse") for way in WAYS}
        rates.append({"hurst": hurst, "horizon": horizon} | slopes)
    return [
        *listing(
            "errors.md", "Least error of σ²", rows, ("hurst", "epsilon"), LEAST_ERROR.summarised
        ),
        *listing(
            "rates.md",
            "The rate r in error ∝ ε^r, between the two smallest ε",
            rates,
            ("hurst", "horizon"),
            WAYS,
        ),
    ]


TABLES: dict[str, Callable[[Summary], list[ResultTable]]] = {
    "hurst": hurst_tables,
    "sigma": sigma_tables,
    "robustness": robustness_tables,
    "fit": fit_tables,
    "spectral": _lemma_slopes,
    "limit": _limit_slopes,
    "auto-delta": auto_delta_tables,
    "compare": estimator_tables,
    "least-error": _least_error_tables,
}
