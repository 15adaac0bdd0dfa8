"""Tests of ε = 0: is a record fractional Brownian motion at every scale, or smooth up close?"""

import warnings
from functools import cache

import numpy as np
from scipy import stats

import fouinfer

NULL_PATHS = 1000


def two_spacings(x, dt, coarse=4):
    """The paper's estimate of H at two steps, less that at `coarse` steps, over its null spread."""
    hurst = round(float(np.clip(_hurst(x, coarse), 0.05, 0.95)), 2)
    centre, spread = _under_null(hurst, x.size - 1, coarse)
    return stats.norm.sf((_hurst(x, 2) - _hurst(x, coarse) - centre) / spread)


def likelihood_ratio(x, dt):
    """The likelihood ratio of kinetic fBM to fBM, against half a χ² law with one degree of freedom.

    The half is there because ε = 0 lies on the boundary, where the ratio is 1 half of the time.
    """
    with warnings.catch_warnings(action="ignore"):  # one of the two models is always wrong
        smooth, rough = (fouinfer.fit(x, model=name, noise=False) for name in ("kinetic", "fbm"))
    statistic = 2 * (smooth.loglik - rough.loglik)
    return stats.chi2.sf(statistic, 1) / 2 if statistic > 1e-6 else 1.0


def _hurst(x, stride):
    """From the mean squares of second differences at the spacings stride and stride/2."""
    wide, narrow = (np.diff(x[..., ::step], 2) for step in (stride, stride // 2))
    return np.log2(np.mean(wide**2, axis=-1) / np.mean(narrow**2, axis=-1)) / 2


@cache
def _under_null(hurst, n, coarse):
    x = fouinfer.simulate("fbm", hurst=hurst, dt=1, horizon=n, paths=NULL_PATHS, seed=0, jobs=1).x
    differences = _hurst(x, 2) - _hurst(x, coarse)
    return differences.mean(), differences.std()
