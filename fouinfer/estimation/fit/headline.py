"""The sentence that leads a fit's summary: what the record is, in plain words."""

import math

from fouinfer.estimation.fit.search.fitted import Fitted
from fouinfer.estimation.results import Fit
from fouinfer.estimation.summary import SIDES
from fouinfer.messages.findings import GROSS_FAULTS
from fouinfer.messages.text import readable_duration
from fouinfer.models.filtered import FilteredFGN

_TIME_SCALES = {"fast": "smooth below", "slow": "held in place beyond"}


def headline(result: Fit, winner: Fitted) -> str:
    """A fault or a change comes first, since the estimates then describe nothing."""
    if {*GROSS_FAULTS} & {*result.findings}:
        return "The record has a fault, and no estimate means anything until that is mended."
    if "needs_log" in result.findings:
        return "The steps grow with the level, so it is the logarithm that should be fitted."
    jump = f"a jump at time {shown(result.jump_time)}"
    if "change" in result.findings:
        time = shown(result.change_time)
        also = "" if result.jump_time is None else f" There is also {jump}."
        if result.reading == "noise":  # which is the first thing to know, and holds on both sides
            return f"{_noise(result, winner)} as a whole. It changes at time {time}.{also}"
        return f"The record changes at time {time}, so no one H and σ² describe it.{also}"
    if "moving_together" in result.findings:
        return "The tracks move together, so take out their common motion, and then fit again."
    if "unlike_axes" in result.findings:
        return f"The axes differ, so no one H describes them{_of_each_axis(result)}."
    what = _noise(result, winner) if result.reading == "noise" else _path(result, winner)
    low, high = result.exponent_low, result.exponent_high
    if low is not None and high is not None and low < 1 < high:
        what = f"Near 1/f noise, where noise and a path cannot be told apart: {_exponent(result)}"
    elif (result.exponent or 0) > 2:
        what = _smooth(result)
    if (result.trend or 0) > 1:
        what += ", on a curved trend"
    if result.periods:
        what += ", with periodic terms"
    if result.jump_time is not None:
        what += f", with {jump}"
    if "misfit" in result.findings:
        return f"The test of fit fails. The nearest model says: {what[0].lower()}{what[1:]}."
    return f"{what}."


def _of_each_axis(result: Fit) -> str:
    parts = (p for p in result.parts if p.parameter == "hurst" and p.label not in SIDES)
    texts = [f"{part.value:.2f} along {part.label}" for part in parts]
    return f": H is {' and '.join(texts)}" if texts else ""


def shown(time: float | str | None) -> str:
    return f"{time:.12g}" if isinstance(time, float) else str(time)


def hurst_in_words(result: Fit) -> str:
    value, low, high = result.hurst, result.hurst_low, result.hurst_high
    if low is None or high is None:
        return f"H held at {value:g}"
    if "hurst" not in result.unresolved:
        digits = next((k for k in (2, 3) if high - low > 2 / 10**k), 4)  # enough to part the ends
        return f"H = {value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
    if low:
        return f"H > {low:.2f}"
    return f"H < {high:.2f}" if high < 1 else "an H that is not resolved"


def _exponent(result: Fit) -> str:
    if result.exponent_low is None:
        return f"the exponent is {result.exponent:.2f}"
    ends = f"{result.exponent_low:.2f} to {result.exponent_high:.2f}"
    return f"the exponent is {result.exponent:.2f} ({ends})"


def _smooth(result: Fit) -> str:
    """Where a power law has beaten the winner, that one's H may be of something else."""
    text = f"A path that is smooth at every scale seen: {_exponent(result)}"
    assert result.exponent
    if abs(result.exponent - 2 - result.hurst) < 0.1:
        return f"{text}, and its velocity has {hurst_in_words(result)}"
    return f"{text}, which is 2 more than the H of its velocity"


def _noise(result: Fit, winner: Fitted) -> str:
    """Only fGn with an H within two standard errors of ½ is called uncorrelated."""
    series, curvature = winner.likelihoods.series, winner.best.hessian.item(0)
    kind, held = winner.candidate.kind, winner.candidate.hurst
    is_near = held == 0.5 if held else abs(result.hurst - 0.5) * math.sqrt(abs(curvature)) < 2
    is_white = kind.is_discrete and not kind.parameters and is_near
    scatter = f"deviation {result.deviation:.3g}"
    if series.by_axis or series.traces[0].track:
        memory = "" if is_white else f", and {hurst_in_words(result)} as noise"
        return f"The object does not move: its positions scatter with a {scatter}{memory}"
    about = "" if result.mean is None else f" about a mean of {result.mean:.4g}"
    if is_white:
        return f"Uncorrelated values of {scatter}{about}"
    memory = "long memory, " if (result.hurst_low or 0) > 0.5 else ""
    text = f"Stationary noise of {scatter}{about}, with {memory}{hurst_in_words(result)}"
    if isinstance(process := winner.models[0].process, FilteredFGN):
        (term,) = process.parameters
        (value,) = process.values.values()
        text += f", and short memory from a filter with {term.symbol} = {value:.2f}"
    return text


def _path(result: Fit, winner: Fitted) -> str:
    series, record = winner.likelihoods.series, result.to_dict()
    subject = "The steps of a path" if series.from_increments else "A path"
    if len(series.traces) > len(winner.models):
        subject = "Paths"
    parts = [f"{subject} with {hurst_in_words(result)}"]
    for role, name in winner.surface.roles.items():
        if role in _TIME_SCALES and (time := record.get(name)):
            length = readable_duration(time, series.time_unit, 3)
            if not series.time_unit:
                length = f"a time of {length}"
            parts.append(f"{_TIME_SCALES[role]} {length}")
    return ", ".join(parts)
