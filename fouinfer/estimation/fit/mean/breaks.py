"""A break in a single record: a jump in level, which joins the mean; or a change of H or σ²."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.change import find_change
from fouinfer.estimation.diagnostics.goodness import least_of
from fouinfer.estimation.diagnostics.jump import MOST_TRANSFORMED, find_jump
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import maximise
from fouinfer.estimation.fit.search.selection import Selection, choose_again
from fouinfer.estimation.results import Fit
from fouinfer.records.resampling import between
from fouinfer.records.series import Series, Trace

# Of the three tests, those of H and σ² come joined, and the jump's is the other.
TESTS = 2


@dataclass(frozen=True)
class Break:
    """What the tests found: their joint p-value, or None if they could not be made.

    If there is a break, `point` numbers the point of the first trace at which the new regime
    begins. `sides` then has the record before and after it, each with its own fit if it allows one.
    A record with both a change and a jump is split at the change. `jump_point` is the jump's.
    """

    pvalue: float | None = None
    point: int | None = None
    is_jump: bool = False
    sides: tuple[tuple[Series, Fit | None], ...] = ()
    jump_point: int | None = None


def add_jump(selection: Selection) -> tuple[Selection, float | None]:
    """With the jump among the regressors, if there is one; and the p-value of that.

    A path, or long memory, can absorb a jump in noise. So the best reading as noise is asked too,
    and its jump counts by what that candidate then gains over the best without one.
    """
    winner, series = selection.winner, selection.likelihoods.series
    if series.from_increments:  # a jump in the path would be an outlier here
        return selection, None
    if not (found := _likeliest_jump(winner)):
        return selection, None
    pvalue, time = found
    about = selection.likelihoods.mean
    noises = [each for each in selection.fits.values() if each.is_noise]
    is_unseen = not _is_clear(pvalue) and series.span <= MOST_TRANSFORMED
    if is_unseen and noises and len({each.kind for each in selection.candidates}) > 1:
        noise = min(noises, key=selection.criterion)
        other = found if noise is winner else _likeliest_jump(noise)
        if other and other[0] < policy.JUMP_SCREEN_LEVEL:
            jumped = maximise(
                replace(selection.likelihoods, mean=replace(about, jump=other[1])), noise.candidate
            )
            # The jump's own parameter is paid for by the number of places that were tried.
            gain = selection.least_rival_score - selection.rival_score(jumped)
            gain += policy.RIVAL_PENALTY
            other_pvalue = least_of(special.chdtrc(1, max(gain, 0)), series.span)
            if other_pvalue < pvalue:
                pvalue, time = other_pvalue, other[1]
    if not _is_clear(pvalue):
        return selection, pvalue
    jumped_choice = choose_again(selection, replace(about, jump=time))
    # Another model may now win, under which the jump is not even beyond its own error.
    if (own := _wald_pvalue(jumped_choice.winner.jumps, 1)) > policy.BREAK_LEVEL:
        return selection, own
    return jumped_choice, pvalue


def _is_clear(pvalue: float) -> bool:
    return least_of(pvalue, TESTS) < policy.BREAK_LEVEL


def _likeliest_jump(fitted: Fitted) -> tuple[float, float] | None:
    """Its p-value under this fit, and its time."""
    axes = fitted.residuals.axes, fitted.residuals.by_axis, fitted.models, fitted.variances
    jumps = [(find_jump(*each), each[0]) for each in zip(*axes, strict=True)]
    if not (tested := [(jump.pvalue, jump.increment, axis) for jump, axis in jumps if jump]):
        return None
    least, increment, axis = min(tested, key=lambda each: each[0])
    trace, point = axis.end_point(increment)
    time = float(trace.positions[point] - trace.start) * fitted.likelihoods.series.dt
    pvalue, likelihoods = least_of(least, len(tested)), fitted.likelihoods
    if pvalue < policy.JUMP_SCREEN_LEVEL and likelihoods.series.span <= MOST_TRANSFORMED:
        # The search took the covariance as diagonal in sines. Where the spectrum vanishes at low
        # frequencies, the record's ends make that far off. So the place is tested exactly.
        sizes = fitted.jumps_under(replace(likelihoods, mean=replace(likelihoods.mean, jump=time)))
        pvalue = max(pvalue, _wald_pvalue(sizes, likelihoods.series.span))
    return pvalue, time


def _wald_pvalue(jumps: list[tuple[float, float]], places: float) -> float:
    """Of the clearest of the axes' jumps, if its place was the best of so many."""
    clearest = max(abs(size) / se if se else 0.0 for size, se in jumps)
    return least_of(2 * special.ndtr(-clearest), places * len(jumps))


def find_break(
    series: Series,
    chosen: Selection,
    jump_pvalue: float | None,
    fit: Callable[[Series], Fit | None],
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
    point = _point_after(lead, steps)
    # At a change of a path, the two sides share a point.
    last = point if is_change and not series.from_increments else point - 1
    spans = (-np.inf, lead.positions[last]), (lead.positions[point], np.inf)
    sides = tuple((side, fit(side)) for side in (between(series, *each) for each in spans))
    jump_point = None if jump is None else _point_after(lead, jump / series.dt)
    return Break(pvalue, point, not is_change, sides, jump_point)


def _point_after(trace: Trace, steps: float) -> int:
    """The first point that is so many steps from the trace's start, or more."""
    return int(np.searchsorted(trace.positions - trace.start, steps * (1 - 1e-12)))
