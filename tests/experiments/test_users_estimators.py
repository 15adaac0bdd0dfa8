"""Where an estimator's arguments come from, and what it may return."""

import random
import warnings
from functools import partial

import numpy as np
import pytest
from support import rows_of

import fouinfer

CONFIG = {"experiment": "compare", "dt": 0.5, "paths": 4, "seed": 1, "figure_format": "none"}
CONFIG |= {"process": "fbm", "hurst": 0.3, "n": 200, "estimators": ["f"]}


def sweep(function=None, output=None, jobs=1, **changes):
    """The summary, with the text of its warnings as an attribute."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        functions = {"f": function} if function else {}
        summary = fouinfer.sweep(CONFIG | changes, output, estimators=functions, jobs=jobs)
    summary.attrs["said"] = "\n".join(str(each.message) for each in caught)
    return summary


def setting(**settings):
    return {"estimators": [{"f": settings}]}


@pytest.mark.parametrize(
    ("function", "changes", "value", "said"),
    [
        (lambda x, dt, sigma=7: sigma, {}, 7, ""),
        (lambda x, dt, sigma=7: sigma, {"sigma": 1}, 1, "replaces the default sigma=7"),
        (lambda x, dt, sigma=None: sigma, {}, 1, ""),
        (lambda x, dt, sigma: sigma, {}, 1, ""),
        (lambda x, dt, method="abc": len(method), {}, 3, ""),
        (lambda x, dt, n=9: n, {"n": None, "horizon": 100}, 9, ""),
        (lambda x, dt, n=None: n, {"n": None, "horizon": 100}, 200, ""),
        (partial(lambda x, dt, average=False: 1.0 * average, average=True), {}, 1, ""),
        (partial(lambda x, dt, sigma: sigma, sigma=5), {"sigma": 2}, 5, ""),
        (partial(lambda x, dt, sigma: sigma, sigma=5), setting(sigma=6), 6, ""),
        (lambda x, dt, alpha=0.05: alpha, {"epsilon": 4, "alpha": 0.5}, 0.5, "alpha=0.05"),
        (lambda x, lag=32: lag, {}, 0.5, "gets dt as its second argument"),
        (lambda x, lag=32: lag, setting(lag=8), 8, ""),
        (lambda x, lag=32: lag, {"lag": 9}, 9, "replaces the default"),
        (lambda x, step: step, {}, 0.5, ""),
        (lambda x: x.size, {}, 201, ""),
        (lambda x, *, dt: dt, {}, 0.5, ""),
        (lambda *given: given[1], {}, 0.5, ""),
        (lambda x, dt, t: t[-1], {}, 100, ""),
        (lambda x, dt, **more: more["k"], setting(k="2/4"), 0.5, ""),
        (lambda x, dt, band, word: band[1] + len(word), setting(band=[[1, 2]], word="a b"), 5, ""),
        (lambda x, dt, hurst: hurst, {}, 0.3, "the true hurst"),
        (lambda x, dt, hurst=None: hurst or 9, {"targets": ["hurst"]}, 9, ""),
        (lambda x, dt, hurst=None: hurst or 9, {"targets": ["sigma_sq"]}, 0.3, ""),
    ],
)
def test_an_argument_comes_from_the_right_place(function, changes, value, said):
    summary = sweep(function, **changes)
    assert list(summary["mean"]) == [value]
    assert summary.attrs["said"].count(said) == 1 if said else not summary.attrs["said"]


def test_setting_an_axis_to_our_default_is_another_result(tmp_path):
    means = [sweep(lambda x, dt, sigma=7: sigma, tmp_path, sigma=s)["mean"][0] for s in (None, 1)]
    assert means == [7, 1]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "needs k"),
        (setting(kk=1), "Did you mean 'k'"),
        (setting(k=[]), "empty"),
        (setting(k=1) | {"target": "hurst", "targets": ["hurst"]}, "Keep one"),
        (setting(k=1) | {"targets": ["hurts"]}, "no truth"),
        (setting(k=1) | {"target": "epsilon", "epsilon": 2}, "no truth"),
        ({"estimators": [{"f": {"k": 1}}, {"fit": {"model": "fmb"}}]}, "Did you mean 'fbm'"),
    ],
)
def test_what_cannot_be_called_is_refused_before_the_run(changes, cause):
    with pytest.raises(fouinfer.InputError, match=cause):
        sweep(lambda x, dt, k: k, **changes)


def test_lists_of_settings_and_several_targets_take_one_call_a_path(tmp_path):
    def both(x, dt, k=1, power=1):
        with open(tmp_path / "calls", "a") as log:
            log.write(".")
        return {"hurst": (k**power, 0, 4), "sigma_sq": -k, "other": "ignored"}

    estimators = [{"f": {"k": [2, 3], "power": [1, 2]}}, {"dfa": {"order": [1, 2]}}]
    summary = sweep(both, targets=["hurst", "sigma_sq"], estimators=estimators, delta=[1, 2])
    # Each of the four estimators also makes its first path twice, to be verified.
    assert (tmp_path / "calls").read_text("utf-8") == "." * 4 * (4 + 2)
    rows = summary[summary.requested_delta == 2].set_index(["estimator", "target"])
    assert len(rows) == 10
    assert list(rows.loc["f k=3 power=2", "mean"]) == [9, -3]
    assert list(rows.loc["f k=2 power=2", "truth"]) == [0.3, 1]
    assert (rows.coverage["f k=2 power=2", "hurst"], rows.width.iloc[0]) == (1, 4)
    assert list(rows.loc["dfa order=2"].index) == ["hurst"]


def test_an_estimator_that_needs_no_delta_is_not_run_again_for_a_new_one(tmp_path):
    sweep(output=tmp_path, estimators=["fit", "variogram"], delta=1)
    before = set(tmp_path.glob("pieces/*"))
    sweep(output=tmp_path, estimators=["fit", "variogram"], delta=[2, 1])
    added = "".join(each.read_text("utf-8") for each in set(tmp_path.glob("pieces/*")) - before)
    assert ("variogram" in added, "fit" in added) == (True, False)


def test_silence_on_a_target_is_no_row_but_on_some_paths_a_failure():
    def sometimes(x, dt):
        return {"hurst": 0.5} | ({"noise": 1} if x[1] > 0 else {})

    summary = sweep(sometimes, targets=["hurst", "sigma_sq", "noise"], paths=20)
    assert list(summary.target) == ["hurst", "noise"]
    assert summary.failed[0] == 0 < summary.failed[1] < 20
    assert "none of the targets" in sweep(lambda x, dt: {"H": 0.5}).attrs["said"]


def test_hurst_is_known_only_if_it_is_no_target():
    x = fouinfer.simulate("fbm", hurst=0.3, dt=0.5, horizon=100, seed=1).x[0]
    for targets, hurst in ((["sigma_sq"], 0.3), (["hurst", "sigma_sq"], None)):
        found = sweep(estimators=["fit"], targets=targets, paths=1)["mean"].iloc[-1]
        assert found == fouinfer.fit(x, dt=0.5, model="fbm", noise=False, hurst=hurst).sigma_sq


def test_random_draws_are_the_same_for_any_jobs_and_leave_the_callers_alone(tmp_path):
    def drawing(x, dt, rng):
        return {"hurst": np.random.rand(), "sigma_sq": random.random(), "noise": rng.random()}  # noqa: NPY002

    state, files = random.getstate(), []
    for jobs in (1, 2):
        sweep(drawing, tmp_path / str(jobs), jobs, targets=["hurst", "sigma_sq", "noise"], paths=30)
        files.append((tmp_path / str(jobs) / "estimates.csv").read_bytes())
    assert (files[0], random.getstate()) == (files[1], state)
    assert len({row["estimate"] for row in rows_of(tmp_path / "1/estimates.csv")}) == 90


def test_the_delta_that_an_estimator_chose_is_recorded(tmp_path):
    grid = {"process": "kinetic", "epsilon": 2, "n": 3000, "paths": 1}
    summary = sweep(output=tmp_path, estimators=["paper"], **grid)
    x = fouinfer.simulate(hurst=0.3, epsilon=2, dt=0.5, horizon=1500, seed=1).x[0]
    alone, (row,) = fouinfer.estimate_h(x, dt=0.5), rows_of(tmp_path / "estimates.csv")
    assert (float(row["delta_used"]), float(row["n_used"])) == (alone.delta, alone.n)
    assert summary.delta_used[0] == alone.delta > 4 * summary.delta[0]


def test_what_was_refused_by_accident():
    assert list(sweep(lambda x, dt, delta: x.size + delta, delta=4)["mean"]) == [205]
    by_step = sweep(lambda x, dt: dt, dt=[0.25, 2])
    assert list(by_step["mean"]) == list(by_step.dt) == [0.25, 2]
    fast = sweep(process="kinetic", epsilon=3, n=3000, target="epsilon", estimators=None)
    assert (list(fast.estimator), abs(fast.bias[0]) < 0.5) == (["fit"], True)
    noise = sweep(process="fgn", hurst=0.8, n=2000, estimators=["fit", "paper", "variogram"])
    assert (noise.bias.abs() < 0.06).all()
    named = sweep(process="kinetic", epsilon=3, estimators=["fit", {"fit": {"model": "fbm"}}])
    assert named["mean"][1] > 0.8 > named["mean"][0]
    paper = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "delta": 0.5, "n": 40}
    assert list(fouinfer.sweep(paper | {"paths": 2}, jobs=1).loc[0, ["n", "horizon"]]) == [40, 20]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"epsilon": [1, 2]}, "The axis epsilon is not used"),
        ({"target": "drift_1", "drift_1": -1, "model": "fbm"}, "The axis model is not used"),
        ({"delta": 2}, "The axis delta is not used"),
        ({"grid": {"hurst": 0.7}}, "top level's hurst is not used"),
        ({"epsilon": 1, "process": ["fbm", "kinetic"], "model": "fbm"}, ""),
        ({"grid": [{"hurst": 0.7}, {"noise": 1}]}, ""),
    ],
)
def test_an_axis_that_changes_nothing_is_reported(changes, said):
    heard = sweep(estimators=["fit"], paths=0, **changes).attrs["said"]
    assert said in heard if said else not heard
