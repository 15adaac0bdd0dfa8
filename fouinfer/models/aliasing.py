"""The sum over aliases, Σₖ s(|ω + 2πk|), that turns a continuous density into a sampled one."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fouinfer.arrays import Floats

Density = Callable[[Floats], Floats]

# Aliases |k| ≥ 2 are analytic for |ω| < 4π, so a short polynomial in ω² holds their sum.
_NODES = chebyshev.chebpts1(7)
_NODE_OFFSETS = np.pi * np.sqrt((_NODES + 1) / 2) * np.array([[1.0], [-1.0]])
_NODES_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))

# Terms up to _LAST are summed and the rest is an integral from _LAST + ½. The last four
# weights add Euler–Maclaurin's corrections, Δ/24 − 17Δ³/5760, about that point.
_LAST = 24
_ORDERS = np.arange(2, _LAST + 3)
_WEIGHTS = 1.0 * (_ORDERS <= _LAST)
_WEIGHTS[-4:] += np.array([0, -1, 1, 0]) / 24 - 17 * np.array([-1, 3, -3, 1]) / 5760
_FAR_ALIASES = 2 * np.pi * _ORDERS + _NODE_OFFSETS[..., None]
_TAIL_STARTS = 2 * np.pi * (_LAST + 0.5) + _NODE_OFFSETS


class FrequencyGrid:
    """Frequencies in (0, π], prepared for many aliased sums of about 1e-10 relative error."""

    def __init__(self, omega: Floats) -> None:
        self.omega = omega
        self.difference_gain = 4 * np.sin(omega / 2) ** 2
        self._near_aliases = np.stack([omega, 2 * np.pi - omega, 2 * np.pi + omega])
        basis = chebyshev.chebvander(2 * (omega / np.pi) ** 2 - 1, _NODES.size - 1)
        self._interpolation = basis @ _NODES_TO_COEFFICIENTS

    def alias(self, shape: Density, tail: Density) -> Floats:
        far = shape(_FAR_ALIASES) @ _WEIGHTS + tail(_TAIL_STARTS) / (2 * np.pi)
        return np.asarray(
            shape(self._near_aliases).sum(axis=0) + self._interpolation @ (far[0] + far[1])
        )


@cache
def averaging_rule(panels: int = 24) -> tuple[FrequencyGrid, Floats]:
    """Nodes and weights for a mean over (0, π): Gauss panels that shrink threefold towards 0."""
    nodes, weights = legendre.leggauss(12)
    edges = np.concatenate([[0.0], np.pi * 3.0 ** np.arange(1 - panels, 1)])
    halves = np.diff(edges)[:, None] / 2
    omega = edges[:-1, None] + halves * (nodes + 1)
    return FrequencyGrid(omega.ravel()), (halves * weights).ravel() / np.pi
