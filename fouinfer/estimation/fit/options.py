"""What a user may ask of `fit`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fouinfer import checks
from fouinfer.errors import InputError
from fouinfer.estimation.fit.selection import Choices
from fouinfer.estimation.likelihood.methods import METHODS
from fouinfer.models import PROCESSES
from fouinfer.models.mean import DRIFTS
from fouinfer.records.series import Series

FIT_METHODS = (*METHODS, "bayes")
# An exposure is looked for only if the shortest step is at least this share of the usual one.
VISIBLE_EXPOSURE = 0.3


@dataclass(frozen=True)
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
    drop_outliers: bool = False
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
            hurst=checks.fraction,
            delta=checks.positive,
            level=checks.fraction,
            exposure=lambda name, value: checks.exposure(name, value, ("full", "auto")),
            period=lambda name, value: tuple(checks.positive(name, p) for p in np.ravel(value)),
        )

    @property
    def periods(self) -> list[float]:
        return [] if self.period is None else np.ravel(self.period).tolist()

    def choices(self, series: Series) -> Choices:
        kinds = [kind for kind in PROCESSES.values() if kind.in_auto]
        kinds.sort(key=lambda kind: (len(kind.parameters), kind.stationary))
        return Choices(
            kinds if self.model == "auto" else [PROCESSES[self.model]],
            (False, True) if self.noise is None else (bool(self.noise),),
            self.exposures(series),
            self.hurst,
        )

    def exposures(self, series: Series) -> tuple[float | None, ...]:
        """As shares of the shortest step, with None for one that is fitted."""
        exposure, longest = self.exposure, shortest_step(series) * series.dt
        if exposure is None:
            visible = longest > VISIBLE_EXPOSURE * series.dt and self.method != "bayes"
            exposure = "auto" if self.model == "auto" and visible else 0.0
        if isinstance(exposure, str):
            return (1.0,) if exposure == "full" else (0.0, 1.0, None)
        if exposure > longest * 1.001:  # a step read from rounded times is known only so well
            raise InputError(
                f"exposure = {exposure:g} exceeds the shortest step, {longest:g}. Give at most "
                "that, in the unit of the times, or `full`."
            )
        return (min(exposure / longest, 1.0),)


def shortest_step(series: Series) -> float:
    if not series.irregular:
        return 1.0
    return min(float(np.diff(trace.positions).min(initial=np.inf)) for trace in series.traces)
