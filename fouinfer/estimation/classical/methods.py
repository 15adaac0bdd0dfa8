"""A classical estimator by name, with its settings, on a record."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fouinfer.estimation.classical.dfa import dfa
from fouinfer.estimation.classical.gph import gph
from fouinfer.estimation.classical.local_whittle import local_whittle
from fouinfer.estimation.classical.rescaled_range import rescaled_range
from fouinfer.estimation.classical.slopes import HurstEstimates
from fouinfer.estimation.classical.variogram import variogram
from fouinfer.estimation.classical.wavelet import wavelet
from fouinfer.estimation.paper.formulas import block_means
from fouinfer.messages import checks
from fouinfer.messages.errors import InputError, suggestion
from fouinfer.messages.wording import flag
from fouinfer.records.series import Series

CLASSICAL: dict[str, Callable[..., HurstEstimates]] = {
    "dfa": dfa,
    "rs": rescaled_range,
    "variogram": variogram,
    "wavelet": wavelet,
    "gph": gph,
    "local-whittle": local_whittle,
}
_CHECKS: dict[type, Callable[[str, Any], Any]] = {
    bool: checks.switch,
    int: lambda name, value: checks.whole(name, value, least=0),
    float: checks.positive,
}


@dataclass(frozen=True)
class Classical:
    """`settings` are keywords of the function, and those left out keep their usual values."""

    name: str
    settings: Mapping[str, Any]

    def __post_init__(self) -> None:
        function = CLASSICAL[checks.choice("method", self.name, CLASSICAL)]
        usual = {n: p.default for n, p in list(inspect.signature(function).parameters.items())[1:]}
        if unknown := self.settings.keys() - usual:
            key = min(unknown, key=str)
            raise InputError(f"{self.name} has no setting {key!r}. {suggestion(str(key), usual)}")
        checked = {}
        for key, value in self.settings.items():
            check = checks.fraction if key in ("share", "exponent") else _CHECKS[type(usual[key])]
            checked[key] = check(key, value)
        object.__setattr__(self, "settings", checked)

    def at(
        self, series: Series, stride: int, average: bool, z: float
    ) -> tuple[float, float | None, float | None, float | None]:
        """H, its standard error and its interval, after thinning or averaging by `stride`."""
        return with_interval(self.run(series, stride, average), z)

    def run(self, series: Series, stride: int, average: bool) -> HurstEstimates:
        if len(series.stretches) > 1:
            raise InputError(
                f"{self.name} needs one unbroken record, and this has {len(series.stretches):,} "
                f"stretches. Use fit or {flag.method:paper}, which take gaps."
            )
        (path,) = series.stretches
        path = block_means(path, stride) if average else path[::stride]
        return CLASSICAL[self.name](np.ascontiguousarray(path[None]), **self.settings)


def with_interval(
    found: HurstEstimates, z: float
) -> tuple[float, float | None, float | None, float | None]:
    """Of a single path."""
    hurst = found.hurst.item()
    if found.se is None:
        return hurst, None, None, None
    se = float(np.ravel(found.se)[0])
    return hurst, se, hurst - z * se, hurst + z * se


def as_settings(words: Sequence[str]) -> dict[str, str]:
    if bad := [word for word in words if "=" not in word]:
        raise InputError(f"A setting is KEY=VALUE, got {bad[0]!r}. Write it like order=2.")
    return dict(word.split("=", 1) for word in words)
