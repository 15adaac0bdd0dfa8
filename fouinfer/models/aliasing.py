"""The sum over aliases, Σₖ s(|ω + 2πk|), that turns a continuous density into a sampled one."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from fouinfer.models.rational import TAIL_FROM
from fouinfer.runtime.arrays import Floats, compiled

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
_SUMMED_SHARES = special.erfc((_FAR_ALIASES.ravel() - _HANDOVER) / _HANDOVER_WIDTH) / 2
_NODE_COSINES = np.cos(_NODE_OFFSETS[0])


class AliasRule(NamedTuple):
    """A sum over aliases at B frequencies, in the arrays that `rational_aliases` describes."""

    nodes: Floats
    gains: Floats
    weights: Floats
    tail_weight: float
    interpolation: Floats


class FrequencyGrid:
    """Frequencies in (0, π], prepared for many aliased sums."""

    def __init__(self, omega: Floats) -> None:
        self.omega = omega
        self.difference_gain = 4 * np.sin(omega / 2) ** 2
        self._near = np.stack([omega, 2 * np.pi - omega, 2 * np.pi + omega])
        self._aliases = np.concatenate([self._near.ravel(), _FAR_ALIASES.ravel()])
        basis = chebyshev.chebvander(2 * (omega / np.pi) ** 2 - 1, _NODES.size - 1)
        self.interpolation = basis @ _NODES_TO_COEFFICIENTS
        self._interpolation_by_node = np.ascontiguousarray(self.interpolation.T)
        self._rules: dict[float, AliasRule] = {}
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
        nodes, gains, weights, _, _ = self.rule(exposure)
        values = shape(np.sqrt(nodes[1]))
        near, far = values[: gains.size].reshape(3, -1) * gains, weights @ values[gains.size :]
        return np.asarray(near[0] + near[1] + near[2] + self.interpolation @ far)

    def rule(self, exposure: float) -> AliasRule:
        """The rule for this exposure, which may be 0."""
        if not (rule := self._rules.get(exposure)):
            if exposure:
                further, weights = _far_rule(exposure)
                gains, tail_weight = _exposure_gains(self._near, exposure), 0.0
            else:
                further, weights = _unexposed_far_rule()
                gains, tail_weight = np.ones(self._near.shape), 1 / math.pi
            if len(self._rules) > 8:
                self._rules.clear()
            nodes = np.concatenate([self._logs_and_squares, _logs_and_squares(further)], axis=1)
            rule = AliasRule(nodes, gains, weights, tail_weight, self._interpolation_by_node)
            self._rules[exposure] = rule
        return rule

    @cached_property
    def _logs_and_squares(self) -> Floats:
        return _logs_and_squares(self._aliases)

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


def _logs_and_squares(omega: Floats) -> Floats:
    return np.array([np.log(omega), omega * omega])


@compiled
def _exposure_gain(phase: float) -> float:
    sinc = math.sin(phase / 2) / (phase / 2)
    return sinc * sinc


@compiled
def _exposure_gains(omega: Floats, exposure: float) -> Floats:
    gains = np.empty(omega.shape)
    for k in range(omega.size):
        gains.flat[k] = _exposure_gain(omega.flat[k] * exposure)
    return gains


@compiled
def _integral_share(omega: float) -> float:
    return math.erfc((_HANDOVER - omega) / _HANDOVER_WIDTH) / 2


@cache
def _unexposed_far_rule() -> tuple[Floats, Floats]:
    """As `_far_rule`, for no exposure. Its integrals stop at `TAIL_FROM`."""
    gauss_nodes, gauss_weights = legendre.leggauss(3)
    halves = (TAIL_FROM - _TAIL_STARTS[..., None]) / 2
    nodes = _TAIL_STARTS[..., None] + halves * (gauss_nodes + 1)
    parts = np.broadcast_to(_WEIGHTS, _FAR_ALIASES.shape), halves * gauss_weights / (2 * np.pi)
    return nodes.ravel(), np.hstack([_by_chebyshev_node(each) for each in parts])


def _by_chebyshev_node(weights: Floats) -> Floats:
    """From 2 × C × J weights, the C × 2CJ matrix in which each row has only its own node's."""
    return (np.eye(_NODES.size)[:, None, :, None] * weights).reshape(_NODES.size, -1)


@compiled
def _far_rule(exposure: float) -> tuple[Floats, Floats]:
    """Nodes of the integral; and weights, (Chebyshev nodes) × (far aliases, then those nodes).

    By Poisson's formula, the smooth remainder of the sum is its integral, plus a term in cos ω
    where sinc² oscillates nearly in step with the aliases. Fast oscillations integrate to
    nothing, so they are damped before the nodes, which are even in log ω, stop resolving them.
    """
    last, first = math.log(300 / exposure), math.log(15)
    nodes = np.empty(math.ceil((last + 3.3 - first) / _LOG_SPACING))
    _, rows, orders = _FAR_ALIASES.shape
    summed = _FAR_ALIASES.size
    weights = np.zeros((rows, summed + nodes.size))
    for k in range(summed):
        row, omega = k // orders % rows, _FAR_ALIASES.flat[k]
        weights[row, k] = _SUMMED_SHARES[k] * _exposure_gain(omega * exposure)
    for k in range(nodes.size):
        log = first + k * _LOG_SPACING
        stretch = math.exp(2 * (log - last)) / 30  # hurries through the last ten decades
        nodes[k] = omega = math.exp(log + stretch)
        weight = _LOG_SPACING * (1 + 2 * stretch) * omega * _integral_share(omega) / math.pi
        phase, beat = omega * exposure, omega * (1 - exposure)
        damping, tail = -math.pow(phase / _DAMPED_BEYOND, 4.0), 2 / (phase * phase)
        gain = math.exp(damping) * _exposure_gain(phase) - math.expm1(damping) * tail
        in_step = 0.0
        if exposure > 0.5:
            in_step = math.exp(-math.pow(beat / _DAMPED_BEYOND, 4.0)) * math.cos(beat) * tail
        for row in range(rows):
            weights[row, summed + k] = weight * (gain - _NODE_COSINES[row] * in_step)
    return nodes, weights


@cache
def mean_rule(panels: int = 24) -> tuple[FrequencyGrid, Floats]:
    """Nodes and weights for a mean over (0, π): Gauss panels that shrink threefold towards 0."""
    nodes, weights = legendre.leggauss(12)
    edges = np.concatenate([[0.0], np.pi * 3.0 ** np.arange(1 - panels, 1)])
    halves = np.diff(edges)[:, None] / 2
    omega = edges[:-1, None] + halves * (nodes + 1)
    return FrequencyGrid(omega.ravel()), (halves * weights).ravel() / np.pi
