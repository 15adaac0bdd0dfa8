"""What a fit does when the record is not what any model says."""

import numpy as np
import pytest
from scipy import signal, stats
from support import coverage_z, dense_fbm, path, paths, warned, z_score

from fouinfer import fit, simulate
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.pipeline import fit_series
from fouinfer.records.building import build_series

FBM = {"model": "fbm", "noise": False}
STEPS = np.arange(3001)


def clustered(seed, n=3000):
    """Uncorrelated steps of mean square 1, so H = ½ and σ² = 1, in calm and wild spells."""
    first, second = np.random.default_rng(seed).standard_normal((2, n + 300))
    logs = 0.7 * signal.lfilter([np.sqrt(1 - 0.97**2)], [1, -0.97], first)
    return np.cumsum((np.exp(logs - 0.49) * second)[300:])


def test_intervals_and_the_test_of_fit_hold_under_clustered_volatility():
    found = [fit(clustered(seed), **FBM) for seed in range(150)]
    assert abs(coverage_z([each.hurst_low < 0.5 < each.hurst_high for each in found])) < 3
    assert np.mean([each.sigma_sq_low < 1 < each.sigma_sq_high for each in found]) > 0.8
    assert np.mean([each.fit_pvalue < 0.01 for each in found]) < 0.04
    assert warned(found[0], "interval of H allows for that")


def test_brief_wild_spells_do_not_widen_a_slow_scale():
    first, second = np.random.default_rng(1).standard_normal((2, 40, 3000))
    steps = np.exp(signal.lfilter([0.5], [1, -0.8], first)) * second
    x = signal.lfilter([1], [1, -np.exp(-1 / 60)], steps)
    found = [fit(each, model="fou", hurst=0.5, noise=False) for each in x]
    errors = [np.log(each.epsilon_high / each.epsilon_low) / (2 * 1.96) for each in found]
    assert np.median(errors) == pytest.approx(np.std(np.log([e.epsilon for e in found])), rel=0.35)


def test_the_bare_interval_covers_a_noise_that_bic_misses():
    x = paths(3000, 8, noise=0.35)
    bare, named = ([fit(row, **options) for row in x] for options in ({}, FBM))
    assert sum(each.hurst_low < 0.3 < each.hurst_high for each in bare) >= 6
    assert sum(each.hurst_low < 0.3 < each.hurst_high for each in named) <= 2
    assert (bare[0].intervals, named[0].intervals) == ("across models", "given the model")


def test_a_disagreement_of_models_is_said_once(cli):
    torn = next(x for x in paths(100, 6, "fou", 0.5, epsilon=5) if warned(fit(x), "disagree"))
    np.save("a.npy", torn)
    outcome = cli("fit a.npy")
    assert (outcome.out + outcome.err).count("Models disagree") == 1


def goodness(x):
    return fit_series(build_series(x), FitOptions(model="fbm", noise=False))[1].goodness


def test_each_half_of_the_test_of_fit_sees_what_the_other_misses():
    steps = np.random.default_rng(1).standard_normal(20_000)
    broad = goodness(np.cumsum(signal.lfilter([1, 0, 0.06], 1, steps)))
    narrow = goodness(np.cumsum(steps + 0.07 * np.sin(2 * np.arange(20_000))))
    assert broad.pvalue < 1e-4 < 0.01 < broad.peak_pvalue
    assert narrow.pvalue < 1e-4 < 0.01 < narrow.level_pvalue


@pytest.mark.calibration
@pytest.mark.parametrize(
    ("process", "truths", "options"),
    [
        ("fbm", {"hurst": 0.6, "sigma_sq": 1, "noise": 0.8, "drift": 0}, {"noise": 0.8}),
        ("fou", {"epsilon": 8, "mean": 0}, {"epsilon": 8}),
        ("confined", {"tau": 25}, {"epsilon": 3, "tau": 25}),
    ],
)
def test_no_interval_is_too_wide_or_too_narrow(process, truths, options):
    x = paths(5000, 100, process, 0.6, **options)
    held = {"hurst": 0.6} if process == "confined" else {}
    found = [
        fit(row, model=process, noise="noise" in options, level=0.6, **held).to_dict() for row in x
    ]
    for name, truth in truths.items():
        covered = [each[f"{name}_low"] < truth < each[f"{name}_high"] for each in found]
        assert abs(coverage_z(covered, 0.6)) < 3.3, name


def test_an_unknown_filter_is_averaged_away_and_said():
    x = signal.filtfilt(*signal.butter(2, 0.4), path(4000))
    found, finest = fit(x), fit(x, delta=1)
    assert (found.averaged, finest.averaged) == (True, False)
    assert found.hurst_low < 0.3 < found.hurst_high < 0.55
    assert warned(found, f"means of {found.delta:g} points")
    assert warned(finest, "No model describes")


def test_a_misfit_at_long_scales_is_not_averaged_away():
    swell = signal.lfilter(
        *signal.butter(2, [0.012, 0.024], "band"), np.random.default_rng(1).standard_normal(8001)
    )
    found = fit(path(8000, hurst=0.5) + 150 * swell)
    assert (found.averaged, warned(found, "No model describes")) == (False, True)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_period_is_found_or_given_and_then_does_no_harm(missing):
    n = 700 if missing else 3001
    x = path(3000)[:n]
    x[np.random.default_rng(1).random(n) < missing] = np.nan
    season = 0.9 * np.sin(2 * np.pi * STEPS[:n] / 12.3) + 0.4 * np.cos(4 * np.pi * STEPS[:n] / 12.3)
    clean, found = fit(x, **FBM), fit(x + season, dt=2, exposure=0, noise=False)
    given = fit(x + season, period=12.3, **FBM)
    assert found.periods == pytest.approx([24.6], rel=2e-3)
    assert (found.hurst, given.hurst) == pytest.approx([clean.hurst] * 2, abs=0.5 * clean.hurst_se)


