"""The regressors that make up a record's mean."""

import numpy as np

from fouinfer.arrays import Floats, Integers

DRIFTS = ("auto", "shared", "own", "none")


def drift_groups(drift: str, columns: Integers) -> Integers:
    """For traces of these columns, numbered from 0: which drift each has, or −1 for none."""
    if drift == "none":
        return np.full(columns.size, -1)
    return np.arange(columns.size) if drift == "own" else columns


def sinusoids(times: Floats, frequencies: Floats) -> Floats:
    """(2 × frequencies) × times: the cosines, and then the sines. Frequencies are cycles a step."""
    phases = 2 * np.pi * np.outer(frequencies, times)
    return np.concatenate([np.cos(phases), np.sin(phases)])
