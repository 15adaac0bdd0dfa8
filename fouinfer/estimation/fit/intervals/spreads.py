"""How much tracks differ in H and in log σ², beyond their own errors.

Each track's likelihood is tabulated on a grid of H and log scale, with the pool's other parameters
held. A normal population on that grid is then fitted by maximum likelihood.
"""

import math
from dataclasses import replace

import numpy as np
import scipy  # which loads optimize, a slow import, on first use
from scipy import special

from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.likelihood.mixture import at_scale
from fouinfer.messages.errors import ComputationError
from fouinfer.models import Model
from fouinfer.records.series import Series
from fouinfer.runtime.arrays import Floats, chebyshev_rule

FEWEST_TRACKS = 3
MOST_TRACKS = 3000
HURST_REACH = 0.45
GRID, HURST_NODES, SCALE_NODES = 45, 8, 6


def track_spreads(fitted: Fitted) -> tuple[float | None, float | None]:
    """Standard deviations of H and of log σ²; None where the tracks are too few, or H is held."""
    series = fitted.likelihoods.series
    traces = (trace for axis in fitted.likelihoods.whole for trace in axis.increments.traces)
    names = list(dict.fromkeys(trace.track or trace.column for trace in traces))
    if len(names) < FEWEST_TRACKS or len(series.traces) == len(fitted.models):
        return None, None
    numbers = {name: i for i, name in enumerate(names[:: 1 + len(names) // MOST_TRACKS])}
    chosen = tuple(trace for trace in series.traces if (trace.track or trace.column) in numbers)
    centre, is_held = fitted.hurst, fitted.candidate.hurst is not None
    reach = 1e-6 if is_held else HURST_REACH
    hursts = np.linspace(max(centre - reach, 0.02), min(centre + reach, 0.97), GRID)
    spread = fitted.best.point[-1] if fitted.candidate.spread else 0.0
    offsets = np.linspace(-1, 1, GRID) * min(0.8 + 3.5 * spread, 7.0) - spread**2 / 2
    try:
        with np.errstate(invalid="raise", divide="raise"):
            table = _tabulate(fitted, replace(series, traces=chosen), numbers, hursts, offsets)
    except (ComputationError, FloatingPointError):
        return None, None
    hurst, offset = (each.ravel() for each in np.meshgrid(hursts, offsets, indexing="ij"))
    for own in table:  # in place, since a copy of the table would set the fit's peak of memory
        own[:] = special.softmax(own)
    population = _fit_population(table.reshape(len(numbers), -1))

    def deviation(values: Floats) -> float:
        """To far more digits than the grid resolves, but without its rounding errors."""
        return round(math.sqrt(population @ (values - population @ values) ** 2), 4)

    log_sigma_sq = offset - 2 * hurst * math.log(series.dt)
    return None if is_held else deviation(hurst), deviation(log_sigma_sq)


def _tabulate(
    fitted: Fitted, series: Series, numbers: dict[str, int], hursts: Floats, offsets: Floats
) -> Floats:
    """Tracks × H × log scale: the log-likelihood, summed over a track's columns."""
    table = np.zeros((len(numbers), GRID, GRID))
    noisy = fitted.candidate.noisy or series.has_errors
    hurst_nodes, hurst_basis = chebyshev_rule(special.logit(hursts), HURST_NODES)
    scale_nodes, scale_basis = chebyshev_rule(offsets, SCALE_NODES if noisy else 1)
    likelihoods = replace(fitted.likelihoods, series=series, asked="auto")
    axes = zip(likelihoods.whole, fitted.models, fitted.variances, strict=True)
    for axis, model, variance in axes:
        increments, seen = axis.increments, model.observation
        log_scale = math.log(variance / increments.unit**2)
        parts = np.empty((2, increments.counts.size, hurst_nodes.size, scale_nodes.size))
        for i, j in np.ndindex(parts.shape[2:]):
            process = replace(model.process, hurst=float(special.expit(hurst_nodes[i])))
            terms = axis.terms(*at_scale(Model(process, seen), log_scale, scale_nodes.item(j)))
            parts[0, :, i, j] = terms.log_determinants
            parts[1, :, i, j] = np.log(np.maximum(terms.quadratics, 1e-30))
        for j, (trace, freedom) in enumerate(zip(increments.traces, terms.freedoms, strict=True)):
            determinants, quadratics = hurst_basis @ parts[:, j] @ scale_basis.T
            deviance = determinants + np.exp(quadratics - log_scale - offsets) + freedom * offsets
            table[numbers[trace.track or trace.column]] -= deviance / 2
    return table


def _fit_population(likelihoods: Floats) -> Floats:
    """The normal weights on the grid that best explain the tracks (tracks × grid)."""
    x, y = (each.ravel() for each in np.meshgrid(*[np.linspace(-1, 1, GRID)] * 2, indexing="ij"))
    start = likelihoods.mean(axis=0)
    x, y = x - start @ x, y - start @ y
    x, y = x / math.sqrt(start @ x**2 + 1e-4), y / math.sqrt(start @ y**2 + 1e-4)

    def standardised(parameters: Floats) -> tuple[Floats, Floats]:
        mean_x, mean_y, log_x, log_y, slope = parameters
        return (x - mean_x) * math.exp(-log_x), (y - mean_y - slope * x) * math.exp(-log_y)

    def weights(parameters: Floats) -> Floats:
        u, v = standardised(parameters)
        return np.asarray(special.softmax(-(u * u + v * v) / 2))

    def cost(parameters: Floats) -> tuple[float, Floats]:
        prior = weights(parameters)
        u, v = standardised(parameters)
        marginal = likelihoods @ prior + 1e-300
        surplus = prior * ((1 / marginal) @ likelihoods - len(marginal))
        across, up = math.exp(-parameters[2]), math.exp(-parameters[3])
        scores = np.array([u * across, v * up, u * u, v * v, v * up * x])
        return -float(np.log(marginal).sum()), -scores @ surplus

    bounds = [(-4, 4), (-4, 4), (-4, 1.5), (-4, 1.5), (-3, 3)]
    found = scipy.optimize.minimize(cost, np.zeros(5), jac=True, method="L-BFGS-B", bounds=bounds)
    return weights(found.x)
