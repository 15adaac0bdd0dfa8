"""The peers' side of each comparison. Each is imported only in the process that times it."""

import numpy as np

from benchmarks.measure import Work
from benchmarks.ours import HURST, gappy_record, record, track_table


def rust_fgn(n: int, paths: int) -> Work:
    from stochastic_rs import PyFgn

    return lambda: PyFgn(HURST, n).sample_par(paths)


def stochastic_fgn(n: int, paths: int) -> Work:
    from stochastic.processes.noise import FractionalGaussianNoise

    def work() -> object:
        noise = FractionalGaussianNoise(HURST)
        return [noise.sample(n) for _ in range(paths)]

    return work


def whittle(n: int, process: str = "fbm") -> Work:
    import whittlehurst

    increments = np.diff(record(n, process))
    return lambda: whittlehurst.whittle(increments)


def bayes_fit(n: int) -> Work:
    from bayesmsd.lib import NPFit

    x = record(n, noise=0.5)
    return lambda: NPFit([x], motion_blur_f=0).run()


def cg_sigma(n: int) -> Work:
    """What a skilled user would write: SciPy's cg, with FFT products and Chan's preconditioner."""
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, cg

    x = record(n)

    def work() -> object:
        increments, lags = np.diff(x), np.arange(n + 1.0)
        powers = lags ** (2 * HURST)
        row = np.append(1.0, np.diff(powers, 2) / 2)
        gain = fft.rfft(np.concatenate([row, [0], row[:0:-1]])).real
        tapered = row * (1 - lags[:-1] / n)
        circulant = fft.rfft(tapered + np.append(0, tapered[:0:-1])).real
        matrix = LinearOperator(
            (n, n), lambda v: fft.irfft(fft.rfft(v, 2 * n) * gain)[:n], dtype=float
        )
        inverse = LinearOperator(
            (n, n), lambda v: fft.irfft(fft.rfft(v) / circulant, n), dtype=float
        )
        return increments @ cg(matrix, increments, M=inverse, rtol=1e-6)[0] / n

    return work


def bayes_gappy_fit(n: int) -> Work:
    from bayesmsd.lib import NPFit

    x = gappy_record(n)
    return lambda: NPFit([x], motion_blur_f=1).run()


def trackpy_lines(tracks: int) -> Work:
    import trackpy

    table = track_table(tracks)

    def work() -> object:
        curves = trackpy.imsd(table, 1, 1, max_lagtime=10)
        return np.polyfit(np.log(curves.index), np.log(curves), 1)

    return work
