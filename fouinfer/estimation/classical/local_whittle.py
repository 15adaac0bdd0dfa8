"""The local Whittle estimator (Künsch, 1987; Robinson, 1995, Ann. Statist. 23, 1630)."""

import numpy as np

from fouinfer.estimation.classical.slopes import HurstEstimates, log_slopes, low_periodogram
from fouinfer.messages.errors import ComputationError
from fouinfer.runtime.arrays import Floats

MOST_STEPS, LONGEST_STEP, SETTLED = 60, 0.25, 1e-9


def local_whittle(paths: Floats, exponent: float = 0.65, trim: int = 0) -> HurstEstimates:
    """Whittle's likelihood of the density Gω^(1 − 2H), at the lowest n^`exponent` frequencies.

    With G profiled out, and ν the centred log ω, it minimises log Σ I e^((2H − 1)ν). That is
    convex, so Newton's method serves all paths at once. The standard error is 1 / (2 √Σν²), which
    unlike Robinson's limit holds in short records (Hurvich and Chen, 2000).
    """
    omega, power = low_periodogram(paths, exponent, trim)
    logs = np.log(omega) - np.log(omega).mean()
    hurst = 0.5 - log_slopes(logs, power) / 2
    for _ in range(MOST_STEPS):
        weights = power * np.exp(np.outer(2 * hurst - 1, logs))
        mean, square = (weights @ each / weights.sum(axis=1) for each in (logs, logs**2))
        steps = mean / (2 * (square - mean**2))
        hurst -= np.clip(steps, -LONGEST_STEP, LONGEST_STEP)
        if np.abs(steps).max() < SETTLED:
            return HurstEstimates(hurst, float(0.5 / np.sqrt(logs @ logs)))
    raise ComputationError("The local Whittle search did not settle. Try another method.")
