"""Regression on a drift that depends on the value.

For dZ = b(Z) dt + dX, the trapezoid rule gives the increments of X over steps of length Δₖ as

    rₖ = Zₖ₊₁ − Zₖ − ½ Δₖ [b(Zₖ) + b(Zₖ₊₁)].

They are Gaussian, and linear in b's coefficients θ. The likelihood of Z is theirs times the
Jacobian Π (1 − ½ Δₖ b′(Zₖ₊₁)), which moves θ away from its least-squares value. The regressors
depend on the data, so there is no restricted likelihood.
"""

import math

import numpy as np

from fouinfer.estimation.likelihood.regression import Regression, Terms, Totals, sweep
from fouinfer.models.mean import Feedback
from fouinfer.runtime.arrays import Floats, Integers, compiled, dot

# The Jacobian's factors are averaged within so many bins of the value, and of a step's length. That
# leaves an error in its slope of under a thousandth, and a cost that does not grow with n.
VALUE_BINS, BINS_IN_A_STEP = 96, 4
MOST_STEPS, SETTLED = 50, 1e-10


class FeedbackRegression(Regression):
    """For traces that share one drift. Its regressors are the constant and those of `feedback`.

    `ends` and `durations` are the last value and the length of each increment. As in `Increments`,
    the drift's coefficients are `offsets` plus `unit` times those that are fitted.
    """

    def __init__(
        self,
        feedback: Feedback,
        traces: int,
        ends: Floats,
        durations: Floats,
        offsets: Floats,
        unit: float,
    ) -> None:
        super().__init__(np.zeros(feedback.degree + 1, bool), np.zeros(traces, np.int64))
        places = (ends - feedback.low) / (feedback.high - feedback.low) * VALUE_BINS
        bins = (np.round(durations * BINS_IN_A_STEP) * (VALUE_BINS + 1) + places).astype(np.int64)
        counts = np.bincount(bins)
        sums = [np.bincount(bins, durations / 2 * each.deriv()(ends)) for each in feedback.basis]
        slopes = np.transpose(sums)[counts > 0] / counts[counts > 0, None]
        # For each bin: its count, and its factor as 1 − offset − slopes · coefficients.
        self._bins = counts[counts > 0].astype(float), 1 - slopes @ offsets, slopes * unit

    def totals(self, products: Floats, log_determinants: Floats, dimensions: Integers) -> Totals:
        return self.maximum(products, log_determinants, dimensions)[0]

    def terms(self, products: Floats, log_determinants: Floats, dimensions: Integers) -> Terms:
        totals, coefficients, covariance = self.maximum(products, log_determinants, dimensions)
        weights, count = np.append(-coefficients, 1.0), (len(products), 1)
        each = np.tile(coefficients, count), np.tile(np.diag(covariance), count)
        quadratics = products @ weights @ weights
        return Terms(*each, log_determinants, quadratics, dimensions.astype(float), totals)

    def maximum(
        self, products: Floats, log_determinants: Floats, dimensions: Integers
    ) -> tuple[Totals, Floats, Floats]:
        """The totals, with the Jacobian in the determinant; θ; and its covariance at s = 1."""
        n, size = float(dimensions.sum()), products.shape[1]
        coefficients, swept = np.zeros(size - 1), np.empty((size, size))
        quadratic, log_jacobian = _maximise(
            products.sum(axis=0), n, *self._bins, coefficients, swept
        )
        totals = Totals(float(log_determinants.sum()) - 2 * log_jacobian, quadratic, n, 0.0, 0.0)
        return totals, coefficients, -swept[:-1, :-1] * n / quadratic


@compiled
def _maximise(
    products: Floats,
    n: float,
    counts: Floats,
    levels: Floats,
    slopes: Floats,
    theta: Floats,
    swept: Floats,
) -> tuple[float, float]:
    """Minimise ½ n log Q(θ) − log J(θ) by Newton's method, in place. Returns Q and log J.

    `swept` is left with minus the inverse Hessian. A NaN marks a failure.
    """
    size = theta.size
    flags = np.ones(size, np.bool_)
    work = np.empty(size)
    pull = np.empty(size)
    quadratic = log_jacobian = math.nan
    for _ in range(MOST_STEPS):
        quadratic, log_jacobian = products[size, size], 0.0
        for a in range(size):
            pull[a] = products[a, size] - dot(products[a, :size], theta)
            quadratic -= theta[a] * (pull[a] + products[a, size])
        weight = n / quadratic
        for a in range(size):
            swept[a, size] = weight * pull[a]
            for b in range(size):
                swept[a, b] = weight * products[a, b]
        for k in range(counts.size):
            factor = levels[k] - dot(slopes[k], theta)
            log_jacobian += counts[k] * np.log(factor)
            for a in range(size):
                share = counts[k] * slopes[k, a] / factor
                swept[a, size] -= share
                for b in range(size):
                    swept[a, b] += share * slopes[k, b] / factor
        # The Hessian so far lacks the term −(2/n) ww′ of log Q, with w in `work`. That could make
        # it indefinite, so it is added only near the minimum.
        for a in range(size):
            swept[size, a], work[a] = swept[a, size], weight * pull[a]
        swept[size, size] = 0.0
        sweep(swept, flags, True, pull)
        gain, reach = -swept[size, size], 0.0
        for a in range(size):
            pull[a] = dot(swept[a, :size], work)
        bend = n / 2 + dot(pull, work)
        if gain < 1 and bend > 0:  # by Sherman and Morrison's formula
            along = dot(swept[size, :size], work)
            for a in range(size):
                swept[a, size] -= pull[a] * along / bend
                for b in range(size):
                    swept[a, b] -= pull[a] * pull[b] / bend
        if not gain > SETTLED:
            break
        for a in range(size):
            work[a] = swept[a, size]
        for k in range(counts.size):  # no factor of the Jacobian may lose more than half
            reach = max(reach, 2 * dot(slopes[k], work) / (levels[k] - dot(slopes[k], theta)))
        for a in range(size):
            theta[a] += work[a] / max(reach, 1.0)
    return quadratic, log_jacobian
