from itertools import count, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, optimize
from support import coverage_z, dense_loglik, path, paths, plain_fgn, z_score

import fouinfer
from fouinfer import fit
from fouinfer.estimation.fit.intervals import profile
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.newton import Box, minimise
from fouinfer.estimation.likelihood import whittle
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.models import FOU, PROCESSES, Kinetic, Model, Observation
from fouinfer.models.mean import Mean
from fouinfer.records.building import build_series
from fouinfer.theory.information import hurst_bound

MODELS = ("fbm", "kinetic", "fou")
PARAMETERS = ("hurst", "sigma_sq", "epsilon", "noise", "drift")


def dense_loglik_at(result, records):
    model = PROCESSES[result.model].from_values(result.hurst, result.to_dict()).at_step(result.dt)
    row = model.increment_autocovariance(max(map(len, records)))
    row *= result.sigma_sq * result.dt ** (2 * result.hurst)
    row[:2] += np.array([2, -1]) * (result.noise or 0) ** 2
    return sum(dense_loglik(row, np.diff(x) - (result.drift or 0) * result.dt) for x in records)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("hurst", "noise"), [(0.3, 0), (0.7, 0.3)])
def test_exact_loglik_matches_dense(model, hurst, noise):
    x = 5 * path(600, model, hurst, epsilon=5, noise=noise)
    found = fit(x, dt=0.1, model=model, noise=bool(noise), method="exact")
    assert found.loglik == pytest.approx(dense_loglik_at(found, [x]), rel=1e-10)


def test_pooled_loglik_is_a_sum_over_tracks():
    tracks = [x[: 4 + 3 * i] for i, x in enumerate(paths(70, 20))]
    found = fit(tracks, pool=True, model="fbm", noise=False)
    assert found.loglik == pytest.approx(dense_loglik_at(found, tracks), rel=1e-10)
    assert found.n == sum(len(x) - 1 for x in tracks)


@pytest.mark.parametrize("hurst", [0.1, 0.8])
def test_exact_fit_is_the_dense_restricted_optimum(hurst):
    x = path(150, hurst=hurst) + 0.3 * np.arange(151)
    contrasts, difference = np.diff(x, 2), np.diff(np.eye(150), axis=0)

    def cost(h):
        covariance = difference @ linalg.toeplitz(plain_fgn(h, 150)) @ difference.T
        quadratic = contrasts @ linalg.solve(covariance, contrasts)
        return np.linalg.slogdet(covariance)[1] + 149 * np.log(quadratic)

    best = optimize.minimize_scalar(cost, bounds=(0.01, 0.99), options={"xatol": 1e-7})
    found = fit(x, model="fbm", noise=False, method="exact")
    assert found.hurst == pytest.approx(best.x, abs=1e-5)
    for end in (found.hurst_low, found.hurst_high):
        assert np.sqrt(cost(end) - best.fun) == pytest.approx(1.96, abs=0.02)


@pytest.mark.calibration
def test_a_fitted_drift_does_not_bias_hurst():
    found = [fit(x, model="fbm", noise=False).hurst for x in paths(128, 300, hurst=0.7)]
    assert abs(z_score(found, 0.7)) < 3.5


@pytest.mark.parametrize(
    ("model", "hurst", "epsilon", "noise"),
    [("fbm", 0.2, 1, 0.7), ("kinetic", 0.3, 10, 0), ("kinetic", 0.8, 60, 0), ("fou", 0.6, 15, 0)],
)
def test_whittle_agrees_with_exact(model, hurst, epsilon, noise):
    x = path(2500, model, hurst, epsilon=epsilon, noise=noise)
    fast, exact = (fit(x, model=model, noise=noise > 0, method=m) for m in ("whittle", "exact"))
    assert (fast.method, exact.method) == ("whittle", "exact")
    assert abs(fast.hurst - exact.hurst) < 0.5 * exact.hurst_se
    assert fast.hurst_se == pytest.approx(exact.hurst_se, rel=0.2)


