"""The Cramér–Rao bound, from the large-n Fisher information."""

import math
from dataclasses import replace

import numpy as np

from fouinfer.models import Observed
from fouinfer.models.aliasing import averaging_rule

STEP = 1e-5


def hurst_bound(observed: Observed, n: int) -> float:
    """The least standard deviation of an unbiased Ĥ from n increments, all else unknown too.

    The information is (n/2) times the mean over frequency of ∇log f ∇log f′.
    """
    grid, weights = averaging_rule()
    model, density = observed.model, observed.density(grid)
    nudged = [replace(observed, model=replace(model, hurst=model.hurst + STEP))]
    if model.has_epsilon:
        nudged.append(replace(observed, model=model.at_step(1 + STEP)))
    scores = [np.log(other.density(grid) / density) / STEP for other in nudged]
    scores.append(np.ones(density.size))
    if observed.noise_variance:
        scores.append(observed.noise_variance / density)
    # The bound is set by the part of H's score that the other scores cannot mimic.
    weighted = np.array(scores).T * np.sqrt(weights * n / 2)[:, None]
    others, own = weighted[:, 1:], weighted[:, 0]
    return 1 / math.hypot(*(own - others @ np.linalg.lstsq(others, own)[0]))
