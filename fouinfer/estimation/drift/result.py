"""What `estimate_drift` returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from fouinfer.estimation.results import NOT_A_COLUMN, Estimate, Part
from fouinfer.messages.findings import GROSS_FAULTS
from fouinfer.messages.text import readable_duration, within_range

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class DriftCurve:
    """At each of the `values`, which span the record's: b, its interval, and −∫ b.

    `density` is the record's histogram, in equal bins over the same range.
    """

    values: list[float]
    drift: list[float]
    low: list[float]
    high: list[float]
    potential: list[float]
    density: list[float]


@dataclass(frozen=True, kw_only=True, repr=False)
class DriftEstimate(Estimate):
    """The drift b(z) = `drift_0` + `drift_1` z + …, per unit of time, and the noise that drives it.

    Each coefficient has its `_se`, `_low` and `_high`. `stable_points` and `unstable_points` are
    the zeros of b within the record's range, and `return_times` has −1/b′ at each stable one.
    `linear_pvalue` tests a linear drift against this one. The rest is as in a `Fit`.
    """

    model: str
    method: str
    degree: int
    sigma_sq: float | None
    sigma_sq_se: float | None
    sigma_sq_low: float | None
    sigma_sq_high: float | None
    epsilon: float | None
    epsilon_se: float | None
    epsilon_low: float | None
    epsilon_high: float | None
    noise: float | None
    noise_se: float | None
    noise_low: float | None
    noise_high: float | None
    stable_points: list[float]
    unstable_points: list[float]
    return_times: list[float]
    linear_pvalue: float | None
    fit_pvalue: float | None
    loglik: float
    outliers: int
    unresolved: list[str]
    parts: tuple[Part, ...] = field(metadata=NOT_A_COLUMN)
    curve: DriftCurve = field(metadata=NOT_A_COLUMN)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("drift_") and name in (record := self.to_dict()):
            return record[name]
        raise AttributeError(f"'DriftEstimate' object has no attribute {name!r}")

    def __repr__(self) -> str:
        return self.summary()

    def to_dict(self) -> dict[str, Any]:
        """The flat record that `--json` prints."""
        return super().to_dict() | {k: v for part in self.parts for k, v in part.fields().items()}

    @property
    def is_determined(self) -> bool:
        causes = {"no_force", "drift_too_fast", "drift_too_slow", *GROSS_FAULTS}
        return causes.isdisjoint(self.findings)

    @property
    def headline(self) -> str:
        if "no_force" in self.findings:
            return f"No force can be told: a free path with H = {self.hurst:.2f} fits as well."
        if not self.is_determined:
            return "This record does not determine its drift, and the numbers cannot be trusted."
        shown = partial(within_range, low=self.curve.values[0], high=self.curve.values[-1])
        times = (readable_duration(each, self.time_unit, 3) for each in self.return_times)
        wells = " and ".join(
            f"{shown(point)} (time of return {time})"
            for point, time in zip(self.stable_points, times, strict=True)
        )
        barriers = " and ".join(map(shown, self.unstable_points))
        text = f"The drift pulls the values to {wells}"
        if barriers:
            text += f", and away from {barriers}"
        return f"{text}. The test of fit fails." if "misfit" in self.findings else f"{text}."

    def plot(self) -> "Figure":
        """The drift with its band, the potential, and the record's histogram."""
        draw: Callable[[DriftEstimate], Figure] = self._attachment("fouinfer.estimate_drift")
        return draw(self)
