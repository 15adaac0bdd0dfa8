"""The rescaled range R/S (Hurst, 1951; Mandelbrot and Wallis, 1969, Water Resour. Res. 5, 967)."""

import math

import numpy as np

from fouinfer.estimation.classical.slopes import HurstEstimates, log_slopes, window_lengths
from fouinfer.runtime.arrays import Floats, compiled_sum


def rescaled_range(
    paths: Floats,
    shortest: int = 16,
    share: float = 0.25,
    windows: int = 16,
    corrected: bool = True,
) -> HurstEstimates:
    """Over s steps, the path's range about its chord, divided by their deviation, goes as s^H.

    Windows run from `shortest` steps to a `share` of the path. If `corrected`, H is ½ plus the
    slope of R/S over its mean for white noise (Anis and Lloyd, 1976). That removes the bias at
    H = ½, which the further factor of Peters (1994) brings back, and leaves a pull towards ½.
    """
    lengths = window_lengths(max(shortest, 3), int(share * (paths.shape[1] - 1)), windows)
    ranges = np.transpose([_mean_ranges(paths, length) for length in lengths.tolist()])
    if not corrected:
        return HurstEstimates(log_slopes(np.log(lengths), ranges), windows=lengths)
    ratios = ranges / [*map(_of_white_noise, lengths)]
    return HurstEstimates(0.5 + log_slopes(np.log(lengths), ratios), windows=lengths)


def _of_white_noise(s: int) -> float:
    steps = np.arange(1, s)
    gammas = math.exp(math.lgamma((s - 1) / 2) - math.lgamma(s / 2)) / math.sqrt(math.pi)
    return gammas * float(np.sqrt((s - steps) / steps).sum())


@compiled_sum
def _mean_ranges(paths: Floats, length: int) -> Floats:
    """Over each path's windows, but for those with no range at all."""
    means = np.empty(len(paths))
    for row, path in enumerate(paths):
        total, count = 0.0, 0
        for first in range(0, path.size - length, length):
            window = path[first : first + length + 1]
            slope = (window[-1] - window[0]) / length
            squares = 0.0
            low = 0.0
            high = 0.0
            for t in range(1, length + 1):
                squares += (window[t] - window[t - 1] - slope) ** 2
                departure = window[t] - window[0] - t * slope
                low, high = min(low, departure), max(high, departure)
            if squares > 0:
                total, count = total + (high - low) / math.sqrt(squares / length), count + 1
        means[row] = total / max(count, 1)
    return means
