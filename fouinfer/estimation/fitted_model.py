"""A fitted model beside the record that it describes: what plots and checks need."""

from dataclasses import dataclass, replace

import numpy as np

from fouinfer.estimation.diagnostics.goodness import Goodness
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.results import Fit
from fouinfer.models import PROCESSES, Model, Observation
from fouinfer.models.mean import Mean
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats

LAGS = 40
MOST_PAIRS = 2**17


@dataclass(frozen=True)
class FittedModel:
    """A model and its σ² step^(2H) for each axis. `series` is at the step that was fitted.

    With `own_scales`, the traces differ in σ². `break_at` is the time from the start to a change or
    a jump.
    """

    series: Series
    mean: Mean
    models: list[Model]
    variances: Floats
    goodness: Goodness | None = None
    own_scales: bool = False
    break_at: float | None = None

    @classmethod
    def from_result(cls, series: Series, result: Fit) -> "FittedModel | None":
        """From a result's fields, with all axes alike; None if they are only bounds."""
        kind = PROCESSES[result.form or result.model]
        dt = series.dt
        record = result.to_dict()
        if not result.sigma_sq or any(record[each.name] is None for each in kind.parameters):
            return None
        variance = result.sigma_sq * dt ** (2 * result.hurst)
        noise, exposure = (result.noise or 0.0) ** 2 / variance, (result.exposure or 0.0) / dt
        seen = Observation(noise, min(exposure, 1.0), 1, series.from_increments)
        model = Model(kind.from_values(result.hurst, record).at_step(dt), seen)
        drifts = result.drift is not None or any(p.parameter == "drift" for p in result.parts)
        return cls(replace(series, by_axis=False), Mean(int(drifts)), [model], np.array([variance]))

    def less_mean(self) -> Series:
        """The record without its fitted drift, trend, periodic terms and jump."""
        likelihoods = Likelihoods(self.series, self.mean)
        return likelihoods.less_mean(likelihoods.terms(self.models, self.variances))

    def residuals(self) -> Floats:
        parts, axes = [], Likelihoods(self.series, self.mean).whole
        for axis, model, variance in zip(axes, self.models, self.variances, strict=True):
            increments = axis.increments
            weight = increments.unit**2 / variance
            white = axis.residuals(model, weight) * np.sqrt(weight)
            known = ~np.isnan(white)
            white, owners = white[known], increments.trace_of[known]
            if self.own_scales:
                squares = (np.bincount(owners, white**2) + 1) / (np.bincount(owners) + 1)
                white /= np.sqrt(squares)[owners]
            parts.append(white)
        return np.concatenate(parts)

    def displacements(self) -> tuple[Floats, Floats, Floats]:
        """Lags in time; the record's mean squared displacement, less its mean; and the model's.

        Pairs of points are binned by lag, and several axes are averaged.
        """
        series = self.less_mean()
        edges = np.unique(np.geomspace(1, max(2, series.span / 4), LAGS).astype(int))
        slack = 0.1 if series.irregular else 0.0  # the share by which a pair may miss its lag
        totals = np.zeros((4, edges.size))
        for axis, model, variance in zip(series.axes(), self.models, self.variances, strict=True):
            times, path, chains, errors = _paths(axis)
            keys = chains * 4.0 * (series.span + 1) + times  # so that no pair joins two chains
            for column, lag in enumerate(edges):
                first = np.arange(0, times.size, 1 + times.size // MOST_PAIRS)
                last = np.searchsorted(keys, keys[first] + lag * (1 - slack))
                last = np.minimum(last, times.size - 1)
                lags = keys[last] - keys[first]
                good = np.abs(lags - lag) <= slack * lag
                if (first := first[good]).size:
                    last, mean_lag = last[good], float(lags[good].mean())
                    known = errors[last] + errors[first] * (-1 if series.from_increments else 1)
                    expected = variance * model.displacement_at(mean_lag) + known.mean()
                    measured = np.mean((path[last] - path[first]) ** 2)
                    totals[:, column] += 1, mean_lag * series.dt, measured, expected
        lags, data, expected = totals[1:, totals[0] > 0] / totals[0, totals[0] > 0]
        return lags, data, expected


def _paths(axis: Series) -> tuple[Floats, Floats, Floats, Floats]:
    """For each point: its time, the path there, its unbroken chain, and its error's variance."""
    parts, chain = [], 0
    for trace in axis.traces:
        times, path = trace.positions - trace.start, trace.values
        errors = np.zeros(times.size) if trace.errors is None else trace.errors**2
        chains = np.full(times.size, chain)
        if axis.from_increments:
            chains += np.cumsum(np.diff(times, prepend=-1) > 1)
            path, errors = np.cumsum(path), np.cumsum(errors)
        parts.append((times, path, chains, errors))
        chain = chains[-1] + 1
    times, path, chains, errors = map(np.concatenate, zip(*parts, strict=True))
    return times, path, chains, errors
