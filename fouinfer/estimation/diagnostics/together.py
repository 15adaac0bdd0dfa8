"""Whether the tracks of a pool move together, as their residuals at equal times show.

For one axis and one time, let eⱼ be track j's residual. If the tracks are independent, the sum of
eᵢeⱼ over i ≠ j has the mean 0, and 2 Σ eᵢ²eⱼ² estimates its variance whatever their tails. A common
motion makes it positive. The test adds these over the times and axes.
"""

import math

import numpy as np
from scipy import special

from fouinfer.estimation.diagnostics.goodness import least_of
from fouinfer.estimation.diagnostics.residuals import Residuals
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.runtime.arrays import Floats, joined

# Residuals are also summed over so many steps, since a slow stage hardly shows in one.
WIDTHS = (1, 8)


def independence_pvalue(residuals: Residuals) -> float | None:
    """None if no two tracks were seen at one time."""
    if all(axis.counts.size == 1 for axis in residuals.axes):
        return None
    pvalues = []
    for width in WIDTHS:
        axes = zip(residuals.axes, residuals.by_axis, strict=True)
        products, variances = np.hstack([_by_time(*each, width) for each in axes])
        if (variance := variances.sum()) > 1e-9:
            # With few times the sum is skewed, as χ² is with a degree of freedom for each.
            freedom = variance**2 / (variances @ variances)
            statistic = freedom + products.sum() * math.sqrt(2 * freedom / variance)
            pvalues.append(float(special.chdtrc(freedom, max(statistic, 0))))
    return least_of(min(pvalues), len(pvalues)) if pvalues else None


def _by_time(axis: Increments, white: Floats, width: int) -> Floats:
    """2 × times: the sum of products over pairs of tracks, and its variance."""
    first = 0 if axis.series.from_increments else 1
    ends = joined([trace.positions[first:] for trace in axis.traces])
    times = np.unique(np.round(ends) // width, return_inverse=True)[1]
    # One entry for each time and track that has any increment.
    entries, entry_of = np.unique(times * axis.counts.size + axis.trace_of, return_inverse=True)
    sums = np.bincount(entry_of, np.nan_to_num(white))
    total, squares, fourths = (np.bincount(entries // axis.counts.size, sums**k) for k in (1, 2, 4))
    return np.array([total**2 - squares, 2 * np.maximum(squares**2 - fourths, 0)])
