"""The process and the two estimators of Table 1 in Shimotsu and Phillips (2005)."""

import numpy as np
from scipy import fft, optimize

GRID = np.linspace(-6, 6, 49)


def differenced(x, d):
    """(1 − L)^d x, with zeros before the start. It has a row for each d, if there are several."""
    k = np.arange(1, x.size)
    ratios = (k - 1 - np.expand_dims(d, -1)) / k
    weights = np.insert(np.cumprod(ratios, axis=-1), 0, 1, axis=-1)
    return fft.irfft(fft.rfft(weights, 2 * x.size) * fft.rfft(x, 2 * x.size))[..., : x.size]


def integrated(rng, t, *, d):
    """Standard normals, integrated to the order d from a start at zero."""
    return differenced(rng.standard_normal(t.size), -d)


def lw(x, dt, m=56):
    """The local Whittle estimator, on the lowest m frequencies."""
    logs, power = _log_frequencies(x.size, m), _periodogram(x, m)

    def objective(d):
        scaled = np.exp(2 * np.multiply.outer(d, logs)) * power
        return np.log(scaled.mean(axis=-1)) - 2 * d * logs.mean()

    return _minimum(objective)


def elw(x, dt, m=56):
    """The exact local Whittle estimator, which differences the record by each d that it tries."""
    logs = _log_frequencies(x.size, m)

    def objective(d):
        return np.log(_periodogram(differenced(x, d), m).mean(axis=-1)) - 2 * d * logs.mean()

    return _minimum(objective)


def _log_frequencies(n, m):
    return np.log(2 * np.pi * np.arange(1, m + 1) / n)


def _periodogram(x, m):
    return abs(fft.rfft(x)[..., 1 : m + 1]) ** 2


def _minimum(objective):
    """The least on the grid, refined between its neighbours."""
    best = objective(GRID).argmin()
    bounds = GRID[max(best - 1, 0)], GRID[min(best + 1, GRID.size - 1)]
    return optimize.minimize_scalar(objective, bounds=bounds, method="bounded").x
