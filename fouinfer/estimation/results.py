"""What the estimators return. Each field is a column of the command's output."""

from dataclasses import dataclass, field, fields
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`n` increments at spacing `delta` were used. A field that does not apply is None.

    An estimate `v` comes with its standard error `v_se` and the interval `v_low` to `v_high`.
    `left_out` counts points in gap-free stretches that are too short for `delta`.
    """

    series: str
    n: int
    dt: float
    delta: float
    time_unit: str | None
    stretches: int
    left_out: int
    level: float
    hurst: float
    hurst_se: float | None
    hurst_low: float | None
    hurst_high: float | None
    warnings: list[str]

    @classmethod
    def columns(cls) -> list[str]:
        names = [each.name for each in fields(cls) if each.metadata.get("column", True)]
        return sorted(names, key=lambda name: name == "warnings")

    def to_dict(self) -> dict[str, Any]:
        """The flat record that `--json` prints."""
        return {name: getattr(self, name) for name in self.columns()}


@dataclass(frozen=True, kw_only=True)
class HurstEstimate(Estimate):
    """`bias` is what the fast scale `epsilon`, fitted or given, and any noise add at `delta`."""

    epsilon: float | None
    bias: float | None


@dataclass(frozen=True, kw_only=True)
class SigmaEstimate(Estimate):
    """`hurst_delta` is set if H was estimated. `bias` is that of σ̂² with H known."""

    sigma_sq: float
    sigma_sq_se: float
    sigma_sq_low: float
    sigma_sq_high: float
    hurst_delta: float | None
    drift: float | None
    epsilon: float | None
    bias: float | None


@dataclass(frozen=True)
class CandidateScore:
    model: str
    noise: bool
    hurst: float
    loglik: float
    bic: float


@dataclass(frozen=True, kw_only=True)
class Fit(Estimate):
    """`unresolved` names the parameters that are only bounded. `candidates` is best first."""

    model: str
    method: str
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
    drift: float | None
    drift_se: float | None
    drift_low: float | None
    drift_high: float | None
    mean: float | None
    mean_se: float | None
    mean_low: float | None
    mean_high: float | None
    loglik: float
    bic: float
    fit_pvalue: float | None
    unresolved: list[str]
    candidates: tuple[CandidateScore, ...] = field(repr=False, metadata={"column": False})
