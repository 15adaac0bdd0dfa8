"""NumPy's standard normals from an SFC64 generator, the same numbers in a third of the time.

NumPy and Numba both call the generator through a pointer, and on many processors they branch on
the random sign. Here the state stays in registers, and the sign is a factor.

The method is Marsaglia and Tsang's ziggurat (2000). Layers of equal area cover the density. Layer 1
is at the top, 255 is the widest, and 0 is the base, which also stands for the tail. A word of 64
bits holds a layer (8 bits), a sign (1) and a position along the layer (52).
"""

import hashlib
import math
from functools import cache

import numpy as np

from fouinfer.messages.errors import ComputationError
from fouinfer.runtime.arrays import Floats, compiled

LAYERS = 256
POSITIONS = 2**52
RELEASED_WIDTHS = "a0602c341df2243e"  # the start of their SHA-256, with NumPy 2.0 to 2.5
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


def fill_with_normals(generator: np.random.Generator, out: Floats) -> None:
    """As `generator.standard_normal(out=out)`, for a generator of SFC64."""
    stored = generator.bit_generator.state
    words = stored["state"]["state"]
    words[:] = _fill(tuple(words), *_layers(), out)
    generator.bit_generator.state = stored


@cache
def _layers() -> tuple[Floats, Floats]:
    """Each layer's width, and the width of its part that lies wholly under the density.

    NumPy does not publish its widths, and computing them would change the last digits of a seed's
    paths. But the state (word, 0, 0, 0) gives that word next, so we draw position 1 of each layer.
    """
    bits, widths = np.random.SFC64(0), np.empty(LAYERS)
    for layer in range(LAYERS):
        words = np.array([2 * LAYERS + layer, 0, 0, 0], np.uint64)
        bits.state = {**bits.state, "state": {"state": words}}
        widths[layer] = np.random.Generator(bits).standard_normal() * POSITIONS
    if not hashlib.sha256(widths.astype("<f8").tobytes()).hexdigest().startswith(RELEASED_WIDTHS):
        raise ComputationError(
            f"NumPy {np.__version__} draws normals in a new way, so a seed would give other paths. "
            "Upgrade fouinfer, or install 'numpy<2.6'."
        )
    return widths, np.concatenate([widths[-1:], [0.0], widths[1:-1]])


@compiled
def _fill(state: State, widths: Floats, inner_widths: Floats, out: Floats) -> State:
    filled = 0
    while filled < out.size:
        word, state = _next_word(state)
        layer, sign = word & (LAYERS - 1), 1 - (word >> 7 & 2)
        position = word >> 9 & (POSITIONS - 1)
        x = position / POSITIONS * widths[layer]
        if x >= inner_widths[layer]:  # one draw in 70
            if layer == 0:
                x, state = _from_tail(state, inner_widths[0])
                sign = 1 - (position >> 7 & 2)
            else:
                height, state = _next_uniform(state)
                bottom, top = _density(widths[layer]), _density(inner_widths[layer])
                if bottom + height * (top - bottom) >= _density(x):
                    continue
        out[filled] = sign * x
        filled += 1
    return state


@compiled
def _from_tail(state: State, start: float) -> tuple[float, State]:
    """A normal beyond `start`, by rejection from an exponential."""
    while True:
        first, state = _next_uniform(state)
        second, state = _next_uniform(state)
        excess = -(1 / start) * math.log1p(-first)
        if excess * excess < -2 * math.log1p(-second):
            return start + excess, state


@compiled
def _density(x: float) -> float:
    return math.exp(-0.5 * x * x)


@compiled
def _next_uniform(state: State) -> tuple[float, State]:
    word, state = _next_word(state)
    return (word >> 11 & (2**53 - 1)) / 2**53, state


@compiled
def _next_word(state: State) -> tuple[np.int64, State]:
    """A step of Doty-Humphrey's SFC64. Numba would make a float of mixed signed and unsigned."""
    a, b, c, count = state
    word, bits = a + b + count, np.uint64
    rotated = c << bits(24) | c >> bits(40)
    return np.int64(word), (b ^ b >> bits(11), c * bits(9), rotated + word, count + bits(1))
