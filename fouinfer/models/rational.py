"""The sum over aliases for fBM behind a low-pass and a high-pass filter, in one compiled loop.

With the fast time ε and the slow rate r, the shape of each of our continuous models is

    s(ω) = ω^(1−2H) / ((r² + ω²)(1 + ε²ω²)).

fBM has ε = r = 0, kinetic fBM r = 0, and fOU ε = 0. A fit needs the sum over a thousand times.
"""

import math
from typing import TypeVar

import numpy as np

from fouinfer.runtime.arrays import Floats, compiled_sum

Frequency = TypeVar("Frequency", float, Floats)

# Beyond this frequency s is integrated by the trapezoidal rule in u, at ω = TAIL_FROM (1 + eᵘ).
# The poles of s lie π/2 or more from the real u, so the rule's error is about e^(−π²/spacing).
TAIL_FROM, _SPACING = 49 * math.pi, 0.5
_BEYOND = TAIL_FROM * np.exp(np.arange(-22, 110, _SPACING))
_TAIL_LOGS, _TAIL_SQUARES = np.log(TAIL_FROM + _BEYOND), (TAIL_FROM + _BEYOND) ** 2
# This far above its corners, s is a power law to 1e-10. The rest of the rule is geometric.
_FAR_SQUARED = 1e10


def rational_shape(hurst: float, fast: float, rate: float, omega: Frequency) -> Frequency:
    """s(ω), for ω > 0."""
    square = omega * omega
    power: Frequency = omega ** (1 - 2 * hurst)
    return power / ((rate * rate + square) * (1 + fast * fast * square))


@compiled_sum
def rational_tail(hurst: float, fast: float, rate: float) -> float:
    """The integral of s from `TAIL_FROM` to infinity."""
    if not (fast or rate):
        return math.pow(TAIL_FROM, -2 * hurst) / (2 * hurst)
    total = term = low_pass = 0.0
    for k in range(_BEYOND.size):
        square = _TAIL_SQUARES[k]
        low_pass = fast * fast * square
        term = _BEYOND[k] * math.exp((1 - 2 * hurst) * _TAIL_LOGS[k])
        term /= (rate * rate + square) * (1 + low_pass)
        total += term
        is_far = square > _FAR_SQUARED * max(rate * rate, _FAR_SQUARED * TAIL_FROM)
        if (is_far and not fast) or (low_pass > _FAR_SQUARED and term < 1e-12 * total):
            break
    decay = 2 * hurst + (2 if low_pass > 1 else 0)
    return _SPACING * (total + term / math.expm1(decay * _SPACING))


@compiled_sum
def rational_aliases(
    hurst: float,
    fast: float,
    rate: float,
    nodes: Floats,
    gains: Floats,
    weights: Floats,
    tail_weight: float,
    interpolation: Floats,
) -> Floats:
    """The sum at each of B frequencies, by an `AliasRule`.

    `nodes` is 2 × (3B + K): the logarithms and the squares of the three nearest aliases of each
    frequency, which have the `gains`, and of K further nodes. The `weights`, C × K, take those to
    C values of the far aliases' sum, and the `interpolation`, C × B, takes these to each ω.
    Each of the C values also gets `rational_tail` times the `tail_weight`.
    """
    values = np.empty(nodes.shape[1])
    for k in range(values.size):
        values[k] = math.exp((1 - 2 * hurst) * nodes[0, k])
    for k in range(values.size):
        values[k] /= (rate * rate + nodes[1, k]) * (1 + fast * fast * nodes[1, k])
    count = interpolation.shape[1]
    sums, far = np.zeros(count), values[3 * count :]
    for alias in range(3):
        own, own_gains = values[alias * count :], gains[alias]
        for b in range(count):
            sums[b] += own[b] * own_gains[b]
    tail = tail_weight * rational_tail(hurst, fast, rate) if tail_weight else 0.0
    for c in range(len(weights)):
        total = tail
        for k in range(far.size):
            total += weights[c, k] * far[k]
        for b in range(count):
            sums[b] += interpolation[c, b] * total
    return sums
