"""One exponent from white noise to smooth paths: H for noise, H + 1 for a path, H + 2 if smooth."""

import math
from collections.abc import Iterator

from fouinfer.estimation import policy
from fouinfer.estimation.fit.intervals.power_laws import PowerLaw
from fouinfer.estimation.fit.intervals.ranges import Range, parameter_range
from fouinfer.estimation.fit.search.selection import Selection

NOISE, PATH, SMOOTH = 0, 1, 2
PRECISION = 0.1


def widened_hurst(
    selection: Selection, laws: list[PowerLaw], hurst: Range, offset: int, z: float
) -> Range:
    """To the envelope with the power laws, as far as they lie on its side of a whole exponent."""
    winner = selection.winner
    saved = selection.penalty_beyond_hurst(winner)
    # In the terms of a power law's deviance, which counts from the winner's.
    lead = selection.rival_score(winner) - selection.least_rival_score
    best = min([saved - lead, *(each.least for each in laws)])
    for found in filter(None, (each.within(best + z * z) for each in laws)):
        low, high = max(found.low - offset, 0.0), min(found.high - offset, 1.0)
        if low < high:
            hurst = hurst.spanning(Range(hurst.value, low, high))
    return hurst


def exponent_across_readings(
    selection: Selection, laws: list[PowerLaw], own: Range, z: float
) -> Range:
    """`own` is the interval of H across the winner's reading, with that reading's offset.

    Each power law that the data allow adds its whole interval. An envelope would cover too seldom,
    since the shapes fit alike and yet their exponents are several errors apart.
    """
    winner = selection.winner
    saved = selection.penalty_beyond_hurst(winner)
    best = min([saved, *(each.least for each in laws)])
    reach = policy.SHAPE_ALLOWED_WITHIN * z * z
    allowed = sorted((each for each in laws if each.least < best + reach), key=lambda e: e.least)
    ranges = list(filter(None, (each.within(each.least + z * z) for each in allowed)))
    exponent = own
    if ranges and _beats_the_winner(selection, allowed[0]):
        exponent = ranges[0].spanning(own) if saved < best + reach else ranges[0]
    for each in (*ranges, *_of_the_other_reading(selection, best - saved + reach, z)):
        exponent = exponent.spanning(each)
    return exponent


def _beats_the_winner(selection: Selection, law: PowerLaw) -> bool:
    """By BIC; or if they have as many parameters, by a clear margin."""
    if extra := selection.winner.candidate.parameters - 1:
        return law.least < extra * math.log(selection.likelihoods.n)
    return law.least < -policy.SHAPE_WINS_BY


def _of_the_other_reading(selection: Selection, bar: float, z: float) -> Iterator[Range]:
    """From its candidates with no parameter but H, if they are behind the winner by under `bar`."""
    winner = selection.winner
    for candidate, fit in selection.fits.items():
        behind = selection.rival_score(fit) - selection.rival_score(winner)
        is_plain = candidate.parameters == 1 and not candidate.exposure and not candidate.hurst
        if is_plain and fit.is_noise != winner.is_noise and behind < bar:
            own_z = z * math.sqrt(selection.dependence.inflation)
            found = parameter_range(fit.rough or fit, "hurst", own_z, PRECISION)
            yield found.shifted(NOISE if fit.is_noise else PATH)
