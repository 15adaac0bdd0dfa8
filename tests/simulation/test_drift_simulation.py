"""`simulate` with a drift."""

import numpy as np
import pytest
from scipy import integrate
from support import paths, z_score

from fouinfer import ComputationError, InputError, simulate
from fouinfer.models import Confined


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
