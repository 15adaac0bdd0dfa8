"""A warning is a value: a code, its figures and a template.

`TEMPLATES` lists causes before their symptoms, and findings are reported in that order. A key is
a stable code, perhaps with a variant after a dot. A pair of templates words the finding for a file
and for an array, which has no rows or codes for missing values.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fouinfer.messages.wording import flag, worded

_MISFIT = "The test of fit rejects {model} (p = {pvalue:.2g}) "
_PART = ("a part with {flag.rows} or {flag.window}.", "a part of the record.")

TEMPLATES: dict[str, str | tuple[str, str]] = {
    "not_estimated": "Not estimated. {reason}",
    # How the file was read.
    "left_out_of_pool.failed": "{count:,} series left out of the pool: {names}. {reason}",
    "left_out_of_pool.lone": "{count:,} series of one point are left out of the pool.",
    "stray_lines.skipped": "{count:,} line(s) shaped like the data, first line {line}, were left "
    "out as comments, titles or totals. If that is right, pass {flag.stray_lines:skip}; if they "
    "are data, {flag.stray_lines:keep}.",
    "stray_lines.kept": "{count:,} line(s), first line {line}, begin like comments but are shaped "
    "like the data, and were read. If that is right, pass {flag.stray_lines:keep}; if they are "
    "comments, {flag.stray_lines:skip}.",
    "unplaced_rows": "{count:,} row(s) with values, first {line}, have no time or no label of a "
    "track, and were left out. To use them, fill that in.",
    "clock_change.sorted": "The time goes back at {line}, as local time does when the clocks "
    "change, and the rows were sorted. If it is local time, pass {flag.timezone}.",
    "clock_change.unsure": "The time on line {line} came twice in {zone}, as the clocks went back, "
    "and was taken as the first. If it is the second, write its offset.",
    "matlab_object": "Skipped {objects}: only plain arrays are read. Save it as such, "
    "as table2array, posixtime or full gives them, or as CSV with writetable.",
    "plain_netcdf": "Without netCDF4, valid ranges, unsigned types and default fill values are not "
    "applied. Install fouinfer's extra 'netcdf'.",
    "mixed_column": "Numbers are mixed with text in {names}, which is left out. To see the cell "
    "at fault, name it with {flag.column}.",
    "ambiguous_times": "Times in {column!r} such as {example} are ambiguous, and were taken as "
    "hours and minutes. For minutes and seconds (mm:ss), pass {flag.frame_interval:1/60}.",
    "calendar_digits": "The times in {column!r} jump at regular places, as from {start:.15g} to "
    "{end:.15g}, and those were taken as gaps. If they are dates or times of day in digits, H is "
    "wrong: pass a {flag.time_format}. If the gaps are real, pass {flag.frame_interval:1}.",
    "second_table": "A second table starts at line {line}, and was left out. If that is right, "
    "pass {flag.stray_lines:skip}; to read it, save it on its own.",
    "blank_lines": "{count} blank line(s), first at line {line}, were passed over. If they stand "
    "for missing values, pass {flag.missing:''}.",
    "joined_tracks": "Column {column!r} seems to label tracks, which were joined end to end. If it "
    "does, pass {flag.group:{column}}.",
    "joined_gaps": "Column {column!r} has {count:,} gap(s), which {flag.dt} joins, so that σ² and "
    "H may be wrong. To set the unit of time and keep them, use {flag.frame_interval}.",
    "uneven_index": "The index is uneven, but the values are taken as equally spaced. If it holds "
    "the times, use fit with t=x.index.",
    # Faults of the recording.
    "fill_value": (
        "{value:g} may stand for no value. If so, pass {flag.missing:{value:g}}.",
        "{value:g} may stand for no value. If so, make it NaN.",
    ),
    "wrapping": "The values{place} seem to wrap around, at about {extent:.2g}: they leap across "
    "their range {count} times, first at time {time}. Unwrap them first, as numpy.unwrap does; "
    "until then the estimates mean nothing.",
    "repeated_value": (
        "The value {value:g} repeats {count:,} times{place} from time {time}. If it stands for no "
        "value, pass {flag.missing:{value:g}}, or choose other {flag.rows}.",
        "The value {value:g} repeats {count:,} times{place} from time {time}. If it stands for no "
        "value, make it NaN.",
    ),
    "needs_log": "The steps grow with the level, as those of prices and sizes do. Pass "
    "{flag.log:True}.",
    "change": "H or σ² changes at time {time} (p = {pvalue:.2g}). Before it, {before}. After it, "
    "{after}.",
    "jump": "The level jumps by {size} at time {time}, and the fit allows for that. Before it, "
    "{before}. After it, {after}.",
    "jump.beside_a_change": "The level also jumps by {size} at time {time}, and the fit allows for "
    "that.",
    "unlike_axes": "The axes differ in H (p = {pvalue:.2g}), so no interval here can be trusted. "
    "On their own they have {axes}.",
    "moving_together": "The tracks move together (p = {pvalue:.2g}), as on a drifting stage or in "
    "a flow, so no interval here can be trusted. Subtract their mean step from each step, or a "
    "fixed marker's track, and fit again.",
    "outliers.kept": "Found {count:,} isolated outlier(s), at time {times}. If they are faults, "
    "pass {flag.drop_outliers:True}.",
    "outliers.dropped": "Treated as missing: {count:,} isolated outlier(s), at time {times}. To "
    "keep them, pass {flag.drop_outliers:False}.",
    # What the record looks like.
    "looks_like_path": "The values wander like a path, not like increments. If they are, drop "
    "{flag.increments:True}.",
    "looks_like_increments": "The values do not spread with time, as those of a path would. If "
    "they are increments, pass {flag.increments:True}; if they are noise about a mean, see fit "
    "with {flag.model:auto}.",
    "short_record": "The series is very short ({count} points), so estimates and intervals are "
    "rough. For short tracks, see {flag.pool:True} and {flag.method:bayes} of fit.",
    # What a fit found.
    "drift_too_fast": "The step is too long for the drift: times its slope, it makes "
    "{steepness:.2g}, and the method needs under {most}. A false drift can then stand in for short "
    "memory. Use a record with a shorter step.",
    "drift_too_slow": "The record returns too seldom to show what pulls it back, and a free path "
    "would give such a drift by chance. Use a longer record, or fit.",
    "no_force": "A free path fits as well, so no force can be told from this record. H and σ² are "
    "those of the free path; fit describes it in full.",
    "one_well": "The record never leaves one well, at {point}. It shows the drift from "
    "{low} to {high} only, and nothing of other wells. For this well alone, "
    "{flag.degree:1} may do.",
    "trend.stationary": "The record has a trend, which {model} cannot have. It was fitted as a "
    "drift, and the mean is that at the middle of the record.",
    "trend.curved": "The record lies on a curve, which was fitted as a parabola. To try another "
    "degree, pass {flag.trend}.",
    "period": "Periodic terms were found and fitted, of period {periods}.",
    "short_memory": "The noise has short memory, which was fitted as a filter of one term. H "
    "trades off against that, so on a few hundred points its interval may be too narrow.",
    "averaged": "No model fits the finest scale (p = {pvalue:.2g}), as happens after a filter. So "
    "means of {block} points were fitted, and the result describes scales of {scale} and more. To "
    "keep every point, pass {flag.delta:{dt:g}}.",
    "misfit.named": "The model does not describe the data. " + _MISFIT + "at {where}, so the "
    "intervals cannot be trusted. Look at the plot, and try {flag.model:auto}.",
    "misfit.period": "No model describes the data. " + _MISFIT + "at {where}, so the intervals "
    "cannot be trusted. Look at the plot, and give that {flag.period}.",
    "misfit.pool": "No model describes the data. " + _MISFIT + "at {where}, so the intervals "
    "cannot be trusted. Look at the plot, and try a larger {flag.delta}, or fit the series apart.",
    "misfit.drift": "The test of fit rejects the model (p = {pvalue:.2g}), so the intervals cannot "
    "be trusted. Try another {flag.degree}, or a larger {flag.delta}.",
    "misfit": (
        "No model describes the data. " + _MISFIT + "at {where}, so the intervals cannot be "
        "trusted. Look at the plot, and try a larger {flag.delta}, or " + _PART[0],
        "No model describes the data. " + _MISFIT + "at {where}, so the intervals cannot be "
        "trusted. Look at the plot, and try a larger {flag.delta}, or " + _PART[1],
    ),
    "not_converged": "The search for the maximum did not settle. Try a larger {flag.delta}.",
    "singular_model": "The likelihood of {model} is singular for this series. "
    "Try a larger {flag.delta}.",
    "other_method": "The method {asked} needs a full grid without known errors, so the likelihood "
    "used is {used}.",
    "other_reading.noise": "Stationary noise fits about as well: {model}, with H = {hurst:.2f}.",
    "other_reading.path": "A rough path fits about as well: {model}, with H = {hurst:.2f}.",
    "models_disagree": "Models disagree: {model} fits about as well, with H = {hurst:.2f}.",
    "heavy_tails": "The residuals are heavy-tailed (kurtosis {kurtosis:.3g}, against 3). The "
    "interval of H allows for that. σ² is an average over calm and wild times, and if those come "
    "in spells, its interval is too narrow to be trusted.",
    # Parameters that the data only bound.
    "unresolved_hurst": "H is not resolved: any value fits. Use more data, or hold H with "
    "{flag.hurst}.",
    "unresolved_hurst.high": "H is at its upper bound, so read it as H > {low:.3g}. The series is "
    "smoother than this model allows, or a path was passed with {flag.increments:True}.",
    "unresolved_hurst.low": "H is at its lower bound, so read it as H < {high:.3g}. The series is "
    "rougher than this model allows, or it holds increments ({flag.increments:True}).",
    "unresolved_hurst.differenced": "H is at its lower bound, so read it as H < {high:.3g}, and "
    "the exponent likewise. The values may be differences of noise: if so, fit their running sum.",
    "at_bound": "{symbol} is at its bound of {value:g}, so read it as that or beyond. H makes up "
    "for the rest, and its interval may miss.",
    "unresolved_time": "{symbol} is not resolved: any value fits.",
    "unresolved_time.short": "{symbol} is too short to resolve: the data show only {symbol} < "
    "{high:.3g}.",
    "unresolved_time.long": "{symbol} may exceed the record's length: the data show only {symbol} "
    "> {low:.3g}.",
    "unresolved_time.exposure": "ε is under one step, and an exposure explains the data as well: "
    "read it as ε < {high:.3g}. Give the {flag.exposure}, even if it is 0, or try "
    "{flag.exposure:auto}.",
    "unresolved_sigma_sq.time": "σ² is only bounded, since it trades off against a time scale.",
    "unresolved_sigma_sq.noise": "σ² is only bounded, since noise may explain the data.",
    "unresolved_noise.faint": "The noise cannot be told from none: the data show only noise < "
    "{high:.3g}.",
    "unresolved_noise.large": "The noise is only bounded from below.",
    # The paper's estimators.
    "gaps": "{count:,} gap(s) split the series into stretches, which are treated as independent. "
    "fit uses the increments across gaps too.",
    "heavy_tails.paper": "The increments are heavy-tailed (kurtosis {kurtosis:.3g} of second "
    "differences, against 3), so these intervals are too narrow; those of fit allow for it. Look "
    "for jumps, outliers or dropouts. Prices and sizes often need {flag.log:True}.",
    "points_left_out": "{count:,} of {points:,} points are left out, in stretches too short to "
    "use.",
    "smooth_regime": "delta = {delta:g} lies inside the smooth regime (ε is about {epsilon:.3g}), "
    "so the estimate is badly biased. Use a larger {flag.delta}, or fit.",
    "smooth_regime.classical": "The record is smooth below ε = {epsilon:.3g}, which biases this "
    "method upwards at delta = {delta:g}. Use a larger {flag.delta}, or fit.",
    "biased_delta": "At delta = {delta:g}, the fast scale or noise leaves a bias of {errors:.1f} "
    "standard errors, which the interval does not include. Use a larger {flag.delta}, or fit.",
    "pilot_misfit": "The model that chose delta does not describe the data (p = {pvalue:.2g}). "
    "Check the choice with {flag.plot}.",
    "narrow_windows": "The windows span only {shortest} to {longest} points, so H may be off by "
    "0.2 or more. Use a longer record, or fit, which gives an interval.",
    "few_increments": "Only {count} increments remain at delta = {delta:g}: the estimate is rough.",
    "hurst_outside.smooth": "Ĥ = {hurst:.3f} lies outside (0, 1). The path is smooth at this "
    "delta: use a larger {flag.delta}, or fit.",
    "hurst_outside.summed": "Ĥ = {hurst:.3f} lies outside (0, 1). If the values are a path, drop "
    "{flag.increments:True}. If not, use a larger {flag.delta}, or fit.",
    "hurst_outside.few": "Ĥ = {hurst:.3f} lies outside (0, 1). There are too few increments at "
    "this delta: use a smaller {flag.delta}.",
    "hurst_outside.rough": "Ĥ = {hurst:.3f} lies outside (0, 1). The values may be increments "
    "(pass {flag.increments:True}), or mostly measurement noise.",
    "hurst_plugged_in": "No H was given, so the estimate Ĥ = {hurst:.4f} at delta = {delta:g} is "
    "plugged in, and the interval carries its error.",
    "drift_ignored": "The series drifts by {drift:.3g} per unit time ({errors:.0f} standard "
    "errors), and σ̂² assumes no drift. Remove it with {flag.detrend:True}.",
}
# With one of these faults, a fit describes the fault and not the record.
GROSS_FAULTS = ("fill_value", "wrapping")
# With one of these, the model's own assumptions fail, and so no interval holds.
VOIDING = ("misfit", "change", "needs_log", "unlike_axes", "moving_together", *GROSS_FAULTS)
_RANKS = {key: rank for rank, key in enumerate(TEMPLATES)}


@dataclass(frozen=True)
class Finding:
    """Something that a user should know about a record or an estimate. Make one with `finding`."""

    key: str
    figures: tuple[tuple[str, Any], ...]

    @property
    def code(self) -> str:
        return self.key.partition(".")[0]

    @property
    def text(self) -> str:
        """The sentence, worded for whoever called."""
        template = TEMPLATES[self.key]
        template = template if isinstance(template, str) else worded(*template)
        return template.format(flag=flag, **dict(self.figures))


def finding(key: str, **figures: Any) -> Finding:
    return Finding(key, tuple(figures.items()))


def as_fields(findings: Iterable[Finding]) -> dict[str, Any]:
    """A result's `warnings` and `findings`: each once, with causes before their symptoms."""
    ordered = sorted(dict.fromkeys(findings), key=lambda each: _RANKS[each.key])
    return {
        "warnings": [each.text for each in ordered],
        "findings": [each.code for each in ordered],
    }
