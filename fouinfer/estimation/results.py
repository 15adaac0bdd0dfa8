"""What the estimators return. Each field is a column of the command's output."""

from collections import Counter
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Protocol, Self, cast

from fouinfer.estimation import summary
from fouinfer.messages.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fouinfer.runtime.arrays import Floats

NOT_A_COLUMN = {"column": False}
MOST_PARTS_AS_COLUMNS = 12


class Inspection(Protocol):
    """What a result needs of its record to check itself. The public functions attach one."""

    def figure(self, result: Any) -> "Figure": ...

    def displacements(self) -> "pd.DataFrame": ...

    def residuals(self) -> "Floats": ...


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """`n` increments at spacing `delta` were used. A field that does not apply is None.

    An estimate `v` comes with its standard error `v_se` and the interval `v_low` to `v_high`.
    `left_out` counts points in gap-free stretches that are too short for `delta`. It is
    `averaged` if `delta` was reached by means of blocks. `findings` holds the stable code of
    each of the `warnings`. `notes` are advice, and no cause for concern.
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
    averaged: bool = False
    findings: list[str] = field(default_factory=list)
    notes: tuple[str, ...] = field(default=(), repr=False, metadata=NOT_A_COLUMN)

    @classmethod
    def columns(cls) -> list[str]:
        return list(_columns(cls))  # type: ignore[arg-type]

    def to_dict(self) -> dict[str, Any]:
        """The flat record that `--json` prints."""
        return dict(zip(names := self.columns(), attrgetter(*names)(self), strict=True))

    def summary(self) -> str:
        """The estimates as a table, with their intervals and units."""
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self.summary())

    def _with(self, attachment: object) -> Self:
        """What lets it draw itself. It is no field, so `asdict` and `==` see plain values only."""
        object.__setattr__(self, "_attached", attachment)
        return self

    def _attachment(self, maker: str) -> Any:
        if "_attached" not in vars(self):
            raise InputError(f"This result holds no record. Use one that {maker} returned.")
        return vars(self)["_attached"]


@cache
def _columns(kind: Any) -> tuple[str, ...]:
    """New columns follow `warnings`, which keeps the older ones in their places."""
    own = [each for each in fields(kind) if each.metadata.get("column", True)]
    has_default = {e.name for e in own if (e.default, e.default_factory) != (MISSING, MISSING)}
    names = [each.name for each in own]
    return tuple(sorted(names, key=lambda name: (name in has_default, name == "warnings")))


@dataclass(frozen=True, kw_only=True)
class HurstEstimate(Estimate):
    """`bias` is what the fast scale `epsilon`, fitted or given, and any noise add at `delta`.

    It is known only for the paper's `method`. `settings` are those that were given to another.
    """

    epsilon: float | None
    bias: float | None
    method: str = "paper"
    settings: tuple[tuple[str, Any], ...] = field(default=(), metadata=NOT_A_COLUMN)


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
    exposure: str = ""


@dataclass(frozen=True)
class Part:
    """A parameter of one axis, column or track; or, with no label, one of a process of your own."""

    parameter: str
    label: str
    value: float | None
    se: float | None = None
    low: float | None = None
    high: float | None = None

    def fields(self) -> dict[str, float | None]:
        names = summary.field_names(f"{self.parameter}_{self.label}".removesuffix("_"))
        return dict(zip(names, (self.value, self.se, self.low, self.high), strict=True))


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Estimate):
    """What `fit` returns. `summary()` shows it, and `to_dict()` gives its fields.

    `unresolved` names the parameters that are only bounded, and `maxima` has the likeliest values
    of those that get no estimate. `intervals` says whether they hold "given the model" or "across
    models". `candidates` lists the models tried, best first, and `parts` what belongs to one axis,
    column or track, or to one side of a change.

    The `reading` of the record is "path" or "noise", and H measures roughness in the one and memory
    in the other. Noise has a `deviation`, and its `form` is "arfima" if that fits better than plain
    fGn. `trend` is the degree of the mean. `change_time` is that of a change, or failing that of
    a jump. `jump_time` is that of a jump.

    The `exponent` is that of detrended fluctuation analysis, and spans both readings: H for noise,
    H + 1 for a path, and H + 2 for one that is smooth at every scale seen.
    """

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
    candidates: tuple[CandidateScore, ...] = field(metadata=NOT_A_COLUMN)
    tau: float | None = None
    tau_se: float | None = None
    tau_low: float | None = None
    tau_high: float | None = None
    exposure: float | None = None
    exposure_se: float | None = None
    exposure_low: float | None = None
    exposure_high: float | None = None
    intervals: str = "given the model"
    periods: list[float] | None = None
    outliers: int | None = None
    hurst_spread: float | None = None
    log_sigma_sq_spread: float | None = None
    window_start: float | str | None = None
    window_end: float | str | None = None
    reading: str = "path"
    form: str | None = None
    deviation: float | None = None
    trend: int | None = None
    change_pvalue: float | None = None
    change_time: float | str | None = None
    exponent: float | None = None
    exponent_se: float | None = None
    exponent_low: float | None = None
    exponent_high: float | None = None
    jump_time: float | str | None = None
    headline: str = field(default="", metadata=NOT_A_COLUMN)
    parts: tuple[Part, ...] = field(default=(), metadata=NOT_A_COLUMN)
    maxima: tuple[tuple[str, float], ...] = field(default=(), metadata=NOT_A_COLUMN)

    def __repr__(self) -> str:
        return self.summary()

    def to_dict(self) -> dict[str, Any]:
        """The flat record that `--json` prints. Parts are named like `sigma_sq_x`, if few."""
        record = super().to_dict()
        names = [part.parameter for part in self.parts]
        counts = Counter(names) if len(names) > MOST_PARTS_AS_COLUMNS else {}
        for part in self.parts:
            if counts.get(part.parameter, 0) <= MOST_PARTS_AS_COLUMNS:
                for key, value in part.fields().items():
                    record.setdefault(key, value)
        return record

    def plot(self) -> "Figure":
        """One page: the record, its displacements and spectrum against the model, the residuals."""
        return self._inspection().figure(self)

    def msd(self) -> "pd.DataFrame":
        """The mean squared displacement, less the mean: the columns are lag, data and model."""
        return self._inspection().displacements()

    def residuals(self) -> "Floats":
        """The whitened increments, track after track: independent N(0, 1) if the model fits."""
        return self._inspection().residuals()

    def _inspection(self) -> Inspection:
        return cast(Inspection, self._attachment("fouinfer.fit"))
