"""What a user should know about a finished fit. Nothing here changes an estimate."""

from collections.abc import Iterator, Mapping

from fouinfer.estimation.diagnostics.appearance import appearance_findings, length_findings
from fouinfer.estimation.fit.intervals import Reported
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.prepare import Prepared
from fouinfer.estimation.fit.selection import Selection
from fouinfer.findings import Finding, finding
from fouinfer.text import duration

NOTABLE_KURTOSIS = 4.0
# A rival disagrees if it is this near in BIC, and this far in H.
CLOSE_BIC, FAR_HURST = 4.0, 0.15
# A record that is held in place only beyond so many steps is a path, though it looks stationary.
REVERTS_AFTER_STEPS = 3


def check(
    record: Prepared,
    finest: Selection,
    chosen: Selection,
    parameters: Mapping[str, Reported],
    options: FitOptions,
) -> Iterator[Finding]:
    """`chosen` is `finest`, or the fit to means of blocks that replaced it."""
    series, winner, used = record.series, chosen.winner, chosen.likelihoods.series
    yield from record.findings
    if record.is_ruined:  # the rest would be its symptoms
        return
    yield from length_findings(series)
    slow = winner.models[0].process.values.get(winner.surface.roles.get("slow", ""), 0.0)
    if slow * used.stride < REVERTS_AFTER_STEPS:
        yield from appearance_findings(series)
    yield from (finding("singular_model", model=each.label) for each in chosen.singular)
    if options.method not in ("auto", chosen.likelihoods.method):
        yield finding("other_method", asked=options.method, used=chosen.likelihoods.method)
    if chosen is not finest:
        scale = duration(used.dt, used.time_unit)
        yield finding("averaged", pvalue=finest.pvalue, block=used.block, scale=scale, dt=series.dt)
    if chosen.is_rejected:
        yield _misfit(chosen, is_named=options.model != "auto")
    if not winner.best.converged:
        yield finding("not_converged")
    if chosen.dependence.kurtosis >= NOTABLE_KURTOSIS:
        yield finding("heavy_tails", kurtosis=chosen.dependence.kurtosis)
    for rival in sorted(chosen.fits.values(), key=chosen.criterion):
        is_close = chosen.criterion(rival) - chosen.criterion(winner) < CLOSE_BIC
        if is_close and abs(rival.hurst - winner.hurst) > FAR_HURST:
            yield finding("models_disagree", model=rival.candidate.label, hurst=rival.hurst)
            break
    yield from (each.caveat for each in parameters.values() if each.caveat)


def _misfit(chosen: Selection, is_named: bool) -> Finding:
    """Where the model fails: at one line, or in the bands that would each be rejected at 1%."""
    goodness, series = chosen.goodness, chosen.likelihoods.series
    assert goodness is not None
    worst = (
        series.dt / goodness.frequencies[goodness.deviances >= min(6.6, goodness.deviances.max())]
    )
    ends = dict.fromkeys(f"{each:.3g}" for each in (worst.min(), worst.max()))
    where = f"periods of about {' to '.join(ends)} {series.time_unit or ''}".rstrip()
    variant = ".pool" * (len(series.traces) > 1)
    if goodness.level_pvalue > goodness.peak_pvalue:
        peak = duration(float(f"{series.dt / goodness.peak_frequency:.4g}"), series.time_unit)
        where, variant = f"one frequency, of period about {peak}", ".period"
    key, model = "misfit" + (".named" if is_named else variant), chosen.winner.candidate.label
    return finding(key, model=model, pvalue=chosen.pvalue, where=where)
