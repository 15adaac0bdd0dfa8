import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, linalg
from support import dense_quadratic, plain_fgn

from fouinfer.errors import ComputationError
from fouinfer.toeplitz import fourier
from fouinfer.toeplitz.eigenvalue import lowest_eigenvalue
from fouinfer.toeplitz.fourier import SplitFFT, fast_size, interior_transform
from fouinfer.toeplitz.levinson import Stretches, colour
from fouinfer.toeplitz.solve import Toeplitz, gram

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
def test_interior_transform_matches_rfft(size, monkeypatch):
    monkeypatch.setattr(fourier, "OUT_OF_CACHE", 0)
    signal = noise(size)
    expected = fft.rfft(signal)[1 : (size + 1) // 2]
    np.testing.assert_allclose(interior_transform(signal), expected, atol=1e-9)


@pytest.mark.parametrize("n", [1, 2, 97, 50_000])
def test_product_matches_scipy(n):
    row, vector = plain_fgn(0.7, n), noise(n)
    expected = linalg.matmul_toeplitz(row, vector)
    np.testing.assert_allclose(Toeplitz(row).multiply(vector), expected, atol=1e-10)


def test_product_does_not_depend_on_threads():
    row, vector = plain_fgn(0.7, 2**18), noise(2**18)
    assert (Toeplitz(row, 1).multiply(vector) == Toeplitz(row, 3).multiply(vector)).all()


@given(st.floats(0.01, 0.99), st.integers(1, 300))
def test_solve_matches_dense(hurst, n):
    row, target = plain_fgn(hurst, n), noise(n)
    expected = linalg.solve(linalg.toeplitz(row), target)
    assert linalg.norm(Toeplitz(row).solve(target) - expected) < 1e-8 * linalg.norm(expected)


@pytest.mark.parametrize("hurst", HURSTS)
def test_gram_sums_over_short_and_long_stretches(hurst):
    row, stretches = plain_fgn(hurst, 1601), [noise(n) for n in (1, 40, 1601, 7)]
    expected = np.zeros(3)
    for x in stretches:
        weights = linalg.solve(linalg.toeplitz(row[: x.size]), np.ones(x.size))
        expected += dense_quadratic(row, x), weights @ x, weights.sum()
    assert gram(row, stretches, with_constant=True) == pytest.approx(expected, rel=1e-8)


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