@pytest.mark.calibration
def test_a_given_period_does_not_bias_hurst():
    walks = np.random.default_rng(1).standard_normal((150, 120)).cumsum(axis=1)
    found = [fit(x + 3 * np.sin(np.pi * np.arange(120) / 20), period=40, **FBM) for x in walks]
    # At this length H is about 0.006 low with no period at all, so compare on the same paths.
    pairs = zip(found, walks, strict=True)
    assert abs(z_score([each.hurst - fit(x, **FBM).hurst for each, x in pairs], 0)) < 3.5
    assert abs(coverage_z([each.hurst_low < 0.5 < each.hurst_high for each in found])) < 3


@pytest.mark.calibration
def test_the_pvalue_is_uniform_under_the_model():
    walks = np.random.default_rng(2).standard_normal((300, 600)).cumsum(axis=1)
    assert stats.kstest([fit(x, **FBM).fit_pvalue for x in walks], "uniform").pvalue > 0.01


@pytest.mark.parametrize("spoilt", [slice(50, 51), slice(5, None, 17)])
def test_a_test_without_power_is_not_made(spoilt):
    x = path(1000, hurst=0.5)
    x[spoilt] = -9999 if spoilt.step else 1e4
    found = fit(x, **FBM)
    assert (found.fit_pvalue, "Test of fit: not made" in found.summary()) == (None, True)


def test_intervals_are_not_said_to_hold_when_every_model_is_rejected():
    summary = fit(signal.filtfilt(*signal.butter(2, 0.4), path(2500)), delta=1).summary()
    assert ("cannot be trusted" in summary, "hold across" in summary) == (True, False)


def test_outliers_are_named_and_dropped_only_if_asked():
    x = dense_fbm(0.7, np.arange(400.0))
    clean = fit(x, **FBM)
    x[[50, 222]] += 15, -20
    kept, dropped = (fit(x, dt=0.5, drop_outliers=asked, **FBM) for asked in (False, True))
    assert (clean.outliers, kept.outliers, kept.n, dropped.n) == (0, 2, 399, 397)
    assert warned(kept, "at time 25.0, 111.0")
    assert abs(dropped.hurst - clean.hurst) < 0.01 < 0.1 < clean.hurst - kept.hurst


@pytest.mark.parametrize("width", [1, 2])
def test_a_spike_is_not_taken_for_wrapping(some, width):
    for x in some(paths(200, 30, hurst=0.5)):
        x[90 : 90 + width] += 60
        found = fit(x, **FBM).findings
        assert ("wrapping" in found, "outliers" in found) == (False, True)


@pytest.mark.parametrize("places", [[0], [1], [398], [399], [50, 51], [50, 52], [50, 53]])
@pytest.mark.parametrize("second", [1, -0.7])
def test_spikes_are_found_side_by_side_and_at_the_ends(places, second):
    x = dense_fbm(0.7, np.arange(400.0))
    clean = fit(x, **FBM)
    x[places] += 20 * np.array([1, second])[: len(places)]
    found = fit(x, drop_outliers=True, **FBM)
    assert len(places) <= found.outliers <= len(places) + 1
    assert found.hurst == pytest.approx(clean.hurst, abs=0.01)


def test_the_posterior_checks_the_record_too():
    x = dense_fbm(0.85, np.arange(100.0))
    x[40] += 10
    assert fit(x, method="bayes", drop_outliers=False).findings == ["outliers"]
    x[40] = -999
    assert "fill_value" in fit(x, method="bayes").findings


def test_a_jump_is_no_outlier():
    assert fit(path(400) + 30 * (np.arange(401) > 200), **FBM).outliers == 0


def test_wrapped_values_and_a_filler_are_named():
    x = path(1000, hurst=0.5)
    assert warned(fit(x % 20, **FBM), "wrap around, at about 20")
    assert not fit(np.round(x), **FBM).warnings
    x[300:340] = 0
    assert warned(fit(x, **FBM), "0 repeats 40 times")


def test_short_rough_tracks_are_not_taken_for_increments():
    pools = paths(40, 30 * 20).reshape(30, 20, -1)
    assert not any(warned(fit(pool, pool=True, **FBM), "increments") for pool in pools)


def test_an_extreme_hurst_beside_a_time_scale_does_not_win_a_near_tie():
    """On this path fOU at H = 0.99, with a full exposure, has the least plain BIC."""
    design = {"hurst": 0.3, "epsilon": 3, "tau": 100, "dt": 1, "horizon": 4000, "seed": 14}
    found = fit(simulate("confined", **design).x[0])
    assert (found.model, found.hurst < 0.4, found.hurst_high) == ("confined", True, 1)


def test_blocks_that_pass_only_narrowly_beat_a_model_that_fails_outright():
    x = simulate("fbm", hurst=0.3, dt=1, horizon=4000, seed=20).x[0]
    found = fit(signal.filtfilt(*signal.butter(2, 0.4), x))
    assert found.averaged
    assert 0.01 < found.fit_pvalue < 0.1
    assert found.hurst_low < 0.3 < found.hurst_high
