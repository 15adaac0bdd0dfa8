import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg
from support import paths, plain_fgn, z_score

import fouinfer
from fouinfer.models import FOU, PROCESSES, Confined, Kinetic, Model, Observation
from fouinfer.simulation import euler, normals
from fouinfer.simulation.normals import fill_with_normals
from fouinfer.simulation.streams import Streams
from fouinfer.toeplitz import embedding, fourier
from fouinfer.toeplitz.embedding import CirculantRoot, LevinsonRoot, square_root

INDEFINITE = [(Kinetic(0.7, 100.0), 128), (Kinetic(0.9, 10.0), 16), (FOU(0.9, 200.0), 50)]


def assert_exact_covariance(process, n, exposure=0.0):
    """An identity matrix in place of the normals leaves no Monte Carlo error."""
    model = Model(process, Observation(exposure=exposure))
    root = square_root(model.sampled_autocovariance, n)
    size = root.normals_per_pair
    covariance = np.zeros((2 * n, 2 * n))
    for start in range(0, size, 256):
        units = np.eye(min(256, size - start), size, start)
        out = np.empty((2 * len(units), n))
        root.transform(units, out)
        covariance += out.reshape(-1, 2 * n).T @ out.reshape(-1, 2 * n)
    row = model.sampled_autocovariance(n)
    expected = np.kron(np.eye(2), linalg.toeplitz(row))  # the two paths of a pair are independent
    np.testing.assert_allclose(covariance, expected, rtol=0, atol=1e-12 * row[0])
    return root


@pytest.mark.parametrize("name", ["fbm", "kinetic", "fou", "confined"])
@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.5, 0.7, 0.99])
@pytest.mark.parametrize(("n", "exposure"), [(1, 0), (2, 0), (31, 0), (31, 0.4), (31, 1)])
def test_sampler_has_the_models_covariance(name, hurst, n, exposure):
    process = PROCESSES[name].from_values(hurst, {"epsilon": 3.0, "tau": 12.0})
    assert_exact_covariance(process, n, exposure)


@pytest.mark.parametrize("tau", [3.0, 3.0001, 3.05])
def test_sampler_is_exact_as_the_two_times_meet(tau):
    assert_exact_covariance(Confined(0.3, 3.0, tau), 20)


def test_an_exposure_is_the_mean_of_a_fine_grid():
    fine = paths(64 * 3, 3000, "kinetic", 0.6, epsilon=32)[:, :-1].reshape(3000, 3, 64)
    exposed = fouinfer.simulate(
        hurst=0.6, epsilon=32, dt=64, horizon=128, exposure=48, paths=3000, seed=1
    ).x
    means, points = fine[..., :48].mean(axis=2), fine[..., 0]
    squares = [np.diff(each, 2)[:, 0] ** 2 for each in (exposed, means, points)]
    assert abs(z_score(squares[0] - squares[1], 0)) < 4 < abs(z_score(squares[0] - squares[2], 0))


def test_eulers_confined_path_has_the_models_displacements():
    x = paths(400, 1500, "confined", 0.6, epsilon=20, tau=100, scheme="euler")
    for lag in (10, 400):
        expected = Model(Confined(0.6, 20.0, 100.0)).displacement_at(lag)
        assert abs(z_score((x[:, lag] - x[:, 0]) ** 2, expected)) < 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"exposure": "full", "scheme": "euler"}, "no euler scheme"),
        ({"exposure": 2}, "exceeds the step"),
        ({"process": "confined", "tau": 1}, "is below epsilon"),
        ({"process": "confined"}, "needs tau"),
    ],
)
def test_what_cannot_be_simulated_is_refused(options, cause):
    with pytest.raises(fouinfer.InputError, match=cause):
        paths(100, 1, **{"process": "kinetic", "epsilon": 20} | options)


@given(st.sampled_from([Kinetic, FOU]), st.floats(0.01, 0.99), st.floats(-3, 3), st.integers(1, 24))
def test_sampler_has_the_models_covariance_anywhere(kind, hurst, log_epsilon, n):
    assert_exact_covariance(kind(hurst, 10.0**log_epsilon), n)


@pytest.mark.parametrize(("model", "n"), INDEFINITE)
def test_sampler_is_exact_where_the_plain_embedding_is_indefinite(model, n, monkeypatch):
    row = Model(model).sampled_autocovariance(n + 1)
    assert np.fft.fft(np.concatenate([row, row[-2:0:-1]])).real.min() < -1e-6 * row[0]
    assert_exact_covariance(model, n)
    monkeypatch.setattr(embedding, "ENLARGEMENTS", ())
    assert isinstance(assert_exact_covariance(model, n), LevinsonRoot)


def test_sampler_is_exact_through_the_split_transform(monkeypatch):
    monkeypatch.setattr(fourier, "SPLIT_FROM", 16)
    assert isinstance(assert_exact_covariance(Kinetic(0.3, 5.0), 211), CirculantRoot)


@pytest.mark.parametrize("seed", range(3))
def test_compiled_normals_are_numpys(seed):
    """A million draws reach the tail about 260 times, and the edge of every layer."""
    generator, out = Streams(seed).generator(0), np.empty(10**6)
    for part in np.split(out, [0, 1, 5000]):
        fill_with_normals(generator, part)
    assert (out == Streams(seed).generator(0).standard_normal(out.size)).all()


