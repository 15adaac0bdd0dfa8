"""Add a curve to the mean, if the record has one."""

from dataclasses import replace

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.residuals import batch_edges, batch_sums
from fouinfer.estimation.fit.search.selection import Selection, choose_again

BATCHES = 32


def add_curve(straight: Selection) -> Selection:
    """Compare degrees 1 and 2 by the plain likelihood, since restricted ones do not compare.

    A persistent path looks curved, and a curve looks persistent. So each degree is judged by its
    own best candidate, with its own H.
    """
    if straight.likelihoods.mean.degree > 1:
        straight = choose_again(straight, replace(straight.likelihoods.mean, degree=1))
    if not _may_be_curved(straight):
        return straight
    curved = choose_again(straight, replace(straight.likelihoods.mean, degree=2))
    gain = (_best_deviance(straight) - _best_deviance(curved)) / curved.dependence.inflation
    is_clear = special.chdtrc(len(curved.winner.models), max(gain, 0)) < policy.CURVE_LEVEL
    return curved if is_clear else straight


def _may_be_curved(selection: Selection) -> bool:
    """A quick look, which spares most records a second search.

    Once whitened, a parabola is still a slow wave: a slope in a path, and a parabola in noise.
    """
    squares = []
    for white in selection.winner.residuals.by_trace:
        edges = batch_edges(white.size, BATCHES)
        sums = batch_sums(white, edges, False) / np.sqrt(np.diff(edges))
        waves = legendre.legvander(np.linspace(-1, 1, sums.size), 2)[:, 1:]
        squares += list((sums @ waves) ** 2 / (waves**2).sum(axis=0))
    return bool(special.chdtrc(len(squares), sum(squares)) < policy.CURVE_SCREEN_LEVEL)


def _best_deviance(selection: Selection) -> float:
    """With the light penalty of a rival, so that a faint noise cannot pass for a curve."""
    fits = selection.fits.values()
    return min(policy.RIVAL_PENALTY * each.candidate.parameters - 2 * each.loglik for each in fits)
