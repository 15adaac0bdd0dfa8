"""A record's drift, or a stationary record's mean: one for all, or one for each column or track."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, special

from fouinfer.estimation import policy
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.models import Model
from fouinfer.records.series import Series, Trace
from fouinfer.runtime.arrays import Floats

# A longer trace is binned in time, to find the variance of its mean.
MOST_BINS_ON_A_GRID, MOST_BINS = 2**15, 2**21


@dataclass(frozen=True)
class MeanEstimates:
    """Independent estimates of one quantity, for each column or track."""

    labels: list[str]
    values: Floats
    variances: Floats

    @property
    def common(self) -> tuple[float, float]:
        """Their weighted mean, and its standard error."""
        information = float((1 / self.variances).sum())
        return float((self.values / self.variances).sum()) / information, information**-0.5

    def differ_from(self, centre: float | None = None) -> bool:
        """By a χ² test; from one another, if there is no `centre`."""
        deviations = self.values - (self.common[0] if centre is None else centre)
        statistic = (deviations**2 / self.variances).sum()
        freedom = deviations.size - (centre is None)
        return bool(freedom and special.chdtrc(freedom, statistic) < policy.DIFFER_LEVEL)


def estimate_means(fitted: Fitted, rule: str) -> dict[str, MeanEstimates]:
    """The "drift" and the "mean", where the model has them. `rule` is the user's for drifts.

    A path's drift is the likelihood's own. A stationary record's level and slope are those of
    least squares, which is nearly as precise there, with their exact variance under the model.
    """
    mean, candidate = fitted.likelihoods.mean, fitted.candidate
    found = {"drift": _fitted_drifts(fitted)} if mean.degree else {}
    if rule == "none" or not candidate.kind.stationary:
        return found
    level = fitted.likelihoods.less_mean(fitted.terms)
    slopes = _least_squares(fitted, level, mean.own_trend, slope=True)
    if mean.degree:
        found["drift"] = replace(slopes, values=slopes.values + found["drift"].values)
    elif candidate.drift_if_clear and slopes.differ_from(0.0):  # Whittle's test is weak
        found["drift"] = slopes
    found["mean"] = _least_squares(fitted, level, own=False)
    if rule != "shared" and len(level.traces) > len(level.columns):
        own = _least_squares(fitted, level, own=True)
        columns = np.array([trace.column for trace in level.traces])
        masks = (columns == column for column in level.columns)
        by_column = (MeanEstimates([], own.values[mask], own.variances[mask]) for mask in masks)
        if rule == "own" or any(each.differ_from() for each in by_column):
            found["mean"] = own
    return found


def _fitted_drifts(fitted: Fitted) -> MeanEstimates:
    own, found = fitted.likelihoods.mean.own_trend, {}
    for axis, (drifts, variances) in zip(fitted.likelihoods.whole, fitted.drifts, strict=True):
        for number, trace in enumerate(axis.increments.traces):
            found[_owner(trace, number, own)] = drifts[number], variances[number]
    return MeanEstimates([label for label, _ in found], *np.array(list(found.values())).T)


def _owner(trace: Trace, number: int, own: bool) -> tuple[str, int]:
    """A label and a number, which are equal for traces that share an estimate."""
    if not own:
        return trace.column, 0
    return f"{trace.column} [{trace.track}]" if trace.track else trace.column, number


def _least_squares(fitted: Fitted, series: Series, own: bool, slope: bool = False) -> MeanEstimates:
    """For a level, or for a slope about each trace's level: Σ wx / Σ w², with weights 1 or time."""
    sums: dict[tuple[str, int], Floats] = {}
    for axis, model, variance in zip(series.axes(), fitted.models, fitted.variances, strict=True):
        for number, trace in enumerate(axis.traces):
            times, values = trace.positions, trace.values
            if series.from_increments:
                times, values = np.append(times[0] - 1, times), np.append(0.0, np.cumsum(values))
            weights = _centred(times, fitted) * series.dt if slope else np.ones(times.size)
            spread = variance * _variance_of_sum(model, times, weights, trace.times is None)
            if trace.errors is not None and not series.from_increments:
                spread += float(((weights * trace.errors) ** 2).sum())
            key = _owner(trace, number, own)
            sums[key] = sums.get(key, 0.0) + np.array([weights @ values, weights @ weights, spread])
    cross, squares, spreads = np.array(list(sums.values())).T
    return MeanEstimates([label for label, _ in sums], cross / squares, spreads / squares**2)


def _centred(times: Floats, fitted: Fitted) -> Floats:
    """About their mean on each side of any jump, so that the error of its size is no slope."""
    jump = fitted.likelihoods.mean.jump
    if jump is None:
        return np.asarray(times - times.mean())
    sides = (times - times[0] > jump / fitted.surface.series.dt - 0.5).astype(int)
    return np.asarray(times - (np.bincount(sides, times) / np.bincount(sides).clip(1))[sides])


def _variance_of_sum(model: Model, times: Floats, weights: Floats, on_grid: bool) -> float:
    """Var Σ wᵢ X(tᵢ), with the times rounded to whole steps, or to blocks of them."""
    times = times - times[0]
    block = 1 + int(times[-1]) // (MOST_BINS_ON_A_GRID if on_grid else MOST_BINS)
    if model.process.is_discrete:
        block = 1
    binned = np.bincount((times + 0.5).astype(np.int64) // block, weights)
    size = fft.next_fast_len(2 * binned.size)
    overlaps = fft.irfft(np.abs(fft.rfft(binned, size)) ** 2, size)[: binned.size]
    overlaps[0] /= 2
    coarse = model if block == 1 else Model(model.process).averaged(block)
    signal: float = 2 * float(overlaps @ coarse.level_autocovariance(binned.size))
    signal *= block ** (2 * model.process.hurst)
    noise = 0.0 if block == 1 else model.observation.noise_variance * (weights @ weights)
    return float(abs(signal) + noise)
