"""Log-periodogram regression (Geweke and Porter-Hudak, 1983, J. Time Ser. Anal. 4, 221)."""

import numpy as np

from fouinfer.estimation.classical.slopes import HurstEstimates, log_slopes, low_periodogram
from fouinfer.runtime.arrays import Floats


def gph(paths: Floats, exponent: float = 0.65, trim: int = 0) -> HurstEstimates:
    """The increments' periodogram goes as (4 sin²(ω/2))^(½ − H) in its first n^`exponent` bins.

    The paper's exponent of ½ wastes data: the best is up to 0.8 (Hurvich, Deo and Brodsky, 1998).
    The lowest `trim` frequencies are left out (Robinson, 1995).
    """
    omega, power = low_periodogram(paths, exponent, trim)
    logs = np.log(4 * np.sin(omega / 2) ** 2)
    se = float(np.pi / np.sqrt(6 * logs.size * logs.var()))
    return HurstEstimates(0.5 - log_slopes(logs, power), se)
