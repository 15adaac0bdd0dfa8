"""What averaging each point does to second moments, in the time domain.

A point is the mean of `block` readings, 1/`block` of a step apart, each a mean over `exposure`.
Let U be the time between two instants drawn from one point. Then a covariance or a mean squared
displacement f(t) becomes E f(t + U). Closed forms of that cancel badly, so it is a quadrature.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

from fouinfer.runtime.arrays import Floats

Moment = Callable[[Floats], Floats]

# (from this lag over the largest |U|, so many nodes): each rule is good to about 1e-14.
SMOOTH_RULES = ((4.0, 14), (64.0, 6))
# From this lag on, a covariance is a polynomial over ±STENCIL steps, to about 1e-13.
SMOOTH_FROM = 20
STENCIL = 7

# Tanh-sinh quadrature on (0, 1), which does not mind a power law at either end.
_STEPS = np.arange(-22, 23) / 7
_ENDPOINT_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_ENDPOINT_WEIGHTS = np.pi * np.cosh(_STEPS) * _ENDPOINT_NODES * _ENDPOINT_NODES[::-1] / 7
_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(10)
_HALF_NODES = (_GAUSS_NODES + 1) / 2
_TRIANGLE_NODES = np.concatenate([-_HALF_NODES, _HALF_NODES])
_TRIANGLE_WEIGHTS = np.tile(_GAUSS_WEIGHTS * (1 - _HALF_NODES) / 2, 2)


@dataclass(frozen=True)
class Window:
    exposure: float
    block: int = 1

    @property
    def reach(self) -> float:
        """The largest |U|."""
        return self.exposure + (self.block - 1) / self.block

    def smooth(self, moment: Moment, lags: Floats) -> Floats:
        """E moment(|t + U|) at each lag t ≥ 0. `moment` may have a power law's kink at 0 only."""
        rows, nodes, weights = _quadrature(self, lags.tobytes())
        return np.asarray(np.bincount(rows, weights * moment(nodes), lags.size), dtype=float)

    def smooth_sampled(self, sampled: Floats) -> Floats:
        """The same at whole lags from `SMOOTH_FROM` on, from `STENCIL` more samples of it."""
        return np.convolve(sampled[SMOOTH_FROM - STENCIL :], _stencil(self), "valid")


def _block_offsets(block: int) -> tuple[Floats, Floats]:
    differences = np.arange(1 - block, block)
    return differences / block, (block - np.abs(differences)) / block**2


def _law_of_offset(window: Window) -> tuple[Floats, Floats]:
    """Atoms and masses with the same moments as U, up to the 18th."""
    offsets, masses = _block_offsets(window.block)
    atoms = offsets[:, None] + window.exposure * _TRIANGLE_NODES
    return atoms.ravel(), np.outer(masses, _TRIANGLE_WEIGHTS).ravel()


def _interpolatory_weights(window: Window, nodes: Floats) -> Floats:
    """Weights at `nodes` that give E p(U) for each polynomial p that the nodes determine."""
    atoms, masses = _law_of_offset(window)
    scale = nodes.max()
    degree = nodes.size - 1
    moments = masses @ chebyshev.chebvander(atoms / scale, degree)
    weights = np.linalg.solve(chebyshev.chebvander(nodes / scale, degree).T, moments)
    return np.asarray(weights, dtype=float)


@lru_cache(maxsize=32)
def _stencil(window: Window) -> Floats:
    return _interpolatory_weights(window, np.arange(-STENCIL, STENCIL + 1.0))


@lru_cache(maxsize=32)
def _smooth_rule(block: int, exposure_share: float, count: int) -> tuple[Floats, Floats]:
    window = Window(exposure_share, block)
    nodes = window.reach * chebyshev.chebpts1(count)
    return nodes / window.reach, _interpolatory_weights(window, nodes)


@lru_cache(maxsize=32)
def _quadrature(window: Window, packed_lags: bytes) -> tuple[np.ndarray, Floats, Floats]:
    """Flat arrays of equal length: which lag each node serves, the node, and its weight."""
    lags, parts = np.frombuffer(packed_lags), []
    if not window.reach:
        return np.arange(lags.size), lags.copy(), np.ones(lags.size)
    tiers = np.searchsorted([start * window.reach for start, _ in SMOOTH_RULES], lags, "right")
    for tier, (_, count) in enumerate(SMOOTH_RULES, 1):
        rows = np.flatnonzero(tiers == tier)
        # Without a block, every exposure has the same rule up to its scale.
        exposure = window.exposure if window.block > 1 else 1.0
        offsets, weights = _smooth_rule(window.block, exposure, count)
        nodes = lags[rows, None] + window.reach * offsets
        parts.append((rows.repeat(count), nodes.ravel(), np.tile(weights, rows.size)))
    near = np.flatnonzero(tiers == 0)
    if window.block > 1:
        offsets, masses = _block_offsets(window.block)
        readings = np.abs(lags[near, None] + offsets).ravel()
        rows, nodes, weights = _quadrature(Window(window.exposure), readings.tobytes())
        parts.append((near[rows // offsets.size], nodes, weights * masses[rows % offsets.size]))
    else:
        for row in near:
            nodes, weights = _near_rule(lags[row] / window.exposure)
            parts.append((np.full(nodes.size, row), window.exposure * nodes, weights))
    rows, nodes, weights = map(np.concatenate, zip(*parts, strict=True))
    return rows, nodes, weights


@lru_cache(maxsize=32)
def _near_rule(lag: float) -> tuple[Floats, Floats]:
    """For a unit exposure, whose U has the density 1 − |u|. The pieces end at the kinks."""
    if lag >= 2:
        return lag + _TRIANGLE_NODES, _TRIANGLE_WEIGHTS
    if not lag:
        return _ENDPOINT_NODES, 2 * _ENDPOINT_WEIGHTS * (1 - _ENDPOINT_NODES)
    edges = np.array([lag - 1, 0.0, lag, lag + 1] if lag < 1 else [lag - 1, lag, lag + 1])
    widths = np.diff(edges)[:, None]
    nodes = edges[:-1, None] + widths * _ENDPOINT_NODES
    return np.abs(nodes).ravel(), (widths * _ENDPOINT_WEIGHTS * (1 - np.abs(nodes - lag))).ravel()
