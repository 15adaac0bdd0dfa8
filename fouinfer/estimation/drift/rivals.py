"""The literature's estimators of a polynomial drift, which were made for Brownian noise.

Each solves Σ ψₖ (Zₖ₊₁ − Zₖ − δ θ′φ(Zₖ)) = 0, with φ the powers of Z and ψₖ an instrument.

- Least squares has ψₖ = φ(Zₖ), at every point. A fast scale drives it to 0.
- Subsampling does the same at a longer δ (Pavliotis and Stuart, 2007, J. Stat. Phys. 127, 741).
- Filtering keeps every point, and takes for ψₖ the powers of Z's exponential mean over the last δ
  (Abdulle, Garegnani, Pavliotis, Stuart and Zanoni, 2021, Found. Comput. Math.).
"""

import math

import numpy as np
from numpy.polynomial import polynomial

from fouinfer.messages.errors import InputError
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats
from fouinfer.simulation.euler import relax

RIVALS = ("least-squares", "subsampled", "filtered")


def rival_drift(name: str, series: Series, degree: int, stride: int) -> tuple[Floats, Floats]:
    """The coefficients, lowest first, and their standard errors if the residuals were white."""
    if series.irregular:
        raise InputError(f"{name} needs equal steps. Use fit.")
    step = stride if name == "subsampled" else 1
    paths = [stretch[::step] for stretch in series.stretches]
    powers = instruments = polynomial.polyvander(np.concatenate([z[:-1] for z in paths]), degree)
    if name == "filtered":
        decay = math.exp(-1 / stride)
        means = np.concatenate([relax((1 - decay) * z[:-1], decay, z[0])[:-1] for z in paths])
        instruments = polynomial.polyvander(means, degree)
    velocities = np.concatenate([np.diff(z) for z in paths]) / (step * series.dt)
    weights = np.linalg.solve(instruments.T @ powers, instruments.T)
    coefficients = weights @ velocities
    variance = np.mean((velocities - powers @ coefficients) ** 2)
    return coefficients, np.sqrt(variance * (weights**2).sum(axis=1))
