"""`fit` tests what it assumes, on records that our own sampler did not make."""

import numpy as np
import pandas as pd
import pytest
from cases import records
from scipy import stats

import fouinfer

FBM = {"model": "fbm", "noise": False}


def of_tracks(table, **options):
    group = {"group": "particle", "pool": True} if "particle" in table else {}
    return fouinfer.fit_table(pd.DataFrame(table), axes="x,y", **group, **options).iloc[0]


def test_axes_of_unlike_roughness_each_get_their_own(cli):
    pd.DataFrame(records.unlike_axes(np.random.default_rng(0))).to_csv("r.csv", index=False)
    said = cli("fit r.csv --axes x,y")
    assert "no one H describes them: H is 0.3" in said.out + said.err
    assert "Intervals cannot be trusted" in said.out + said.err
    (found,) = cli("fit r.csv --axes x,y --model fbm --json").records
    assert found["hurst_x_low"] < 0.3 < found["hurst_x_high"] < found["hurst_y_low"] < 0.7


def test_tracks_on_one_stage_are_flagged_and_the_remedy_works():
    table = pd.DataFrame(records.stage(np.random.default_rng(0)))
    assert "moving_together" in of_tracks(table, **FBM).findings
    table[["x", "y"]] -= table.groupby("frame")[["x", "y"]].transform("mean")
    found = of_tracks(table, **FBM)
    assert (found.findings, found.hurst) == ([], pytest.approx(0.5, abs=0.03))


def test_the_test_of_independence_keeps_its_level_with_gaps_and_heavy_tails(some):
    flagged = 0
    for seed in (seeds := some([range(20), range(20, 400)])[-1]):
        rng = np.random.default_rng(seed)
        x = stats.t.rvs(4, size=(6, 40), random_state=rng).cumsum(axis=1)
        x[rng.random(x.shape) < 0.1] = np.nan
        flagged += "moving_together" in fouinfer.fit(x, pool=True, **FBM).findings
    assert stats.binom.sf(flagged - 1, len(seeds), 0.015) > 0.01


def test_a_jump_and_a_change_each_have_their_own_time():
    found = fouinfer.fit(records.two_events(np.random.default_rng(0)), **FBM)
    assert (found.jump_time, found.change_time) == (200, pytest.approx(1000, abs=10))
    assert found.findings[:2] == ["change", "jump"]
    assert "jump at time 200" in found.headline
    alone = fouinfer.fit(records.two_events(np.random.default_rng(0))[:600], **FBM)
    assert alone.jump_time == alone.change_time == 200


@pytest.mark.parametrize("seed", [0, 3])
def test_differenced_noise_has_no_jump_and_its_bounds_are_named(seed):
    found = fouinfer.fit(records.differenced(np.random.default_rng(seed)))
    assert (found.jump_time, found.change_pvalue > 0.01) == (None, True)
    assert (found.unresolved, found.exponent_low) == (["hurst", "exponent"], None)


def test_nearly_differenced_noise_is_short_memory():
    found = fouinfer.fit(records.differenced(np.random.default_rng(0), -0.9))
    assert found.hurst_low < 0.5 < found.hurst_high
    assert ("at_bound" in found.findings, found.unresolved) == (True, ["theta"])


def test_the_noises_interval_reaches_that_of_a_shorter_exposure():
    """A full exposure wins on this record, and the noise beside it is 0.34."""
    x = fouinfer.simulate(
        "fbm", hurst=0.3, exposure=0.9, noise=0.3, dt=1, horizon=64000, seed=11, first_path=2
    ).x[0]
    found = fouinfer.fit(x)
    assert (found.exposure, found.noise) == (1, pytest.approx(0.34, abs=0.01))
    assert 0 < found.noise_low < 0.3
