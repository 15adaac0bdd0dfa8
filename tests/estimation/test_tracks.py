"""Many short tracks: axes, the posterior, pools that differ, windows and tables."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from support import coverage_z, path, paths, plain_fgn, rows_of

import fouinfer
from fouinfer import fit, fit_table
from fouinfer.api import batch

FBM = {"model": "fbm", "noise": False}


def table(tracks, points, hurst=0.4, noise=0.2):
    x, y = paths(points - 1, 2 * tracks, hurst=hurst, noise=noise).reshape(2, -1)
    frames, particles = np.tile(np.arange(points), tracks), np.repeat(np.arange(tracks), points)
    return pd.DataFrame({"y": 3 * y, "x": x, "frame": frames, "particle": particles})


def dense_posterior(x, t, drifts):
    """H's median and 95% interval, from a dense factorisation at each point of a fine grid."""
    hursts, shares = (np.arange(100) + 0.5) / 100, (np.arange(150) + 0.5) / 150
    shares, widths = shares**2, 2 * shares
    summing = np.diff(np.tril(np.ones((t[-1] + 1, t[-1])), -1)[t], axis=0)
    steps, durations, density = np.diff(x), np.diff(t), np.empty((100, 150))
    noise = linalg.toeplitz(np.r_[1, -0.5, np.zeros(steps.size - 2)])
    for i, hurst in enumerate(hursts):
        signal = summing @ linalg.toeplitz(plain_fgn(hurst, t[-1])) @ summing.T
        spectrum, basis = linalg.eigh(signal, noise)
        variances = np.outer(1 - shares, spectrum) + shares[:, None]
        y, d = basis.T @ steps, basis.T @ durations
        quadratic, information = (y**2 / variances).sum(1), (d**2 / variances).sum(1)
        quadratic -= drifts * (y * d / variances).sum(1) ** 2 / information
        logs = np.log(variances).sum(1) + drifts * np.log(information)
        density[i] = -(logs + (steps.size - drifts) * np.log(quadratic)) / 2
    running = np.cumsum(np.exp(density - density.max()) @ widths)
    return np.interp([0.5, 0.025, 0.975], np.r_[0, running / running[-1]], np.arange(101) / 100)


@pytest.mark.parametrize(("points", "step"), [(4, 0), (30, 0), (30, 4), (200, 0)])
@pytest.mark.parametrize(("hurst", "drift"), [(0.15, "none"), (0.85, "own")])
def test_the_posterior_is_the_dense_one(points, step, hurst, drift):
    t = np.array([k for k in range(points) if not step or k % step != 2])
    x = path(points, hurst=hurst, noise=0.3)[t]
    found = fit(x, t=t, method="bayes", drift=drift)
    expected = dense_posterior(x, t, drift == "own")
    assert (found.hurst, found.hurst_low, found.hurst_high) == pytest.approx(expected, abs=0.006)


def test_credible_intervals_cover_under_their_prior():
    generator, rows = np.random.default_rng(1), []
    for particle, (hurst, share) in enumerate(generator.uniform(0.01, 0.99, (400, 2))):
        noise = np.sqrt(share / (1 - share) / 2)
        x = path(24, hurst=hurst, noise=noise, seed=particle) + 0.3 * np.arange(25)
        rows.append(
            pd.DataFrame(
                {"x": x, "t": np.arange(25), "id": particle, "hurst": hurst, "noise": noise}
            )
        )
    data = pd.concat(rows, ignore_index=True)
    found = fit_table(data, column="x", group="id", method="bayes", level=0.8)
    truths = data.groupby("id").first().assign(sigma_sq=1, drift=0.3)
    for name in ("hurst", "sigma_sq", "noise", "drift"):
        covered = truths[name].between(found[f"{name}_low"], found[f"{name}_high"])
        assert abs(coverage_z(covered, 0.8)) < 3.5, name


