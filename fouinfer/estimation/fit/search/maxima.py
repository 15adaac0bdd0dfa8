"""Find a candidate's global maximum.

The likelihood has false maxima, so Newton's method starts from the valleys of a grid, or from the
optima of simpler candidates. All that is done on a cheap approximation to the likelihood. Only a
candidate that may win is then refined on the record's own.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from fouinfer.estimation import policy
from fouinfer.estimation.fit.search.candidate import Candidate, roles
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.newton import Minimum, minimise
from fouinfer.estimation.fit.search.surface import Surface
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.messages.errors import ComputationError
from fouinfer.messages.findings import finding
from fouinfer.models import PROCESSES
from fouinfer.runtime.arrays import Floats

VALLEYS_TRIED = 3
# The rest are in log-likelihood. A second optimum this near the best may lie in an interval.
SECOND_OPTIMUM_WITHIN = 6.0
# Beyond BIC's penalty, a candidate this far behind the best can neither win nor widen an interval.
OUT_OF_REACH = 15.0
ROUGH_TOLERANCE, FINE_TOLERANCE = 1e-2, 1e-5

# The rough fits so far to one record. Each is made once, and is a start for richer candidates.
RoughFits = dict[Candidate, Fitted]


def maximise(
    likelihoods: Likelihoods, candidate: Candidate, rough_fits: RoughFits | None = None
) -> Fitted:
    """Roughly: see `refine`. Raises ComputationError if the covariance is singular."""
    rough = _search_roughly(likelihoods, candidate, {} if rough_fits is None else rough_fits)
    found = _on_own_surface(rough)
    may_drop_drift = candidate.drift_if_clear and likelihoods.mean.degree == 1
    if not (candidate.kind.stationary and may_drop_drift):
        return found
    if not candidate.is_still and _has_clear_drift(found):
        return found
    surface = Surface(likelihoods.without_drift, candidate, is_rough=True)
    return _on_own_surface(_descend(surface, [each.point for each in found.optima]))


def refine(fitted: Fitted) -> Fitted:
    """The maximum of the record's own likelihood, from the optima of its approximation."""
    starts = [optimum.point for optimum in fitted.optima]
    return _descend(fitted.surface, starts, tolerance=FINE_TOLERANCE)


def _search_roughly(likelihoods: Likelihoods, candidate: Candidate, known: RoughFits) -> Fitted:
    """It adds to the `known` fits this one, and those that it starts from."""
    if candidate in known:
        return known[candidate]
    surface = Surface(likelihoods, candidate, is_rough=True)
    starts, simpler = [], _simpler(candidate)
    if not simpler:
        starts = _valleys(surface)
        if candidate.noisy:
            simpler = [replace(candidate, noisy=False)]
    no_noise = {name: 0.0 for name in surface.coordinates if name.startswith("noise")}
    for other in simpler:
        parent = _search_roughly(likelihoods, other, known)
        starts.append(_best_start(surface, no_noise | parent.surface.values(parent.best.point)))
    lowest = min((each.best.value for each in known.values()), default=math.inf)
    known[candidate] = _descend(surface, starts, lowest + OUT_OF_REACH + math.log(likelihoods.n))
    return known[candidate]


def _on_own_surface(rough: Fitted) -> Fitted:
    likelihoods, surface = rough.likelihoods, rough.surface
    if likelihoods.approximate is not likelihoods.axes:
        surface = Surface(likelihoods, rough.candidate, is_rough=False)
    if surface.cost(rough.best.point) == math.inf:
        raise _singular(surface)
    return Fitted(surface, rough.optima, rough)


def _has_clear_drift(fitted: Fitted) -> bool:
    """Wald's test. A drift that traces share is counted once."""
    by_axis = [drifts**2 / variances for drifts, variances in fitted.searched_drifts]
    squares = set(np.concatenate(by_axis))
    return bool(special.chdtrc(len(squares), sum(squares)) < policy.DIFFER_LEVEL)


