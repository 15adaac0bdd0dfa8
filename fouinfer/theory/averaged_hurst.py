"""Ĥ from means of blocks: its formula, and its large-n mean and standard deviation.

V(m) is the mean square of second differences, m apart, of means of m points, with a window starting
at every point. Ĥ is the H at which fBM has the observed ratio V(k) / V(k/2). If each point is
itself a mean over its step, the blocks are `continuous` means, and that ratio is 2^(2H).
"""

import math
from functools import lru_cache

import numpy as np
import scipy  # which loads optimize, a slow import, on first use
from numpy.polynomial import legendre

from fouinfer.models import FBM, Model
from fouinfer.models.aliasing import FrequencyGrid
from fouinfer.runtime.arrays import Floats
from fouinfer.theory.moments import Moments

# Beyond these the correction for discrete blocks is held, so that Ĥ is not clipped.
HURST_ENDS = (1e-3, 0.999)
# Windows that start this often within δ lose under 1% against windows that start everywhere.
CONTINUOUS_STRIDE = 8
PERIODS_RESOLVED = 8
_NODES, _WEIGHTS = legendre.leggauss(10)


def hurst_from_ratio(ratio: float, stride: int, continuous: bool = False) -> float:
    plain = math.log2(ratio) / 2
    if continuous:
        return plain
    return float(
        scipy.optimize.brentq(lambda h: _plain(h, stride) - plain, plain - 1, plain + 1, xtol=1e-12)
    )


def averaged_hurst_moments(
    model: Model, stride: int, windows: int, continuous: bool = False
) -> Moments:
    """For `model` at the record's own step, δ of `stride` steps, and so many coarse windows."""
    grid, weights, gains = _rule(stride)
    fine, coarse = spectra = gains * model.density(grid)
    fine_power, coarse_power = spectra @ weights
    mean = hurst_from_ratio(coarse_power / fine_power, stride, continuous)
    contrast = (coarse / coarse_power - fine / fine_power) ** 2 * (grid.omega < _resolved(stride))
    # A window overlaps those within a stride of it, which counts at the ends of a short record.
    deviation = math.sqrt(2 * (weights @ contrast) / (windows + stride / 2)) / math.log(4)
    if not continuous:
        deviation /= (_plain(mean + 1e-4, stride) - _plain(mean - 1e-4, stride)) / 2e-4
    return Moments(mean, deviation, model.process.hurst)


def averaged_standard_error(estimate: float, stride: int, windows: int) -> float:
    return averaged_hurst_moments(Model(FBM(min(max(estimate, 0.01), 0.99))), stride, windows).std


def averaged_interval(estimate: float, se: float, stride: int, z: float) -> tuple[float, float]:
    """The H that lie within z of their own standard errors, which grow quickly from H = 0."""
    own = averaged_standard_error(estimate, stride, 1)

    def end(margin: float) -> float:
        def excess(multiple: float) -> float:
            return multiple * own - averaged_standard_error(estimate + multiple * margin, stride, 1)

        return estimate + margin * float(scipy.optimize.brentq(excess, 0, 1000, xtol=1e-3))

    return end(-z * se), end(z * se)


def _plain(hurst: float, stride: int) -> float:
    """½ log₂ of fBM's ratio."""
    inner = min(max(hurst, HURST_ENDS[0]), HURST_ENDS[1])
    coarse, fine = (_fbm_power(inner, block) for block in (stride, stride // 2))
    return math.log2(coarse / fine) / 2 + hurst - inner


def _fbm_power(hurst: float, block: int) -> float:
    lags, overlaps = _filter_overlaps(block)
    return -float(overlaps @ lags ** (2 * hurst)) * math.pow(block, 2 * hurst)


@lru_cache(maxsize=8)
def _filter_overlaps(block: int) -> tuple[Floats, Floats]:
    """Lags, in blocks, and the autocorrelation there of the weights 1, −2, 1 spread over blocks."""
    lags = np.arange(1, 3 * block) / block
    return lags, np.interp(lags, [0, 1, 2, 3], [6, -4, 1, 0]) / block


def _resolved(stride: int) -> float:
    return min(math.pi, PERIODS_RESOLVED * 4 * math.pi / stride)


@lru_cache(maxsize=64)
def _rule(stride: int) -> tuple[FrequencyGrid, Floats, Floats]:
    """Frequencies, weights for their mean, and the two filters' gains (2 × frequencies).

    After some periods of the filters, sin⁶ gives way to its mean, 5/16.
    """
    end = _resolved(stride)
    resolved = np.linspace(0, end, min(stride, 4 * PERIODS_RESOLVED) + 1)
    octaves = np.geomspace(end, math.pi, math.ceil(math.log2(math.pi / end)) + 1)
    edges = np.append(resolved, octaves[1:])
    halves = np.diff(edges)[:, None] / 2
    grid = FrequencyGrid((edges[:-1, None] + halves * (_NODES + 1)).ravel())
    blocks = np.array([[stride // 2], [stride]])
    waves = np.where(grid.omega < end, np.sin(blocks * grid.omega / 2) ** 6, 5 / 16)
    gains = 64 * waves / (blocks**2 * grid.difference_gain)
    return grid, (halves * _WEIGHTS).ravel() / math.pi, gains
