"""Data for the tests, and the slow, obvious twins of the fast paths."""

import csv
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import fouinfer
from fouinfer.files.options import ReadOptions
from fouinfer.files.reader import read_series
from fouinfer.records.series import Unusable

TESTS = Path(__file__).parent
ROOT = TESTS.parent
CASES = TESTS / "cases"
PATIENCE = 120


def windows_lacks(what):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows lacks {what}")


def only_linux_has(what):
    return pytest.mark.skipif(sys.platform != "linux", reason=f"only Linux has {what}")


def rows_of(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def reference(name):
    rows = rows_of(TESTS / "reference" / f"{name}.csv")
    return [{key: float(value) for key, value in row.items()} for row in rows]


def paths(n, count, process="fbm", hurst=0.3, seed=1, **options):
    """`count` paths of n unit steps."""
    return fouinfer.simulate(
        process, hurst=hurst, horizon=n, dt=1, paths=count, seed=seed, **options
    ).x


def path(n, process="fbm", hurst=0.3, seed=1, **options):
    return paths(n, 1, process, hurst, seed, **options)[0]


def read(file, **options):
    """The usable series in a file."""
    items = read_series(file, ReadOptions(**options)).items
    assert not [item for item in items if isinstance(item, Unusable)]
    return items


def plain_fgn(hurst, n):
    lags = np.arange(n)
    return ((lags + 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + abs(lags - 1) ** (2 * hurst)) / 2


def dense_quadratic(row, vector):
    factor = linalg.cho_factor(linalg.toeplitz(row[: len(vector)]))
    return vector @ linalg.cho_solve(factor, vector)


def dense_loglik(row, vector):
    log_determinant = np.linalg.slogdet(2 * np.pi * linalg.toeplitz(row[: len(vector)]))[1]
    return -(log_determinant + dense_quadratic(row, vector)) / 2


def z_score(samples, expected):
    """How many standard errors the mean of `samples` lies from `expected`."""
    samples = np.asarray(samples, dtype=float)
    return (samples.mean() - expected) / (samples.std(ddof=1) / np.sqrt(samples.size))


def coverage_z(covered, level=0.95):
    return (np.mean(covered) - level) / np.sqrt(level * (1 - level) / len(covered))


def dense_fbm_covariance(hurst, t):
    """Of fBM at any times, pinned a step before the first."""
    power = (t - t[0] + 1) ** (2 * hurst)
    return (power[:, None] + power - np.abs(t[:, None] - t) ** (2 * hurst)) / 2


def dense_fbm(hurst, t, seed=1):
    """A path that owes nothing to the package's sampler."""
    factor = linalg.cholesky(dense_fbm_covariance(hurst, t), lower=True)
    return factor @ np.random.default_rng(seed).standard_normal(t.size)


def warned(result, words):
    return any(words in message for message in result.warnings)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
