"""Power laws of three shapes, and three estimators of their exponent: the parts of exponent.yaml.

The records owe nothing to the package's samplers.
"""

import warnings

import numpy as np
from scipy import fft, optimize, signal

import fouinfer

# A record is cut from one this many times longer, so that it is neither periodic nor pinned at 0.
LONGER = 8


def _with_covariance(rng, row, n):
    """Davies and Harte's method."""
    scales = np.sqrt(np.maximum(fft.fft(np.r_[row, row[-2:0:-1]]).real, 0) / (2 * row.size - 2))
    return fft.fft(scales * ([1, 1j] @ rng.normal(size=(2, scales.size)))).real[:n]


def _fgn(rng, hurst, n):
    return _with_covariance(rng, np.diff(np.abs(np.arange(-1.0, n + 2)) ** (2 * hurst), 2) / 2, n)


def power_law(rng, t, *, shape, exponent):
    """A record whose spectrum falls as f^(1 − 2·exponent), of the shape sampled, arfima or pure."""
    n, d = t.size, exponent - 0.5
    if shape == "arfima":
        k = np.arange(1, LONGER * n)
        weights = np.r_[1, np.cumprod((k - 1 + d) / k)]
        return signal.fftconvolve(weights, rng.normal(size=LONGER * n))[LONGER * n - n : LONGER * n]
    if shape == "pure":
        amplitudes = np.r_[0, np.arange(1.0, LONGER * n // 2 + 1) ** -d]
        return fft.irfft(amplitudes * ([1, 1j] @ rng.normal(size=(2, amplitudes.size))))[:n]
    if exponent > 2:  # the integral of fBM, from a grid 16 times finer
        return _fgn(rng, exponent - 2, 16 * n).cumsum().cumsum()[::16]
    return _fgn(rng, exponent - 1, n).cumsum() if exponent > 1 else _fgn(rng, exponent, n)


def bare_fit(x, dt):
    """`fouinfer.fit`, with nothing named."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fouinfer.FouinferWarning)
        found = fouinfer.fit(x)
    return found.exponent, found.exponent_low, found.exponent_high


def dfa2(x, dt):
    """Detrended fluctuation analysis of order 2, which reaches an exponent of 3."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fouinfer.FouinferWarning)
        profile = np.r_[0, np.cumsum(x - x.mean())]
        return fouinfer.estimate_h(profile, method="dfa", settings={"order": 2}).hurst


def exact_local_whittle(x, dt):
    """On n^0.65 frequencies, with the level estimated as in Shimotsu (2010)."""
    m = int(x.size**0.65)
    logs = np.log(2 * np.pi * np.arange(1, m + 1) / x.size)
    k = np.arange(1, x.size)

    def objective(d):
        # The level is the mean below d = ½, and the first value above ¾. Beyond 3/2 the first
        # slope goes too, since the formula takes the record to start from rest.
        weight = (1 + np.cos(4 * np.pi * np.clip(d, 0.5, 0.75))) / 2
        start = x - weight * x.mean() - (1 - weight) * x[0]
        if d > 1.5:
            start = start - (x[1] - x[0]) * np.arange(x.size)
        differenced = signal.fftconvolve(np.r_[1, np.cumprod((k - 1 - d) / k)], start)[: x.size]
        return np.log(np.mean(abs(fft.rfft(differenced)[1 : m + 1]) ** 2)) - 2 * d * logs.mean()

    grid = np.arange(-0.4, 2.5, 0.2)
    best = grid[np.argmin([objective(d) for d in grid])]
    return optimize.minimize_scalar(objective, bounds=(best - 0.2, best + 0.2)).x + 0.5
