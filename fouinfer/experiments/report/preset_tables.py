"""The tables of each experiment."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fouinfer.experiments.cell import Row
from fouinfer.experiments.claims import LEAST_ERROR, WAYS
from fouinfer.experiments.design import RECORD_AXES
from fouinfer.experiments.distortions import RECORDING_AXES
from fouinfer.experiments.estimators import auto_delta, scored_fit
from fouinfer.experiments.estimators.likelihood import FIT_AXES
from fouinfer.experiments.processes import DRIFT_AXES
from fouinfer.experiments.report.comparison import compare_hurst, compare_robustness
from fouinfer.experiments.report.league import league_tables
from fouinfer.experiments.report.tables import (
    ResultTable,
    best_of,
    by_estimator,
    by_target,
    error_slope,
    listing,
    paper_layout,
    result,
    slope_of,
)
from fouinfer.experiments.theory import BEST_COLUMNS
from fouinfer.experiments.tidy import (
    SummaryRow,
    attempted,
    distinguishing,
    grouped,
    having,
    varying,
)
from fouinfer.messages.text import brief
from fouinfer.theory.rates import proven_rate, spectral_rate


def hurst_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    return _spacing_tables(rows, ("mean", "std", "rmse", "asymptotic_mean", "asymptotic_std"))


def sigma_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    return [
        *_spacing_tables(rows, ("mean", "std", "rmse", "exact_mean", "exact_std", "exact_mse")),
        *listing("rates.csv", "", convergence_rates(rows)),
        *listing("agreement.csv", "", _agreement(rows)),
    ]


def _spacing_tables(rows: Sequence[SummaryRow], statistics: Sequence[str]) -> list[ResultTable]:
    """The paper's layout for whichever axis sets δ, and the best δ for each (H, ε, T)."""
    by_count = [row for row in rows if row["alpha"] is None and row["requested_delta"] is None]
    parts = {"alpha": rows, "requested_delta": rows, "n": by_count}
    tables = []
    for across, part in parts.items():
        tables += paper_layout(part, statistics, across, ("horizon", "sigma", "average"))
    columns = ("hurst", "epsilon", "horizon", "sigma", *varying(rows, ["average"]), *BEST_COLUMNS)
    theory = [row | {"failed": 0} for row in having(rows, "best_delta")]  # which needs no paths
    return tables + listing("best_delta.csv", "", theory, columns)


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
    rates = []
    for values, part in grouped(having(rows, "alpha", "exact_rmse"), *names).items():
        row = dict(zip(names, values, strict=True))
        hurst, alpha, average = row["hurst"], row["alpha"], row["average"]
        if len(smallest := sorted(part, key=lambda each: each["epsilon"])[:2]) == 2:
            row["measured_rate"] = slope_of(smallest, "epsilon", "exact_rmse")
            row["proven_rate"] = None if average else proven_rate(hurst, alpha)
            row["spectral_rate"] = spectral_rate(1.0 if average else hurst, alpha)
            row["monte_carlo_rate"], row["monte_carlo_rate_se"] = error_slope(smallest, "epsilon")
            rates.append(row | {"failed": sum(each["failed"] for each in smallest) or None})
    return rates


def robustness_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    """With ε down; and as in the paper, for each H that has one setting of all but η."""
    statistics, others = ("mean", "l2_distance"), ["alpha", "requested_delta", "horizon", "sigma"]
    if any(row["alpha"] is None and row["requested_delta"] is None for row in rows):
        others.append("n")
    tables = paper_layout(rows, statistics, "eta", others)
    for (hurst,), part in grouped(having(rows, *statistics), "hurst").items():
        if not distinguishing(part, ("epsilon", *others)):
            body = [
                {"eta": name} | {brief(row["eta"], 12): result(row, name, True) for row in part}
                for name in statistics
            ]
            if any(row["failed"] for row in part):
                body.append({"eta": "failed"} | {brief(r["eta"], 12): r["failed"] for r in part})
            tables.append(ResultTable(f"robustness_H{hurst:g}.csv", "", list(body[0]), body))
    return tables


def fit_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    names = ("process", "hurst", "epsilon", "tau", "n", "sigma", *RECORDING_AXES, *FIT_AXES)
    axes, done = distinguishing(rows, names), attempted(rows)
    errors = ("rmse", "hurst_bound", "paper_hurst_rmse", "sigma_sq_rmse", "paper_sigma_sq_rmse")
    checks = (*(f"{p}_coverage" for p in scored_fit.PARAMETERS), "selected_true", "rejected")
    checks += ("hurst_width", *scored_fit.DECISIONS)
    return [
        *listing("errors.md", "Errors of Ĥ (rmse) and of σ̂²", done, [*axes, *errors]),
        *listing("coverage.md", "Coverage, selection and test of fit", done, [*axes, *checks]),
    ]


