"""The experiment `compare`, with estimators of the user's own."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg
from support import ROOT, rows_of

import fouinfer
from fouinfer.experiments.parts.user_code.loading import from_file

CONFIG = {"experiment": "compare", "dt": 1, "paths": 6, "seed": 1, "figure_format": "none"}
CONFIG |= {"hurst": 0.3, "epsilon": 2, "horizon": 600, "delta": 8, "estimators": ["paper"]}


def compare(functions, output=None, jobs=1, **changes):
    summary = fouinfer.sweep(CONFIG | changes, output, estimators=functions, jobs=jobs)
    return summary.set_index("estimator")


def test_estimators_see_the_same_paths_and_are_paired(tmp_path):
    def twin(x, dt, delta):
        found = fouinfer.estimate_h(x, dt=dt, delta=delta)
        return found.hurst + 0.25, found.hurst_low, found.hurst_high

    summary = compare({"twin": twin}, tmp_path, estimators=["paper", "averaged", "fit"])
    assert list(summary.index) == ["paper", "averaged", "fit", "twin"]
    assert (summary.difference.twin, summary.difference_se.twin) == pytest.approx((0.25, 0))
    assert summary.coverage.twin == summary.coverage.paper
    values = np.array([float(row["estimate"]) for row in rows_of(tmp_path / "estimates.csv")])
    differences = values[12:18] - values[:6]
    assert summary.difference_se.fit == pytest.approx(differences.std(ddof=1) / math.sqrt(6))
    assert summary.rmse.fit < 3 * summary.bound.fit


def test_sigma_sq_is_estimated_with_hurst_known():
    summary = compare({}, target="sigma_sq", process="fbm", sigma=2, estimators=["paper", "fit"])
    assert summary.bound.fit == pytest.approx(4 * math.sqrt(2 / 600), rel=1e-6)
    assert abs(summary.bias.fit) < 3 * summary.bound.fit / math.sqrt(6)


def test_a_bad_function_harms_no_other():
    def scribbles(x, dt):
        x[:] = 0
        return 0.5

    bad = {"scribbles": scribbles, "raises": lambda x, dt: 1 / 0, "words": lambda x, dt: "0.3"}
    bad |= {"nan": lambda x, dt: math.nan, "exits": lambda x, dt: exit(3)}
    with pytest.warns(fouinfer.SweepWarning):
        summary = compare(bad | {"last": lambda x, dt: x[-1]}, estimators=["scribbles", "paper"])
    alone = compare({"last": lambda x, dt: x[-1]})
    assert list(summary.loc[["paper", "last"], "mean"]) == list(alone["mean"])
    assert list(summary.failed) == [0, 0, 6, 6, 6, 6, 0]
    assert "ZeroDivisionError" in summary.status["raises"]


def test_a_config_never_imports_code(cli):
    Path("e.py").write_text("open('ran', 'w')")
    outcome = cli("sweep compare --set estimators=[e.py:f]", status=2)
    assert (outcome.status, "--estimator" in outcome.err, Path("ran").exists()) == (2, True, False)


def test_the_example_estimates_hurst():
    example = from_file(f"{ROOT / 'examples' / 'dfa.py'}:dfa", "--estimator").loaded[0]
    x = fouinfer.simulate("fbm", hurst=0.7, dt=1, horizon=20_000, seed=1).x[0]
    assert example(x, 1.0) == pytest.approx(0.7, abs=0.06)


def test_latex_tables_are_booktabs_with_names_escaped(tmp_path):
    compare({"my_5% & δ": lambda x, dt: 0.25}, tmp_path, latex=True)
    text = (tmp_path / "tables" / "compare.tex").read_text("utf-8")
    assert r"my\_5\% \& $\delta$ & $-0.05" in text
    assert [line for line in text.splitlines() if "rule" in line] == [
        r"\toprule",
        r"\midrule",
        r"\bottomrule",
    ]


def test_a_config_sets_a_classical_estimator_and_a_function_of_its_name_wins():
    names = ["dfa", "dfa order=2", {"dfa": {"order": 3}}, "gph"]
    summary = compare({}, estimators=names, delta=3, horizon=3000)
    assert list(summary.index) == ["dfa", "dfa order=2", "dfa order=3", "gph"]
    x = fouinfer.simulate(hurst=0.3, epsilon=2, dt=1, horizon=3000, seed=1, paths=6).x
    alone = [
        fouinfer.estimate_h(each, delta=3, method="dfa", settings={"order": 2}).hurst for each in x
    ]
    assert summary["mean"]["dfa order=2"] == pytest.approx(np.mean(alone))
    assert compare({"dfa": lambda x, dt: 0.125}, estimators=["dfa"])["mean"].dfa == 0.125
    for changes in ({"estimators": ["dfa ordr=2"]}, {"estimators": ["dfa"], "target": "sigma_sq"}):
        with pytest.raises(fouinfer.InputError, match=r"no setting|Unknown estimator"):
            compare({}, **changes)


DRIFT = {"target": "drift_1", "hurst": 0.5, "dt": 0.02, "horizon": 400, "drift_1": -1, "drift_0": 2}
DRIFT |= {"estimators": None, "delta": 0.1, "fit_noise": "no"}


def test_the_rivals_of_the_drift_are_right_where_their_papers_say():
    plain, smooth = (
        compare({}, **DRIFT, **each) for each in ({"process": "fbm"}, {"epsilon": 0.01})
    )
    assert list(plain.index) == ["least-squares", "subsampled", "filtered", "fit"]
    assert (plain.bias.abs() < 0.12).all()
    assert (smooth.bias[1:].abs() < 0.2).all()
    assert smooth.bias["least-squares"] > 0.3
    constant = compare({}, **DRIFT | {"target": "drift_0", "estimators": "fit", "epsilon": 0.01})
    assert constant["mean"].fit == pytest.approx(2, abs=0.25)


@pytest.mark.figures
def test_a_league_names_its_winners_and_their_times(tmp_path):
    blocks = [{"estimators": ["paper", "variogram"]}, {"estimators": "variogram", "delta": [2, 32]}]
    config = {
        "experiment": "compare",
        "figure": "league",
        "timed": True,
        "dt": 1,
        "paths": 6,
        "seed": 1,
    }
    config |= {"hurst": 0.3, "epsilon": [0.001, 2], "horizon": 4000, "grid": blocks}
    summary = fouinfer.sweep(config, tmp_path, jobs=1)
    *_, rough, smooth, times = (tmp_path / "tables/league.md").read_text("utf-8").splitlines()
    best = summary[
        (summary.epsilon == 2) & (summary.delta == 32) & (summary.estimator == "variogram")
    ]
    assert ("| variogram ≈" in rough, "| variogram |" in smooth, "ms a path" in times) == (
        True,
        False,
        True,
    )
    assert smooth.endswith(f"{best.rmse.item():.3f} ± {best.rmse_se.item():.3f} |")
    assert (summary.seconds > 0).all()
    assert (tmp_path / "figure.png").stat().st_size > 20_000


def test_a_parameter_that_is_only_bounded_counts_by_its_open_interval():
    keys = {"experiment": "compare", "target": "epsilon", "process": "fou", "hurst": 0.4}
    keys |= {"epsilon": 1 / 6, "dt": 1, "n": 4096, "paths": 8, "seed": 1}
    (row,) = fouinfer.sweep(keys, jobs=1).itertuples()
    assert (row.failed, row.paths_with_interval) == (0, 8)
    assert re.fullmatch("open interval: [1-7] of 8 paths", row.status)


@pytest.mark.parametrize(("missing", "tolerance"), [(0, 0.12), (1e-9, 1e-3)])
def test_each_target_has_the_bound_of_the_dense_information(missing, tolerance):
    """With no gaps the bound is that of a long record. With gaps it is exact, less a drift."""
    truth, n, dt = {"hurst": 0.3, "epsilon": 0.02, "sigma_sq": 4.0, "noise": 0.03}, 400, 0.01

    def covariance(hurst, epsilon, sigma_sq, noise):
        model = fouinfer.model("kinetic", hurst=hurst, epsilon=epsilon, sigma=sigma_sq**0.5)
        msd = model.msd(dt * np.abs(np.arange(-1, n + 1)))
        row = np.diff(msd, 2) / 2 + noise**2 * np.r_[2, -1, np.zeros(n - 2)]
        matrix = linalg.toeplitz(row)
        return np.diff(np.diff(matrix), axis=0) if missing else matrix

    central = covariance(**truth)
    slopes = [
        linalg.solve(central, covariance(**truth | {name: value * 1.00001}) - central) / value * 1e5
        for name, value in truth.items()
    ]
    information = [[np.sum(a * b.T) / 2 for a in slopes] for b in slopes]
    keys = {"experiment": "compare", "targets": list(truth), "estimators": "fit", "paths": 0}
    keys |= {"hurst": 0.3, "epsilon": 0.02, "sigma": 2, "noise": 0.03, "n": n, "dt": dt}
    bounds = fouinfer.sweep(keys | {"missing": missing}, jobs=1).bound
    assert bounds.tolist() == pytest.approx(np.diag(linalg.inv(information)) ** 0.5, rel=tolerance)