@pytest.mark.calibration
@pytest.mark.parametrize(("hurst", "epsilon"), [(0.3, 5), (0.7, 100)])
def test_error_is_near_the_bound_and_intervals_cover(hurst, epsilon):
    x = paths(20_000, 120, "kinetic", hurst, epsilon=epsilon)
    found = [fit(row, model="kinetic", noise=False, level=0.8).to_dict() for row in x]
    bound = hurst_bound(Model(Kinetic(hurst, epsilon)), 20_000)
    errors = np.array([each["hurst"] for each in found]) - hurst
    assert abs(z_score(errors**2, bound**2)) < 3.5
    assert abs(errors).max() < 4.5 * bound
    for name, truth in {"hurst": hurst, "sigma_sq": 1, "epsilon": epsilon, "drift": 0}.items():
        covered = [each[f"{name}_low"] < truth < each[f"{name}_high"] for each in found]
        assert abs(coverage_z(covered, 0.8)) < 3.5
    assert abs(coverage_z([each["fit_pvalue"] > 0.05 for each in found])) < 3.5


@pytest.mark.parametrize(
    ("process", "epsilon", "noise"),
    [("fbm", 1, 0), ("fbm", 1, 1), ("kinetic", 10, 0), ("kinetic", 10, 0.1), ("fou", 20, 0)],
)
def test_bic_picks_the_true_model(process, epsilon, noise):
    found = fit(path(10_000, process, 0.6, epsilon=epsilon, noise=noise))
    assert (found.model, found.noise is not None) == (process, noise > 0)
    for each in found.candidates:  # plain BIC: a whole number of parameters, and nothing added
        assert (each.bic + 2 * each.loglik) / np.log(found.n) in map(pytest.approx, range(3, 9))
    assert {each.model for each in found.candidates} >= set(MODELS)


@pytest.mark.parametrize("n", [500, 10_000])
def test_a_periodic_term_is_rejected(n):
    found = fit(path(n) + 3 * np.sin(np.arange(n + 1) / 3), model="fbm")
    assert found.fit_pvalue < 1e-4
    assert any("does not describe" in message for message in found.warnings)


@pytest.mark.parametrize("method", ["whittle", "exact"])
@pytest.mark.parametrize(("factor", "dt"), [(1e-12, 1e-6), (1e12, 86400.0)])
def test_fit_follows_a_change_of_units(method, factor, dt):
    x = path(1200, "kinetic", 0.6, epsilon=8, noise=0.1)
    plain, found = fit(x, method=method), fit(factor * x, dt=dt, method=method)
    units = (1, factor**2 / dt ** (2 * found.hurst), dt, factor, factor / dt)
    for name, unit in zip(PARAMETERS, units, strict=True):
        assert getattr(found, name) / unit == pytest.approx(getattr(plain, name), rel=1e-6)
    assert found.epsilon_high / dt == pytest.approx(plain.epsilon_high, rel=1e-6)
    assert found.loglik + 1200 * np.log(factor) == pytest.approx(plain.loglik, abs=1e-5)


def test_an_offset_and_a_drift_move_nothing_else():
    x = path(5000, "kinetic", epsilon=5)
    plain, moved = fit(x), fit(x + 1e4 + 7 * np.arange(x.size))
    assert (moved.hurst, moved.drift) == pytest.approx((plain.hurst, plain.drift + 7), rel=1e-6)


def test_fou_has_a_mean_in_place_of_a_drift():
    found = fit(path(10_000, "fou", epsilon=20) + 100)
    assert found.drift is None
    assert abs(found.mean - 100) < 4 * found.mean_se < 0.5


def test_an_unresolved_epsilon_is_only_bounded():
    small = fit(path(3000, hurst=0.7), model="kinetic", noise=False)
    assert (small.epsilon, small.epsilon_se, small.epsilon_low) == (None, None, 0)
    assert small.epsilon_high < 0.5
    large = fit(path(3000, hurst=0.7), model="fou", noise=False)
    assert (large.epsilon, large.epsilon_high, large.unresolved) == (None, None, ["epsilon"])
    assert any("only ε >" in message for message in large.warnings)


