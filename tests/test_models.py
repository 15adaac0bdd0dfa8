import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import reference

from fouinfer.models import FBM, FOU, Kinetic, Observed
from fouinfer.models.aliasing import FrequencyGrid, averaging_rule

HURSTS = st.floats(0.01, 0.99)
EPSILONS = st.floats(-4, 4).map(lambda power: 10.0**power)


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
        values = FOU(row["hurst"], 1 / step).sampled_autocovariance(2) * step ** (2 * row["hurst"])
        value = values[1 if row["time"] else 0]
        assert value == pytest.approx(row["autocovariance"], rel=1e-8, abs=1e-14 * values[0])


@given(HURSTS, EPSILONS, st.integers(0, 300))
def test_kinetic_autocovariance_matches_high_precision(hurst, epsilon, lag):
    with mpmath.workdps(60):
        g = [precise_displacement(hurst, abs(lag + k) / mpmath.mpf(epsilon)) for k in (-1, 0, 1)]
        expected = float((g[0] - 2 * g[1] + g[2]) / 2) * epsilon ** (2 * hurst)
    values = Kinetic(hurst, epsilon).increment_autocovariance(lag + 1)
    assert values[lag] == pytest.approx(expected, rel=1e-8, abs=1e-14 * values[0])


@given(st.sampled_from([FBM, Kinetic, FOU]), st.floats(0.02, 0.6), EPSILONS, st.floats(0, 2))
def test_density_is_the_transform_of_the_autocovariance(kind, hurst, epsilon, noise):
    observed, (grid, weights) = Observed(kind(hurst, epsilon), noise), averaging_rule(40)
    spectrum = observed.density(grid) * grid.difference_gain
    expected = observed.increment_autocovariance(4)
    found = [weights @ (spectrum * np.cos(lag * grid.omega)) for lag in range(4)]
    assert found == pytest.approx(expected, abs=1e-7 * expected[0])


@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.7, 0.99])
def test_aliased_fbm_density_is_a_pair_of_hurwitz_zetas(hurst):
    omega, a = np.array([1e-6, 0.5, 2.0, np.pi]), 2 * hurst + 1
    sums = [mpmath.zeta(a, w) + mpmath.zeta(a, 1 - w) for w in omega / (2 * np.pi)]
    constant = math.gamma(a) * math.sin(math.pi * hurst) / (2 * math.pi) ** a
    expected = constant * np.array(sums, dtype=float)
    assert FBM(hurst).density(FrequencyGrid(omega)) == pytest.approx(expected, rel=1e-9)


@given(st.sampled_from([FBM, Kinetic, FOU]), HURSTS, EPSILONS, st.integers(1, 30))
def test_displacement_is_the_variance_of_summed_increments(kind, hurst, epsilon, lag):
    observed = Observed(kind(hurst, epsilon), 0.1)
    row = observed.increment_autocovariance(lag)
    expected = 2 * row @ np.arange(lag, 0, -1) - lag * row[0]
    assert observed.mean_squared_displacement(lag) == pytest.approx(expected, rel=1e-9)
    coarse = observed.at_step(lag).mean_squared_displacement(1) * lag ** (2 * hurst)
    assert coarse == pytest.approx(expected, rel=1e-9)
