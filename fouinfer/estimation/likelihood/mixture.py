"""The likelihood of traces whose σ² differ, while their noise does not.

Trace j has the scale exp(s + z), with z normal of deviation ω and mean −ω²/2, so that exp(s) is the
mean scale. Its log determinant and log quadratic depend on z only through the share of the noise,
and smoothly. So they are found at a few Chebyshev nodes, and interpolated to a grid of z that is
fine enough for the trapezoidal rule.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from fouinfer.arrays import Floats, chebyshev_rule
from fouinfer.estimation.likelihood.terms import LOG_2PI, Likelihood, TraceTerms
from fouinfer.models import Model

FEWEST_TRACES = 5
DIFFER_BELOW = 1e-3
SPREAD_RANGE = (0.1, 3.0)
NODES = 6


def excess_spread(terms: TraceTerms) -> float:
    """The deviation of log scale between traces, or 0 unless Bartlett's test says that
    they differ."""
    own_drifts = terms.drifts.size == terms.dimensions.size
    usable = (terms.dimensions > own_drifts) & (terms.quadratics > 0)
    freedom, quadratics = terms.dimensions[usable] - own_drifts, terms.quadratics[usable]
    if freedom.size < FEWEST_TRACES:
        return 0.0
    logs = np.log(quadratics / freedom * freedom.sum() / quadratics.sum())
    # Each trace's part has this mean, in place of 1, which matters for the shortest.
    expected = freedom * (np.log(freedom / 2) - special.digamma(freedom / 2))
    statistic = float(-freedom @ logs / expected.mean())
    if special.chdtrc(freedom.size - 1, statistic) > DIFFER_BELOW:
        return 0.0
    return float(np.clip(math.sqrt(2 * (statistic - freedom.size) / freedom.sum()), *SPREAD_RANGE))


class ScaleMixture:
    """For one axis. `spread` is a first guess at ω, which sets the reach of the grid."""

    def __init__(self, likelihood: Likelihood, spread: float) -> None:
        self._likelihood = likelihood
        reach = min(1 + 4 * spread, 7.0)
        spacing = min(0.15 + spread / 4, 1.3 * math.sqrt(2 / likelihood.increments.counts.max()))
        self._grid = np.linspace(-reach, reach, 2 * math.ceil(reach / spacing) + 1) - spread**2 / 2
        self._nodes, self._interpolation = chebyshev_rule(self._grid, NODES)

    def cost(self, model: Model, drift: str, log_scale: float, spread: float) -> float:
        joint = self._log_joint(model, drift, log_scale, spread)
        top = joint.max(axis=1)
        return -float(top.sum() + np.log(np.exp(joint - top[:, None]).sum(axis=1)).sum())

    def posterior(self, model: Model, drift: str, log_scale: float, spread: float) -> Floats:
        """Each trace's mean z, given its data."""
        weights = special.softmax(self._log_joint(model, drift, log_scale, spread), axis=1)
        return np.asarray(weights @ self._grid)

    def relative(self, model: Model, log_scale: float, z: float) -> tuple[Model, float]:
        """The model and the weight of known errors, for a trace with this z."""
        seen = model.observation
        seen = replace(seen, noise_variance=seen.noise_variance * math.exp(-z))
        return Model(model.process, seen), math.exp(-log_scale - z)

    def _log_joint(self, model: Model, drift: str, log_scale: float, spread: float) -> Floats:
        """Traces × grid: the log density of the data and z, with z's summing to 1 over the grid."""
        noisy = model.observation.noise_variance or self._likelihood.increments.series.has_errors
        determinants, quadratics = [], []
        for z in self._nodes if noisy else [0.0]:
            relative, error_weight = self.relative(model, log_scale, z)
            terms = self._likelihood.terms(relative, drift, error_weight)
            own = drift == "own"
            determinants.append(terms.log_determinants + (np.log(terms.informations) if own else 0))
            quadratics.append(np.log(np.maximum(terms.quadratics, 1e-30)))
        basis = self._interpolation.T if noisy else np.ones((1, 1))
        log_scales = log_scale + self._grid
        deviance = np.exp(np.transpose(quadratics) @ basis - log_scales)
        deviance += np.transpose(determinants) @ basis
        deviance += np.outer(terms.dimensions - own, LOG_2PI + log_scales)
        prior = special.log_softmax(-((self._grid / spread + spread / 2) ** 2) / 2)
        return np.asarray(prior - deviance / 2)
