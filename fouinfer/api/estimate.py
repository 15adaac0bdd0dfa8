"""`fouinfer.estimate_h`, `fouinfer.estimate_sigma` and `fouinfer.fit`.

Each takes an array, a list or a pandas Series, whose values lie `dt` apart. They are a path unless
`increments` is set, `log` takes their logarithm first, and a NaN is a gap. Every message in the
result's `warnings` is also issued as an `EstimateWarning`.
"""

import warnings
from pathlib import Path
from typing import TypeVar

from numpy.typing import ArrayLike
from scipy import fft

from fouinfer import checks, machine
from fouinfer.api.records import as_series
from fouinfer.errors import EstimateWarning
from fouinfer.estimation.fitting import FitRequest, fit_series
from fouinfer.estimation.results import Estimate, Fit, HurstEstimate, SigmaEstimate
from fouinfer.estimation.series import Series
from fouinfer.estimation.subsampled import Subsampling, estimate_diffusion, estimate_hurst
from fouinfer.plots.formats import plot_destination

Result = TypeVar("Result", bound=Estimate)


def estimate_h(
    x: ArrayLike,
    *,
    dt: float = 1.0,
    delta: float | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
) -> HurstEstimate:
    """The paper's Ĥ = ½ − ½ log₂(Σ(Δ²X at δ/2)² / Σ(Δ²X at δ)²), not clipped to (0, 1).

    δ is `delta`, or `epsilon`^`alpha`, rounded to an even multiple of `dt`. With neither, it is
    the δ of least error for the given or the fitted ε.
    """
    request, series = Subsampling(delta, epsilon, alpha, level), as_series(x, dt, increments, log)
    return _warned(hurst_of(series, plot_destination(plot), request))


def estimate_sigma(
    x: ArrayLike,
    *,
    hurst: float | None = None,
    dt: float = 1.0,
    delta: float | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    detrend: bool = False,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
) -> SigmaEstimate:
    """The paper's σ̂² = ΔX′P⁻¹ΔX / n, with P the covariance of fGn at δ. O(n log n).

    δ is chosen as in `estimate_h`. Without `hurst`, Ĥ is plugged in and the interval carries its
    error. The estimator assumes no drift; `detrend` removes one.
    """
    request, series = Subsampling(delta, epsilon, alpha, level), as_series(x, dt, increments, log)
    hurst = None if hurst is None else checks.fraction("hurst", hurst)
    return _warned(sigma_of(series, plot_destination(plot), request, hurst, detrend))


def fit(
    x: ArrayLike,
    *,
    dt: float = 1.0,
    model: str = "auto",
    noise: bool | None = None,
    method: str = "auto",
    hurst: float | None = None,
    delta: float | None = None,
    pool: bool = False,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
) -> Fit:
    """H, σ² and ε by Gaussian maximum likelihood, with likelihood-ratio intervals.

    `model` is "fbm", "kinetic" or "fou", and `noise` adds white measurement error; BIC settles
    whichever is left open. `method` is "whittle", O(n log n), or "exact", O(n²). `hurst` holds H
    fixed, and `delta` ignores finer scales. With `pool`, `x` holds several series: a list of them,
    the rows of an array, or the columns of a DataFrame.
    """
    request = FitRequest(model, noise, method, hurst, delta, level)
    return _warned(fit_of(as_series(x, dt, increments, log, pool), plot_destination(plot), request))


def hurst_of(series: Series, plot: Path | None, request: Subsampling) -> HurstEstimate:
    result = estimate_hurst(series, request)
    _plot_scan(series, result, plot)
    return result


def sigma_of(
    series: Series, plot: Path | None, request: Subsampling, hurst: float | None, detrend: bool
) -> SigmaEstimate:
    result = estimate_diffusion(series, request, hurst, detrend, machine.cores())
    _plot_scan(series, result, plot)
    return result


def fit_of(series: Series, plot: Path | None, request: FitRequest) -> Fit:
    with fft.set_workers(machine.cores()):
        report = fit_series(series, request)
    if plot:
        from fouinfer.plots.fit import plot_fit

        plot_fit(report, plot)
    return report.result


def _plot_scan(series: Series, result: HurstEstimate | SigmaEstimate, plot: Path | None) -> None:
    if plot:
        from fouinfer.plots.estimates import plot_estimate

        plot_estimate(series, result, plot)


def _warned(result: Result) -> Result:
    for message in result.warnings:
        warnings.warn(message, EstimateWarning, stacklevel=3)
    return result