def auto_delta_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    axes = distinguishing(rows, ("process", "hurst", "epsilon", "n", *RECORDING_AXES, "average"))
    tables = []
    for name in auto_delta.FIXED:
        title = f"Automatic δ against the best fixed δ, for {name}"
        columns = [*axes, *(f"{name}_{part}" for part in auto_delta.PARTS)]
        tables += listing(f"{name}.md", title, attempted(rows), columns)
    return tables


def comparison_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    if any(row["timed"] for row in rows):
        return league_tables(attempted(rows))
    names = ["requested_delta" if name == "delta" else name for name in RECORD_AXES]
    axes = [*distinguishing(rows, (*names, *FIT_AXES, *DRIFT_AXES)), *varying(rows, ["target"])]
    figures = ["bias", "rmse", "bound", "coverage", "rmse_difference", "rmse_difference_se"]
    if len(having(rows, "truth")) < len(having(rows, "mean")):  # for which there is no bias
        figures[:0] = "mean", "std"
    if any(
        0 < row["paths_with_interval"] < row["paths"] - row["failed"]
        for row in having(rows, "mean")
    ):
        figures.insert(figures.index("coverage") + 1, "paths_with_interval")
    title = "Root mean square errors, and their paired difference from the first estimator's"
    if having(rows, "mean") and not having(rows, "rmse"):
        title = "Means and standard deviations"
    rows = by_target(attempted(rows))
    best = [best_of(part, "rmse") for part in grouped(rows, *axes).values()]
    tables = listing("compare.md", title, rows, [*axes, "estimator", *figures], best)
    if varying(rows, ["estimator"]):
        for name in ("bias", "rmse", "coverage"):
            targets = {row["target"] for row in having(rows, name)}
            if scored := [row for row in rows if row["target"] in targets]:
                tables.append(by_estimator(scored, axes, name))
    return tables


def _lemma_slopes(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    slopes = [
        max(part, key=lambda row: row["n"]) | {"slope": slope_of(part, "n", "inverse_norm")}
        for part in grouped(having(rows, "inverse_norm"), "hurst", "horizon").values()
    ]
    columns = ("hurst", "horizon", "beta", "slope", "n", "ratio", "limit")
    return listing("slopes.md", "Slope of ‖P⁻¹‖₂ in n; ratio at the largest n", slopes, columns)


def _limit_slopes(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    slopes = []
    for part in grouped(rows, "hurst", "horizon", "sigma").values():
        row = part[0] | {"failed": sum(each["failed"] for each in part)}
        row["slope"], row["slope_se"] = error_slope(part, "epsilon")
        row["exact_slope"] = slope_of(part, "epsilon", "exact_l2_distance")
        slopes.append(row)
    columns = ("hurst", "horizon", "sigma", "slope", "exact_slope")
    return listing("slopes.md", "Slope of ‖X − σB‖ in ε", slopes, columns)


def _least_error_tables(rows: Sequence[SummaryRow]) -> list[ResultTable]:
    rates = []
    for (hurst, horizon), part in grouped(rows, "hurst", "horizon").items():
        smallest = sorted(part, key=lambda row: row["epsilon"])[:2]
        slopes = {way: slope_of(smallest, "epsilon", f"{way}_rmse") for way in WAYS}
        rates.append({"hurst": hurst, "horizon": horizon} | slopes)
    columns = ("hurst", "epsilon", *LEAST_ERROR.summarised)
    return [
        *listing("errors.md", "Least error of σ²", rows, columns),
        *listing("rates.md", "The rate r in error ∝ ε^r, between the two smallest ε", rates),
    ]


Tables = Callable[[Sequence[SummaryRow]], list[ResultTable]]
TABLES: dict[str, Tables] = {
    "hurst": hurst_tables,
    "sigma": sigma_tables,
    "robustness": robustness_tables,
    "fit": fit_tables,
    "spectral": _lemma_slopes,
    "limit": _limit_slopes,
    "auto-delta": auto_delta_tables,
    "compare": comparison_tables,
    "least-error": _least_error_tables,
}
COMPARISONS: dict[str, Tables] = {"hurst": compare_hurst, "robustness": compare_robustness}
