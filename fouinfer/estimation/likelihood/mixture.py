"""The likelihood of traces whose σ² differ, while their noise does not.

Trace j has the scale exp(s + z), with z normal of deviation ω and mean −ω²/2, so that exp(s) is the
mean scale. Its log determinant and log quadratic depend on z only through the share of the noise,
and smoothly. So they are found at a few Chebyshev nodes, and interpolated to a grid of z that is
fine enough for the trapezoidal rule.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from fouinfer.estimation.likelihood.interface import Likelihood
from fouinfer.estimation.likelihood.regression import LOG_2PI
from fouinfer.models import Model
from fouinfer.runtime.arrays import Floats, chebyshev_rule, compiled_sum

SPREAD_RANGE = (0.1, 3.0)
NODES = 6
# Residuals are found for so many groups of traces, each at one scale.
SCALE_CLASSES = 12


class ScaleMixture:
    """For one axis of J traces. `spread` is a first guess at ω, which sets the grid of G values."""

    def __init__(self, likelihood: Likelihood, spread: float) -> None:
        self._likelihood, self._has_errors = likelihood, likelihood.increments.series.has_errors
        reach = min(1 + 4 * spread, 7.0)
        spacing = min(0.15 + spread / 4, 1.3 * math.sqrt(2 / likelihood.increments.counts.max()))
        self._grid = np.linspace(-reach, reach, 2 * math.ceil(reach / spacing) + 1) - spread**2 / 2
        self._nodes, self._interpolation = chebyshev_rule(self._grid, NODES)

    def cost(self, model: Model, log_scale: float, spread: float) -> float:
        """Minus the restricted log-likelihood, with each trace's z integrated out."""
        return -self._integrate(model, log_scale, spread)[0]

    def residuals(self, model: Model, log_scale: float, spread: float) -> Floats:
        """Each trace's residuals at its own mean z, given its data, with unit variance."""
        own = self._integrate(model, log_scale, spread)[1][self._likelihood.increments.trace_of]
        width = max(np.ptp(own) / SCALE_CLASSES, 0.05)
        classes, white = np.round(own / width) * width, np.empty(own.size)
        for z in np.unique(classes):
            every = self._likelihood.residuals(*at_scale(model, log_scale, z))
            white[classes == z] = every[classes == z]
        return np.asarray(white * np.exp(-(log_scale + own) / 2))

    def _integrate(self, model: Model, log_scale: float, spread: float) -> tuple[float, Floats]:
        prior = -((self._grid / spread + spread / 2) ** 2) / 2
        prior -= np.logaddexp.reduce(prior)
        # A search often moves ω or the scale alone. Without known errors, the nodes stay.
        at_nodes = partial(self._likelihood.remembered, self._at_nodes, model)
        determinants, logs, freedoms = at_nodes(log_scale if self._has_errors else 0.0)
        basis = self._interpolation.T if logs.shape[1] > 1 else np.ones((1, self._grid.size))
        quadratics = logs @ basis
        np.exp(quadratics, out=quadratics)
        return _integrate(determinants @ basis, quadratics, freedoms, log_scale, self._grid, prior)

    def _at_nodes(self, model: Model, log_scale: float) -> tuple[Floats, Floats, Floats]:
        """The log determinants and the log quadratics, J × nodes; and the J degrees of freedom.

        Without noise they do not depend on z, and one node serves.
        """
        nodes = self._nodes if model.observation.noise_variance or self._has_errors else [0.0]
        terms = [self._likelihood.terms(*at_scale(model, log_scale, z)) for z in nodes]
        determinants = np.transpose([each.log_determinants for each in terms])
        logs = np.log(np.maximum(np.transpose([each.quadratics for each in terms]), 1e-30))
        return determinants, logs, terms[0].freedoms


def at_scale(model: Model, log_scale: float, z: float) -> tuple[Model, float]:
    """The model and the weight of known errors, for a trace of the scale exp(log_scale + z)."""
    seen = model.observation
    seen = replace(seen, noise_variance=seen.noise_variance * math.exp(-z))
    return Model(model.process, seen), math.exp(-log_scale - z)


@compiled_sum
def _integrate(
    determinants: Floats,
    quadratics: Floats,
    freedoms: Floats,
    log_scale: float,
    grid: Floats,
    prior: Floats,
) -> tuple[float, Floats]:
    """The log-likelihood of all traces, and each one's posterior mean of z."""
    loglik = 0.0
    means = np.empty(freedoms.size)
    joint = np.empty(grid.size)
    precisions = np.exp(-log_scale - grid)
    for j in range(freedoms.size):
        for g in range(grid.size):
            deviance = determinants[j, g] + quadratics[j, g] * precisions[g]
            joint[g] = prior[g] - (deviance + freedoms[j] * (LOG_2PI + log_scale + grid[g])) / 2
        top = joint.max()
        mass = 0.0
        moment = 0.0
        for g in range(grid.size):
            if joint[g] > top - 36:  # the rest is below rounding
                weight = math.exp(joint[g] - top)
                mass, moment = mass + weight, moment + weight * grid[g]
        loglik, means[j] = loglik + top + np.log(mass), moment / mass
    return loglik, means