@pytest.mark.parametrize("process", ["fgn", "fbm", "kinetic", "fou"])
@pytest.mark.parametrize("scheme", ["exact", "euler"])
@pytest.mark.parametrize("n", [50, 20_000])
def test_a_path_depends_only_on_its_seed_and_number(process, scheme, n):
    options = {"process": process, "scheme": scheme, "epsilon": 20}
    batch = paths(n, 7, jobs=1, **options)
    assert (paths(n, 7, jobs=3, **options) == batch).all()
    assert (paths(n, 3, **options) == batch[:3]).all()
    assert (paths(n, 2, first_path=4, **options) == batch[3:5]).all()
    assert len({row[-1] for row in [*batch, *paths(n, 7, seed=2, **options)]}) == 14


@pytest.mark.parametrize("process", ["fbm", "kinetic", "fou"])
def test_scale_and_noise_are_in_the_users_units(process):
    options = {"hurst": 0.7, "epsilon": 0.05, "sigma": 3, "noise": 0.1}
    x = fouinfer.simulate(process, horizon=0.2, dt=0.01, paths=4000, seed=1, **options).x
    model = Model(PROCESSES[process].from_values(0.7, options))
    for lag in (1, 20):
        expected = 9 * model.displacement_at(lag * 0.01) + 2 * 0.1**2
        assert abs(z_score((x[:, lag] - x[:, 0]) ** 2, expected)) < 4
        assert abs(z_score((x[:, lag] - x[:, 0]) ** 2, 1.2 * expected)) > 4


def test_fgn_is_the_increments_of_fbm():
    fgn, fbm = (fouinfer.simulate(name, hurst=0.3, dt=0.1, seed=1) for name in ("fgn", "fbm"))
    assert fgn.x == pytest.approx(np.diff(fbm.x))
    assert fbm.t == pytest.approx(np.linspace(0, 1, 11))
    assert fgn.t == pytest.approx(fbm.t[1:])


def test_coupled_euler_paths_obey_the_papers_recursion():
    hurst, epsilon, dt, sigma = 0.3, 0.1, 0.004, 2.0
    found = fouinfer.simulate(
        hurst=hurst, epsilon=epsilon, dt=dt, sigma=sigma, scheme="euler", coupled=True, seed=1
    )
    x, y, b = [0.0], [found.y[0, 0]], found.b[0]
    for step in np.diff(b):
        x.append(x[-1] + epsilon ** (hurst - 1) * y[-1] * dt)
        y.append(y[-1] * (1 - dt / epsilon) + sigma * epsilon**-hurst * step)
    assert found.x[0] == pytest.approx(x)
    assert found.y[0] == pytest.approx(y)


def euler_covariance(hurst, epsilon, steps):
    """Of U at times 0 to `steps`, by pushing unit vectors through the scheme. Time is in steps."""
    phi, count = 1 - 1 / epsilon, steps + euler.history_length(steps)
    law = euler.stationary_start(hurst, epsilon, steps)
    weights, spread = (law.weights, law.spread) if law else (np.zeros(count), 0.0)
    factor = linalg.cholesky(linalg.toeplitz(plain_fgn(hurst, count)), lower=True)
    responses = [euler.relax(noise.copy(), phi, weights @ noise) for noise in factor.T]
    responses = np.array([*responses, euler.relax(np.zeros(count), phi, spread)])[:, -steps - 1 :]
    return responses.T @ responses


@pytest.mark.parametrize("hurst", [0.05, 0.3, 0.7, 0.95])
@pytest.mark.parametrize("epsilon", [0.6, 1.0, 2.0, 50.0])
def test_euler_starts_stationary(hurst, epsilon):
    covariance = euler_covariance(hurst, epsilon, 40)
    assert covariance == pytest.approx(linalg.toeplitz(covariance[0]), abs=1e-8 * covariance[0, 0])


@pytest.mark.parametrize("hurst", [0.3, 0.7])
def test_euler_converges_to_the_exact_law(hurst):
    errors = []
    for steps in (4, 16, 64, 256):  # to one relaxation time
        covariance = euler_covariance(hurst, float(steps), steps)
        variance_of_x = covariance[:-1, :-1].sum() / steps**2
        exact_x = Kinetic(hurst, steps).mean_squared_displacement(np.array([float(steps)]))[0]
        exact_u = FOU(hurst, steps).level_autocovariance(1)[0]
        errors.append([abs(variance_of_x / exact_x - 1), abs(covariance[0, 0] / exact_u - 1)])
    errors = np.array(errors)
    assert (errors[1:] < errors[:-1] / 3).all()
    assert errors[-1].max() < 0.005


def test_simulated_euler_paths_start_in_that_law():
    x = paths(8, 8000, "fou", 0.8, epsilon=20, scheme="euler")
    expected = euler_covariance(0.8, 20.0, 8)
    assert abs(z_score(x[:, 0] ** 2, expected[0, 0])) < 4
    assert abs(z_score(x[:, 0] * (x[:, 8] - x[:, 0]), expected[0, 8] - expected[0, 0])) < 4


def test_euler_warns_of_a_coarse_step_and_refuses_an_unstable_one():
    with pytest.warns(fouinfer.DiscretisationWarning, match="not small"):
        paths(10, 1, "kinetic", epsilon=2, scheme="euler")
    with pytest.raises(fouinfer.InputError, match="unstable"):
        paths(10, 1, "kinetic", epsilon=0.5, scheme="euler")


def test_a_numpy_that_draws_other_normals_is_refused(monkeypatch):
    class Changed(np.random.Generator):
        def standard_normal(self):
            return np.nextafter(super().standard_normal(), 9)

    monkeypatch.setattr(np.random, "Generator", Changed)
    with pytest.raises(fouinfer.ComputationError, match="other paths"):
        normals._layers.__wrapped__()
