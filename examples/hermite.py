"""A process of your own: does subsampling still work when the path is not Gaussian?

fouinfer sweep examples/hermite.yaml --process examples/hermite.py:hermite
"""

import math

import numpy as np
from scipy import integrate, special

import fouinfer


def hermite(rng, t, *, hurst, epsilon=1.0, order=2):
    """The integral of a Hermite polynomial of an fOU with unit variance, for H above ½.

    From afar it has the Hurst index max(½, 1 + order (H − 1)). The paper treats order 1.
    """
    seed, dt = int(rng.integers(2**63)), t[1] - t[0]
    grid = {"dt": dt, "horizon": t[-1], "seed": seed, "jobs": 1}
    (fast,) = fouinfer.simulate("fou", hurst=hurst, epsilon=epsilon, **grid).x
    deviation = epsilon**hurst * np.sqrt(math.gamma(2 * hurst + 1) / 2)
    x = integrate.cumulative_trapezoid(
        special.eval_hermitenorm(order, fast / deviation), t, initial=0
    )
    return x, {"hurst": max(0.5, round(1 + order * (hurst - 1), 12))}