def test_three_points_give_a_wide_interval_and_other_models_are_refused():
    found = fit([0, 1, 0.5], method="bayes")
    assert found.hurst_high - found.hurst_low > 0.8
    for options in ({"model": "kinetic"}, {"errors": 0.1}, {"exposure": "auto"}):
        with pytest.raises(fouinfer.InputError, match="bayes"):
            fit(path(50), method="bayes", **options)


@pytest.mark.parametrize("method", ["auto", "bayes"])
def test_axes_share_hurst_and_keep_their_own_scale(method):
    data, options = (
        table(1, 900, hurst=0.7, noise=0.7),
        {"model": "fbm", "noise": True, "method": method},
    )
    both = fit_table(data, axes="x,y", **options).iloc[0]
    alone = fit_table(data, column="x", **options).iloc[0]
    assert (both.sigma_sq_y, both.noise_y) == pytest.approx(
        (9 * both.sigma_sq_x, 3 * both.noise_x), rel=0.35
    )
    assert both.sigma_sq == pytest.approx((both.sigma_sq_x + both.sigma_sq_y) / 2, rel=0.01)
    assert both.sigma_sq_low < 5 < both.sigma_sq_high
    assert 0.5 < both.hurst_se / alone.hurst_se < 0.9


@pytest.mark.parametrize(("method", "tracks"), [("bayes", 1500), ("exact", 30)])
def test_results_do_not_depend_on_the_jobs(method, tracks):
    data = table(tracks, 20).set_index("frame", drop=False).sample(frac=0.95, random_state=1)
    options = {"axes": ["x", "y"], "group": "particle", "method": method, **FBM}
    one, two = (fit_table(data, jobs=jobs, **options) for jobs in (1, 2))
    assert len(one) == tracks
    assert one.equals(two)


@pytest.mark.parametrize(("seconds", "shared"), [(0.0, 3), (1e9, 0)])
def test_workers_that_start_slowly_are_kept_for_long_work(seconds, shared, monkeypatch):
    sent = []

    def run_here(work, batches, jobs):
        sent.extend(batches)
        yield from ((each, work(each)) for each in batches)

    monkeypatch.setattr(batch, "can_fork", lambda: False)
    monkeypatch.setattr(batch, "run_in_workers", run_here)
    monkeypatch.setattr(batch, "STARTUP_SECONDS", seconds)
    monkeypatch.setattr(batch.machine, "cores", lambda: 2)
    rows = fit_table(table(4, 20), axes="x,y", group="particle", **FBM)
    assert len(sent) == shared
    assert rows.series.tolist() == [f"x,y [{track}]" for track in range(4)]


def test_the_terminal_shows_a_summary_and_the_file_every_row(cli):
    data = table(60, 15)
    data.drop(index=range(13)).to_csv("a.csv", index=False)
    outcome = cli("fit a.csv --axes x,y --group particle --method bayes -o out.csv --plot a.png")
    assert (len(outcome.out.splitlines()) < 12, "out.csv" in outcome.err) == (True, True)
    rows, frame = (
        rows_of("out.csv"),
        fit_table("a.csv", axes="x,y", group="particle", method="bayes"),
    )
    assert list(rows[0]) == list(frame)
    assert [float(row["hurst"] or "nan") for row in rows] == pytest.approx(
        list(frame.hurst), nan_ok=True
    )
    assert "needs 3 points" in rows[0]["warnings"]
    assert "--axes x,y" in cli("fit a.csv --group particle --method bayes").err


def test_like_warnings_become_one(cli):
    table(12, 15).to_csv("a.csv", index=False)
    outcome = cli("fit a.csv --column x --group particle --model fbm --no-noise")
    assert outcome.err.count("very short") == 1
    assert "and 11 more" in outcome.err


def test_a_pool_keeps_its_members_warnings(cli):
    data = table(5, 40)
    data.loc[77, "x"] = -999
    data.to_csv("a.csv", index=False)
    assert "--missing -999" in cli("fit a.csv --column x --group particle --pool --model fbm").err


