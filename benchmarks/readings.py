"""Whether a bare fit reads a record rightly: the process and the estimator of readings.yaml.

The records owe nothing to the package's sampler, but for the spiked ones. They come from dense
Cholesky factors of the textbook covariances, and from plain recursions.
"""

import warnings
from functools import cache

import numpy as np
from scipy import linalg, signal

import fouinfer

BREAK_SHARE, BURN_IN, NEAR = 0.4, 200, 20


@cache
def factor(form, hurst, n):
    lags, d = np.arange(n, dtype=float), hurst - 0.5
    if form == "arfima":
        row = np.append(1, np.cumprod((lags[1:] - 1 + d) / (lags[1:] - d)))
    else:
        row = np.diff(np.abs(np.arange(-1.0, n + 1)) ** (2 * hurst), 2) / 2
    return linalg.cholesky(linalg.toeplitz(row), lower=True)


def noise(rng, n, hurst, form="fgn"):
    return factor(form, hurst, n) @ rng.standard_normal(n)


def record(rng, t, *, kind, hurst=0.5, phi=0.0, theta=0.0):
    """Noise passes through the filter (1 + θB) / (1 − φB). A changed path has no one H."""
    n, at = t.size, round(BREAK_SHARE * t.size)
    is_noise, is_broken = (
        kind in ("fgn", "arfima"),
        kind in ("jump", "hurst change", "sigma change"),
    )
    if is_noise:
        x = signal.lfilter([1, theta], [1, -phi], noise(rng, n + BURN_IN, hurst, kind))[BURN_IN:]
    elif kind == "spikes":  # a smooth record, with 0.2% of its points off by 10 to 30 steps
        seed, count = int(rng.integers(2**31)), n // 500
        x = fouinfer.simulate(hurst=hurst, epsilon=3, dt=1, horizon=n - 1, seed=seed).x[0]
        sizes = rng.uniform(10, 30, count) * rng.choice([-1, 1], count) * np.diff(x).std()
        x[rng.choice(n, count, replace=False)] += sizes
    else:
        steps = noise(rng, n, hurst)
        if kind == "hurst change":
            steps[at:] = noise(rng, n, 1 - hurst)[at:]
        elif kind == "sigma change":
            steps[at:] *= 1.5
        elif kind == "jump":
            steps[at] += 10
        x = np.cumsum(steps)
        if kind == "parabola":
            x += 100 * np.linspace(-1, 1, n) ** 2
    truths = {"read_as_noise": is_noise, "curve_found": kind == "parabola", "silently_wrong": 0}
    truths |= {"break_found": is_broken, "break_placed": is_broken}
    return x, truths | {"hurst": None if kind.endswith("change") else hurst}


def bare_fit(x, dt, hurst):
    """The fit is not told `hurst`, which serves only to score it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fouinfer.FouinferWarning)
        found = fouinfer.fit(x)
    is_broken = found.change_time is not None
    return {
        "hurst": (found.hurst, found.hurst_low, found.hurst_high),
        "read_as_noise": float(found.reading == "noise"),
        "curve_found": float((found.trend or 0) > 1),
        "break_found": float(is_broken),
        "break_placed": float(is_broken and abs(found.change_time - BREAK_SHARE * x.size) <= NEAR),
        "silently_wrong": float(
            not (found.hurst_low <= hurst <= found.hurst_high or found.warnings)
        ),
    }
