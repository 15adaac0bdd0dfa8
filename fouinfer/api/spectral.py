"""`fouinfer.spectral`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fouinfer.api.messages import naming_keywords
from fouinfer.experiments.cell import Row
from fouinfer.experiments.config.grid import axis_values
from fouinfer.experiments.report.tables import slope_of
from fouinfer.messages import checks
from fouinfer.plots.formats import plot_destination
from fouinfer.runtime.machine import one_blas_thread
from fouinfer.theory.inverse_norm import lemma_terms

DEFAULT_N = (64, 256, 1024, 4096)


@naming_keywords()
def spectral(
    hurst: float | Sequence[float],
    n: int | Sequence[int] = DEFAULT_N,
    horizon: float = 1.0,
    *,
    plot: str | Path | None = None,
) -> pd.DataFrame:
    """‖P⁻¹‖₂ for fGn on n steps of [0, T], against the lemma's n^β. O(n log n) each.

    A row for each H and n. `ratio` is the norm over n^β, `limit` its limit for H ≥ ½, and `slope`
    that of the norm against n on log axes.

    Args:
        hurst: H, or several.
        n: The number of steps, or several.
        horizon: The length T.
        plot: Draw to a .png, .pdf or .svg file.

    Example:
        fouinfer.spectral(hurst=[0.3, 0.7], n=[64, 1024])
    """
    hursts, sizes = axis_values("hurst", hurst, checks.fraction), axis_values("n", n, checks.whole)
    horizon, plot = checks.positive("horizon", horizon), plot_destination(plot)
    rows: list[Row] = []
    with one_blas_thread():  # the eigensolver's BLAS calls are too small to share
        for h in hursts:
            line = [
                {"hurst": h, "n": size, "horizon": horizon} | lemma_terms(h, size, horizon)
                for size in sizes
            ]
            rows += [row | {"slope": slope_of(line, "n", "inverse_norm")} for row in line]
    if plot:
        from fouinfer.plots.style import figure_file
        from fouinfer.plots.sweeps.claims import lemma

        with figure_file(plot) as figure:
            lemma(figure, rows)
    return pd.DataFrame(rows)
