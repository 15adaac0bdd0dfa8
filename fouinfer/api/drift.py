"""`fouinfer.estimate_drift`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from fouinfer.api.messages import issue, naming_keywords
from fouinfer.api.records import as_series
from fouinfer.estimation.drift.estimate import DriftOptions, drift_of
from fouinfer.estimation.drift.result import DriftEstimate
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.plots.formats import plot_destination
from fouinfer.records.series import Series

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@naming_keywords()
def estimate_drift(
    x: ArrayLike,
    *,
    dt: float = 1.0,
    degree: int = 3,
    t: Any = None,
    errors: Any = None,
    hurst: float | None = None,
    epsilon: float | None = None,
    noise: bool | None = None,
    delta: float | None = None,
    drop_outliers: bool | None = None,
    pool: bool = False,
    increments: bool = False,
    log: bool = False,
    level: float = 0.95,
    plot: str | Path | None = None,
) -> DriftEstimate:
    """The polynomial drift b of dZ = b(Z) dt + dX, with X fBM or kinetic fBM. O(n log n).

    H, σ², ε and any measurement noise are fitted with it, and its intervals allow for theirs.

    Args:
        x: An array, a list or a pandas Series, in which NaN is a gap.
        dt: The time between values.
        degree: Of the polynomial. 1 is a spring, and 3 allows two wells.
        t: In place of `dt`, the time of each value: numbers or dates, however spaced.
        errors: Each value's known standard deviation of measurement error.
        hurst: Hold H at this value.
        epsilon: Hold ε at this value, which is 0 for plain fBM.
        noise: Whether to fit white measurement noise. By default the data decide.
        delta: Take points this far apart.
        drop_outliers: False keeps isolated outliers, which are otherwise treated as missing.
        pool: Fit one drift to several series, given as for `fit`.
        increments: The values are the steps of a path that starts at 0.
        log: Take logarithms of the values first.
        level: The level of the intervals.
        plot: Draw to a .png, .pdf or .svg file.

    Example:
        x = fouinfer.simulate("fbm", hurst=0.5, drift=[0, -1], horizon=50, dt=0.1, seed=1).x[0]
        print(fouinfer.estimate_drift(x, dt=0.1).summary())
    """
    shared = FitOptions(
        hurst=hurst, noise=noise, delta=delta, level=level, drop_outliers=drop_outliers
    )
    options = DriftOptions(degree=degree, epsilon=epsilon, shared=shared)
    series = as_series(x, dt, increments, log, pool, t, errors)
    result = drawn_drift(series, plot_destination(plot), options)
    issue(result.warnings)
    return result


def drawn_drift(series: Series, plot: Path | None, options: DriftOptions) -> DriftEstimate:
    result = drift_of(series, options)._with(_figure)
    if plot:
        from fouinfer.plots.style import save

        save(result.plot(), plot)
    return result


def _figure(result: DriftEstimate) -> "Figure":
    from fouinfer.plots.drift import drift_figure

    return drift_figure(result)
