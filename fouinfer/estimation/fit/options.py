"""What a user may ask of `fit`, and the mean and the candidates that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from fouinfer.estimation import policy
from fouinfer.estimation.fit.search.candidate import Candidate
from fouinfer.estimation.likelihood.methods import METHODS
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError
from fouinfer.messages.wording import flag
from fouinfer.models import FGN, PROCESSES, Process
from fouinfer.models.mean import DRIFTS, Mean
from fouinfer.models.process import require_scaling
from fouinfer.records.series import Series

FIT_METHODS = (*METHODS, "bayes")
HIGHEST_DEGREE = 10


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """The keywords of `fouinfer.fit`, checked."""

    model: str = "auto"
    noise: bool | None = None
    method: str = "auto"
    hurst: float | None = None
    delta: float | None = None
    level: float = 0.95
    exposure: float | str | None = None
    drift: str = "auto"
    period: float | Sequence[float] | None = None
    drop_outliers: bool | None = None
    trend: int | str | None = None
    average: bool = False

    def __post_init__(self) -> None:
        checks.choice("model", self.model, ("auto", *PROCESSES))
        checks.choice("method", self.method, FIT_METHODS)
        checks.choice("drift", self.drift, DRIFTS)
        if self.noise not in (None, True, False):
            raise InputError(f"noise says whether to fit noise, got {self.noise!r}. Give a bool.")
        checks.convert_fields(
            self,
            noise=lambda name, value: bool(value),
            trend=_degree,
            hurst=checks.fraction,
            delta=checks.positive,
            level=checks.fraction,
            exposure=lambda name, value: checks.exposure(name, value, ("full", "auto")),
            period=lambda name, value: tuple(checks.positive(name, p) for p in np.ravel(value)),
        )
        if self.drift == "none" and self.trend not in (None, "auto", 0):
            raise InputError(
                f"{flag.trend:{self.trend}} includes a drift, and {flag.drift:none} forbids one. "
                "Drop either."
            )

    @property
    def drops_outliers(self) -> bool:
        return self.model == "auto" if self.drop_outliers is None else bool(self.drop_outliers)

    @property
    def tries_curve(self) -> bool:
        is_auto = self.trend == "auto" or (self.trend is None and self.model == "auto")
        return is_auto and self.drift != "none"

    @property
    def periods(self) -> list[float]:
        return [] if self.period is None else np.ravel(self.period).tolist()

    def mean(self, series: Series) -> Mean:
        """What the user asked for. The fit may add to it."""
        sizes = [trace.values.size for trace in series.traces if trace.values.size > 1]
        return Mean(
            degree=self.trend if isinstance(self.trend, int) else int(self.drift != "none"),
            own_trend=self.drift == "own" and len(series.traces) > len(series.columns),
            frequencies=tuple(f for period in self.periods for f in _harmonics(period, series)),
            own_phases=bool(sizes and np.median(sizes) > policy.OWN_PHASES_FROM),
        )

    def candidates(self, series: Series, used: Series) -> list[Candidate]:
        """For `used`, which is `series` at the same step or a longer one; the simplest first."""
        if self.model == "auto":
            kinds = [k for k in PROCESSES.values() if k.in_auto and not _why_not(k, used)]
            # As fGn, a rough and noisy track would get an H above ½.
            kinds = [kind for kind in kinds if not (kind.is_discrete and series.is_track)]
            kinds.sort(key=lambda kind: (len(kind.parameters), kind.stationary, bool(kind.family)))
        else:
            kinds = [PROCESSES[self.model]]
            if reason := _why_not(kinds[0], used):
                raise InputError(f"The model {self.model} cannot be fitted: {reason}")
            if series.dt != 1:
                require_scaling(kinds[0])
        noises = (False, True) if self.noise is None else (self.noise,)
        exposures = self.exposures(series)
        if used.stride > 1:  # an exposure is then too brief for its length to be fitted
            exposures = tuple(each for each in exposures if each is not None)
        full = shortest_step(series) / used.stride
        if_clear = self.drift != "none" and not isinstance(self.trend, int)
        candidate = partial(Candidate, full_exposure=full, drift_if_clear=if_clear)
        candidates = []
        for kind in kinds:
            if kind.is_discrete:
                # White noise beside fGn near H = ½ cannot be told from it, so it must be asked for.
                candidates.append(candidate(kind, bool(self.noise), self.hurst))
            else:
                for exposure, noisy in product(exposures, noises):
                    candidates.append(candidate(kind, noisy, self.hurst, exposure))
        if self.model == "auto" and series.is_track and not (self.hurst or _why_not(FGN, used)):
            # An object that does not move is seen as white noise.
            candidates.append(candidate(FGN, hurst=0.5, is_still=True))
        return candidates

    def exposures(self, series: Series) -> tuple[float | None, ...]:
        """As shares of the shortest step, with None for one that is fitted."""
        exposure, longest = self.exposure, shortest_step(series) * series.dt
        if exposure is None:
            is_visible = longest > policy.VISIBLE_EXPOSURE * series.dt and self.method != "bayes"
            exposure = "auto" if self.model == "auto" and is_visible else 0.0
        if isinstance(exposure, str):
            return (1.0,) if exposure == "full" else (0.0, 1.0, None)
        if exposure > longest * 1.001:  # a step read from rounded times is known only so well
            raise InputError(
                f"exposure = {exposure:g} exceeds the shortest step, {longest:g}. Give at most "
                "that, in the unit of the times, or `full`."
            )
        return (min(exposure / longest, 1.0),)


def _degree(name: str, value: object) -> int | str:
    if value == "auto":
        return "auto"
    if (degree := checks.whole(name, value, least=0)) > HIGHEST_DEGREE:
        raise InputError(
            f"A trend of degree {degree} would absorb the path. Give at most {HIGHEST_DEGREE}."
        )
    return degree


def _why_not(kind: type[Process], used: Series) -> str | None:
    """Why a discrete process does not suit this record, with the remedy."""
    if not kind.is_discrete:
        return None
    if used.from_increments:
        return f"it describes the values themselves. Drop {flag.increments:True}."
    if used.irregular:
        return f"it needs equal steps. Use fou, or pass {flag.dt}."
    if used.stride > used.block:
        return f"thinning changes its law. Pass {flag.average:True}."
    if used.block > 1 and kind.family:
        return "averaging turns it into fgn. Use that."
    return None


def shortest_step(series: Series) -> float:
    if not series.irregular:
        return 1.0
    return min(float(np.diff(trace.positions).min(initial=np.inf)) for trace in series.traces)


def _harmonics(period: float, series: Series) -> list[float]:
    """In cycles a unit time, up to the Nyquist frequency."""
    if not 1.999 * series.dt <= period <= 2 * series.span * series.dt:
        raise InputError(
            f"period = {period:g} cannot be seen in steps of {series.dt:g} over "
            f"{series.span * series.dt:g}. Give it in the unit of the times, from two steps to "
            "twice the record's length."
        )
    most = min(policy.MOST_HARMONICS, max(1, series.points // policy.POINTS_PER_HARMONIC))
    return [k / period for k in range(1, most + 1) if k * series.dt / period < 0.5003]
