"""Each trace's likelihood at the Chebyshev nodes of H and of the noise's share w.

A table is 4 × J × (H nodes) × (w nodes), for J traces. It holds the restricted log determinant,
the log quadratic, the drift, and the log variance of the drift. The last two are 0 with no drift.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import linalg

from fouinfer.estimation.fit.bayes.grid import PosteriorGrid
from fouinfer.estimation.likelihood.chains import Chains
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.toeplitz import ToeplitzLikelihood
from fouinfer.estimation.likelihood.vecchia import VecchiaLikelihood
from fouinfer.models import FBM, Model, Observation
from fouinfer.runtime.arrays import Floats

# So many traces of one length repay its eigenvectors, whose cost is the cube of that length.
FEWEST_ALIKE, LONGEST_ALIKE = 64, 300


def tabulate(increments: Increments, grid: PosteriorGrid, seen: Observation) -> Floats:
    """`seen` is the observation without its noise."""
    counts, is_full = increments.counts, increments.series.is_full_grid
    tables = np.zeros((4, counts.size, grid.hurst.nodes.size, grid.share.nodes.size))
    if is_full and counts.size >= FEWEST_ALIKE and counts.min() == counts.max() <= LONGEST_ALIKE:
        for i, hurst in enumerate(grid.hurst.nodes.tolist()):
            tables[:, :, i] = _at_every_share(increments, hurst, grid.share.nodes, seen)
        return tables
    likelihood = (
        ToeplitzLikelihood(increments) if is_full else VecchiaLikelihood(Chains(increments))
    )
    for i, j in np.ndindex(tables.shape[2:]):
        hurst, share = grid.hurst.nodes.item(i), grid.share.nodes.item(j)
        noisy = replace(seen, noise_variance=float(noise_variance(hurst, share, seen)))
        terms = likelihood.terms(Model(FBM(hurst), noisy))
        tables[:2, :, i, j] = terms.log_determinants, np.log(terms.quadratics)
        if increments.has_drift:
            tables[2, :, i, j] = increments.coefficients(terms)[:, 0]
            tables[3, :, i, j] = np.log(terms.variances[:, 0])
    return tables


def noise_variance(hurst: float, share: float | Floats, seen: Observation) -> Floats:
    """That of a noise which makes this share of the variance of a step."""
    odds = np.asarray(share / (1 - share))
    return np.asarray(signal_step(hurst, seen) * odds / (1 if seen.noisy_increments else 2))


@lru_cache(maxsize=1024)
def signal_step(hurst: float, seen: Observation) -> float:
    return Model(FBM(hurst), seen).displacement_at(1)


def _at_every_share(
    increments: Increments, hurst: float, shares: Floats, seen: Observation
) -> Floats:
    """4 × J × shares, for traces of one length n.

    The covariance is S + vN, of the signal and a noise of variance v. With V′SV = diag(λ) and
    V′NV = I, its inverse is V diag(1 / (λ + v)) V′. So one product with V serves every v.
    """
    n = increments.counts.item(0)
    values, vectors, noise_determinant = _diagonalised(hurst, seen, n)
    weights = 1 / (values[:, None] + noise_variance(hurst, shares, seen))  # n × shares
    data, ones = increments.rows[-1].reshape(-1, n) @ vectors, vectors.sum(axis=0)
    table = np.zeros((4, len(data), shares.size))
    table[0], table[1] = noise_determinant - np.log(weights).sum(axis=0), data**2 @ weights
    if increments.has_drift:
        information, cross = ones**2 @ weights, data @ (ones[:, None] * weights)
        table[0] += np.log(information)
        table[1] -= cross**2 / information
        table[2] = increments.offsets + increments.unit * cross / information
        table[3] = -np.log(information)
    table[1] = np.log(table[1])
    return table


@lru_cache(maxsize=32)
def _diagonalised(hurst: float, seen: Observation, n: int) -> tuple[Floats, Floats, float]:
    """λ, V and log det N."""
    signal, both = (
        linalg.toeplitz(Model(FBM(hurst), each).increment_autocovariance(n))
        for each in (seen, replace(seen, noise_variance=1.0))
    )
    values, vectors = linalg.eigh(signal, both - signal)
    return values, vectors, float(np.linalg.slogdet(both - signal)[1])
