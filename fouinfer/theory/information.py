"""The Cramér–Rao bound, from the Fisher information."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg

from fouinfer.models import Model
from fouinfer.models.aliasing import mean_rule
from fouinfer.runtime.arrays import Floats

STEP = 1e-5


def hurst_bound(model: Model, n: int) -> float:
    """The least standard deviation of an unbiased Ĥ from n increments, all else unknown too.

    For large n, the information is (n/2) times the mean over frequency of ∇log f ∇log f′.
    """
    scores = _scores(model, n)
    return _bound(scores[:, 0], scores[:, 1:])


def log_sigma_sq_bound(model: Model, n: int) -> float:
    """The same for log σ², with H known."""
    scores = _scores(model, n)
    return _bound(scores[:, -1], scores[:, 1:-1])


def _scores(model: Model, n: int) -> Floats:
    """Frequencies × (H, the other parameters, log σ²), whose Gram matrix is the information."""
    grid, weights = mean_rule()
    density = model.density(grid)
    scores = [np.log(other.density(grid) / density) / STEP for other in _nudged(model)]
    scores.append(np.ones(density.size))
    return np.asarray(np.array(scores).T * np.sqrt(weights * n / 2)[:, None])


def _bound(own: Floats, others: Floats) -> float:
    """It is set by the part of a score that the other scores cannot mimic."""
    return 1 / math.hypot(*(own - others @ np.linalg.lstsq(others, own)[0]))


def hurst_bound_at(model: Model, times: Floats) -> float:
    """The same for a path seen at these times, with an unknown drift. Exact, and O(n³)."""
    rows, columns = np.triu_indices(times.size, 1)
    lags, places = np.unique(times[columns] - times[rows], return_inverse=True)

    def covariance(model: Model) -> Floats:
        """Of the changes in velocity, which a drift does not reach."""
        half = np.zeros((times.size, times.size))
        half[rows, columns] = -model.mean_squared_displacement(lags)[places] / 2
        matrix = half + half.T
        for _ in range(2):
            matrix = np.diff(np.diff(matrix) / np.diff(times)).T
        return matrix

    central = covariance(model)
    factor = linalg.cho_factor(central)
    changes = (covariance(each) - central for each in _nudged(model))
    slopes = [*(linalg.cho_solve(factor, each) / STEP for each in changes), np.eye(len(central))]
    information = np.array([[np.einsum("ij,ji", a, b) / 2 for a in slopes] for b in slopes])
    return math.sqrt(np.linalg.inv(information)[0, 0])


def _nudged(model: Model) -> list[Model]:
    """The model with each unknown moved in turn, H first. The exposure counts as known."""
    process, seen = model.process, model.observation
    changes = [{"hurst": process.hurst + STEP}]
    changes += [{name: value + STEP * (value or 1)} for name, value in process.values.items()]
    nudged = [Model(replace(process, **change), seen) for change in changes]
    noisier = replace(seen, noise_variance=seen.noise_variance * (1 + STEP))
    return [*nudged, Model(process, noisier)] if seen.noise_variance else nudged