def test_hurst_at_a_bound_is_not_a_confident_number():
    found = fit(path(3000, "kinetic", epsilon=30), model="fbm", noise=False)
    assert ("hurst" in found.unresolved, found.hurst_se, found.hurst_high) == (True, None, 1)
    assert any("upper bound" in message for message in found.warnings)


def test_hurst_can_be_held_and_fine_scales_ignored():
    x = path(6000, "kinetic", epsilon=10)
    held = fit(x, hurst=0.3, model="kinetic")
    assert (held.hurst, held.hurst_se) == (0.3, None)
    assert held.epsilon_se < fit(x, model="kinetic").epsilon_se
    coarse, thinned = fit(x, delta=3, model="kinetic"), fit(x[::3], dt=3, model="kinetic")
    assert (coarse.hurst, coarse.epsilon, coarse.n) == (thinned.hurst, thinned.epsilon, 2000)


@pytest.mark.parametrize("method", ["whittle", "exact"])
def test_short_tracks_pool(method):
    lengths = np.random.default_rng(1).integers(4, 61, 200)
    tracks = [x[:n] for x, n in zip(paths(60, 200, hurst=0.7, noise=0.4), lengths, strict=True)]
    found = fit(tracks, pool=True, model="fbm", noise=True, method=method)
    assert abs(found.hurst - 0.7) < 4 * found.hurst_se < 0.2
    assert abs(found.noise - 0.4) < 4 * found.noise_se < 0.2


