"""Tests of what a fit assumes of several traces: one H for all axes, and independent tracks."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.together import independence_pvalue
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import ROUGH_TOLERANCE
from fouinfer.estimation.fit.search.newton import Box, minimise
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.estimation.results import Fit
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Shared:
    """The two tests' p-values, or None where one does not apply.

    If the axes differ, `unlike_axes` has each one's name, with its own fit if it allows one.
    """

    axes_pvalue: float | None = None
    unlike_axes: tuple[tuple[str, Fit | None], ...] = ()
    independence_pvalue: float | None = None

    @property
    def do_move_together(self) -> bool:
        return _is_rejected(self.independence_pvalue)


def check_shared(series: Series, chosen: Selection, fit: Callable[[Series], Fit | None]) -> Shared:
    """`series` is the record as it was given."""
    shared = Shared(_same_hurst_pvalue(chosen), (), independence_pvalue(chosen.winner.residuals))
    # A common motion may well be larger along one axis, and is the first thing to mend.
    if shared.do_move_together or not _is_rejected(shared.axes_pvalue):
        return shared
    axes = zip(series.columns, series.axes(), strict=True)
    return replace(shared, unlike_axes=tuple((name, fit(axis)) for name, axis in axes))


def _is_rejected(pvalue: float | None) -> bool:
    return pvalue is not None and pvalue < policy.SHARED_LEVEL


def _same_hurst_pvalue(chosen: Selection) -> float | None:
    """By the likelihood ratio of the winner with an H for each axis.

    The winner may have taken noise or a time scale only to make up for the one H, and then gains
    little. So the simplest candidate is tried too, and must gain as much over the winner.
    """
    winner = chosen.winner
    axes = len(winner.surface.axes)
    if axes == 1 or winner.candidate.hurst:
        return None
    simplest = next(iter(chosen.fits.values()))
    ratio = max(
        2 * _gain_with_own_hursts(each) / chosen.dependence.inflation
        - max(chosen.rival_score(each) - chosen.least_rival_score, 0)
        for each in ([winner] if simplest is winner else [winner, simplest])
    )
    return float(special.chdtrc(axes - 1, max(ratio, 0)))


def _gain_with_own_hursts(fitted: Fitted) -> float:
    """In log-likelihood. The point is the fit's, with the H of each further axis at its end."""
    surface = (fitted.rough or fitted).surface
    size, further = surface.box.lower.size, len(surface.axes) - 1
    places = [*range(size), *[0] * further]

    def cost(point: Floats) -> float:
        own = point[:size].copy()
        total = surface.axis_cost(0, own)
        for axis, hurst in enumerate(point[size:].tolist(), 1):
            own[0] = hurst
            total += surface.axis_cost(axis, own)
        return total

    box, start = surface.box, fitted.best.point[places]
    longer = Box(box.lower[places], box.upper[places], box.reach[places], box.step[places])
    return cost(start) - minimise(cost, start, longer, ROUGH_TOLERANCE).value
