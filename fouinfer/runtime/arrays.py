"""Array types, and the decorator for the few loops that NumPy cannot vectorise."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from fouinfer.runtime.compile_cache import attach_cache

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

Loop = TypeVar("Loop", bound=Callable[..., object])


def compiled(function: Loop, *, reorder_sums: bool = False) -> Loop:
    """Compile with Numba on first use. The result releases the GIL and is cached on disk.

    Let the caller allocate a long result: NumPy asks the system for huge pages, and Numba does not.
    Prefer loops to lists and array expressions, each of which adds up to a second to a first run.

    Write `x * x`, and leave `x**2` to `compiled_sum`. Numba compiles whole powers once, with the
    options of their first user, so the last digits would depend on which loop ran first.
    """
    options = {
        "nogil": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract"} if reorder_sums else False,
    }
    dispatcher = numba.njit(**options)(function)
    attach_cache(dispatcher)
    return cast(Loop, dispatcher)


def compiled_sum(function: Loop) -> Loop:
    """As `compiled`, but sums may be reordered so that they vectorise."""
    return compiled(function, reorder_sums=True)


@compiled_sum
def dot(left: Floats, right: Floats) -> float:
    """Inner product. Unlike that of BLAS, its rounding does not depend on the thread count."""
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


def joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """End to end. A lone part is not copied, since it may be very long."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def squared_moduli(values: Complexes) -> Floats:
    """|z|², with no array but the result."""
    return _fill_squared_moduli(values, np.empty(values.size))


@compiled
def _fill_squared_moduli(values: Complexes, out: Floats) -> Floats:
    for i in range(values.size):
        value = values[i]
        out[i] = value.real * value.real + value.imag * value.imag
    return out


def chebyshev_rule(grid: Floats, count: int) -> tuple[Floats, Floats]:
    """Nodes that span an ascending grid, and the matrix (grid × nodes) that interpolates to it."""
    middle, half = (grid[0] + grid[-1]) / 2, (grid[-1] - grid[0]) / 2
    nodes = chebyshev.chebpts1(count)
    basis = chebyshev.chebvander((grid - middle) / half, count - 1)
    return middle + half * nodes, basis @ np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
