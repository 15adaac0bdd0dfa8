"""The compiled likelihoods across gaps, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from fouinfer.estimation.likelihood import block_whitening
from fouinfer.estimation.likelihood.block_whitening import BEGIN, OWN, SIZE, TRACE
from fouinfer.estimation.likelihood.chains import Chains
from fouinfer.estimation.likelihood.displacement_table import MOST_WHOLE_LAGS
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.simd import LANES
from fouinfer.estimation.likelihood.vecchia import Conditioning, VecchiaLikelihood, of_each_axis
from fouinfer.models import FBM, Kinetic, Model, Observation
from fouinfer.models.mean import Mean
from fouinfer.records.series import Series, Trace

KINDS = ("gaps", "long gaps", "irregular", "increments")


def random_record(kind, sizes, has_errors, seed):
    generator, traces = np.random.default_rng(seed), []
    for size in sizes:
        steps = generator.choice([1, 1, 1, 2, 5], size).astype(float)
        if kind == "long gaps":  # so that lanes differ in which lags are listed
            steps[generator.integers(size)] = 2 * MOST_WHOLE_LAGS
        if kind == "irregular":
            steps *= generator.uniform(0.3, 1.7, size)
        errors = generator.uniform(0.1, 1, size) if has_errors else None
        traces.append(Trace(generator.standard_normal(size), errors=errors).at(np.cumsum(steps)))
    return Series("x", tuple(traces), 1.0, None, kind == "increments", kind == "irregular")


def dense_covariance(model, trace, from_increments, error_weight):
    """Of a trace's increments, with the time at which each starts and ends."""
    times = trace.positions
    starts, ends = (times - 1, times) if from_increments else (times[:-1], times[1:])

    def m(left, right):
        lags = np.abs(left[:, None] - right)
        return model.mean_squared_displacement(lags.ravel() + (lags.ravel() == 0)).reshape(
            lags.shape
        ) * (lags > 0)

    covariance = (m(ends, starts) + m(starts, ends) - m(ends, ends) - m(starts, starts)) / 2
    if trace.errors is not None:
        change = np.eye(times.size) if from_increments else np.diff(np.eye(times.size), axis=0)
        covariance += change * trace.errors**2 @ change.T * error_weight
    return covariance, starts, ends


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from(KINDS),
    st.lists(st.integers(3, 40), min_size=1, max_size=6),
    st.booleans(),
    st.sampled_from([FBM(0.05), FBM(0.45), FBM(0.7), Kinetic(0.3, 2.0)]),
    st.integers(0, 999),
)
def test_each_block_is_conditioned_as_dense_algebra_has_it(kind, sizes, errors, process, seed):
    series = random_record(kind, sizes, errors, seed)
    increments = Increments(series, Mean())
    likelihood = VecchiaLikelihood(Chains(increments), Conditioning(5, 3, 3))
    model = Model(process, Observation(0.2, noisy_increments=series.from_increments))
    white, log_determinants = likelihood.whiten(model, 0.7)
    expected = np.zeros(len(sizes))
    for block in likelihood._blocks:
        j, knots = block[TRACE], likelihood._knots[block[BEGIN] : block[BEGIN] + block[SIZE] + 1]
        covariance, starts, ends = dense_covariance(
            model, series.traces[j], series.from_increments, 0.7 / increments.unit**2
        )
        at = likelihood.chains.times[knots]
        sums = (starts >= at[:-1, None]) & (ends <= at[1:, None])
        is_seen = np.isclose(sums @ (ends - starts), np.diff(at))
        is_own, sums = (np.arange(block[SIZE]) >= block[SIZE] - block[OWN])[is_seen], sums[is_seen]
        factor = linalg.cholesky(sums @ covariance @ sums.T, lower=True)
        own = slice(increments.starts[j], increments.starts[j + 1])
        rows = linalg.solve_triangular(factor, sums @ increments.rows[:, own].T, lower=True)
        links = sums[is_own].argmax(axis=1)
        assert white[:, own][:, links] == pytest.approx(rows[is_own].T, rel=1e-4, abs=1e-5)
        expected[j] += 2 * np.log(np.diag(factor)[is_own]).sum()
    assert log_determinants == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("differ_in", ["values", "times", "errors"])
@pytest.mark.parametrize("kind", KINDS)
def test_axes_that_share_a_factor_are_whitened_as_each_is_alone(kind, differ_in):
    first = random_record(kind, [30, 9], differ_in == "errors", 1)
    other = random_record(kind, [30, 9], differ_in == "errors", 2)
    if differ_in != "times":
        traces = (t.at(own.positions) for t, own in zip(other.traces, first.traces, strict=True))
        other = replace(other, traces=tuple(traces))
    axes, conditioning = (
        [Chains(Increments(s, Mean())) for s in (first, other)],
        Conditioning(5, 3, 3),
    )
    likelihoods = of_each_axis(axes, conditioning)
    assert isinstance(likelihoods[1], VecchiaLikelihood) == (differ_in != "values")
    for hurst, noise in [(0.3, 0.0), (0.3, 0.2), (0.7, 0.0)]:
        model = Model(FBM(hurst), Observation(noise, noisy_increments=first.from_increments))
        for chains, likelihood in zip(axes, likelihoods, strict=True):
            alone = VecchiaLikelihood(chains, conditioning).whiten(model, 0.7)
            for found, expected in zip(likelihood.whiten(model, 0.7), alone, strict=True):
                assert found == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("is_compiled", [True, False])
@pytest.mark.parametrize("size", [1, 2, 7, 16])
def test_vectors_factorise_as_lapack_does(size, is_compiled):
    """Uncompiled, the same loops run on the vectors' definitions in NumPy."""
    roots = np.random.default_rng(size).standard_normal((LANES, size + 2, size + 5))
    matrices = roots @ roots.transpose(0, 2, 1)
    system = np.zeros((size + 5, size, LANES))
    system[: size + 2] = matrices.transpose(1, 2, 0)[:, :size]
    factorise = block_whitening._factorise
    (factorise if is_compiled else factorise.py_func)(system, size, size + 2)
    found = np.tril(system[: size + 2].transpose(2, 0, 1))
    assert found == pytest.approx(np.linalg.cholesky(matrices)[:, :, :size], abs=1e-12)
