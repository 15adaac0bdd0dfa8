"""The variogram of generalised differences (Istas and Lang, 1997, Ann. IHP B 33, 407)."""

import numpy as np

from fouinfer.estimation.classical.slopes import HurstEstimates, log_slopes
from fouinfer.messages.errors import TooFewPointsError
from fouinfer.runtime.arrays import Floats


def variogram(paths: Floats, order: int = 2, lags: int = 5, power: float = 2.0) -> HurstEstimates:
    """The mean of |the difference of this `order` at lag k| to this `power` goes as k^(power·H).

    The line is fitted over k = 1, …, `lags`. Order 1 is the plain variogram, and power 1 the
    madogram. Order 2 is the usual correction: it ignores a drift, and keeps the rate √n for H > ¾.
    """
    if lags < 2 or order < 1 or paths.shape[1] <= order * lags:
        raise TooFewPointsError(
            "A variogram needs an order of 1 or more, 2 lags, and more points than their product. "
            f"Got {order}, {lags} and {paths.shape[1]}. Change those settings."
        )
    moments = np.empty((len(paths), lags))
    for lag in range(1, lags + 1):
        differences = paths
        for _ in range(order):
            differences = differences[:, lag:] - differences[:, :-lag]
        moments[:, lag - 1] = (np.abs(differences) ** power).mean(axis=1)
    return HurstEstimates(log_slopes(np.log(np.arange(1.0, lags + 1)), moments) / power)
