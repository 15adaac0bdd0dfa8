"""A fit from start to end. docs/methods.md describes the same steps, in the same order."""

from contextlib import suppress
from functools import partial

from fouinfer.estimation import policy
from fouinfer.estimation.diagnostics.appearance import log_findings
from fouinfer.estimation.fit.averaging import average_until_it_fits
from fouinfer.estimation.fit.check import check
from fouinfer.estimation.fit.intervals.widening import intervals
from fouinfer.estimation.fit.mean.breaks import Break, add_jump, find_break
from fouinfer.estimation.fit.mean.periods import add_periods
from fouinfer.estimation.fit.mean.trend import add_curve
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.fit.prepare import prepare
from fouinfer.estimation.fit.report import report
from fouinfer.estimation.fit.search.pooling import allow_for_unlike_tracks
from fouinfer.estimation.fit.search.selection import Selection, choose_model
from fouinfer.estimation.fit.shared import Shared, check_shared
from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.likelihood.methods import Likelihoods
from fouinfer.estimation.results import Fit
from fouinfer.messages.errors import FouinferError, TooFewPointsError
from fouinfer.messages.wording import flag
from fouinfer.models.mean import Mean
from fouinfer.records.building import require_variation
from fouinfer.records.series import Series
from fouinfer.runtime.machine import collecting_seldom


@collecting_seldom()
def fit_series(
    series: Series, options: FitOptions, seeks_break: bool = True
) -> tuple[Fit, FittedModel]:
    """Fit one record, or one pool of tracks, by maximum likelihood."""
    # 1. Check the record for faults, and bring it to the step that was asked for.
    record = prepare(series, options)
    advice = [] if record.has_gross_fault else log_findings(record.used)
    is_sound = not (record.has_gross_fault or advice)
    is_auto = options.model == "auto"
    is_single = len(series.traces) == len(series.axes())
    seeks_break = seeks_break and is_sound and is_single
    seeks_curve = options.tries_curve and is_sound and is_single

    # 2. Fit the candidate models about the mean that was asked for, and choose one.
    finest = select(series, options, options.mean(series), record.used)

    # 3. Add to the mean what the residuals show, and choose again after each addition.
    jump_pvalue = None
    if seeks_break:
        finest, jump_pvalue = add_jump(finest)
    if is_sound and is_auto:
        finest = add_periods(finest)
    if seeks_curve:
        finest = add_curve(finest)

    # 4. If the test of fit rejects every model, average the points in blocks until one fits. A
    #    model that does not fit is no judge of a curve, so that is then decided again.
    chosen = finest
    if is_sound and (is_auto or options.average) and not options.delta:
        select_coarser = partial(select, series, options, finest.likelihoods.mean)
        chosen = average_until_it_fits(finest, select_coarser)
        if seeks_curve and chosen.likelihoods.series.block > finest.likelihoods.series.block:
            chosen = add_curve(chosen)

    # 5. Test for a change of H or σ². At a change or a jump, fit each side on its own.
    def fit_part(part: Series) -> Fit | None:
        with suppress(FouinferError):  # such as a part that is constant
            return fit_series(part, options, seeks_break=False)[0]
        return None

    found = find_break(series, chosen, jump_pvalue, fit_part) if seeks_break else Break()

    # 6. Test that the axes have one H, and that the tracks are independent.
    shared = check_shared(series, chosen, fit_part) if is_sound else Shared()

    # 7. Find intervals that allow for rival models and for dependent residuals.
    parameters = intervals(chosen, options)

    # 8. Gather what the user should know, and report.
    findings = [*advice, *check(record, finest, chosen, found, shared, parameters, options)]
    return report(record, chosen, found, shared, parameters, findings, options)


def select(series: Series, options: FitOptions, mean: Mean, used: Series) -> Selection:
    """Choose a model for `used`, which is `series` at the same step or a longer one."""
    fewest = policy.FEWEST_INCREMENTS + len(mean.is_own[1:])  # one more for each further regressor
    for axis in used.axes():
        if axis.increment_count < fewest:
            raise TooFewPointsError(
                f"A fit needs {fewest} increments, got {axis.increment_count}. Use a smaller "
                f"{flag.delta} or more data; for short tracks, {flag.pool:True} or "
                f"{flag.method:bayes}."
            )
        require_variation(axis, across_gaps=True)
    likelihoods = Likelihoods(used, mean, options.method, is_precise=options.model != "auto")
    candidates, may_own_drifts = options.candidates(series, used), options.drift == "auto"
    return choose_model(*allow_for_unlike_tracks(likelihoods, candidates, may_own_drifts))