@pytest.mark.calibration
@settings(max_examples=40)
@given(
    st.sampled_from([*MODELS, "confined"]),
    st.integers(12, 400),
    st.floats(0.01, 0.99),
    st.floats(-3, 4),
    st.sampled_from([0, 1e6]),
)
def test_every_estimate_lies_in_its_interval(model, n, hurst, log_epsilon, spike):
    x = path(n, "kinetic", hurst, epsilon=10**log_epsilon) + spike * (np.arange(n + 1) == n // 2)
    found = fit(x, model=model).to_dict()
    for name in (name for name in PARAMETERS if found[name] is not None):
        high = found[f"{name}_high"]
        assert found[f"{name}_low"] <= found[name] <= (np.inf if high is None else high)


@pytest.mark.parametrize("model", [*MODELS, "confined"])
def test_every_estimate_of_a_short_spiked_record_lies_in_its_interval(model):
    test_every_estimate_lies_in_its_interval.hypothesis.inner_test(model, 40, 0.3, 0.5, 1e6)


def test_a_false_optimum_in_the_profile_does_not_cut_an_interval_short(monkeypatch):
    x = path(2000)
    expected, true_profile, calls = fit(x, model="fbm", noise=False), profile._profile, count()

    def misled(quantity, value, starts, floor, z, enough):
        point, root = true_profile(quantity, value, starts, floor, z, enough)
        return point, 3 * z if next(calls) == 0 else root

    monkeypatch.setattr(profile, "_profile", misled)
    monkeypatch.setattr(profile, "_wald", lambda *_: (1e-5, np.zeros(1)))
    found = fit(x, model="fbm", noise=False)
    assert found.hurst_low == pytest.approx(expected.hurst_low, abs=0.05 * expected.hurst_se)


def test_a_singular_candidate_does_not_stop_the_others(monkeypatch):
    monkeypatch.setattr(Kinetic, "increment_autocovariance", lambda _, lags: np.ones(lags))
    found = fit(path(100))
    assert {each.model for each in found.candidates} == {
        *("fbm", "fou", "fgn", "arfima", "fgn-ar", "fgn-ma")
    }
    assert any("kinetic is singular" in message for message in found.warnings)


@pytest.mark.parametrize(
    ("n", "options", "cause"),
    [
        (5, {}, "needs 10 increments"),
        (20, {"method": "whittle"}, "method='exact'"),
        (300_000, {"method": "exact"}, "method='whittle'"),
        (100, {"model": "kinetik"}, "Did you mean 'kinetic'"),
        (100, {"noise": 0.3}, "Give a bool"),
    ],
)
def test_what_cannot_be_fitted_is_refused(n, options, cause):
    with pytest.raises(fouinfer.InputError, match=cause):
        fit(path(n), **options)


@pytest.mark.parametrize(("top", "expected"), [(5.0, [1, 1]), (0.5, [0.5, 0.25])])
def test_newton_follows_a_curved_valley_up_to_a_bound(top, expected):
    box = Box(np.full(2, -5.0), np.array([top, 5.0]), np.ones(2), np.full(2, 1e-5))
    found = minimise(optimize.rosen, np.array([-1.2, 1.0]), box, tolerance=1e-12)
    assert found.converged
    assert found.point == pytest.approx(expected, abs=1e-4)


def test_a_failed_line_search_is_not_convergence():
    def cliff(point):  # it slopes down to the left, but only within a differencing step
        return 100 * point[0] if point[0] in (0, 1e-3, -1e-3) else 1.0

    box = Box(*np.array([[-5.0], [5.0], [1.0], [1e-3]]))
    assert not minimise(cliff, np.zeros(1), box).converged


def test_a_length_that_is_slow_to_transform_changes_nothing_that_matters(monkeypatch):
    x = path(300_007)
    fast = fit(x, model="fbm", noise=False)
    monkeypatch.setattr(whittle, "friendly_length", lambda size: size)
    whole = fit(x, model="fbm", noise=False)
    assert 0 < abs(fast.hurst - whole.hurst) < 0.1 * whole.hurst_se
    assert fast.drift == pytest.approx(whole.drift, rel=1e-12)


@pytest.mark.parametrize("n", [3000, 3001, 2**18 + 1001])
def test_the_power_of_whittles_residuals_is_that_of_their_transform(n):
    """The longest is cut to a fast length, and transformed in pieces."""
    (axis,) = Likelihoods(build_series(path(n, "kinetic", epsilon=3)), Mean(2), "whittle").axes
    model = Model(Kinetic(0.35, 2.0))
    (power, count), white = axis.residual_power(model), axis.residuals(model)
    assert count == np.isfinite(white).sum() > 0.999 * n
    expected = np.abs(np.fft.rfft(white[:count], norm="ortho")[1 : (count + 1) // 2]) ** 2
    np.testing.assert_allclose(power, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize(
    "model", [Model(Kinetic(0.3, 2.0), Observation(0.1, 0.4)), Model(FOU(0.7, 9))]
)
def test_whittles_compiled_totals_are_those_of_its_steps(model, degree):
    (likelihood,) = Likelihoods(build_series(path(500)), Mean(degree=degree), "whittle").axes
    fast, slow = likelihood.totals(model), likelihood.terms(model).totals
    assert fast.cost(0.3) == pytest.approx(slow.cost(0.3), abs=1e-6 if degree < 2 else 0.01)


@pytest.mark.parametrize("missing", [0, 0.2])
def test_a_guided_profile_ends_where_a_plain_one_does(monkeypatch, missing):
    x = path(800, "kinetic", epsilon=2, noise=0.2)
    x[np.random.default_rng(1).random(x.size) < missing] = np.nan
    guided = fit(x, model="kinetic", noise=True).to_dict()
    monkeypatch.setattr(Fitted, "guide", None)
    plain = fit(x, model="kinetic", noise=True).to_dict()
    for name, end in product(("hurst", "sigma_sq", "epsilon", "noise"), ("low", "high")):
        margin = 0.1 * plain[f"{name}_se"]
        assert guided[f"{name}_{end}"] == pytest.approx(plain[f"{name}_{end}"], abs=margin)
