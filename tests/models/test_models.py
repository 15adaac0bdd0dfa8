import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import TESTS, reference, rows_of

from fouinfer.models import (
    ARFIMA,
    FBM,
    FGN,
    FOU,
    PROCESSES,
    Confined,
    Kinetic,
    Model,
    Observation,
    Process,
)
from fouinfer.models.aliasing import FrequencyGrid, mean_rule

HURSTS = st.floats(0.01, 0.99)
EPSILONS = st.floats(-4, 4).map(lambda power: 10.0**power)
EXPOSURES = st.sampled_from([0, 0.003, 0.3, 0.5, 0.51, 0.93, 1])


@st.composite
def models(draw, hursts=HURSTS):
    epsilon = draw(EPSILONS)
    values = {"epsilon": epsilon, "tau": epsilon * draw(st.sampled_from([1, 1.01, 3, 1e4]))}
    kind = draw(st.sampled_from([FBM, Kinetic, FOU, Confined]))
    seen = Observation(draw(st.floats(0, 2)), draw(EXPOSURES), 1, draw(st.booleans()))
    return Model(kind.from_values(draw(hursts), values), seen)


def precise_displacement(hurst, x):
    """g(x), straight from its closed form."""
    a = 2 * mpmath.mpf(hurst) + 1
    terms = mpmath.exp(x) * mpmath.gammainc(a, x) + x**a / a * mpmath.hyp1f1(1, a + 1, -x)
    return (terms + mpmath.exp(-x) * mpmath.gamma(a)) / 2 - mpmath.gamma(a)


def test_kinetic_and_fgn_autocovariances_match_the_reference():
    by_model = {}
    for row in reference("kinetic_autocovariance"):
        by_model.setdefault((row["hurst"], row["epsilon"]), []).append(row)
    for index, ((hurst, epsilon), rows) in enumerate(by_model.items()):
        if index % 9:  # ten million lags take half a second a model
            rows = [row for row in rows if row["lag"] < 1e6]
        lags = [int(row["lag"]) for row in rows]
        model = Kinetic(hurst, epsilon) if epsilon else FBM(hurst)
        values = model.increment_autocovariance(max(lags) + 1)
        expected = [row["autocovariance"] for row in rows]
        assert values[lags] == pytest.approx(expected, rel=1e-8, abs=1e-14 * values[0])


def test_fou_autocovariance_matches_the_reference():
    for row in reference("fou_autocovariance"):
        step = row["time"] or 1.0
        values = FOU(row["hurst"], 1 / step).level_autocovariance(2) * step ** (2 * row["hurst"])
        value = values[1 if row["time"] else 0]
        assert value == pytest.approx(row["autocovariance"], rel=1e-8, abs=1e-14 * values[0])


@given(HURSTS, EPSILONS, st.integers(0, 300))
def test_kinetic_autocovariance_matches_high_precision(hurst, epsilon, lag):
    with mpmath.workdps(60):
        g = [precise_displacement(hurst, abs(lag + k) / mpmath.mpf(epsilon)) for k in (-1, 0, 1)]
        expected = float((g[0] - 2 * g[1] + g[2]) / 2) * epsilon ** (2 * hurst)
    values = Kinetic(hurst, epsilon).increment_autocovariance(lag + 1)
    assert values[lag] == pytest.approx(expected, rel=1e-8, abs=1e-14 * values[0])


def test_exposed_autocovariances_match_the_reference():
    for row in rows_of(TESTS / "reference" / "exposure_autocovariance.csv"):
        kind = PROCESSES[row.pop("model")]
        given = {name: float(value) for name, value in row.items() if value}
        model = Model(kind.from_values(given["hurst"], given), Observation(0, given["exposure"]))
        values = model.increment_autocovariance(1001)
        expected = pytest.approx(given["autocovariance"], rel=1e-8, abs=1e-13 * values[0])
        assert values[int(given["lag"])] == expected


@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("gap", [1e-12, 1e-6, 0.0199, 0.0201, 2])
def test_confined_is_smooth_as_tau_nears_epsilon(hurst, gap):
    lags = np.array([0.01, 1, 5, 40, 300])
    with mpmath.workdps(180):
        epsilon, tau = mpmath.mpf(5), 5 * mpmath.exp(gap)
        kinetic = [
            [time ** (2 * hurst) * precise_displacement(hurst, lag / time) for lag in lags]
            for time in (epsilon, tau)
        ]
        expected = [
            float((a - b) / (1 - (epsilon / tau) ** 2)) for a, b in zip(*kinetic, strict=True)
        ]
    found = Confined(hurst, 5, float(tau)).mean_squared_displacement(lags)
    assert found == pytest.approx(expected, rel=1e-9)


