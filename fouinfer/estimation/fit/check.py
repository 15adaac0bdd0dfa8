"""What a user should know about a finished fit. Nothing here changes an estimate."""

from collections.abc import Iterable, Iterator, Mapping

from fouinfer.estimation.diagnostics.appearance import appearance_findings, length_findings
from fouinfer.estimation.fit.headline import hurst_in_words, shown
from fouinfer.estimation.fit.intervals.widening import Reported
from fouinfer.estimation.fit.mean.breaks import Break
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.prepare import Prepared
from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.fit.search.selection import Selection
from fouinfer.estimation.fit.shared import Shared
from fouinfer.messages.findings import Finding, finding
from fouinfer.messages.text import duration, significant
from fouinfer.messages.wording import flag, worded
from fouinfer.models.filtered import FilteredFGN
from fouinfer.records.series import Series

NOTABLE_KURTOSIS = 4.0
# A rival disagrees if it is this near in BIC, and this far in H.
CLOSE_BIC, FAR_HURST = 4.0, 0.15
# The 1% point of χ² with one degree of freedom.
BAND_REJECTED = 6.6


def check(
    record: Prepared,
    finest: Selection,
    chosen: Selection,
    found: Break,
    shared: Shared,
    parameters: Mapping[str, Reported],
    options: FitOptions,
) -> Iterator[Finding]:
    """`chosen` is `finest`, or the fit to means of blocks that replaced it."""
    series = record.series
    winner = chosen.winner
    used = chosen.likelihoods.series
    yield from record.findings
    if record.has_gross_fault:  # the rest would be its symptoms
        return
    yield from length_findings(series)
    if found.point is not None:
        yield _break(series, winner, found)
    if found.jump_point is not None and not found.is_jump:
        time = shown(series.time_of(series.traces[0], found.jump_point))
        yield finding("jump.beside_a_change", time=time, size=_jump_sizes(winner))
    yield from _shared_findings(shared)
    if options.tries_curve and chosen.likelihoods.mean.degree > 1:
        yield finding("trend.curved")
    if options.model == "auto" and issubclass(winner.candidate.kind, FilteredFGN):
        yield finding("short_memory")
    if (options.model != "auto" and not winner.candidate.kind.stationary) or series.from_increments:
        yield from appearance_findings(series)
    yield from (finding("singular_model", model=each.label) for each in chosen.singular)
    if options.method not in ("auto", chosen.likelihoods.method):
        yield finding("other_method", asked=options.method, used=chosen.likelihoods.method)
    if used.block > finest.likelihoods.series.block:
        scale = duration(used.dt, used.time_unit)
        yield finding("averaged", pvalue=finest.pvalue, block=used.block, scale=scale, dt=series.dt)
    if chosen.is_rejected:
        yield _misfit(chosen, is_named=options.model != "auto")
    if not winner.best.converged:
        yield finding("not_converged")
    is_change = found.point is not None and not found.is_jump  # which would explain the tails
    if chosen.dependence.kurtosis >= NOTABLE_KURTOSIS and not is_change:
        yield finding("heavy_tails", kurtosis=chosen.dependence.kurtosis)
    yield from _rival_findings(chosen)
    yield from (each.caveat for each in parameters.values() if each.caveat)


def _break(series: Series, winner: Fitted, found: Break) -> Finding:
    """When it is, and each side's estimates and rows."""
    assert found.point is not None
    texts = []
    for side, fit in found.sides:
        text = hurst_in_words(fit) if fit else "no fit"
        if fit and fit.reading == "noise":
            text += " as noise"
        if fit and fit.sigma_sq:
            text += f" and σ² = {fit.sigma_sq:.3g}"
        if series.rows:
            rows = series.rows.of(side.traces[0])
            text += worded(f", in {flag.rows:{rows}}", f", in x[{rows}]")
        texts.append(text)
    time = shown(series.time_of(series.traces[0], found.point))
    if not found.is_jump:
        return finding("change", time=time, pvalue=found.pvalue, before=texts[0], after=texts[1])
    return finding("jump", time=time, size=_jump_sizes(winner), before=texts[0], after=texts[1])


def _jump_sizes(winner: Fitted) -> str:
    return ", ".join(f"{each:.3g}" for each, _ in winner.jumps)


def _shared_findings(shared: Shared) -> Iterator[Finding]:
    if shared.unlike_axes:
        texts = (
            f"{hurst_in_words(fit) if fit else 'no fit'} along {column}"
            for column, fit in shared.unlike_axes
        )
        yield finding("unlike_axes", pvalue=shared.axes_pvalue, axes=", and ".join(texts))
    if shared.do_move_together:
        yield finding("moving_together", pvalue=shared.independence_pvalue)


def _rival_findings(chosen: Selection) -> Iterable[Finding]:
    """The best close rival that reads the record the other way, and that disagrees on H."""
    winner, found = chosen.winner, {}
    for rival in sorted(chosen.fits.values(), key=chosen.criterion, reverse=True):
        key = "models_disagree"
        if rival.is_noise != winner.is_noise:
            key = "other_reading.noise" if rival.is_noise else "other_reading.path"
        is_close = chosen.criterion(rival) - chosen.criterion(winner) < CLOSE_BIC
        if is_close and abs(rival.hurst - winner.hurst) > FAR_HURST:
            found[key] = finding(key, model=rival.candidate.label, hurst=rival.hurst)
    return found.values()


def _misfit(chosen: Selection, is_named: bool) -> Finding:
    """Where the model fails: at one line, or in the bands that would each be rejected at 1%."""
    goodness, series = chosen.goodness, chosen.likelihoods.series
    assert goodness is not None
    is_worst = goodness.deviances >= min(BAND_REJECTED, goodness.deviances.max())
    worst = series.dt / goodness.frequencies[is_worst]
    ends = dict.fromkeys(f"{each:.3g}" for each in (worst.min(), worst.max()))
    where = f"periods of about {' to '.join(ends)} {series.time_unit or ''}".rstrip()
    variant = ".pool" if len(series.traces) > 1 else ""
    if goodness.level_pvalue > goodness.peak_pvalue:
        peak = duration(significant(series.dt / goodness.peak_frequency, 4), series.time_unit)
        where, variant = f"one frequency, of period about {peak}", ".period"
    key = "misfit.named" if is_named else f"misfit{variant}"
    return finding(key, model=chosen.winner.candidate.label, pvalue=chosen.pvalue, where=where)
