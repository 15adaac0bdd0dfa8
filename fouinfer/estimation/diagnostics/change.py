"""One change of H or of σ², as the residuals of a fit to the whole record show it. O(n).

If H changes, the slope of eₜ on its weighted past uₜ differs between the two sides. If σ² does, so
does the mean of |eₜ|. Each difference is divided by a standard error that does not assume Gaussian
data, and the largest over all splits is tested (Andrews, 1993).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.goodness import least_of
from fouinfer.estimation.diagnostics.residuals import (
    batch_edges,
    batch_sums,
    has_heavy_tails,
    has_light_tails,
    kurtosis,
    pasts_of,
)
from fouinfer.runtime.arrays import Floats, Integers, compiled_sum, dot

# A long record is split at about so many places.
MOST_SPLITS = 4096
# A longer record is not shuffled, since its sides hold many events. Shuffling ends early once so
# many orders have matched the record's.
MOST_SHUFFLED, ENOUGH_SMALLER = 2**15, 10


@dataclass(frozen=True)
class Change:
    """The likeliest `split`, which counts the residuals before it, and the p-value of any."""

    split: int
    pvalue: float


def find_change(white: Floats, pasts: Floats) -> Change | None:
    """From one trace's residuals and their weighted pasts. None if they are too few."""
    if not policy.is_tested_for_a_break(white.size):
        return None
    found = _by_normal_theory(white, pasts)
    is_in_doubt = found.pvalue < policy.BREAK_LEVEL and white.size <= MOST_SHUFFLED
    if is_in_doubt and has_heavy_tails(kurtosis(white), white.size):
        return replace(found, pvalue=max(found.pvalue, _by_shuffling(white, found.pvalue)))
    return found


def _by_shuffling(white: Floats, pvalue: float) -> float:
    """The share of random orders that give as small a p-value (Besag and Clifford, 1991)."""
    generator, smaller = np.random.default_rng(0), 0
    for count in range(1, policy.SHUFFLES + 1):
        shuffled = generator.permutation(white)
        smaller += _by_normal_theory(shuffled, pasts_of(shuffled)).pvalue <= pvalue
        if smaller == ENOUGH_SMALLER:
            return smaller / count
    return smaller / max(policy.SHUFFLES, 1)


def _by_normal_theory(white: Floats, pasts: Floats) -> Change:
    n = white.size
    margin = max(policy.FEWEST_ON_A_SIDE, round(policy.CHANGE_MARGIN * n))
    splits = np.arange(margin, n - margin + 1, 1 + n // MOST_SPLITS)
    sums = _running_sums(white, pasts, np.append(splits, n))
    before, after = sums[:, :-1], sums[:, -1:] - sums[:, :-1]
    # Of e², |e|, eu, u² and (eu)²: each is 2 × splits, for the two sides.
    squares, sizes, scores, informations, spreads = np.stack([before, after], axis=1)
    counts = np.array([splits, n - splits])
    with np.errstate(divide="ignore", invalid="ignore"):  # a side may be constant
        variances = (spreads / informations**2).sum(axis=0)
        slopes = np.diff(scores / informations, axis=0)[0] ** 2 / variances
        deviances = (counts * np.log((squares - scores**2 / informations) / counts)).sum(axis=0)
    levels = np.diff(sizes / counts, axis=0)[0] ** 2 / (1 / counts).sum(axis=0)
    of_hurst = np.nan_to_num(slopes).max()
    of_scale = _studentised(levels.max(), white, splits[levels.argmax()])
    pvalue = least_of(_tail_of_largest(max(of_hurst, of_scale), margin / n), 2)
    return Change(int(splits[np.nan_to_num(deviances, nan=np.inf).argmin()]), pvalue)


def _studentised(statistic: float, white: Floats, split: int) -> float:
    """Divide by the variance of |e| about each side's mean, and return the χ² of the same tail.

    Under clustered volatility that must be the long-run variance, which is from the means of a few
    long batches. It is a poor estimate, so it is used only if short batches show any clustering.
    """
    n = white.size
    freedom = policy.LONG_BATCHES - 2
    short = math.isqrt(white.size)
    counts = np.array([split, n - split])
    means = batch_sums(white, np.array([0, split, n]), True) / counts
    squares = np.array([dot(side, side) for side in np.split(white, [split])])
    variances = np.maximum(squares / counts - means**2, 0)

    def batch_squares(batches: int, scales: Floats) -> float:
        """Σ (a batch's sum)² / its length, with each side centred and divided by its scale."""
        edges = batch_edges(n, batches)
        sides = zip((np.minimum(edges, split), np.maximum(edges, split)), means, strict=True)
        centred = [batch_sums(white, own, True) - mean * np.diff(own) for own, mean in sides]
        sums = 1 / scales @ centred
        return float((sums**2 / np.diff(edges)).sum())

    plain = float(variances @ counts) / n
    if has_light_tails(kurtosis(white), n):
        # As for coin flips, |e| is then nearly constant, and the fitted mean's own error moves it
        # more than chance does.
        plain = max(plain, (1 - 2 / math.pi) * float(squares.sum()) / n)
    # Each side on its own scale, so that a change is not taken for clustering.
    clustering = batch_squares(short, np.sqrt(np.where(variances > 0, variances, 1)))
    if special.chdtrc(short - 2, clustering) > policy.CLUSTERING_LEVEL:
        return statistic / plain
    long_run = max(batch_squares(policy.LONG_BATCHES, np.ones(2)) / freedom, plain)
    return float(special.ndtri(special.stdtr(freedom, -math.sqrt(statistic / long_run))) ** 2)


def _tail_of_largest(statistic: float, margin: float) -> float:
    """The chance that the largest χ² over all splits beyond the `margin` is so large.

    It is DeLong's (1981) expansion, which holds in the tail and reaches 1 at about 2.
    """
    c, span = min(max(statistic, 2.0), 1e6), 2 * math.log((1 - margin) / margin)
    return min(math.sqrt(c / (2 * math.pi)) * math.exp(-c / 2) * ((1 - 1 / c) * span + 4 / c), 1.0)


@compiled_sum
def _running_sums(white: Floats, pasts: Floats, stops: Integers) -> Floats:
    """5 × stops: the sums of e², |e|, eu, u² and (eu)² up to each."""
    sums, first = np.empty((5, stops.size)), 0
    squares = sizes = scores = informations = spreads = 0.0
    for column, stop in enumerate(stops):
        for t in range(first, stop):
            e, u = white[t], pasts[t]
            squares += e * e
            sizes += abs(e)
            scores += e * u
            informations += u * u
            spreads += (e * u) ** 2
        sums[0, column] = squares
        sums[1, column] = sizes
        sums[2, column] = scores
        sums[3, column] = informations
        sums[4, column] = spreads
        first = stop
    return sums
