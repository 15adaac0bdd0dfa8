"""The wavelet estimator of Veitch and Abry (1999, IEEE Trans. Inf. Theory 45, 878)."""

import math
from functools import cache

import numpy as np
from scipy import special

from fouinfer.estimation.classical.slopes import HurstEstimates, log_slopes
from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.models.fbm import fgn_autocovariance
from fouinfer.runtime.arrays import Floats, compiled_sum

FEWEST_DETAILS, MOST_MOMENTS = 4, 10
# The exact mean squares are tabulated at these H, closely where the slope changes fastest. Beyond
# so many octaves, which have next to no weight, they follow the plain law.
HURSTS, EXACT_OCTAVES = np.append(np.geomspace(0.002, 0.1, 16), np.linspace(0.14, 0.98, 15)), 13


def wavelet(
    paths: Floats, moments: int = 3, first: int = 3, corrected: bool = True, aliased: bool = True
) -> HurstEstimates:
    """The mean square of the increments' details at octave j goes as 2^(j(2H − 1)).

    The wavelet is Daubechies', with so many vanishing `moments`, and no detail reaches past an end.
    Octaves below the `first` bend that law. Each octave is weighted by the precision of its
    logarithm, whose known bias is removed if `corrected`. Sampling bends the law at every octave,
    the more so the rougher the path. If `aliased`, H is that of the fGn whose exact mean squares
    have the slope that was found.
    """
    if not 1 <= moments <= MOST_MOMENTS:
        raise InputError(f"The wavelet has {moments} vanishing moments. Give 1 to {MOST_MOMENTS}.")
    smooth = np.diff(paths)
    taps = daubechies(moments)
    squares = []
    counts = []
    while (count := (smooth.shape[1] - taps.size) // 2 + 1) >= FEWEST_DETAILS:
        finer, smooth = smooth, np.empty((len(paths), count))
        squares.append(_split(finer, taps, smooth))
        counts.append(count)
    halves, skipped = np.array(counts) / 2, max(first - 1, 0)
    if len(counts) - skipped < 2:
        raise TooFewPointsError(
            f"{paths.shape[1]} points have {len(counts)} octave(s), and the line needs two from "
            f"octave {first} on. Use more data, or a smaller setting first."
        )
    unbiased = np.transpose(squares)
    if corrected:
        unbiased *= halves / np.exp(special.digamma(halves))
    scales = math.log(2) * np.arange(skipped, len(counts), dtype=float)
    weights = 1 / special.zeta(2, halves[skipped:])
    information = weights @ (scales - np.average(scales, weights=weights)) ** 2
    hurst = (log_slopes(scales, unbiased[:, skipped:], weights) + 1) / 2
    se = float(0.5 / np.sqrt(information))
    if not aliased:
        return HurstEstimates(hurst, se)
    expected = (log_slopes(scales, _of_fgn(moments, len(counts))[:, skipped:], weights) + 1) / 2

    def unbent(found: Floats) -> Floats:
        """Beyond the table, the bias is taken as that at its end."""
        return np.asarray(found - np.interp(found, expected, expected - HURSTS))

    return HurstEstimates(unbent(hurst), (unbent(hurst + se) - unbent(hurst - se)) / 2)


@cache
def _of_fgn(moments: int, octaves: int) -> Floats:
    """`HURSTS` × octaves: the details' variances, by Mallat's pyramid on the autocovariance."""
    taps = daubechies(moments)
    low, reach = np.correlate(taps, taps, "full"), taps.size - 1
    high = low * (-1.0) ** (np.arange(low.size) - reach)
    exact, variances = min(octaves, EXACT_OCTAVES), np.empty((HURSTS.size, octaves))
    for hurst, row in zip(HURSTS.tolist(), variances, strict=True):
        lags = fgn_autocovariance(hurst, taps.size * 2**exact)
        for octave in range(exact):
            both_sides = np.append(lags[reach:0:-1], lags)
            row[octave] = high @ both_sides[: high.size]
            lags = np.convolve(both_sides, low, "valid")[::2]
        row[exact:] = row[exact - 1] * 2 ** ((2 * hurst - 1) * np.arange(1, octaves - exact + 1))
    return variances


@cache
def daubechies(moments: int) -> Floats:
    """The low-pass filter of least phase, by factorising her polynomial in y = sin²(ω/2)."""
    zeros = np.roots([math.comb(moments - 1 + k, k) for k in reversed(range(moments))])
    inside = [min(np.roots([1, 4 * y - 2, 1]), key=abs) for y in zeros]
    taps = np.poly([*inside, *[-1.0] * moments]).real
    return np.asarray(taps * math.sqrt(2) / taps.sum())


@compiled_sum
def _split(finer: Floats, taps: Floats, smooth: Floats) -> Floats:
    """One step of Mallat's pyramid: fill `smooth`, and return the details' mean squares."""
    squares, mirrored = np.zeros(len(finer)), taps[::-1].copy()
    for j in range(1, taps.size, 2):
        mirrored[j] = -mirrored[j]
    for row in range(len(finer)):
        for k in range(np.uint64(smooth.shape[1])):
            low = high = 0.0
            for j in range(np.uint64(taps.size)):
                value = finer[row, k + k + j]
                low, high = low + taps[j] * value, high + mirrored[j] * value
            smooth[row, k] = low
            squares[row] += high**2
    return np.asarray(squares / smooth.shape[1])
