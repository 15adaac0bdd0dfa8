"""A record's drift, or a stationary record's mean: one for all, or one for each column or track."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from fouinfer.arrays import Floats
from fouinfer.estimation.fit.intervals import Reported
from fouinfer.estimation.fit.search import TREND_BELOW, Maximum
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.vecchia import VecchiaLikelihood
from fouinfer.models import Model
from fouinfer.records.series import Series, Trace

DIFFER_BELOW = 1e-3
# A longer trace is binned in time, to find the variance of its mean.
MOST_BINS_ON_A_GRID, MOST_BINS = 2**15, 2**21


@dataclass(frozen=True)
class Estimates:
    """Of one quantity, for each column or track."""

    labels: list[str]
    values: Floats
    variances: Floats

    @property
    def common(self) -> tuple[float, float]:
        """Their weighted mean, and its standard error."""
        information = float((1 / self.variances).sum())
        return float((self.values / self.variances).sum()) / information, information**-0.5

    def stand_off(self, centre: float, fitted: int, level: float) -> bool:
        statistic = ((self.values - centre) ** 2 / self.variances).sum()
        freedom = self.values.size - fitted
        return bool(freedom and special.chdtrc(freedom, statistic) < level)

    @property
    def differ(self) -> bool:
        return self.stand_off(self.common[0], 1, DIFFER_BELOW)

    def reported(self, z: float) -> dict[str, Reported]:
        rows = zip(self.labels, self.values.tolist(), self.variances.tolist(), strict=True)
        return {label: Reported.normal(value, math.sqrt(v), z) for label, value, v in rows}


def estimate_drifts(maximum: Maximum) -> Estimates | None:
    """Per unit time. A stationary process has none, unless the record clearly has a trend."""
    surface, series = maximum.surface, maximum.surface.likelihoods.series
    rule, stationary = surface.setup.drift, maximum.candidate.kind.stationary
    if rule == "none":
        return None
    increments = [axis.increments for axis in surface.likelihoods.axes]
    if surface.likelihoods.by_stretch:  # stretches are not independent where the drift is at stake
        increments = [Increments(a, i.unit) for a, i in zip(series.axes(), increments, strict=True)]
        axes = zip(increments, maximum.models, maximum.log_scales, strict=True)
        terms = [(VecchiaLikelihood(i).terms(model, rule), s) for i, model, s in axes]
        found = [(each.drifts, math.exp(s) / each.informations) for each, s in terms]
    elif stationary and surface.likelihoods.method == "whittle" and not series.from_increments:
        slopes = _linear_estimates(maximum, rule == "own", slope=True)
        return slopes if slopes.stand_off(0.0, 0, TREND_BELOW) else None
    else:
        found = maximum.drifts(rule)
    factors = [each.unit / series.dt for each in increments]
    labels = [_label(trace, rule == "own") for each in increments for trace in each.traces]
    drifts = Estimates(
        labels if rule == "own" else list(dict.fromkeys(labels)),
        np.concatenate([d * factor for (d, _), factor in zip(found, factors, strict=True)]),
        np.concatenate([v * factor**2 for (_, v), factor in zip(found, factors, strict=True)]),
    )
    return drifts if not stationary or drifts.stand_off(0.0, 0, TREND_BELOW) else None


def estimate_means(maximum: Maximum, rule: str) -> Estimates | None:
    """Plain means, with their exact variance. `rule` is the user's, and may be "auto"."""
    if rule == "none" or not maximum.candidate.kind.stationary:
        return None
    series = maximum.surface.likelihoods.series
    shared = _linear_estimates(maximum, own=False)
    if rule == "shared" or len(shared.labels) == len(series.traces):
        return shared
    own = _linear_estimates(maximum, own=True)
    columns = np.array([trace.column for axis in series.axes() for trace in axis.traces])
    each_column = (
        Estimates([], own.values[columns == c], own.variances[columns == c]) for c in shared.labels
    )
    return own if rule == "own" or any(each.differ for each in each_column) else shared


def _label(trace: Trace, own: bool) -> str:
    return f"{trace.column} [{trace.track}]" if own and trace.track else trace.column


def _linear_estimates(maximum: Maximum, own: bool, slope: bool = False) -> Estimates:
    """Least squares for a level, or for a slope about each trace's level."""
    series = maximum.surface.likelihoods.series
    sums: dict[tuple[str, int], Floats] = {}
    for axis, model, variance in zip(series.axes(), maximum.models, maximum.variances, strict=True):
        for number, trace in enumerate(axis.traces):
            times, values = _path(trace, series)
            weights = (times - times.mean()) * series.dt if slope else np.ones(times.size)
            spread = variance * _variance_of_sum(model, times, weights, trace.times is None)
            if trace.errors is not None and not series.from_increments:
                spread += float(((weights * trace.errors) ** 2).sum())
            key = _label(trace, own), number * own
            if square := float(weights @ weights):
                sums[key] = sums.get(key, 0.0) + np.array([weights @ values, square, spread])
    cross, squares, spreads = np.array(list(sums.values())).T
    return Estimates([label for label, _ in sums], cross / squares, spreads / squares**2)


def _path(trace: Trace, series: Series) -> tuple[Floats, Floats]:
    if not series.from_increments:
        return trace.positions, trace.values
    return np.append(trace.start - 1, trace.positions), np.append(0.0, np.cumsum(trace.values))


def _variance_of_sum(model: Model, times: Floats, weights: Floats, on_grid: bool) -> float:
    """Var Σ wᵢ X(tᵢ), with the times rounded to whole steps, or to blocks of them."""
    times = times - times[0]
    block = 1 + int(times[-1]) // (MOST_BINS_ON_A_GRID if on_grid else MOST_BINS)
    binned = np.bincount((times + 0.5).astype(np.int64) // block, weights)
    size = fft.next_fast_len(2 * binned.size)
    overlaps = fft.irfft(np.abs(fft.rfft(binned, size)) ** 2, size)[: binned.size]
    overlaps[0] /= 2
    coarse = model if block == 1 else Model(model.process).averaged(block)
    signal: float = 2 * float(overlaps @ coarse.level_autocovariance(binned.size))
    signal *= block ** (2 * model.process.hurst)
    noise = (block > 1) * model.observation.noise_variance * (weights @ weights)
    return float(abs(signal) + noise)
