"""Whether the tracks of a pool differ in drift or in σ². That is settled once, for all models."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.fit.search.candidate import Candidate, simplest
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.maxima import RoughFits, maximise
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.likelihood.mixture import SPREAD_RANGE
from fouinfer.estimation.likelihood.regression import Terms


def allow_for_unlike_tracks(
    likelihoods: Likelihoods, candidates: Sequence[Candidate], may_own_drifts: bool
) -> tuple[Likelihoods, Sequence[Candidate]]:
    """Both are judged under the best of the simplest paths, with a drift for each track.

    Unequal drifts would otherwise pass for long memory, and for unequal σ².
    """
    increments = [axis.increments for axis in likelihoods.whole]
    traces = [each.counts.size for each in increments]
    are_several = any(each.counts.size > each.columns.max() + 1 for each in increments)
    own = may_own_drifts and are_several and 2 * sum(traces) < likelihoods.n
    if not (own or max(traces) >= policy.FEWEST_FOR_A_SPREAD):
        return likelihoods, candidates
    with_own = replace(likelihoods, mean=replace(likelihoods.mean, own_trend=True))
    first = [each for each in simplest(candidates) if each.exposure == candidates[0].exposure]
    tried = [each for each in first if not each.kind.stationary] or first
    judged = with_own if own else likelihoods
    rough_fits = RoughFits()
    fits = (maximise(judged, replace(each, drift_if_clear=False), rough_fits) for each in tried)
    best = min(fits, key=lambda each: each.bic)
    spread = max(map(_spread_of_scales, best.terms))
    chosen = with_own if own and _do_drifts_differ(best) else likelihoods
    return chosen, [replace(each, spread=spread) for each in candidates]


def _do_drifts_differ(best: Fitted) -> bool:
    """χ² of the traces' drifts about their column's.

    Each is judged at its own trace's scale, by Student's t, so that a fast track is not taken for
    a drifting one.
    """
    statistic, freedom = 0.0, 0
    axes = zip(best.likelihoods.whole, best.drifts, best.terms, best.variances, strict=True)
    for axis, (drifts, variances), terms, variance in axes:
        judged = (terms.freedoms > 4) & (terms.quadratics > 0)  # so that t has a finite kurtosis
        columns = np.unique(axis.increments.columns[judged], return_inverse=True)[1]
        drifts, freedoms = drifts[judged], terms.freedoms[judged]
        own_variances = terms.quadratics[judged] / freedoms * axis.increments.unit**2
        weights = variance / (variances[judged] * own_variances)
        means = np.bincount(columns, weights * drifts) / np.bincount(columns, weights)
        tails = special.stdtr(freedoms, -np.abs(drifts - means[columns]) * np.sqrt(weights))
        statistic += float((special.ndtri(tails) ** 2).sum())
        freedom += columns.size - means.size
    is_large = statistic > policy.DRIFTS_DIFFER_BY * freedom > 0
    return bool(is_large and special.chdtrc(freedom, statistic) < policy.DIFFER_LEVEL)


def _spread_of_scales(terms: Terms) -> float:
    """The deviation of log σ² between traces; or 0, unless Bartlett's test says they differ."""
    usable = (terms.freedoms > 0) & (terms.quadratics > 0)
    freedom, quadratics = terms.freedoms[usable], terms.quadratics[usable]
    if freedom.size < policy.FEWEST_FOR_A_SPREAD:
        return 0.0
    logs = np.log(quadratics / freedom * freedom.sum() / quadratics.sum())
    # Each trace's part has this mean, in place of 1, which matters for the shortest.
    expected = freedom * (np.log(freedom / 2) - special.digamma(freedom / 2))
    statistic = float(-freedom @ logs / expected.mean())
    if special.chdtrc(freedom.size - 1, statistic) > policy.DIFFER_LEVEL:
        return 0.0
    return float(np.clip(math.sqrt(2 * (statistic - freedom.size) / freedom.sum()), *SPREAD_RANGE))
