"""What the classical estimators share: their result, their scales, and a log–log line."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.runtime.arrays import Floats, Integers


class HurstEstimates(NamedTuple):
    """H for each path; its standard error, if theory gives one; and any windows' lengths."""

    hurst: Floats
    se: Floats | float | None = None
    windows: Integers | None = None


def log_slopes(x: Floats, values: Floats, weights: Floats | None = None) -> Floats:
    """The weighted least-squares slope of log `values`, B × K, against the K values of `x`."""
    if not (values > 0).all():
        raise InputError("The series is constant or straight at some scale. Try another method.")
    weights = np.ones(x.size) if weights is None else weights
    centred = x - weights @ x / weights.sum()
    return np.asarray(np.log(values) @ (weights * centred) / (weights @ centred**2))


def window_lengths(shortest: int, longest: int, count: int) -> Integers:
    """At most `count`, evenly spaced in their logarithm."""
    if longest <= shortest or count < 2:
        raise TooFewPointsError(
            f"There are no two windows from {shortest} to {longest} points. Use more data, or "
            "change the settings shortest, share and windows."
        )
    return np.unique(np.geomspace(shortest, longest, count).round().astype(np.int64))


def low_periodogram(paths: Floats, exponent: float, trim: int) -> tuple[Floats, Floats]:
    """The Fourier frequencies `trim` + 1 to n^`exponent`, and the increments' periodogram there."""
    n = paths.shape[1] - 1
    last = min(int(n**exponent + 1e-9), (n - 1) // 2)
    if last - trim < 3:
        raise TooFewPointsError(
            f"Only {max(last - trim, 0)} frequencies are left of {n} steps, and 3 are needed. Use "
            "more data, or a larger setting exponent."
        )
    transform = fft.rfft(np.diff(paths))[:, trim + 1 : last + 1]
    return 2 * np.pi / n * np.arange(trim + 1, last + 1), transform.real**2 + transform.imag**2
