import numpy as np


def walk(rng, t, *, trend=False):
    return rng.normal(size=t.size).cumsum() + (t if trend else 0), {"hurst": 0.5}


def step(x, dt, eps=0.5):
    if x[1] > x[0] + 1.2:
        raise FileNotFoundError("scratch.dat")
    return (x[1] - x[0]) / 8 + eps, -np.inf, 1
