"""An estimate at every δ, to show how much the choice matters."""

import numpy as np

from fouinfer.estimation.classical.methods import Classical
from fouinfer.estimation.paper.pilot import stride_ladder
from fouinfer.estimation.paper.subsampled import (
    chi_square_interval,
    hurst_at,
    on_own_grid,
    sigma_at,
)
from fouinfer.estimation.results import Estimate, HurstEstimate, SigmaEstimate
from fouinfer.estimation.sampling import normal_quantile
from fouinfer.messages.errors import InputError
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats

LADDER_RATIO = 1.4


def scan_delta(series: Series, result: Estimate) -> Floats:
    """Rows of (δ, estimate, low, high). σ̂² is taken at the result's H throughout."""
    series = on_own_grid(series)
    multiple = 2 if getattr(result, "method", None) == "paper" else 1
    chosen, ladder = round(result.delta / series.dt), stride_ladder(series, multiple, LADDER_RATIO)
    strides = [chosen, *(stride for stride in ladder if not 0.9 < stride / chosen < 1.1)]
    return np.array([(s * series.dt, *_estimate(series, s, result)) for s in sorted(strides)])


def _estimate(series: Series, stride: int, result: Estimate) -> tuple[float, float, float]:
    try:
        if isinstance(result, SigmaEstimate):
            detrend = result.drift is not None
            found = sigma_at(series, stride, result.hurst, detrend, result.averaged)
            return found.sigma_sq, *chi_square_interval(found, result.level)
        if isinstance(result, HurstEstimate) and result.method != "paper":
            method = Classical(result.method, dict(result.settings))
            z = normal_quantile(result.level)
            hurst, _, low, high = method.at(series, stride, result.averaged, z)
            return hurst, low or np.nan, high or np.nan
        hurst, se = hurst_at(series, stride, result.averaged)
    except InputError:  # a periodic series is constant at some strides
        return np.nan, np.nan, np.nan
    margin = normal_quantile(result.level) * se
    return hurst, hurst - margin, hurst + margin
