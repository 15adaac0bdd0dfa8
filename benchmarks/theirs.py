"""The peers' side of each comparison. Each is imported only in the process that times it."""

import numpy as np

from benchmarks.measure import Work
from benchmarks.ours import HURST, record
from fouinfer.models.fbm import fgn_autocovariance


def rust_fgn(n: int, paths: int) -> Work:
    from stochastic_rs import PyFgn

    return lambda: PyFgn(HURST, n).sample_par(paths)


def stochastic_fgn(n: int, paths: int) -> Work:
    from stochastic.processes.noise import FractionalGaussianNoise

    def work() -> object:
        noise = FractionalGaussianNoise(HURST)
        return [noise.sample(n) for _ in range(paths)]

    return work


def fbm_fgn(n: int, paths: int) -> Work:
    from fbm import FBM

    def work() -> object:
        noise = FBM(n, HURST)
        return [noise.fgn() for _ in range(paths)]

    return work


def levinson_sigma(n: int) -> Work:
    from scipy.linalg import solve_toeplitz

    increments, row = np.diff(record(n)), fgn_autocovariance(HURST, n)
    return lambda: increments @ solve_toeplitz(row, increments) / n


def whittle(n: int, process: str = "fbm") -> Work:
    import whittlehurst

    increments = np.diff(record(n, process))
    return lambda: whittlehurst.whittle(increments)


def bayes_fit(n: int) -> Work:
    from bayesmsd.lib import NPFit

    x = record(n, noise=0.5)
    return lambda: NPFit([x], motion_blur_f=0).run()
