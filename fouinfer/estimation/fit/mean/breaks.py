"""A break in a single record: a jump in level, which joins the mean; or a change of H or σ²."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.change import find_change
from fouinfer.estimation.diagnostics.goodness import least_of
from fouinfer.estimation.diagnostics.jump import find_jump
from fouinfer.estimation.fit.search.selection import Selection, choose_again
from fouinfer.estimation.results import Fit
from fouinfer.messages.errors import FouinferError
from fouinfer.records.resampling import between
from fouinfer.records.series import Series

# Of the three tests, those of H and σ² come joined, and the jump's is the other.
TESTS = 2


@dataclass(frozen=True)
class Break:
    """What the tests found: their joint p-value, or None if they could not be made.

    If there is a break, `point` numbers the point of the first trace at which the new regime
    begins. `sides` then has the record before and after it, each with its own fit if it allows one.
    """

    pvalue: float | None = None
    point: int | None = None
    is_jump: bool = False
    sides: tuple[tuple[Series, Fit | None], ...] = ()


def add_jump(selection: Selection) -> tuple[Selection, float | None]:
    """With the jump among the regressors, if there is one; and the p-value of that."""
    winner, series = selection.winner, selection.likelihoods.series
    if series.from_increments:  # a jump in the path would be an outlier here
        return selection, None
    axes = winner.residuals.axes, winner.residuals.by_axis, winner.models, winner.variances
    jumps = [(find_jump(*each), each[0]) for each in zip(*axes, strict=True)]
    if not (tested := [(jump.pvalue, jump.increment, axis) for jump, axis in jumps if jump]):
        return selection, None
    least, increment, axis = min(tested, key=lambda each: each[0])
    pvalue = least_of(least, len(tested))
    if least_of(pvalue, TESTS) >= policy.BREAK_LEVEL:
        return selection, pvalue
    trace, point = axis.end_point(increment)
    time = (trace.positions[point] - trace.start) * series.dt
    return choose_again(selection, replace(selection.likelihoods.mean, jump=float(time))), pvalue


def find_break(
    series: Series, chosen: Selection, jump_pvalue: float | None, fit: Callable[[Series], Fit]
) -> Break:
    """`series` is the record as it was given. A change matters more than a jump."""
    residuals, used = chosen.winner.residuals, chosen.likelihoods.series
    pieces = residuals.by_trace, np.split(residuals.pasts, residuals.starts[1:-1])
    changes = enumerate(map(find_change, *pieces))
    if not (tested := [(change.pvalue, change.split, axis) for axis, change in changes if change]):
        return Break()
    least, split, axis = min(tested)
    change_pvalue = least_of(least, len(tested))
    pvalue = least_of(min(change_pvalue, 1.0 if jump_pvalue is None else jump_pvalue), TESTS)
    is_change = least_of(change_pvalue, TESTS) < policy.BREAK_LEVEL
    jump = chosen.likelihoods.mean.jump
    if is_change:
        increment = np.flatnonzero(~np.isnan(residuals.by_axis[axis])).item(split)
        trace, point = residuals.axes[axis].end_point(increment)
        if not used.from_increments:  # the new regime begins where that increment does
            point -= 1
        steps = (trace.positions[point] - trace.start) * used.stride
    elif jump is not None:
        steps = jump / series.dt
    else:
        return Break(pvalue)
    lead = series.traces[0]
    point = int(np.searchsorted(lead.positions - lead.start, steps * (1 - 1e-12)))
    # At a change of a path, the two sides share a point.
    last = point if is_change and not series.from_increments else point - 1
    spans = (-np.inf, lead.positions[last]), (lead.positions[point], np.inf)
    sides = tuple(_side(series, start, end, fit) for start, end in spans)
    return Break(pvalue, point, not is_change, sides)


def _side(
    series: Series, first: float, last: float, fit: Callable[[Series], Fit]
) -> tuple[Series, Fit | None]:
    side = between(series, first, last)
    with suppress(FouinferError):  # such as a side that is constant
        return side, fit(side)
    return side, None