def test_spreads_are_near_zero_for_like_tracks_and_right_for_unlike_ones():
    like = fit(paths(60, 200, hurst=0.5), pool=True, drift="none", **FBM)
    # A variance between J tracks is known to √(2/J) times one track's own.
    for spread, own in ((like.hurst_spread, 0.08), (like.log_sigma_sq_spread, np.sqrt(2 / 60))):
        assert spread**2 < 3 * own**2 * np.sqrt(2 / 200)
    first, second = np.random.default_rng(1).standard_normal((2, 300))
    hursts, logs = 0.5 + 0.1 * first, 0.8 * second
    tracks = [
        np.exp(s / 2) * path(60, hurst=h, seed=i)
        for i, (h, s) in enumerate(zip(hursts, logs, strict=True))
    ]
    unlike = fit(tracks, pool=True, drift="none", **FBM)
    assert (unlike.hurst_spread, unlike.log_sigma_sq_spread) == pytest.approx(
        (hursts.std(), logs.std()), rel=0.2
    )
    assert unlike.hurst_se > 1.2 * like.hurst_se * np.sqrt(200 / 300)


def test_unequal_scales_do_not_bias_a_pool():
    """Slow particles stay in view for longer, and all have the same noise."""
    generator = np.random.default_rng(1)
    scales = np.exp(0.6 * generator.standard_normal(150))
    tracks = [
        (scale * x + 0.4 * generator.standard_normal(201))[: int(np.clip(30 / scale**2, 6, 200))]
        for scale, x in zip(scales, paths(200, 150, hurst=0.5), strict=True)
    ]
    found = fit(tracks, pool=True, model="fbm", noise=True, drift="none")
    assert abs(found.hurst - 0.5) < 3 * found.hurst_se < 0.1
    assert abs(found.noise - 0.4) < 3 * found.noise_se
    assert found.fit_pvalue > 0.01


def test_windows_follow_a_change_of_hurst(cli):
    rough, smooth = path(1000, hurst=0.2), path(1000, hurst=0.8)
    pd.DataFrame({"t": 5 + np.arange(2001) / 2, "x": np.r_[rough, rough[-1] + smooth[1:]]}).to_csv(
        "a.csv", index=False
    )
    rows = cli(
        "fit a.csv --window 1000 --step 500 --model fbm --no-noise --json --plot w.png"
    ).records
    assert [(row["window_start"], row["window_end"]) for row in rows] == [
        (5, 504.5),
        (255, 754.5),
        (505, 1004.5),
    ]
    assert [rows[0]["hurst"], rows[2]["hurst"]] == pytest.approx([0.2, 0.8], abs=0.06)


@pytest.mark.parametrize("method", ["auto", "bayes"])
@pytest.mark.parametrize("no", [False, np.False_, 0])
def test_any_false_value_turns_the_noise_off(method, no):
    assert fit(path(40), model="fbm", method=method, noise=no).noise_low is None


@pytest.mark.parametrize(
    "options", [{}, {"drift": "none", "exposure": "full"}, {"increments": True}]
)
def test_many_tracks_of_one_length_give_what_each_does_alone(options):
    x = paths(24, 70, noise=0.4)
    data = pd.DataFrame({"id": np.arange(70).repeat(25), "x": x.ravel()})
    together = fit_table(data, column="x", group="id", method="bayes", **options)
    alone, names = (
        fit(x[69], method="bayes", **options),
        ["hurst", "sigma_sq_low", "noise", "loglik"],
    )
    assert list(together[names].iloc[69]) == pytest.approx(
        [getattr(alone, n) for n in names], rel=1e-7
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_rough_and_noisy_track_is_never_taken_for_long_memory(seed):
    """As fGn its positions have H near 0.75, which in a table reads as superdiffusion."""
    steps, noise = np.random.default_rng(seed).standard_normal((2, 300, 2))
    walk = (linalg.cholesky(linalg.toeplitz(plain_fgn(0.05, 300)), lower=True) @ steps).cumsum(0)
    track = pd.DataFrame(walk + noise, columns=["x", "y"]).assign(frame=range(300))
    found = fit_table(track, axes="x,y").iloc[0]
    assert found.model not in ("fgn", "arfima")
    assert found.hurst_low < 0.5
