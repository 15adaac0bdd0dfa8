"""The Cramér–Rao bound, from the Fisher information."""

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from fouinfer.models import Model
from fouinfer.models.aliasing import mean_rule
from fouinfer.runtime.arrays import Floats

STEP = 1e-5


@dataclass(frozen=True)
class Information:
    """The Fisher information of a record, as the Gram matrix of its `scores`.

    Those have a column for each of the `unknowns`: `hurst`, the process's own parameters in steps,
    any `log_noise` variance as a share of σ², and `log_sigma_sq` of a step.
    """

    scores: Floats
    unknowns: tuple[str, ...]

    def bound(self, weights: Mapping[str, float], known: Container[str] = ()) -> float:
        """The least standard deviation of an unbiased estimator of Σ weight × unknown.

        It is set by the part of that sum's score that the other scores cannot mimic.
        """
        columns = dict(zip(self.unknowns, self.scores.T, strict=True))
        lead = next(iter(weights))
        own = columns.pop(lead) / weights[lead]
        free = [
            each - weights.get(name, 0) * own for name, each in columns.items() if name not in known
        ]
        others = np.array(free).reshape(-1, own.size).T
        return 1 / math.hypot(*(own - others @ np.linalg.lstsq(others, own)[0]))


def hurst_bound(model: Model, n: int) -> float:
    """The least standard deviation of an unbiased Ĥ from n increments, all else unknown too."""
    return information(model, n).bound({"hurst": 1})


def log_sigma_sq_bound(model: Model, n: int) -> float:
    """The same for log σ², with H known."""
    return information(model, n).bound({"log_sigma_sq": 1}, known=["hurst"])


def information(model: Model, n: int) -> Information:
    """That of many increments: n/2 times the mean over frequency of ∇log f ∇log f′."""
    grid, weights = mean_rule()
    density, nudged = model.density(grid), _nudged(model)
    scores = [np.log(other.density(grid) / density) / step for other, step in nudged.values()]
    scores.append(np.ones(density.size))
    weighted = np.array(scores).T * np.sqrt(weights * n / 2)[:, None]
    return Information(weighted, (*nudged, "log_sigma_sq"))


def information_at(model: Model, times: Floats) -> Information:
    """That of a path seen at these times, with an unknown drift. It is exact, and costs O(n³)."""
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
    nudged = _nudged(model)
    changes = ((covariance(each) - central) / step for each, step in nudged.values())
    slopes = [*(linalg.cho_solve(factor, each) for each in changes), np.eye(len(central))]
    gram = np.array([[np.einsum("ij,ji", a, b) / 2 for a in slopes] for b in slopes])
    values, vectors = np.linalg.eigh(gram)
    return Information((vectors * np.sqrt(abs(values))).T, (*nudged, "log_sigma_sq"))


def _nudged(model: Model) -> dict[str, tuple[Model, float]]:
    """The model with each unknown moved in turn, and by how much. The exposure counts as known."""
    process, seen = model.process, model.observation
    steps = {"hurst": STEP} | {name: STEP * (value or 1) for name, value in process.values.items()}
    values = {"hurst": process.hurst, **process.values}
    nudged = {
        name: (Model(replace(process, **{name: values[name] + step}), seen), step)
        for name, step in steps.items()
    }
    if seen.noise_variance:
        noisier = replace(seen, noise_variance=seen.noise_variance * (1 + STEP))
        nudged["log_noise"] = Model(process, noisier), STEP
    return nudged
