"""The grid of H and the noise's share w that a posterior is summed on, and its Chebyshev nodes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy  # which loads optimize, a slow import, on first use
from scipy import special

from fouinfer.runtime.arrays import Floats, Integers, chebyshev_rule

HURST_ENDS, SHARE_LOGITS = (0.004, 0.996), (-9.0, 6.0)
# The covariance changes fastest near H = 0 and 1, so the nodes crowd a little towards both.
CROWDING = 0.05
POINTS_AT_FINENESS_1 = 150


@dataclass(frozen=True)
class GridAxis:
    """The grid's values, the nodes, and the matrix (grid × nodes) that interpolates."""

    values: Floats
    nodes: Floats
    basis: Floats

    @classmethod
    def held(cls, value: float) -> "GridAxis":
        return cls(np.array([value]), np.array([value]), np.ones((1, 1)))


@dataclass(frozen=True)
class PosteriorGrid:
    """The midpoints of equal cells in H; equal steps in logit w, with their prior mass."""

    hurst: GridAxis
    share: GridAxis
    log_prior: Floats


def fineness_for(points: int) -> int:
    """Longer tracks have narrower posteriors."""
    return int(np.ceil(np.sqrt(points / POINTS_AT_FINENESS_1)))


@lru_cache(maxsize=32)
def posterior_grid(fineness: int, held: float | None, noisy: bool) -> PosteriorGrid:
    hurst = GridAxis.held(held) if held else _hurst_axis(fineness)
    if not noisy:
        return PosteriorGrid(hurst, GridAxis.held(0.0), np.zeros(1))
    logits = np.linspace(*SHARE_LOGITS, 28 * fineness)
    nodes, basis = chebyshev_rule(logits, 8 + 5 * fineness)
    shares = special.expit(logits)
    prior = special.log_softmax(np.log(shares * (1 - shares)))
    return PosteriorGrid(hurst, GridAxis(shares, special.expit(nodes), basis), prior)


def _hurst_axis(fineness: int) -> GridAxis:
    hursts = np.clip((np.arange(40 * fineness) + 0.5) / (40 * fineness), *HURST_ENDS)
    nodes, basis = chebyshev_rule(_stretched(hursts), 8 + 7 * fineness)
    at_nodes = [
        scipy.optimize.brentq(lambda h, u: _stretched(h) - u, *HURST_ENDS, (u,)) for u in nodes
    ]
    return GridAxis(hursts, np.array(at_nodes), basis)


def _stretched(hursts: Floats) -> Floats:
    return np.asarray(hursts + CROWDING * special.logit(hursts))


def first_reaching(running: Floats, levels: Floats) -> Integers:
    """The first cell, along the last axis, at which the running sum reaches each level."""
    return np.asarray((running[..., :-1] < levels).sum(axis=-1))


def hurst_summary(hursts: Floats, marginal: Floats, levels: Floats) -> list[list[float]]:
    """For each track: the quantiles, with the density level within a cell; then the deviation."""
    running = np.cumsum(marginal, axis=1)
    cells = first_reaching(running[:, None, :], levels[None, :, None])
    above, mass = (np.take_along_axis(each, cells, axis=1) for each in (running, marginal))
    quantiles = (cells + 1 - (above - levels) / mass) / hursts.size
    deviation = np.sqrt(np.maximum(marginal @ hursts**2 - (marginal @ hursts) ** 2, 0))
    return np.column_stack([quantiles, deviation]).tolist()  # type: ignore[no-any-return]
