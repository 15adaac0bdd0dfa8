"""Posterior medians for short tracks of fBM, many tracks at a time.

The priors are flat: in H; in each axis's share w of noise in the variance of a step; in its log
scale; and in its drift. The last two integrate out, which leaves for each axis

    p(data | H, w) ∝ det(C)^(−½) Q^(−n/2),  times information^(−½) and with n − 1 if it drifts.

log det C and log Q are smooth in H and w. So all tracks are whitened together at
Chebyshev nodes, and those logarithms are interpolated to a grid fine enough for each track.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy import special

from fouinfer.estimation.diagnostics.appearance import appearance_findings
from fouinfer.estimation.fit.bayes.grid import fineness_for, hurst_summary, posterior_grid
from fouinfer.estimation.fit.bayes.tables import FEWEST_ALIKE, noise_variance, tabulate
from fouinfer.estimation.fit.intervals.widening import Reported
from fouinfer.estimation.fit.options import FitOptions, shortest_step
from fouinfer.estimation.fit.prepare import Prepared, prepare
from fouinfer.estimation.fit.report import flatten
from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.results import Fit, Part
from fouinfer.messages.errors import InputError, TooFewPointsError
from fouinfer.messages.findings import as_fields
from fouinfer.messages.wording import flag
from fouinfer.models import FBM, Model, Observation
from fouinfer.models.mean import Mean
from fouinfer.records.building import is_varied, require_variation
from fouinfer.records.series import Series, Trace
from fouinfer.runtime.arrays import Floats, Integers, compiled_sum

LONGEST = 5000
# A rank-1 lattice in four dimensions, for H, w, the scale and the drift.
DRAWS, LATTICE = 233, (1, 144, 68, 105)
TRACKS_AT_ONCE = 64


def check_options(options: FitOptions, pool: bool) -> None:
    if options.model not in ("auto", "fbm"):
        refused = f"{flag.model:{options.model}}"
    elif options.exposure == "auto":
        refused = f"{flag.exposure:auto}"
    elif options.trend not in (None, "auto", 0, 1):
        refused = f"{flag.trend:{options.trend}}"
    elif options.period:
        refused = f"{flag.period}"
    elif pool:
        refused = f"{flag.pool:True}"
    else:
        return
    raise InputError(
        f"{flag.method:bayes} is for single tracks of fBM, with noise and a known exposure. It "
        f"cannot take {refused}. Drop that, or use {flag.method:auto}."
    )


def prepare_track(series: Series, options: FitOptions) -> Prepared:
    """As for any fit, and refuse what the posterior cannot take."""
    if series.has_errors:
        raise InputError(
            f"{flag.method:bayes} fits the noise, and cannot take {flag.errors}. Drop either."
        )
    track = prepare(series, options)
    sizes = [trace.values.size + series.from_increments for trace in track.used.traces]
    if min(sizes) < 3 or len(sizes) < len(series.traces):
        raise TooFewPointsError(f"A track needs 3 points, and this has {min(sizes)}.")
    if max(sizes) > LONGEST:
        raise InputError(
            f"{flag.method:bayes} is for up to {LONGEST:,} points, and this has {max(sizes):,}. "
            f"Use {flag.method:auto}, which is as good at that length."
        )
    # Splitting a track into axes is slow, and seldom needed.
    if series.from_increments or not all(map(is_varied, track.used.traces)):
        for axis in track.used.axes():
            require_variation(axis, across_gaps=True)
    options.exposures(series)  # which refuses one that is too long
    return track


def fit_tracks(
    tracks: Sequence[Prepared], options: FitOptions
) -> Iterator[tuple[Fit, Callable[[], FittedModel]]]:
    """Each track's result, and a way to get its model, which few callers want.

    Tracks that are alike in these ways form a family, and share their factorisations.
    """
    families: dict[tuple[Any, ...], list[int]] = {}
    sizes = [tuple([trace.values.size for trace in track.used.traces]) for track in tracks]
    common = {size for size, count in Counter(sizes).items() if count >= FEWEST_ALIKE}
    for number, (track, size) in enumerate(zip(tracks, sizes, strict=True)):
        series, used = track.series, track.used
        exposure = (options.exposures(series)[0] or 0.0) * shortest_step(series) / used.stride
        lengths = size if size in common else len(size)  # tracks of rare lengths go together
        shape = used.is_full_grid, used.irregular, used.stride, lengths
        families.setdefault((exposure, fineness_for(max(size)), shape), []).append(number)
    found: dict[int, Fit] = {}
    for (exposure, fineness, _), numbers in families.items():
        posteriors = _Posteriors([tracks[n] for n in numbers], options, exposure, fineness)
        at_once = max(TRACKS_AT_ONCE // fineness**2, 1)
        for first in range(0, len(numbers), at_once):
            rows = slice(first, first + at_once)
            found |= zip(numbers[rows], posteriors.results(rows), strict=True)
    return ((found[n], partial(_model, track.used, found[n])) for n, track in enumerate(tracks))


def fit_track(series: Series, options: FitOptions) -> tuple[Fit, FittedModel]:
    ((result, its_model),) = fit_tracks([prepare_track(series, options)], options)
    return result, its_model()


def _model(used: Series, result: Fit) -> FittedModel:
    """At the posterior medians of each axis."""

    def by_axis(name: str) -> Floats:
        parts = [part.value for part in result.parts if part.parameter == name]
        return np.array(parts or [getattr(result, name) or 0.0] * len(used.traces))

    variances = by_axis("sigma_sq") * used.dt ** (2 * result.hurst)
    shares = by_axis("noise") ** 2 / used.reading_noise / variances
    exposure = min((result.exposure or 0.0) / used.dt, 1.0)
    seen = Observation(0.0, exposure, used.block, used.from_increments)
    models = [Model(FBM(result.hurst), replace(seen, noise_variance=v)) for v in shares.tolist()]
    return FittedModel(used, Mean(result.trend or 0, own_trend=True), models, variances)


class _Posteriors:
    """Of J tracks of A axes each. `_tables` is 4 × J × A × (H nodes) × (w nodes)."""

    def __init__(
        self, tracks: Sequence[Prepared], options: FitOptions, exposure: float, fineness: int
    ) -> None:
        self._tracks = tracks
        self._options = options
        first = tracks[0].used
        self._degree = int(options.drift != "none" and options.trend != 0)
        self._seen = Observation(0.0, exposure, first.block, first.from_increments)
        self._grid = posterior_grid(fineness, options.hurst, options.noise is not False)
        self._z = float(special.ndtri((1 + options.level) / 2))
        traces = [trace for track in tracks for trace in track.used.traces]
        # Each trace in a unit of its own, so that a small one keeps its digits beside a large one.
        units = [abs(trace.values - trace.values[0]).max() for trace in traces]
        scaled = (
            Trace(t.values / u, t.times, t.start, stamps=t.stamps)
            for t, u in zip(traces, units, strict=True)
        )
        together = replace(first, traces=tuple(scaled), by_axis=False)
        increments = Increments(together, Mean(self._degree, own_trend=True), 1.0)
        tables = tabulate(increments, self._grid, self._seen)
        self._tables = tables.reshape(4, len(tracks), -1, *tables.shape[2:])
        self._units = np.reshape(units, (len(tracks), -1))
        self._freedom = (increments.counts - self._degree).reshape(len(tracks), -1)

    def results(self, rows: slice) -> Iterator[Fit]:
        grid = self._grid
        tables = self._tables[:, rows]
        freedom = self._freedom[rows]
        deviance = tables[0] + freedom[..., None, None] * tables[1]
        log_joint = grid.log_prior - grid.hurst.basis @ (deviance / 2) @ grid.share.basis.T
        top = log_joint.max(axis=(-2, -1), keepdims=True)
        running = np.exp(np.maximum(log_joint - top, -700)).cumsum(axis=-1)  # J × A × H × w
        log_marginal = (top[..., 0] + np.log(running[..., -1])).sum(axis=1)
        marginal = special.softmax(log_marginal, axis=1)
        tail = (1 - self._options.level) / 2
        levels = np.array([0.5, tail, 1 - tail])
        hursts = hurst_summary(grid.hurst.values, marginal, levels)
        evidence = special.logsumexp(log_marginal, axis=1) - math.log(grid.hurst.values.size)
        constants = special.gammaln(freedom / 2) - freedom * np.log(self._units[rows] * np.pi**0.5)
        evidence += constants.sum(axis=1)
        draws = self._draw(rows, marginal, running)
        found = {name: self._summarised(each, levels) for name, each in draws.items()}
        for j, track in enumerate(self._tracks[rows]):
            own = {name: each[j] for name, each in found.items()}
            yield self._result(track, hursts[j], own, evidence.item(j))

    def _draw(self, rows: slice, marginal: Floats, running: Floats) -> dict[str, Floats]:
        """A lattice of posterior draws: J × (A + 1) × DRAWS for each name, the last all axes'."""
        grid = self._grid
        tracks = self._tracks[rows]
        units = self._units[rows, :, None]
        uniform = [(np.arange(DRAWS) * k % DRAWS + 0.5) / DRAWS for k in LATTICE]
        shifts = range(units.shape[1])
        mixed = np.array([[np.roll(u, 37 * axis) for axis in shifts] for u in uniform[1:]])
        cells = np.array([np.searchsorted(each[:-1], uniform[0]) for each in marginal.cumsum(1)])
        drawn = np.empty((4, *units.shape[:2], DRAWS))
        at_cells = grid.hurst.basis @ self._tables[1:, rows]
        _draw_shares(at_cells, grid.share.basis, grid.share.values, running, cells, mixed[0], drawn)
        log_quadratic, drift, log_variance, share = drawn
        quantiles = np.array([[_chi_square(n) for n in f] for f in self._freedom[rows].tolist()])
        chi_square = np.take_along_axis(quantiles, (mixed[1:2] * DRAWS).astype(int), axis=2)
        variance = np.exp(log_quadratic) / chi_square * units**2
        dts = np.array([track.used.dt for track in tracks])[:, None, None]
        hursts = grid.hurst.values
        found = {"sigma_sq": variance * np.exp(-2 * np.log(dts) * hursts[cells][:, None])}
        if self._options.noise is not False:
            at_half = np.array([noise_variance(h, 0.5, self._seen) for h in hursts.tolist()])
            odds = share / (1 - share) * tracks[0].used.reading_noise
            found["noise"] = variance * at_half[cells][:, None] * odds
        found = {n: np.concatenate([v, v.mean(axis=1, keepdims=True)], 1) for n, v in found.items()}
        if "noise" in found:
            found["noise"] = np.sqrt(found["noise"])
        if self._degree:
            error = special.ndtri(mixed[2]) * np.sqrt(variance * np.exp(log_variance))
            found["drift"] = ((drift * units + error) / dts)[:, [*shifts, 0]]
        return found

    def _summarised(self, draws: Floats, levels: Floats) -> list[list[list[float]]]:
        """J × (A + 1) × (median, standard error, low, high)."""
        ordered = np.sort(draws)
        parts, ranks = np.modf(levels * (DRAWS - 1))
        below, above = (ordered[..., ranks.astype(int) + offset] for offset in (0, 1))
        median, low, high = np.moveaxis(below + parts * (above - below), -1, 0)
        return np.stack([median, (high - low) / (2 * self._z), low, high], axis=-1).tolist()  # type: ignore[no-any-return]

    def _result(
        self,
        track: Prepared,
        hurst: list[float],
        found: dict[str, list[list[float]]],
        evidence: float,
    ) -> Fit:
        used = track.used
        held = self._options.hurst
        several = len(used.traces) > 1
        median, low, high, deviation = hurst
        parameters = {"hurst": Reported(held) if held else Reported(median, deviation, low, high)}
        parameters["exponent"] = (
            Reported(held + 1) if held else Reported(median + 1, deviation, low + 1, high + 1)
        )
        parts = []
        for name, (*by_axis, of_all) in found.items():
            if several:
                rows = zip(used.traces, by_axis, strict=True)
                parts += [Part(name, trace.column, *row) for trace, row in rows]
            if not (several and name == "drift"):  # axes have no common drift
                value, se, low, high = of_all
                parameters[name] = Reported(value, se, low, high)
        if self._seen.exposure:
            parameters["exposure"] = Reported(self._seen.exposure * used.dt)
        appearance = [] if track.has_gross_fault else appearance_findings(track.series)
        return Fit(
            **track.fields(used),
            **flatten(parameters),
            **as_fields(track.findings + appearance),
            level=self._options.level,
            model="fbm",
            trend=self._degree,
            method="bayes",
            loglik=evidence,
            bic=-2 * evidence,
            fit_pvalue=None,
            unresolved=[],
            candidates=(),
            parts=tuple(parts),
        )


@compiled_sum
def _draw_shares(
    tables: Floats,
    basis: Floats,
    shares: Floats,
    running: Floats,
    cells: Integers,
    uniform: Floats,
    drawn: Floats,
) -> None:
    """Draw w given each draw's cell of H. Fill `drawn` with the three `tables` there, and w.

    `tables` is 3 × J × A × H × (w nodes), and `basis` takes those nodes to the `shares`.
    """
    for j in range(running.shape[0]):
        for a in range(running.shape[1]):
            for d, h in enumerate(cells[j]):
                w, level = 0, uniform[a, d] * running[j, a, h, -1]
                for other in range(shares.size - 1):
                    w += running[j, a, h, other] < level
                drawn[3, j, a, d] = shares[w]
                for k in range(3):
                    total = 0.0
                    for node in range(basis.shape[1]):
                        total += tables[k, j, a, h, node] * basis[w, node]
                    drawn[k, j, a, d] = total


@lru_cache(maxsize=LONGEST)
def _chi_square(freedom: int) -> Floats:
    return np.asarray(special.chdtri(freedom, (np.arange(DRAWS) + 0.5) / DRAWS))
