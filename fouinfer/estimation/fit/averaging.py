"""Where no model fits the finest scale, find the shortest blocks whose means one does fit.

An instrument's filter spoils the finest scale. Subsampling would alias what it did into the scales
that remain, whereas means of blocks suppress it.
"""

from collections.abc import Callable

from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.messages.errors import FouinferError
from fouinfer.records import resampling
from fouinfer.records.series import Series


def average_until_it_fits(finest: Selection, select: Callable[[Series], Selection]) -> Selection:
    """Double the block until a model passes clearly, or else take the best that passes at all.

    Keep the `finest` if none does, if the misfit is one line, or if the fine scales fit.
    """
    series, goodness = finest.likelihoods.series, finest.goodness
    # Half the level, since the test of fit shares it between the bands and the highest line.
    if not goodness or goodness.level_pvalue > policy.REJECT_BELOW / 2:
        return finest
    fine = goodness.deviances[goodness.frequencies > 1 / policy.FINE_SCALE]
    if special.chdtrc(fine.size, fine.sum()) > policy.REJECT_BELOW:
        return finest
    block, best = 2, finest
    while _pvalue(best) <= policy.ACCEPT_ABOVE:
        try:
            coarse = resampling.averaged(series, block)
            counts = [axis.increment_count for axis in coarse.axes()]
            if coarse.columns != series.columns or min(counts) < policy.FEWEST_AFTER_AVERAGING:
                break
            best = max(best, select(coarse), key=_pvalue)
        except FouinferError:  # irregular times have no blocks, and a gapped record runs out
            break
        block *= 2
    return finest if best.is_rejected else best


def _pvalue(selection: Selection) -> float:
    return selection.pvalue or 0.0
