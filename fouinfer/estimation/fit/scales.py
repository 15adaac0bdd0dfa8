"""Fit a record at one step, with its periodic terms; and find a step at which a model fits."""

from dataclasses import dataclass, replace

from scipy import special

from fouinfer.errors import FouinferError, TooFewPointsError
from fouinfer.estimation.diagnostics.goodness import Goodness
from fouinfer.estimation.fit import periods
from fouinfer.estimation.fit.options import FitOptions, shortest_step
from fouinfer.estimation.fit.selection import Choices, Ranking, rank
from fouinfer.estimation.fit.surface import Setup
from fouinfer.estimation.likelihood.methods import choose_likelihoods
from fouinfer.findings import Finding, finding
from fouinfer.records import resampling
from fouinfer.records.building import require_variation
from fouinfer.records.series import Series
from fouinfer.text import duration
from fouinfer.wording import flag

FEWEST_INCREMENTS = 10
REJECT_BELOW = 0.01
# Once a model has failed, blocks grow until one passes this clearly, or else the best is taken.
ACCEPT_ABOVE = 0.1
FEWEST_AFTER_AVERAGING = 100
# Of Bartlett's statistic. The test then has an even chance to see a misfit that is still there.
LEAST_NONCENTRALITY = 8.0
LONG_SCALE_STEPS = 16
PERIOD_ROUNDS = 3


@dataclass(frozen=True)
class Attempt:
    """The fits to `series`, which has lost its periodic terms.

    `found` are in cycles a unit time.
    """

    series: Series
    ranking: Ranking
    found: tuple[float, ...] = ()
    notes: tuple[Finding, ...] = ()

    @property
    def is_rejected(self) -> bool:
        pvalue = self.ranking.pvalue
        return pvalue is not None and pvalue < REJECT_BELOW


def fit_at_step(original: Series, series: Series, options: FitOptions) -> Attempt:
    """`series` is `original`, perhaps at a longer step."""
    ranking, found, cleaned = _rank(original, series, options), list[float](), series
    given = [each * series.dt for each in periods.harmonics(options.periods, original)]
    for turn in range(PERIOD_ROUNDS):
        is_given_new = bool(given) and turn == 0
        new = [] if is_given_new or options.model != "auto" else _peaks(ranking)
        new = [f for f in new if all(abs(f - old) * series.span > 1 for old in (*given, *found))]
        if not (new or is_given_new):
            break
        cleaned, found = periods.remove_sinusoids(series, ranking.winner, given, found + new)
        ranking = _rank(original, cleaned, options)
    return Attempt(cleaned, ranking, tuple(each / series.dt for each in found))


def _peaks(ranking: Ranking) -> list[float]:
    goodness, series = ranking.goodness, ranking.search.likelihoods.series
    is_lone = series.is_full_grid and len(series.traces) == 1
    if goodness is None or (is_lone and goodness.peak_pvalue > 0.05):
        return []
    return periods.find_peaks(ranking.residuals)


def _rank(original: Series, series: Series, options: FitOptions) -> Ranking:
    fewest = min(axis.increment_count for axis in series.axes())
    if fewest < FEWEST_INCREMENTS:
        raise TooFewPointsError(
            f"A fit needs {FEWEST_INCREMENTS} increments, got {fewest}. Use a smaller "
            f"{flag.delta} or more data; for short tracks, {flag.pool:True} or "
            f"{flag.method:bayes}."
        )
    for axis in series.axes():
        require_variation(axis, across_gaps=True)
    choices: Choices = options.choices(original)
    if series.dt > original.dt and len(choices.exposures) > 1:  # too brief to fit by now
        choices = replace(choices, exposures=(0.0, 1.0))
    likelihoods = choose_likelihoods(series, options.method, precise=options.model != "auto")
    full_exposure = shortest_step(original) * original.dt / series.dt
    return rank(likelihoods, choices, Setup(options.drift, full_exposure))


def coarsen(original: Series, finest: Attempt, options: FitOptions) -> Attempt:
    """Double the block of averaging until a model fits. Failing that, say why, and stay."""
    goodness, series = finest.ranking.goodness, finest.series
    if goodness is None or goodness.level_pvalue > REJECT_BELOW / 2 or _is_long_scale(goodness):
        return finest
    if resampling.why_not_averaged(series):
        return finest
    block, best = 1, finest
    plain = replace(options, period=None)
    while _pvalue(best) <= ACCEPT_ABOVE and (coarse := _averaged(series, 2 * block)) is not None:
        block *= 2
        try:
            attempt = Attempt(coarse, _rank(original, coarse, plain), finest.found)
        except FouinferError:
            break
        best = max(best, attempt, key=_pvalue)
    if _pvalue(best) < REJECT_BELOW:
        return finest
    block = round(best.series.dt / series.dt)
    if (float(goodness.deviances.sum()) - goodness.freedom) / block < LEAST_NONCENTRALITY:
        return finest
    scale = duration(best.series.dt, series.time_unit)
    note = finding("averaged", pvalue=goodness.pvalue, block=block, scale=scale, dt=series.dt)
    return replace(best, notes=(note,))


def _pvalue(attempt: Attempt) -> float:
    return attempt.ranking.pvalue or 0.0


def _averaged(series: Series, block: int) -> Series | None:
    try:
        coarse = resampling.averaged(series, block)
    except TooFewPointsError:
        return None
    whole = len(coarse.columns) == len(series.columns)
    enough = all(axis.increment_count >= FEWEST_AFTER_AVERAGING for axis in coarse.axes())
    return coarse if whole and enough else None


def _is_long_scale(goodness: Goodness) -> bool:
    """Whether the fine scales pass on their own, and the long ones hold most of the misfit."""
    fine, deviances = goodness.frequencies > 1 / LONG_SCALE_STEPS, goodness.deviances
    passes = fine.any() and special.chdtrc(fine.sum(), deviances[fine].sum()) > ACCEPT_ABOVE
    return bool(passes and deviances[~fine].sum() > 3 * deviances[fine].sum())


def misfit_finding(attempt: Attempt, options: FitOptions) -> Finding:
    """At which scales a rejected model fails, and what to try."""
    goodness, series, ranking = attempt.ranking.goodness, attempt.series, attempt.ranking
    assert goodness is not None
    deviances = goodness.deviances
    worst = series.dt / goodness.frequencies[deviances >= min(6.6, deviances.max())]
    ends = dict.fromkeys(f"{each:.3g}" for each in (worst.min(), worst.max()))
    where = f"periods of about {' to '.join(ends)} {series.time_unit or ''}".rstrip()
    variant = ".pool" * (len(series.traces) > 1)
    if goodness.level_pvalue > goodness.peak_pvalue:
        peak = duration(float(f"{series.dt / goodness.peak_frequency:.4g}"), series.time_unit)
        where, variant = f"one frequency, of period about {peak}", ".period"
    key = "misfit" + (variant if options.model == "auto" else ".named")
    return finding(key, model=ranking.winner.candidate.label, pvalue=ranking.pvalue, where=where)
