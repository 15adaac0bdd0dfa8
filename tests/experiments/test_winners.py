"""A winner has beaten every rival, and bold type and sentences name the same ones."""

import re
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fouinfer

pytestmark = pytest.mark.filterwarnings("ignore::fouinfer.SweepWarning")
STUDY = {"experiment": "compare", "dt": 1, "n": 99, "seed": 1, "figure_format": "none"}


def noise(rng, t, *, mu=0.0, cell=0):
    return mu + rng.standard_normal(t.size)


def averaging(x, dt, which, cell):
    """A mean of some of the values. How many, and how often it fails, differ from cell to cell."""
    rng = np.random.default_rng([int(which), int(cell)])
    count, limit = rng.choice([1, 20, 30, 99]), rng.choice([2, 9, 9])
    if x[0] > limit:
        raise ValueError("no convergence")
    return x[-count:].mean()


def z_test(x, dt, count, inflation=1.0):
    return 2 * stats.norm.sf(inflation * abs(x[:count].mean()) * np.sqrt(count))


def bold_columns(folder, table):
    """For each line of a table, the place of its bold value among the values, or None."""
    lines = Path(folder, f"tables/{table}.tex").read_text("utf-8").split("\\midrule")[1]
    cells = [line.split("&")[1:] for line in lines.splitlines() if line.startswith("$")]
    return [next((k for k, text in enumerate(own) if "mathbf" in text), None) for own in cells]


def page_of(folder, config, **estimators):
    fouinfer.sweep(config, folder, processes={"noise": noise}, estimators=estimators, jobs=1)
    with mock.patch("fouinfer.api.report.drawings", return_value=[]):  # which take seconds
        return fouinfer.report(folder).read_text("utf-8")


def test_over_random_rivals_bold_and_sentences_name_only_those_that_beat_all(tmp_path):
    config = STUDY | {"target": "mu", "mu": 0, "paths": 120, "cell": list(range(30))}
    config |= {"estimators": [{"averaging": {"which": [0, 1, 2]}}]}
    config["tables"] = {"t": {"rows": "cell", "columns": "estimator", "measures": "mse"}}
    config["tables"]["r"] = config["tables"]["t"] | {"measures": "rmse"}
    page = page_of(tmp_path, config | {"measures": ["mse"]}, averaging=averaging)
    estimates, expected, barred = pd.read_csv(tmp_path / "estimates.csv"), [], 0
    for _, rows in estimates.groupby("cell"):
        squares = rows.pivot(index="path", columns="estimator", values="estimate").to_numpy() ** 2
        best = int(np.nanmean(squares, axis=0).argmin())
        gaps = np.delete(squares, best, axis=1) - squares[:, [best]]
        z = min(np.nanmean(gap) / (stats.sem(gap, nan_policy="omit") or 1) for gap in gaps.T)
        has_failures = np.isnan(squares[:, best]).any()
        barred += has_failures and z > 2.5
        expected.append({None} if has_failures or z < 1.5 else {best} if z > 2.5 else {best, None})
    bold = bold_columns(tmp_path, "t")
    assert all(found in allowed for found, allowed in zip(bold, expected, strict=True))
    assert barred
    assert 3 < bold.count(None) < 27
    said = re.findall(r"which=(\d) has the least root mean square error in (\d+) of", page)
    by_rmse = bold_columns(tmp_path, "r")
    assert {int(k): int(n) for k, n in said} == {k: by_rmse.count(k) for k in {*by_rmse} - {None}}


def test_an_oversized_test_must_be_beaten_and_may_win_once_it_is_adjusted(tmp_path):
    config = STUDY | {"target": "pvalue", "mu": [0, 0.3], "paths": 400}
    config |= {"estimators": ["z count=99 inflation=1.3", "z count=10"]}
    config["tests"] = {"null_at": {"mu": 0}}
    config["tables"] = {
        name: {"rows": "mu", "columns": "estimator", "measures": f"{name}_0.05"}
        for name in ("rejection", "adjusted_power")
    }
    page = page_of(tmp_path, config, z=z_test)
    assert bold_columns(tmp_path, "rejection") == [None, None]
    assert bold_columns(tmp_path, "adjusted_power") == [None, 0]
    assert "has the most power" not in page
    assert "too high a size cannot win" in page


def test_the_design_names_the_scheme_of_a_drift(tmp_path):
    config = STUDY | {"process": "fbm", "hurst": 0.5, "drift_1": -0.1, "paths": 2}
    fouinfer.sweep(config | {"estimators": ["dfa"]}, output=tmp_path, jobs=1)
    assert "8 steps of Heun" in fouinfer.report(tmp_path).read_text("utf-8")
