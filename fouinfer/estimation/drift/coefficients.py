"""The fitted drift, and intervals for anything that is linear in it."""

import math
from dataclasses import dataclass

import numpy as np

from fouinfer.estimation.fit.intervals.widening import rivals
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.estimation.likelihood.feedback import FeedbackRegression
from fouinfer.runtime.arrays import Floats


@dataclass(frozen=True)
class Coefficients:
    """Of the drift in its own basis, per unit of time; and their covariance."""

    values: Floats
    covariance: Floats

    def ends(self, weights: Floats, z: float) -> Floats:
        """2 × K: Wald's interval for each of K weighted sums of them."""
        errors = np.sqrt(np.einsum("ka,ab,kb->k", weights, self.covariance, weights))
        return np.asarray(weights @ self.values + np.outer([-z, z], errors))


def coefficients_of(fitted: Fitted) -> Coefficients:
    """Their covariance is that with H, ε and the noise held, plus what those pass on to them.

    The second part matters: memory in the noise and a restoring drift can stand in for each other.
    """
    best, box = fitted.best, fitted.surface.box
    values, covariance = _at(fitted, best.point)
    inner = np.flatnonzero((box.lower < best.point) & (best.point < box.upper))
    if inner.size:
        # In units of each coordinate's reach, which bounds the error of one that the data leave
        # open.
        reach = box.reach[inner]
        shifts = np.diag(box.step)[inner]
        changes = [_at(fitted, best.point + shift)[0] - values for shift in shifts]
        slopes = np.transpose(changes) / box.step[inner] * reach
        hessian = best.hessian[np.ix_(inner, inner)] * np.outer(reach, reach)
        curvatures, axes = np.linalg.eigh(hessian)
        covariance += (slopes @ axes) / np.maximum(curvatures, 1.0) @ (slopes @ axes).T
    return Coefficients(values, covariance)


def _at(fitted: Fitted, point: Floats) -> tuple[Floats, Floats]:
    surface = fitted.surface
    (axis,) = surface.axes
    ((_, _, model, log_scale),) = surface.at(point)
    increments = axis.increments
    assert isinstance(increments.regression, FeedbackRegression)
    products = axis.products(model, math.exp(-log_scale))
    _, found, covariance = increments.regression.maximum(*products)
    unit, dt = increments.unit, surface.series.dt
    values = (increments.offsets[0] + unit * found) / dt
    return values, covariance * math.exp(log_scale) * (unit / dt) ** 2


class DriftIntervals:
    """As for H, an interval spans those of the rival models that the data allow."""

    def __init__(self, selection: Selection, z: float) -> None:
        own = selection.winner, z * math.sqrt(selection.dependence.inflation)
        self._models = [(coefficients_of(each), at) for each, at in [own, *rivals(selection, z)]]
        self.values = self._models[0][0].values

    def prefer_constant(self, velocity: float) -> None:
        """Take this constant drift as the estimate. The intervals then span it as well."""
        self.values = np.append(velocity, np.zeros(self.values.size - 1))
        self._models.append((Coefficients(self.values, np.zeros((self.values.size,) * 2)), 0.0))

    def __call__(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row of `weights`: the estimate, and the low and high ends."""
        ends = np.array([each.ends(weights, z) for each, z in self._models])
        return weights @ self.values, ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)
