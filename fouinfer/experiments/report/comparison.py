"""Our tables beside the published ones, with the differences in Monte Carlo standard errors."""

import csv
import math
from collections.abc import Sequence
from importlib import resources

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report.tables import ResultTable, heading
from fouinfer.experiments.tidy import grouped, having
from fouinfer.messages import checks

PUBLISHED_PATHS = 100
PUBLISHED_HURST_HORIZON = 10


def published(name: str) -> list[Row]:
    text = resources.files(__package__).joinpath(f"published/{name}.csv").read_text()
    rows = csv.DictReader(text.splitlines())
    return [{key: checks.number(key, value) for key, value in row.items()} for row in rows]


def compare_hurst(rows: Sequence[Row]) -> list[ResultTable]:
    theirs = [row | {"horizon": PUBLISHED_HURST_HORIZON} for row in published("hurst")]
    found = []
    for paper, ours in _matches(theirs, rows, ("hurst", "epsilon", "alpha", "horizon")):
        count = ours["paths"] - ours["failed"]
        mean_se = math.hypot(paper["std"] / math.sqrt(PUBLISHED_PATHS), ours["mean_se"])
        std_se = math.hypot(
            paper["std"] / math.sqrt(2 * PUBLISHED_PATHS - 2),
            ours["std"] / math.sqrt(2 * count - 2),
        )
        found += [_entry(paper, ours, "mean", mean_se), _entry(paper, ours, "std", std_se)]
    titles = {"mean": "Mean of Ĥ", "std": "Standard deviation of Ĥ"}
    tables = []
    for (name,), entries in grouped(found, "statistic").items():
        tables += _for_each_hurst(name, titles[name], entries, "epsilon", "alpha")
    return tables + _overview(found)


def compare_robustness(rows: Sequence[Row]) -> list[ResultTable]:
    found = []
    axes = ("hurst", "epsilon", "alpha", "horizon", "eta")
    for paper, ours in _matches(published("robustness"), rows, axes):
        # The paper gives no spreads here, so ours stand in for them at its number of paths.
        both = math.sqrt(1 + (ours["paths"] - ours["failed"]) / PUBLISHED_PATHS)
        for name in ("mean", "l2_distance"):
            found.append(_entry(paper, ours, name, both * ours[f"{name}_se"]))
    tables = _for_each_hurst("robustness", "σ̂² at H ± η", found, "statistic", "eta")
    return tables + _overview(found)


def _matches(theirs: list[Row], rows: Sequence[Row], axes: Sequence[str]) -> list[tuple[Row, Row]]:
    def key(row: Row) -> tuple[str, ...]:
        return tuple(f"{row[name]:.9g}" for name in axes)

    ours = {
        key(row): row
        for row in having(rows, *axes, "std")
        if row["sigma"] == 1 and not row["average"] and row["process"] == "kinetic"
    }
    return [(paper, ours[key(paper)]) for paper in theirs if key(paper) in ours]


def _entry(paper: Row, ours: Row, statistic: str, se: float) -> Row:
    axes: Row = {key: paper[key] for key in ("hurst", "epsilon", "alpha", "eta") if key in paper}
    values = {"published": paper[statistic], "ours": ours[statistic]}
    if ours["failed"]:
        axes["failed"] = ours["failed"]
    return axes | {"statistic": statistic, **values, "z": (ours[statistic] - paper[statistic]) / se}


def _for_each_hurst(stem: str, title: str, entries: list[Row], *axes: str) -> list[ResultTable]:
    return [
        _side_by_side(f"{stem}_H{hurst:g}", f"{title}, H = {hurst:g}", part, *axes)
        for (hurst,), part in grouped(entries, "hurst").items()
    ]


def _side_by_side(stem: str, title: str, entries: list[Row], down: str, across: str) -> ResultTable:
    corner = f"{down} \\ {across}"
    headings = [heading(entry[across]) for entry in entries]
    body: list[Row] = []
    for (label,), line in grouped(entries, down).items():
        theirs = {corner: label, "": "published"}
        ours = {"": "ours"}
        z = {"": "z"}
        for entry in line:
            at = heading(entry[across])
            theirs[at], ours[at] = f"{entry['published']:.4f}", _ours(entry)
            z[at] = f"{entry['z']:+.1f}"
        body += [theirs, ours, z]
    title += ": z is ours minus published, in combined standard errors"
    return ResultTable(f"{stem}_vs_paper.md", title, [corner, "", *dict.fromkeys(headings)], body)


def _ours(entry: Row) -> str:
    """To the paper's four decimals, for the eye to compare."""
    failed = f" ({entry['failed']:,} failed)" if "failed" in entry else ""
    return f"{entry['ours']:.4f}{failed}"


def _overview(entries: list[Row]) -> list[ResultTable]:
    if not entries:
        return []
    rows = [
        {
            "statistic": statistic,
            "cells": len(part),
            "rms z": math.sqrt(sum(entry["z"] ** 2 for entry in part) / len(part)),
            "largest abs z": max(abs(entry["z"]) for entry in part),
            "least ours/published": min(entry["ours"] / entry["published"] for entry in part),
            "most ours/published": max(entry["ours"] / entry["published"] for entry in part),
        }
        for (statistic,), part in grouped(entries, "statistic").items()
    ]
    if failed := sum(entry.get("failed", 0) for entry in entries if entry["statistic"] == "mean"):
        rows = [row | {"failed": failed} for row in rows]
    return [
        ResultTable("comparison.csv", "", list({k: 0 for each in entries for k in each}), entries),
        ResultTable("agreement.md", "Agreement with the paper", list(rows[0]), rows),
    ]
