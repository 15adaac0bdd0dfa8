"""Paths of dZ = b(Z) dt + dX that owe nothing to the package.

fGn comes from a plain circulant embedding on a finer grid. The fast variable relaxes exactly over
each fine step, and the slow one takes the midpoint rule.
"""

import numpy as np
from scipy import signal

DOUBLE_WELL = (0, 1, 0, -1)


def slow_paths(
    count, hurst, epsilon, drift=DOUBLE_WELL, n=4000, dt=0.05, sigma=0.8, seed=1, fine=10
):
    generator, step, lead = np.random.default_rng(seed), dt / fine, 200
    size = (n + lead) * fine
    row = np.diff(np.abs(np.arange(-1.0, size + 2)) ** (2 * hurst), 2) / 2
    roots = np.sqrt(np.fft.fft(np.append(row, row[-2:0:-1])).real / (2 * size))
    noise = np.empty((size, count))
    for column in noise.T:
        normals = generator.standard_normal(4 * size).view(complex)
        column[:] = sigma * step**hurst * np.fft.fft(roots * normals).real[:size]
    if epsilon:  # X = σB − U, with B straight within each fine step
        decay = np.exp(-step / epsilon)
        fast = signal.lfilter([(1 - decay) * epsilon / step], [1, -decay], noise, axis=0)
        noise -= np.diff(fast, axis=0, prepend=0)
    kept = slice(lead * fine - 1, None, fine)
    return np.array([_solved(kicks.tolist(), drift, step)[kept] for kicks in noise.T])


def _solved(kicks, drift, step):
    c0, c1, c2, c3 = (*drift, 0, 0, 0)[:4]
    z, values = 1.0, []
    for kick in kicks:
        middle = z + (kick + step * (c0 + z * (c1 + z * (c2 + z * c3)))) / 2
        z = z + kick + step * (c0 + middle * (c1 + middle * (c2 + middle * c3)))
        values.append(z)
    return values
