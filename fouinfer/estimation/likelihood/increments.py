"""The increments of a record and of its mean's regressors: what every likelihood describes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from fouinfer.estimation.likelihood.feedback import FeedbackRegression
from fouinfer.estimation.likelihood.regression import Regression, Terms, cross_products
from fouinfer.messages.errors import InputError
from fouinfer.models.mean import Mean, Points
from fouinfer.records.series import Series, Trace
from fouinfer.runtime.arrays import Floats, Integers, compiled_sum, dot, joined


class Increments:
    """The N increments of one axis, trace after trace. A trace with none is left out.

    Trace j of J owns the entries `starts[j]` to `starts[j + 1]`, and is of column `columns[j]`.
    `rows` is (R + 1) × N: the increments of the R regressors, and last those of the data.

    The data have lost their least-squares fit to the regressors, whose J × R coefficients are kept
    in `offsets`. That changes no likelihood, and keeps a large trend from using up their digits.
    They are then divided by `unit`, by default their root mean square, which frees the search of
    the user's units.
    """

    def __init__(self, series: Series, mean: Mean, unit: float | None = None) -> None:
        self.series, self.mean = series, mean
        fewest = 1 if series.from_increments else 2
        self.traces = [trace for trace in series.traces if trace.values.size >= fewest]
        self.counts: Integers = np.array([t.values.size + 1 - fewest for t in self.traces])
        self.starts: Integers = np.concatenate([[0], np.cumsum(self.counts)])
        self.size = int(self.starts[-1])
        numbers = {name: i for i, name in enumerate(dict.fromkeys(t.column for t in self.traces))}
        self.columns: Integers = np.array([numbers[trace.column] for trace in self.traces])
        self.is_own = np.array(mean.is_own, dtype=bool)
        self.has_drift = mean.degree > 0
        rows = self._raw_rows()
        self.regression = Regression(self.is_own, self.columns)
        products = cross_products(rows, self.starts)
        least_squares = self.regression.terms(products, np.zeros(self.counts.size), self.counts)
        self.offsets = least_squares.coefficients
        data = _less_fit(rows, self.starts, self.offsets, rows[-1])
        self.unit = unit or math.sqrt(dot(data, data) / self.size)
        if not self.unit:
            raise InputError("The series is exactly its mean, so it has no H or σ². Pass another.")
        data /= self.unit
        self.rows = rows
        if mean.feedback:
            steps = joined([trace.values[1:] for trace in self.traces]), self.durations
            self.regression = FeedbackRegression(
                mean.feedback, self.counts.size, *steps, self.offsets[0], self.unit
            )

    @cached_property
    def rows(self) -> Floats:
        """A likelihood that keeps them in a form of its own may delete them, to be made anew."""
        rows = self._raw_rows()
        _less_fit(rows, self.starts, self.offsets, rows[-1])[:] /= self.unit
        return rows

    def coefficients(self, terms: Terms) -> Floats:
        """J × R, in the user's unit of value. A drift is per step."""
        return self.offsets + self.unit * terms.coefficients

    def residuals(self, rows: Floats, terms: Terms) -> Floats:
        """The last of some `rows`, laid out as ours are, less the fit to the others."""
        return _less_fit(rows, self.starts, terms.coefficients, np.empty(self.size))

    def less_mean(self, terms: Terms) -> list[Trace]:
        """The traces without their fitted mean. The drift is taken out about each one's middle."""
        points = self.points
        sizes = [trace.values.size for trace in self.traces]
        regressors = self._beyond_drift()
        if self.has_drift and self.series.from_increments:
            regressors.insert(0, np.ones(sum(sizes)))
        elif self.has_drift:
            regressors.insert(0, points.times - points.middles)
        rows, starts = np.array([*regressors, points.values]), np.cumsum([0, *sizes])
        values = np.split(_less_fit(rows, starts, self.coefficients(terms), rows[-1]), starts[1:-1])
        return [replace(trace, values=own) for trace, own in zip(self.traces, values, strict=True)]

    @property
    def durations(self) -> Floats:
        """Of each increment, in steps: the regressor of a drift."""
        if self.series.from_increments or self.series.is_full_grid:
            return np.broadcast_to(1.0, self.size)
        return self._differences(joined([t.positions for t in self.traces]), np.empty(self.size))

    @cached_property
    def trace_of(self) -> Integers:
        return np.repeat(np.arange(self.counts.size), self.counts)

    @property
    def points(self) -> Points:
        sizes = [trace.values.size for trace in self.traces]
        firsts, spans = np.array([(trace.start, trace.span) for trace in self.traces]).T
        origin = float(firsts.min())
        if not self.mean.own_trend:
            spans[:] = np.ptp([firsts, firsts + spans])
            firsts[:] = origin
        times = joined([trace.positions for trace in self.traces])
        values = joined([trace.values for trace in self.traces])
        middles = np.repeat(firsts + spans / 2, sizes)
        return Points(times, values, origin, middles, spans.max() / 2, self.series.dt)

    def end_point(self, index: int) -> tuple[Trace, int]:
        """The trace and the point at which this increment ends."""
        number = int(np.searchsorted(self.starts, index, "right")) - 1
        offset = index - int(self.starts[number])
        return self.traces[number], offset if self.series.from_increments else offset + 1

    def _raw_rows(self) -> Floats:
        rows = np.empty((self.is_own.size + 1, self.size))
        if self.has_drift:
            rows[0] = self.durations
        at_points = *self._beyond_drift(), joined([trace.values for trace in self.traces])
        for row, values in zip(rows[-len(at_points) :], at_points, strict=True):
            self._differences(values, row)
        return rows

    def _beyond_drift(self) -> list[Floats]:
        """At each point. In a record of increments, a trend is that of the path they add up to."""
        if self.is_own.size == int(self.has_drift):  # no regressor but the drift, if that
            return []
        rows = self.mean.beyond_drift(points := self.points)
        if self.series.from_increments and self.mean.degree > 1:
            before = self.mean.beyond_drift(replace(points, times=points.times - 1))
            for curved in range(self.mean.degree - 1):
                rows[curved] -= before[curved]
        return rows

    def _differences(self, at_points: Floats, out: Floats) -> Floats:
        if self.series.from_increments:
            out[:] = at_points
        elif self.counts.size == 1:
            np.subtract(at_points[1:], at_points[:-1], out=out)
        else:
            joins = (self.starts + np.arange(self.starts.size))[1:-1] - 1
            out[:] = np.delete(np.diff(at_points), joins)
        return out


@compiled_sum
def _less_fit(rows: Floats, starts: Integers, coefficients: Floats, result: Floats) -> Floats:
    for trace in range(starts.size - 1):
        own = result[starts[trace] : starts[trace + 1]]
        for k, value in enumerate(rows[-1, starts[trace] : starts[trace + 1]]):
            own[k] = value
        for row in range(len(rows) - 1):
            for k, value in enumerate(rows[row, starts[trace] : starts[trace + 1]]):
                own[k] -= coefficients[trace, row] * value
    return result
