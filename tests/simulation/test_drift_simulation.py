"""`simulate` with a drift."""

import re
import warnings

import numpy as np
import pytest
from scipy import integrate, linalg
from support import paths, plain_fgn, z_score

from fouinfer import ComputationError, InputError, simulate
from fouinfer.models import Confined
from fouinfer.simulation.drift import REFINEMENT
from fouinfer.simulation.drift import integrate as heun


def test_a_linear_drift_gives_the_confined_process():
    x = paths(300, 300, "kinetic", 0.7, epsilon=2, drift=[0, -0.2])[:, 60:]
    exact = Confined(0.7, 2, 5)
    assert abs(z_score((x**2).mean(axis=1), exact.level_autocovariance(1)[0])) < 3
    assert abs(z_score((np.diff(x) ** 2).mean(axis=1), exact.increment_autocovariance(1)[0])) < 3
    assert abs(z_score((x**2).mean(axis=1), Confined(0.7, 2, 6).level_autocovariance(1)[0])) > 3


def test_a_double_well_has_boltzmanns_density():
    x = simulate(
        "fbm", hurst=0.5, sigma=0.8, drift="0,1,0,-1", dt=0.1, horizon=200, paths=60, seed=1
    ).x
    mass, second = (
        integrate.quad(lambda z, k=k: z**k * np.exp((z**2 - z**4 / 2) / 0.64), -5, 5)[0]
        for k in (0, 2)
    )
    assert abs(z_score((x[:, 50:] ** 2).mean(axis=1), second / mass)) < 3


def test_one_number_is_a_velocity_on_the_same_noise():
    assert paths(50, 2, drift=0.5, start=3) == pytest.approx(paths(50, 2) + 3 + np.arange(51) / 2)


def test_a_path_does_not_depend_on_its_batch():
    options = {"drift": [1, -0.5], "start": 4, "noise": 0.1}
    assert (paths(50, 5, **options)[3] == paths(50, 1, first_path=4, **options)).all()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"drift": [0, 0, 1]}, ComputationError, "Path 1 explodes at time"),
        ({"drift": [0, 1]}, ComputationError, "explodes"),
        ({"drift": [0, -20]}, ComputationError, "too steep for dt = 1"),
        ({"drift": [0, -1], "exposure": 1}, InputError, "exposure"),
        ({"drift": [0, -1], "process": "fgn"}, InputError, "stationary"),
        ({"drift": "0,a"}, InputError, "finite number"),
    ],
)
def test_what_cannot_be_simulated_is_said(options, error, words):
    with pytest.raises(error, match=words):
        paths(400, 1, **options)


def scheme_variances(hurst, slope, dt, steps):
    """Exactly, at each step: the scheme is linear, so an identity matrix gives its weights."""
    count = steps * REFINEMENT
    weights = np.array([heun(each, (0.0, slope), 0.0, dt, 0)[1:] for each in np.eye(count)])
    covariance = linalg.toeplitz(plain_fgn(hurst, count)) * (dt / REFINEMENT) ** (2 * hurst)
    return np.diag(weights.T @ covariance @ weights)


def true_variance(hurst, slope, t):
    """Of Z = B(t) + b ∫ e^(b(t − s)) B(s) ds, as a double integral that reduces to a single one."""

    def weighted(u):
        return u ** (2 * hurst - 1) * (np.exp(slope * u) + np.exp(slope * (2 * t - u)))

    return hurst * integrate.quad(weighted, 0, t)[0]


def warning_at(hurst, drift, dt, steps=12):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        simulate("fbm", hurst=hurst, drift=drift, dt=dt, horizon=steps * dt, seed=1)
    return " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize("slope", [-3.0, 0.5])
@pytest.mark.parametrize("hurst", [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
def test_the_variance_is_within_two_percent_or_there_is_a_warning(hurst, slope):
    for dt in np.geomspace(0.01, 2.6, 24):
        truth = [true_variance(hurst, slope, k * dt) for k in range(1, 13)]
        error = abs(scheme_variances(hurst, slope, dt, 12) / truth - 1).max()
        said = warning_at(hurst, [0, slope], dt)
        assert said or error < 0.02, dt
        assert not said or error > 0.002 or slope > 0, dt


def test_the_warning_has_the_error_and_a_step_that_would_do():
    said = warning_at(0.1, [0, -3], 2)
    assert "off by about 41%" in said
    assert not warning_at(0.1, [0, -3], float(re.search(r"Use dt = ([\d.]+)", said)[1]))
    assert "slope is about" in warning_at(0.1, [0, 0, 0, -1], 0.5)  # which is flat at its root
