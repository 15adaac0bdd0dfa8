"""Detrended fluctuation analysis, as an estimator of your own for the experiment `compare`.

fouinfer sweep compare --estimator examples/dfa.py:dfa
"""

import numpy as np


def dfa(x, dt, delta=None):
    """H, as the slope of the fluctuation about straight lines against the length of the window."""
    shortest = max(8, round(4 * (delta or dt) / dt))
    lengths = np.unique(np.geomspace(shortest, max(len(x) // 8, 2 * shortest), 12).astype(int))
    fluctuations = []
    for length in lengths:
        windows, steps = x[: len(x) // length * length].reshape(-1, length).T, np.arange(length)
        slope, level = np.polyfit(steps, windows, 1)
        fluctuations.append(np.std(windows - np.outer(steps, slope) - level))
    return np.polyfit(np.log(lengths), np.log(fluctuations), 1)[0]
