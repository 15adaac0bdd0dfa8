"""Posterior medians for short tracks of fBM, many tracks at a time.

The priors are flat: in H; in each axis's share w of noise in the variance of a step; in its log
scale; and in its drift. The last two integrate out, which leaves for each axis

    p(data | H, w) ∝ det(C)^(−½) Q^(−n/2),  times information^(−½) and with n − 1 if it drifts.

log det C and log Q are smooth in H and w. So all tracks are whitened together at
Chebyshev nodes, and those logarithms are interpolated to a grid fine enough for each track.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from fouinfer.arrays import Floats, Integers
from fouinfer.errors import InputError, TooFewPointsError
from fouinfer.estimation.diagnostics.appearance import appearance_findings
from fouinfer.estimation.fit.intervals import Reported
from fouinfer.estimation.fit.options import FitOptions, shortest_step
from fouinfer.estimation.fit.posterior_grid import (
    PosteriorGrid,
    fineness_for,
    first_reaching,
    hurst_summary,
    posterior_grid,
)
from fouinfer.estimation.fit.prepare import Prepared, prepare
from fouinfer.estimation.fit.report import as_part, flatten
from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.toeplitz import ToeplitzLikelihood
from fouinfer.estimation.likelihood.vecchia import VecchiaLikelihood
from fouinfer.estimation.results import Fit
from fouinfer.findings import as_fields
from fouinfer.models import FBM, Model, Observation
from fouinfer.models.mean import Mean
from fouinfer.records.building import require_variation
from fouinfer.records.series import Series
from fouinfer.wording import flag

LONGEST = 5000
# A rank-1 lattice in four dimensions, for H, w, the scale and the drift.
DRAWS, LATTICE = 233, (1, 144, 68, 105)
TRACKS_AT_ONCE = 64


def check_options(options: FitOptions, pool: bool) -> None:
    refused = {
        f"{flag.model:{options.model}}": options.model not in ("auto", "fbm"),
        f"{flag.exposure:auto}": options.exposure == "auto",
        f"{flag.trend:{options.trend}}": options.trend not in (None, "auto", 0, 1),
        f"{flag.period}": bool(options.period),
        f"{flag.pool:True}": pool,
    }
    for asked in (asked for asked, is_asked in refused.items() if is_asked):
        raise InputError(
            f"{flag.method:bayes} is for single tracks of fBM, with noise and a known exposure. It "
            f"cannot take {asked}. Drop that, or use {flag.method:auto}."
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
    for axis in track.used.axes():
        require_variation(axis, across_gaps=True)
    options.exposures(series)  # which refuses one that is too long
    return track


def fit_tracks(tracks: Sequence[Prepared], options: FitOptions) -> list[tuple[Fit, FittedModel]]:
    """Tracks that are alike in these ways form a family, and share their factorisations."""
    families: dict[tuple[Any, ...], list[int]] = {}
    for number, (series, used) in enumerate((track.series, track.used) for track in tracks):
        exposure = (options.exposures(series)[0] or 0.0) * shortest_step(series) / used.stride
        fineness = fineness_for(max(trace.values.size for trace in used.traces))
        family = (
            exposure,
            fineness,
            used.is_full_grid,
            used.irregular,
            len(used.traces),
            used.stride,
        )
        families.setdefault(family, []).append(number)
    found: dict[int, tuple[Fit, FittedModel]] = {}
    for (exposure, fineness, *_), numbers in families.items():
        posteriors = _Posteriors([tracks[n] for n in numbers], options, exposure, fineness)
        at_once = max(TRACKS_AT_ONCE // fineness**2, 1)
        for first in range(0, len(numbers), at_once):
            rows = np.arange(first, min(first + at_once, len(numbers)))
            found |= zip(numbers[first : first + at_once], posteriors.results(rows), strict=True)
    return [found[number] for number in range(len(tracks))]


class _Posteriors:
    """J tracks of A axes. `_tables` is 4 × J × A × (H nodes) × (w nodes), and holds the
    restricted log determinant, the log quadratic, the drift and its log variance."""

    def __init__(
        self, tracks: Sequence[Prepared], options: FitOptions, exposure: float, fineness: int
    ) -> None:
        self._tracks, self._options, first = tracks, options, tracks[0].used
        self._noisy, self._drifts = (
            options.noise is not False,
            options.drift != "none" and options.trend != 0,
        )
        self._exposure, self._mean = exposure, Mean(int(self._drifts), own_trend=True)
        traces = [trace for track in tracks for trace in track.used.traces]
        # Each trace in a unit of its own, so that a small one keeps its digits beside a large one.
        units = np.array([np.abs(trace.values - trace.values[0]).max() for trace in traces])
        scaled = (replace(t, values=t.values / unit) for t, unit in zip(traces, units, strict=True))
        increments = Increments(
            replace(first, traces=tuple(scaled), by_axis=False), self._mean, 1.0
        )
        likelihood = (ToeplitzLikelihood if first.is_full_grid else VecchiaLikelihood)(increments)
        self._grid = grid = posterior_grid(fineness, options.hurst, self._noisy)
        tables = np.zeros((4, len(traces), grid.hurst.nodes.size, grid.share.nodes.size))
        for i, j in np.ndindex(tables.shape[2:]):
            model = self._model(grid.hurst.nodes.item(i), grid.share.nodes.item(j))[0]
            terms = likelihood.terms(model)
            tables[:2, :, i, j] = terms.log_determinants, np.log(terms.quadratics)
            if self._drifts:
                tables[2:, :, i, j] = (
                    increments.coefficients(terms)[:, 0],
                    np.log(terms.variances[:, 0]),
                )
        self._tables = tables.reshape(4, len(tracks), -1, *tables.shape[2:])
        self._units = units.reshape(len(tracks), -1)
        self.freedom = (increments.counts - self._drifts).reshape(len(tracks), -1)

    def _model(self, hurst: float, share: float) -> tuple[Model, float]:
        """With this share of noise; and the variance of the signal's steps."""
        used = self._tracks[0].used
        seen = Observation(0.0, self._exposure, used.block, used.from_increments)
        step = _signal_step(float(hurst), seen)
        variance = step * share / (1 - share) / (1 if used.from_increments else 2)
        return Model(FBM(float(hurst)), replace(seen, noise_variance=variance)), step

    def results(self, rows: Integers) -> list[tuple[Fit, FittedModel]]:
        grid, tables = self._grid, self._tables[:, rows]
        freedom = self.freedom[rows]
        deviance = tables[0] + freedom[..., None, None] * tables[1]
        log_joint = grid.log_prior - grid.hurst.basis @ (deviance / 2) @ grid.share.basis.T
        top = log_joint.max(axis=-1, keepdims=True)
        running = np.cumsum(np.exp(log_joint - top), axis=-1)  # J × A × H × w
        log_marginal = (top[..., 0] + np.log(running[..., -1])).sum(axis=1)
        marginal = special.softmax(log_marginal, axis=1)
        draws = self._draw(grid, tables, rows, marginal, running)
        tail = (1 - self._options.level) / 2
        levels = np.array([0.5, tail, 1 - tail])
        hursts = hurst_summary(grid.hurst.values, marginal, levels)
        # For each name: J × (A + 1) × (median, low, high), the last of A + 1 being all axes'.
        found = {
            name: np.quantile(d, levels, axis=-1).transpose(1, 2, 0) for name, d in draws.items()
        }
        evidence = special.logsumexp(log_marginal, axis=1) - math.log(grid.hurst.values.size)
        evidence += (
            special.gammaln(freedom / 2) - freedom * np.log(self._units[rows] * np.pi**0.5)
        ).sum(axis=1)
        lists = {name: values.tolist() for name, values in found.items()}
        return [
            self._result(
                self._tracks[row], hursts[j], {n: v[j] for n, v in lists.items()}, evidence[j]
            )
            for j, row in enumerate(rows.tolist())
        ]

    def _draw(
        self, grid: PosteriorGrid, tables: Floats, rows: Integers, marginal: Floats, running: Floats
    ) -> dict[str, Floats]:
        """A lattice of posterior draws: J × (A + 1) × DRAWS for each name."""
        used, (count, axes) = self._tracks[0].used, self._units[rows].shape
        uniform = [(np.arange(DRAWS) * k % DRAWS + 0.5) / DRAWS for k in LATTICE]
        hurst = first_reaching(np.cumsum(marginal, axis=1)[:, None, :], uniform[0][None, :, None])
        track, axis = np.arange(count)[:, None, None], np.arange(axes)[None, :, None]
        mixed = np.array([[np.roll(u, 37 * a) for a in range(axes)] for u in uniform[1:]])
        given = running[track, axis, hurst[:, None, :]]
        share = first_reaching(given, given[..., -1:] * mixed[0][..., None])
        left, right = grid.hurst.basis[hurst][:, None], grid.share.basis[share]
        log_quadratic, drift, log_variance = ((left @ t * right).sum(-1) for t in tables[1:])
        freedom, units = self.freedom[rows], self._units[rows][..., None]
        chi_square = np.array(
            [
                [_chi_square(n)[(m * DRAWS).astype(int)] for n, m in zip(f, mixed[1], strict=True)]
                for f in freedom.tolist()
            ]
        )
        variance = np.exp(log_quadratic) / chi_square * units**2
        dts = np.array([self._tracks[row].used.dt for row in rows])[:, None, None]
        steps = np.array([self._model(h, 0.0)[1] for h in grid.hurst.values])[hurst][:, None]
        odds = grid.share.values[share] / (1 - grid.share.values[share])
        readings = used.reading_noise / (1 if used.from_increments else 2)
        squares = {
            "sigma_sq": variance * dts ** (-2 * grid.hurst.values[hurst][:, None]),
            "noise": variance * steps * odds * readings,
        }
        found = {
            n: np.concatenate([v, v.mean(axis=1, keepdims=True)], 1) for n, v in squares.items()
        }
        found["noise"] = np.sqrt(found["noise"])
        drift = drift * units + special.ndtri(mixed[2]) * np.sqrt(variance * np.exp(log_variance))
        found["drift"] = np.concatenate([drift, drift[:, :1]], axis=1) / dts
        wanted = {"sigma_sq": True, "noise": self._noisy, "drift": self._drifts}
        return {name: values for name, values in found.items() if wanted[name]}

    def _result(
        self,
        track: Prepared,
        hurst: list[float],
        found: dict[str, list[list[float]]],
        evidence: float,
    ) -> tuple[Fit, FittedModel]:
        used, z = track.used, float(special.ndtri((1 + self._options.level) / 2))

        def reported(median: float, low: float, high: float) -> Reported:
            return Reported(median, (high - low) / (2 * z), low, high)

        held, several = self._options.hurst, len(used.traces) > 1
        parameters = {name: reported(*rows[-1]) for name, rows in found.items()}
        parameters["hurst"] = (
            Reported(held) if held else Reported(hurst[0], hurst[3], hurst[1], hurst[2])
        )
        if self._exposure:
            parameters["exposure"] = Reported(self._exposure * used.dt)
        parts = [
            as_part(name, trace.column, reported(*row))
            for name, rows in found.items()
            for trace, row in zip(used.traces * several, rows, strict=False)
        ]
        result = Fit(
            **track.fields(used),
            level=self._options.level,
            **flatten({n: p for n, p in parameters.items() if not (several and n == "drift")}),
            model="fbm",
            trend=self._mean.degree,
            method="bayes",
            loglik=float(evidence),
            bic=-2 * float(evidence),
            fit_pvalue=None,
            unresolved=[],
            candidates=(),
            parts=tuple(parts),
            **as_fields(
                track.findings + ([] if track.is_ruined else appearance_findings(track.series))
            ),
        )
        variances = np.array([row[0] for row in found["sigma_sq"][:-1]]) * used.dt ** (
            2 * result.hurst
        )
        readings = 1 / used.reading_noise
        noises = [
            row[0] ** 2 * readings for row in found.get("noise", [[0.0]] * (variances.size + 1))
        ]
        seen = (
            Observation(noise / variance, self._exposure, used.block, used.from_increments)
            for noise, variance in zip(noises, variances.tolist(), strict=False)
        )
        models = [Model(FBM(result.hurst), each) for each in seen]
        return result, FittedModel(used, self._mean, models, variances)


@lru_cache(maxsize=1024)
def _signal_step(hurst: float, seen: Observation) -> float:
    return Model(FBM(hurst), seen).displacement_at(1)


@lru_cache(maxsize=LONGEST)
def _chi_square(freedom: int) -> Floats:
    return np.asarray(special.chdtri(freedom, (np.arange(DRAWS) + 0.5) / DRAWS))
