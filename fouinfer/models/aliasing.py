"""The sum over aliases, Σₖ s(|ω + 2πk|), that turns a continuous density into a sampled one."""

import math
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from fouinfer.runtime.arrays import Floats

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

# Under an exposure the terms oscillate, so the sum hands over to the integral smoothly instead.
_HANDOVER, _HANDOVER_WIDTH = 85.0, 16.0
_LOG_SPACING = 0.04
_DAMPED_BEYOND = 30.0


class FrequencyGrid:
    """Frequencies in (0, π], prepared for many aliased sums."""

    def __init__(self, omega: Floats) -> None:
        self.omega = omega
        self.difference_gain = 4 * np.sin(omega / 2) ** 2
        self._near = np.stack([omega, 2 * np.pi - omega, 2 * np.pi + omega])
        self._aliases = np.concatenate([self._near.ravel(), _FAR_ALIASES.ravel()])
        basis = chebyshev.chebvander(2 * (omega / np.pi) ** 2 - 1, _NODES.size - 1)
        self.interpolation = basis @ _NODES_TO_COEFFICIENTS
        self._exposed: dict[float, tuple[Floats, Floats, Floats]] = {}
        self._unfolded: dict[int, Unfolded] = {}

    def alias(self, shape: Density, tail: Density) -> Floats:
        """To about 1e-10 relative. `tail` is the integral of `shape` from ω to infinity."""
        values, split = shape(self._aliases), self._near.size
        near = values[:split].reshape(3, -1)
        far = values[split:].reshape(2, _NODES.size, -1) @ _WEIGHTS
        far += tail(_TAIL_STARTS) / (2 * np.pi)
        return np.asarray(near[0] + near[1] + near[2] + self.interpolation @ (far[0] + far[1]))

    def alias_exposed(self, shape: Density, exposure: float) -> Floats:
        """The same for `shape` times sinc²(ω·exposure/2), for exposure ≤ 1.

        It is good to a few parts in 10⁶, and to 3e-5 where `shape` is flat far beyond 1/exposure.
        """
        if not (rule := self._exposed.get(exposure)):
            nodes, weights = _far_rule(exposure)
            if len(self._exposed) > 8:
                self._exposed.clear()
            nodes = np.concatenate([self._aliases, nodes])
            rule = self._exposed[exposure] = nodes, _exposure_gain(self._near * exposure), weights
        nodes, gains, weights = rule
        values = shape(nodes)
        near, far = values[: gains.size].reshape(3, -1) * gains, weights @ values[gains.size :]
        return np.asarray(near[0] + near[1] + near[2] + self.interpolation @ far)

    def unfolded(self, block: int) -> "Unfolded":
        if not (found := self._unfolded.get(block)):
            found = Unfolded(self, block)
            self._unfolded = {block: found}  # only the latest is kept
        return found


class Unfolded:
    """The frequencies (ω + 2πj) / block of a finer record, which means of blocks fold onto ω.

    As in a sum over aliases, three are taken at each ω, and the sum of the rest is interpolated.
    """

    def __init__(self, coarse: FrequencyGrid, block: int) -> None:
        near = coarse.omega + 2 * np.pi * np.array([0, -1, 1])[:block, None]
        far = _NODE_OFFSETS[0] + 2 * np.pi * np.arange(2, block - 1)[:, None]
        omega = np.abs(np.concatenate([near.ravel(), far.ravel()])) / block
        self.grid = FrequencyGrid(np.minimum(omega, 2 * np.pi - omega))
        self._coarse = coarse
        self._block = block
        self._split = near.size

    def fold(self, fine_density: Floats) -> Floats:
        """The density of the means, whose filter is Fejér's kernel."""
        terms, coarse = fine_density / self.grid.difference_gain, self._coarse
        near = terms[: self._split].reshape(-1, coarse.omega.size).sum(axis=0)
        far = coarse.interpolation @ terms[self._split :].reshape(-1, _NODES.size).sum(axis=0)
        return np.asarray((near + far) * coarse.difference_gain / self._block**3)


def _exposure_gain(phase: Floats) -> Floats:
    return (np.sin(phase / 2) / (phase / 2)) ** 2


def _integral_share(omega: Floats) -> Floats:
    return np.asarray(special.erfc((_HANDOVER - omega) / _HANDOVER_WIDTH) / 2)


_SUMMED_SHARE = 1 - _integral_share(_FAR_ALIASES)


@lru_cache(maxsize=16)
def _far_rule(exposure: float) -> tuple[Floats, Floats]:
    """Nodes of the integral; and weights, (Chebyshev nodes) × (far aliases, then those nodes).

    By Poisson's formula, the smooth remainder of the sum is its integral, plus a term in cos ω
    where sinc² oscillates nearly in step with the aliases. Fast oscillations integrate to
    nothing, so they are damped before the nodes, which are even in log ω, stop resolving them.
    """
    last = math.log(300 / exposure)
    grid = np.arange(math.log(15), last + 3.3, _LOG_SPACING)
    stretch = np.exp(grid - last) ** 2 / 30  # hurries through the last ten decades
    nodes = np.exp(grid + stretch)
    weights = _LOG_SPACING * (1 + 2 * stretch) * nodes * _integral_share(nodes) / np.pi
    phase, beat = nodes * exposure, nodes * (1 - exposure)
    damping = -((phase / _DAMPED_BEYOND) ** 4)
    gain = np.exp(damping) * _exposure_gain(phase) - 2 * np.expm1(damping) / phase**2
    in_step = 2 * np.exp(-((beat / _DAMPED_BEYOND) ** 4)) * np.cos(beat) / phase**2
    cosines = np.cos(_NODE_OFFSETS[0]) if exposure > 0.5 else np.zeros(_NODES.size)
    integral = weights * (gain - cosines[:, None] * in_step)
    terms = _SUMMED_SHARE * _exposure_gain(_FAR_ALIASES * exposure)
    summed = np.eye(_NODES.size)[:, None, :, None] * terms
    return nodes, np.hstack([summed.reshape(_NODES.size, -1), integral])


@cache
def mean_rule(panels: int = 24) -> tuple[FrequencyGrid, Floats]:
    """Nodes and weights for a mean over (0, π): Gauss panels that shrink threefold towards 0."""
    nodes, weights = legendre.leggauss(12)
    edges = np.concatenate([[0.0], np.pi * 3.0 ** np.arange(1 - panels, 1)])
    halves = np.diff(edges)[:, None] / 2
    omega = edges[:-1, None] + halves * (nodes + 1)
    return FrequencyGrid(omega.ravel()), (halves * weights).ravel() / np.pi