def _simpler(candidate: Candidate) -> list[Candidate]:
    """Those whose optima are good starts, where a full grid would be too large."""
    if candidate.exposure is None:
        return [replace(candidate, exposure=share) for share in (0.0, 1.0)]
    own = roles(candidate.kind).keys()
    kinds = (kind for kind in PROCESSES.values() if kind.in_auto and kind.parameters)
    return [replace(candidate, kind=kind) for kind in kinds if roles(kind).keys() < own]


def _best_start(surface: Surface, known: Mapping[str, float]) -> Floats:
    """The best point on the grid of the coordinates that are not known. Axes start alike."""
    return min(_grid(surface, known).values(), key=surface.cost)


def _grid(surface: Surface, known: Mapping[str, float]) -> dict[tuple[int, ...], Floats]:
    """The points of that grid, by the number of each unknown coordinate's start."""
    unknown = {n.split()[0]: c.starts for n, c in surface.coordinates.items() if n not in known}
    places = list(product(*(range(len(each)) for each in unknown.values())))
    points = np.empty((len(places), len(surface.coordinates)))
    for column, name in enumerate(surface.coordinates):
        if name in known:
            points[:, column] = known[name]
        else:
            rank = list(unknown).index(kind := name.split()[0])
            points[:, column] = [unknown[kind][place[rank]] for place in places]
    return dict(zip(places, surface.box.clamp(points), strict=True))


def _valleys(surface: Surface) -> list[Floats]:
    """The best grid point in each of the deepest valleys along the first process parameter."""
    if not surface.roles:
        return [_best_start(surface, {})]
    role, ridge, place = next(iter(surface.roles)), [], None
    for value in surface.coordinates[role].starts:
        place = _downhill(surface, grid := _grid(surface, {role: value}), place)
        ridge.append(grid[place])
    costs = [math.inf, *map(surface.cost, ridge), math.inf]  # so that an end can be a valley
    valleys = [i for i in range(len(ridge)) if costs[i] >= costs[i + 1] <= costs[i + 2]]
    return [ridge[i] for i in sorted(valleys, key=lambda i: costs[i + 1])[:VALLEYS_TRIED]]


def _downhill(
    surface: Surface, grid: Mapping[tuple[int, ...], Floats], start: tuple[int, ...] | None
) -> tuple[int, ...]:
    """The place of the grid's best point. From a `start`, only neighbours are tried on the way.

    With the time scale held there is one valley, which lies near that of the last value.
    """

    def cost(place: tuple[int, ...]) -> float:
        return surface.cost(grid[place])

    if start is None or cost(start) == math.inf:
        return min(grid, key=cost)
    near = (each for each in grid if sum(abs(a - b) for a, b in zip(each, start, strict=True)) == 1)
    best = min((start, *near), key=cost)
    return start if best == start else _downhill(surface, grid, best)


def _descend(
    surface: Surface,
    starts: Sequence[Floats],
    ceiling: float = math.inf,
    tolerance: float = ROUGH_TOLERANCE,
) -> Fitted:
    """From each start. A descent that cannot get its cost near the `ceiling` is cut short."""
    found: list[Minimum] = []
    for start in sorted(starts, key=surface.cost):
        optimum = minimise(surface.cost, start, surface.box, tolerance, ceiling)
        if not np.array_equal(ordered := surface.ordered(optimum.point), optimum.point):
            optimum = minimise(surface.cost, ordered, surface.box, tolerance, ceiling)
        found.append(optimum)
        ceiling = min(ceiling, optimum.value + SECOND_OPTIMUM_WITHIN)
    best, *others = sorted(found, key=lambda optimum: optimum.value)
    if best.value == math.inf:
        raise _singular(surface)
    distinct = [best]
    for optimum in others:
        is_new = optimum.value - distinct[-1].value > max(1e-3, 4 * tolerance)
        if is_new and optimum.value - best.value < SECOND_OPTIMUM_WITHIN:
            distinct.append(optimum)
    return Fitted(surface, distinct)


def _singular(surface: Surface) -> ComputationError:
    return ComputationError(finding("singular_model", model=surface.candidate.label).text)