@settings(max_examples=120)
@given(models(st.floats(0.02, 0.6)), st.sampled_from([1, 1, 2, 3, 4, 9]))
def test_density_is_the_transform_of_the_autocovariance(model, block):
    model, (grid, weights) = model.averaged(block), mean_rule(40)
    spectrum = model.density(grid) * grid.difference_gain
    expected = model.increment_autocovariance(4)
    found = [weights @ (spectrum * np.cos(lag * grid.omega)) for lag in range(4)]
    tolerance = 3e-5 if model.observation.exposure else 1e-7
    assert found == pytest.approx(expected, abs=tolerance * expected[0])


@given(models(), st.integers(2, 7))
def test_means_of_blocks_have_the_covariance_of_the_filtered_record(model, block):
    row, kernel = model.increment_autocovariance(32 * block), np.ones(1)
    for _ in range(4):
        kernel = np.convolve(kernel, np.ones(block))
    filtered = np.convolve(np.concatenate([row[:0:-1], row]), kernel / block**2, "same")
    expected = filtered[row.size - 1 :: block][:28] / block ** (2 * model.process.hurst)
    found = model.averaged(block).increment_autocovariance(28)
    assert found == pytest.approx(expected, rel=1e-7, abs=1e-9 * expected[0])


@given(st.sampled_from([FOU(0.2, 3), Confined(0.8, 0.4, 9)]), EXPOSURES)
def test_levels_and_increments_tell_one_story(process, exposure):
    model = Model(process, Observation(0.2, exposure))
    levels = model.level_autocovariance(60)
    expected = model.mean_squared_displacement(np.arange(1.0, 60))
    assert 2 * (levels[0] - levels[1:]) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("process", [FBM(0.02), Kinetic(0.3, 1e-4), FOU(0.8, 5)])
def test_the_default_autocovariance_matches_the_closed_forms(process):
    plain = Process.increment_autocovariance(process, 9)
    assert plain == pytest.approx(process.increment_autocovariance(9), abs=1e-12)


@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.7, 0.99])
def test_aliased_fbm_density_is_a_pair_of_hurwitz_zetas(hurst):
    omega, a = np.array([1e-6, 0.5, 2.0, np.pi]), 2 * hurst + 1
    sums = [mpmath.zeta(a, w) + mpmath.zeta(a, 1 - w) for w in omega / (2 * np.pi)]
    constant = math.gamma(a) * math.sin(math.pi * hurst) / (2 * math.pi) ** a
    expected = constant * np.array(sums, dtype=float)
    assert Model(FBM(hurst)).density(FrequencyGrid(omega)) == pytest.approx(expected, rel=1e-9)


@given(models(), st.integers(1, 30))
def test_displacement_is_the_variance_of_summed_increments(model, lag):
    row = model.increment_autocovariance(lag)
    expected = 2 * row @ np.arange(lag, 0, -1) - lag * row[0]
    assert model.displacement_at(lag) == pytest.approx(expected, rel=1e-8)
    coarse = model.at_step(lag).displacement_at(1) * lag ** (2 * model.process.hurst)
    assert coarse == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("kind", [FGN, ARFIMA])
@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.8])
def test_the_moments_of_discrete_noise_tell_one_story(kind, hurst):
    model, (grid, weights) = Model(kind(hurst)), mean_rule()
    levels, lags = model.level_autocovariance(6), np.arange(6.0)
    assert levels[:2] == pytest.approx(
        [1, 2 ** (2 * hurst - 1) - 1 if kind is FGN else (hurst - 0.5) / (1.5 - hurst)]
    )
    assert model.mean_squared_displacement(lags) == pytest.approx(2 - 2 * levels, abs=1e-12)
    from_density = np.cos(np.outer(lags, grid.omega)) @ (
        weights * model.density(grid) * grid.difference_gain
    )
    assert model.increment_autocovariance(6) == pytest.approx(from_density, abs=1e-6)


@pytest.mark.parametrize("time", [1e-9, 1e-3, 0.7, 1e5])
@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.7, 0.99])
def test_the_compiled_sum_over_aliases_is_the_general_one(hurst, time):
    grid = FrequencyGrid(np.geomspace(1e-6, np.pi, 30))
    for process in (
        FBM(hurst),
        Kinetic(hurst, time),
        FOU(hurst, time),
        Confined(hurst, time, 3 * time),
    ):
        general = Process.aliased_shape(process, grid), Process.exposed_shape(process, grid, 0.6)
        assert process.aliased_shape(grid) == pytest.approx(
            general[0], rel=2e-4 if time < 1e-6 else 1e-7
        )
        assert process.exposed_shape(grid, 0.6) == pytest.approx(general[1], rel=1e-12)
