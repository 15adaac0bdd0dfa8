"""The autocovariance of fBM's increments as a sum of about 80 exponentials.

With p = 2H, that of fGn is the mean of ½p(p − 1)(k + T)^(p−2) over a triangular T on (−1, 1). The
power is a Laplace transform, and averaging the points adds their offset U to T. So from lag 2 on,

    γ(k) = p(p − 1) / 2Γ(2 − p) · ∫ s^(2−p) e^(−sk) E e^(−s(T + U)) d log s.

The trapezoidal rule gives that to about 1e-12 of each value. Rounding the decays adds 1e-16 · k.
"""

import math
from functools import lru_cache

import numpy as np

from fouinfer.models.fbm import FBM
from fouinfer.models.model import Model, Observation
from fouinfer.runtime.arrays import Floats
from fouinfer.toeplitz.schur import Exponentials

SPACING = 0.25
# A rate above the first is gone in one step. A weight under e^(−second) counts for nothing.
FASTEST, NEGLIGIBLE = 36.0, 45.0


@lru_cache(maxsize=32)
def increment_exponentials(hurst: float, seen: Observation, lags: int) -> Exponentials:
    """For so many `lags`. Rates under 1 / lags all act alike, so the nodes thin out there."""
    power = 2 - 2 * hurst
    steps = np.arange(-math.log(NEGLIGIBLE / power), math.log(FASTEST * lags), SPACING)
    logs = steps - np.exp(-steps) - math.log(lags)
    rates = np.exp(logs)
    weights = SPACING * (1 + np.exp(-steps)) * np.exp(power * logs - 2 * rates)
    weights *= hurst * (2 * hurst - 1) / math.gamma(power)
    offsets = _sinhc(rates * seen.exposure) * _sinhc(rates) / _sinhc(rates / seen.block)
    weights *= (_sinhc(rates) * offsets) ** 2
    # The slowest decays all round to 1. A decay of 0 stands for the rates that were left out.
    decays, which = np.unique(np.append(np.exp(-rates), 0.0), return_inverse=True)
    variance, first, second = Model(FBM(hurst), seen).increment_autocovariance(3).tolist()
    amplitudes = np.bincount(which, np.append(weights, second - weights.sum()))
    return Exponentials(variance, first, amplitudes.astype(float), decays)


def _sinhc(widths: Floats) -> Floats:
    """E e^V for V uniform on an interval of each width, about 0."""
    halves = np.maximum(widths / 2, 1e-100)
    return np.asarray(np.sinh(halves) / halves)
