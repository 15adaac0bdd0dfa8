"""Quadratic forms in O(nK) time and O(K) memory, if the covariance is a sum of K exponentials.

Schur's recursion carries three sequences of the lag k ≥ 1, at each time t:

- `forward`, the covariance of xₜ₊ₖ with the error of predicting xₜ from its past;
- `backward`, the same with the error of predicting x₀ from x₁ … xₜ;
- `predicted`, the mean of xₜ₊ₖ given x₀ … xₜ.

A step shifts them by a lag and adds multiples of one to another. Sums of the same exponentials are
closed under both, so each sequence is its value at lag 1 and K amplitudes at lag 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fouinfer.messages.errors import ComputationError
from fouinfer.runtime.arrays import Floats, compiled_sum
from fouinfer.toeplitz.levinson import SINGULAR


@dataclass(frozen=True)
class Exponentials:
    """An autocovariance: `variance` at lag 0, `first` at 1, then Σ amplitudes · decays^(k − 2)."""

    variance: float
    first: float
    amplitudes: Floats
    decays: Floats


def gram(covariance: Exponentials, stretches: Sequence[Floats], level: float = 0.0) -> Floats:
    """(x′P⁻¹x, 1′P⁻¹x, 1′P⁻¹1), summed over independent stretches x, each less the `level`."""
    sums, parts = np.zeros(3), (covariance.amplitudes, covariance.decays)
    for stretch in stretches:
        sums += _sums(covariance.variance, covariance.first, *parts, stretch, level)
    if not np.isfinite(sums).all():
        raise ComputationError(SINGULAR)
    return sums


@compiled_sum
def _sums(
    variance: float, first: float, amplitudes: Floats, decays: Floats, values: Floats, level: float
) -> tuple[float, float, float]:
    """`variance` is that of the error of prediction, which for a constant is `unpredicted`."""
    forward = amplitudes.copy()
    backward = amplitudes.copy()
    predicted = np.zeros(decays.size)
    forward_1 = backward_1 = first
    backward_2 = amplitudes.sum()
    predicted_1 = 0.0
    predicted_2 = 0.0
    squares, cross, ones, unpredicted = 0.0, 0.0, 0.0, 1.0
    for t in range(values.size):
        error, precision = values[t] - level - predicted_1, 1 / variance if variance > 0 else np.nan
        gain, partial = error * precision, backward_1 * precision
        squares, cross = squares + error * gain, cross + unpredicted * gain
        ones += unpredicted * unpredicted * precision
        variance, unpredicted = variance - partial * backward_1, unpredicted * (1 - partial)
        predicted_1 = predicted_2 + gain * forward_1
        forward_1, backward_1 = forward_1 - partial * backward_2, backward_2 - partial * forward_1
        backward_2 = predicted_2 = 0.0
        for j in range(decays.size):
            ahead, behind = forward[j], decays[j] * backward[j]
            predicted[j] = decays[j] * predicted[j] + gain * ahead
            forward[j], backward[j] = ahead - partial * behind, behind - partial * ahead
            backward_2, predicted_2 = backward_2 + backward[j], predicted_2 + predicted[j]
    return squares, cross, ones
