"""`fouinfer.estimate_h`, `fouinfer.estimate_sigma` and `fouinfer.fit`.

Every message in a result's `warnings` is also issued as an `EstimateWarning`.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike
from scipy import fft

from fouinfer.api.inspection import FitInspection
from fouinfer.api.messages import issue, naming_keywords
from fouinfer.api.records import as_series
from fouinfer.estimation.classical.estimate import estimate_classically
from fouinfer.estimation.classical.methods import CLASSICAL, Classical
from fouinfer.estimation.fit.bayes import posterior as bayes
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.pipeline import fit_series
from fouinfer.estimation.paper.subsampled import Subsampling, estimate_diffusion, estimate_hurst
from fouinfer.estimation.results import Fit, HurstEstimate, SigmaEstimate
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.plots.formats import plot_destination
from fouinfer.records.series import Series
from fouinfer.runtime import machine


@naming_keywords()
def estimate_h(
    x: ArrayLike,
    *,
    dt: float = 1.0,
    delta: float | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    average: bool = False,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
    method: str = "paper",
    settings: Mapping[str, Any] | None = None,
) -> HurstEstimate:
    """The paper's Ĥ = ½ − ½ log₂(Σ(Δ²X at δ/2)² / Σ(Δ²X at δ)²), not clipped to (0, 1).

    Args:
        x: An array, a list or a pandas Series, in which NaN is a gap.
        dt: The time between values.
        delta: The spacing δ, rounded to the grid. By default, the one of least error.
        epsilon: The relaxation time ε. By default it is fitted.
        alpha: With `epsilon`, use δ = ε^α.
        average: Reach δ by means of blocks, not by taking every k-th point.
        increments: The values are the steps of the path, not its positions.
        log: Take logarithms of the values first.
        level: The level of the intervals.
        plot: Draw to a .png, .pdf or .svg file.
        method: "paper"; or "dfa", "rs", "variogram", "wavelet", "gph" or "local-whittle", which
            use every point unless δ is given.
        settings: For one of those, such as {"order": 2}. docs/league.md lists them.

    Example:
        x = fouinfer.simulate(hurst=0.3, epsilon=0.01, horizon=20, dt=0.001, seed=1).x[0]
        fouinfer.estimate_h(x, dt=0.001, delta=0.2).hurst
    """
    options = Subsampling(delta, epsilon, alpha, level, average)
    classical = chosen_method(method, settings)
    result = hurst_of(as_series(x, dt, increments, log), plot_destination(plot), options, classical)
    issue(result.warnings)
    return result


@naming_keywords()
def estimate_sigma(
    x: ArrayLike,
    *,
    hurst: float | None = None,
    dt: float = 1.0,
    delta: float | None = None,
    epsilon: float | None = None,
    alpha: float | None = None,
    average: bool = False,
    detrend: bool = False,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
) -> SigmaEstimate:
    """The paper's σ̂² = ΔX′P⁻¹ΔX / n, with P the covariance of fGn at δ. O(n log n).

    Args:
        x: An array, a list or a pandas Series, in which NaN is a gap.
        hurst: H. By default Ĥ is plugged in, and the interval carries its error.
        dt: The time between values.
        delta: The spacing δ, rounded to the grid. By default, the one of least error.
        epsilon: The relaxation time ε. By default it is fitted.
        alpha: With `epsilon`, use δ = ε^α.
        average: Reach δ by means of blocks, not by taking every k-th point.
        detrend: Remove a constant drift, which the estimator otherwise assumes away.
        increments: The values are the steps of the path, not its positions.
        log: Take logarithms of the values first.
        level: The level of the intervals.
        plot: Draw to a .png, .pdf or .svg file.

    Example:
        x = fouinfer.simulate(hurst=0.3, epsilon=0.01, horizon=20, dt=0.001, seed=1).x[0]
        fouinfer.estimate_sigma(x, dt=0.001, hurst=0.3).sigma_sq
    """
    options = Subsampling(delta, epsilon, alpha, level, average)
    series = as_series(x, dt, increments, log)
    hurst = None if hurst is None else checks.fraction("hurst", hurst)
    result = sigma_of(series, plot_destination(plot), options, hurst, detrend)
    issue(result.warnings)
    return result


@naming_keywords()
def fit(
    x: ArrayLike,
    *,
    dt: float = 1.0,
    t: Any = None,
    errors: Any = None,
    model: str = "auto",
    noise: bool | None = None,
    exposure: float | str | None = None,
    drift: str = "auto",
    period: float | Sequence[float] | None = None,
    trend: int | str | None = None,
    drop_outliers: bool | None = None,
    method: str = "auto",
    hurst: float | None = None,
    delta: float | None = None,
    average: bool = False,
    pool: bool = False,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
) -> Fit:
    """H, σ² and the time scales by maximum likelihood, with intervals and a test of fit.

    Whatever is left open is chosen from the data, and the intervals allow for that choice. For
    several axes, many tracks or windows, see `fit_table`.

    Args:
        x: An array, a list or a pandas Series, in which NaN is a gap. An index is not used.
        dt: The time between values.
        t: In place of `dt`, the time of each value: numbers or dates, however spaced.
        errors: Each value's known standard deviation of measurement error.
        model: "auto", "fbm", "kinetic" (smooth below ε), "fou" (held in place beyond ε),
            "confined" (smooth below ε, held beyond τ) or "fgn" (stationary noise about a mean).
        noise: Whether to fit white measurement noise. By default the data decide.
        exposure: The time over which each value was averaged, "full" for the whole step, or
            "auto". The default is "auto" if `model` is, and otherwise 0.
        drift: "shared" by the series of a pool, each one's "own", "none", or "auto" for either
            of the first two. The mean of a stationary model follows the same rule.
        period: Allow for a periodic term and its harmonics; or for several.
        trend: The degree of a polynomial mean, or "auto" to try 1 and 2. The default is "auto" if
            `model` is, and otherwise 1.
        drop_outliers: Treat isolated outliers as missing. By default, only if `model` is "auto".
        method: "auto", "whittle", "exact", or "bayes" for a short track of fBM.
        hurst: Hold H at this value.
        delta: Ignore scales finer than this.
        average: Reach `delta` by means of blocks, not by taking every k-th point.
        pool: Fit one model to several series: a list of them, the rows of an array, or the
            columns of a DataFrame.
        increments: The values are the steps of the path, not its positions.
        log: Take logarithms of the values first.
        level: The level of the intervals.
        plot: Draw to a .png, .pdf or .svg file.

    Example:
        x = fouinfer.simulate(hurst=0.3, epsilon=0.01, horizon=20, dt=0.001, seed=1).x[0]
        print(fouinfer.fit(x, dt=0.001).summary())
    """
    options = FitOptions(
        model=model,
        noise=noise,
        method=method,
        hurst=hurst,
        delta=delta,
        level=level,
        exposure=exposure,
        drift=drift,
        period=period,
        trend=trend,
        drop_outliers=drop_outliers,
        average=average,
    )
    series, plot = as_series(x, dt, increments, log, pool, t, errors), plot_destination(plot)
    if method == "bayes":
        bayes.check_options(options, pool)
        result, fitted = bayes.fit_track(series, options)
    else:
        with fft.set_workers(machine.cores()):
            result, fitted = fit_series(series, options)
    inspection = FitInspection(fitted)
    if plot:
        from fouinfer.plots.style import save

        save(inspection.figure(result), plot)
    issue(result.warnings)
    return result._with(inspection.copied())


def chosen_method(method: str, settings: Mapping[str, Any] | None) -> Classical | None:
    """None for the paper's."""
    if checks.choice("method", method, ("paper", *CLASSICAL)) != "paper":
        return Classical(method, settings or {})
    if settings:
        raise InputError(
            f"The paper's method has no settings. Drop them, or choose another {flag.method}."
        )
    return None


def hurst_of(
    series: Series, plot: Path | None, options: Subsampling, method: Classical | None
) -> HurstEstimate:
    if method:
        result = estimate_classically(series, options, method)
    else:
        result = estimate_hurst(series, options)
    _plot_scan(series, result, plot)
    return result


def sigma_of(
    series: Series, plot: Path | None, options: Subsampling, hurst: float | None, detrend: bool
) -> SigmaEstimate:
    result = estimate_diffusion(series, options, hurst, detrend)
    _plot_scan(series, result, plot)
    return result


def _plot_scan(series: Series, result: HurstEstimate | SigmaEstimate, plot: Path | None) -> None:
    if plot:
        from fouinfer.plots.estimates import plot_estimate

        plot_estimate(series, result, plot)
