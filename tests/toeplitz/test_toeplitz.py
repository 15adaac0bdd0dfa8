import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, linalg
from support import dense_quadratic, path, plain_fgn

from fouinfer.messages.errors import ComputationError
from fouinfer.models import FBM, Model, Observation
from fouinfer.models.exponentials import increment_exponentials
from fouinfer.models.fbm import fgn_autocovariance
from fouinfer.toeplitz import fourier
from fouinfer.toeplitz.eigenvalue import lowest_eigenvalue
from fouinfer.toeplitz.fourier import (
    SplitFFT,
    fast_size,
    interior_of,
    interior_transform,
    invert_interior,
)
from fouinfer.toeplitz.levinson import Stretches, colour
from fouinfer.toeplitz.schur import Exponentials, gram
from fouinfer.toeplitz.solve import Toeplitz

HURSTS = [0.01, 0.3, 0.5, 0.7, 0.99]
SIZES = [2, 30, 2**15, 2**16, 3**5 * 160, 2 * 3**10]


def packed_stretches(stretches):
    return Stretches(np.concatenate(stretches), np.array([each.size for each in stretches]))


def noise(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


def natural(split, transform):
    return split.reshape(transform.rows, -1).T.ravel()


@given(st.integers(1, 10**9))
def test_fast_size_is_even_and_not_much_larger(least):
    assert fast_size(least) % 2 == 0
    assert least <= fast_size(least) <= 1.2 * least + 2


@pytest.mark.parametrize("size", SIZES)
def test_split_transforms_match_plain_ones(size):
    transform, signal = SplitFFT(size), noise(size)
    spectrum = signal + 1j * signal[::-1]
    synthesised = transform.synthesise(spectrum[None].copy())[0]
    assert synthesised == pytest.approx(fft.fft(natural(spectrum, transform)), abs=1e-9)
    half = signal[: size // 2 + 1]
    expected = fft.fft(np.concatenate([half, half[-2:0:-1]])).real
    np.testing.assert_allclose(
        natural(transform.even_spectrum(half), transform), expected, atol=1e-9
    )


@pytest.mark.parametrize("size", [3, 4, 40_000, 3**10, 2 * 20_011, 40_009, 127 * 331])
def test_interior_transforms_match_rfft_and_irfft(size, monkeypatch):
    monkeypatch.setattr(fourier, "OUT_OF_CACHE", 0)
    signal = noise(size)
    expected = fft.rfft(signal)[1 : (size + 1) // 2]
    np.testing.assert_allclose(interior_transform(signal), expected, atol=1e-9)
    interior_of(signal)[:] = expected
    with fft.set_workers(2):
        invert_interior(signal)
    np.testing.assert_allclose(signal, fft.irfft(np.append(0, expected), size), atol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 97, 50_000])
def test_product_matches_scipy(n):
    row, vector = plain_fgn(0.7, n), noise(n)
    expected = linalg.matmul_toeplitz(row, vector)
    np.testing.assert_allclose(Toeplitz(row).multiply(vector), expected, atol=1e-10)


@given(st.floats(0.01, 0.99), st.integers(1, 300))
def test_solve_matches_dense(hurst, n):
    row, target = plain_fgn(hurst, n), noise(n)
    expected = linalg.solve(linalg.toeplitz(row), target)
    assert linalg.norm(Toeplitz(row).solve(target) - expected) < 1e-8 * linalg.norm(expected)


SEEN = [Observation(), Observation(block=2), Observation(block=500), Observation(exposure=1.0)]


@pytest.mark.parametrize("seen", SEEN)
@pytest.mark.parametrize("hurst", [0.001, 0.499, 0.9999, *HURSTS])
def test_exponentials_give_the_autocovariance_at_every_lag(hurst, seen):
    for n in (4, 50, 10**5):
        found = increment_exponentials(hurst, seen, n)
        lags = np.unique(np.geomspace(2, n - 1, 40).astype(int))
        expected = Model(FBM(hurst), seen).increment_autocovariance(n)[lags]
        sums = found.decays ** (lags[:, None] - 2) @ found.amplitudes
        # Near H = 0, `expected` is what is left of terms near 1, and has their rounding error.
        tolerance = max(1e-13 * found.variance, 1e-15)
        assert sums == pytest.approx(expected, rel=1e-10, abs=tolerance)


@pytest.mark.parametrize("seen", SEEN)
@pytest.mark.parametrize("hurst", HURSTS)
def test_gram_sums_over_short_and_long_stretches(hurst, seen):
    row = Model(FBM(hurst), seen).increment_autocovariance(700)
    stretches, expected = [noise(n) for n in (1, 2, 40, 700, 7)], np.zeros(3)
    for x in stretches:
        weights = linalg.solve(linalg.toeplitz(row[: x.size]), np.ones(x.size))
        expected += dense_quadratic(row, x - 0.5), weights @ (x - 0.5), weights.sum()
    found = gram(increment_exponentials(hurst, seen, 700), stretches, 0.5)
    assert found == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("hurst", HURSTS)
def test_rounding_does_not_build_up_over_a_long_stretch(hurst):
    x = np.diff(path(200_000, hurst=hurst))
    expected = x @ Toeplitz(fgn_autocovariance(hurst, x.size)).solve(x)
    found = gram(increment_exponentials(hurst, Observation(), x.size), [x])
    assert found[0] == pytest.approx(expected, rel=1e-10)


def test_indefinite_exponentials_are_an_error():
    with pytest.raises(ComputationError, match="singular"):
        gram(Exponentials(1.0, 0.9, np.array([-0.9]), np.zeros(1)), [noise(3)])


@given(st.floats(0.01, 0.99), st.lists(st.integers(1, 40), min_size=1, max_size=4))
def test_levinson_is_cholesky(hurst, lengths):
    row, stretches = plain_fgn(hurst, max(lengths)), [noise(n) for n in lengths]
    factors = [linalg.cholesky(linalg.toeplitz(row[:n]), lower=True) for n in lengths]
    white = packed_stretches(stretches).whiten(row)
    expected = [linalg.solve(factor, x) for factor, x in zip(factors, stretches, strict=True)]
    assert white.data == pytest.approx(np.concatenate(expected), abs=1e-9)
    assert white.log_determinants.sum() == pytest.approx(
        2 * sum(np.log(np.diag(f)).sum() for f in factors)
    )
    assert colour(row[: lengths[0]], np.eye(lengths[0])) == pytest.approx(factors[0].T, abs=1e-10)


@pytest.mark.parametrize("hurst", [0.02, 0.98])
def test_many_short_stretches_whiten_as_each_does_alone(hurst):
    row, stretches = plain_fgn(hurst, 40), [noise(n) for n in [1, *range(10, 41)] * 3]
    packed = packed_stretches(stretches)
    together, alone = (
        packed.whiten(row),
        [packed_stretches([each]).whiten(row) for each in stretches],
    )
    assert packed._padded is not None
    for name in ("data", "constant", "log_determinants"):
        expected = np.concatenate([getattr(each, name) for each in alone])
        assert getattr(together, name) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("count", [1, 100])
def test_an_indefinite_matrix_is_an_error(count):
    with pytest.raises(ComputationError, match="singular"):
        packed_stretches([noise(3)] * count).whiten(np.array([1.0, 0.9, -0.9]))


@pytest.mark.parametrize("hurst", [*HURSTS, 0.499, 0.501, 0.9, 0.999])
def test_lowest_eigenvalue_matches_dense(hurst):
    for n in (1, 16, 17, 18, 25, 40, 101, 401):
        row = plain_fgn(hurst, n)
        expected = linalg.eigvalsh(linalg.toeplitz(row))[0]
        assert lowest_eigenvalue(row) == pytest.approx(expected, rel=1e-8)
