"""The estimators that `compare` has of its own, for each target."""

import math
from dataclasses import replace

from fouinfer.estimation.classical.methods import CLASSICAL, Classical
from fouinfer.estimation.drift.estimate import DriftOptions, drift_of
from fouinfer.estimation.drift.rivals import RIVALS, rival_drift
from fouinfer.estimation.fit.options import FitOptions
from fouinfer.estimation.paper.subsampled import Subsampling, estimate_diffusion, estimate_hurst
from fouinfer.estimation.results import Estimate
from fouinfer.estimation.sampling import nearest_stride, normal_quantile
from fouinfer.experiments.kind_cell import Cell
from fouinfer.experiments.kinds.fit import fit_record
from fouinfer.experiments.kinds.records import NOISE_CHOICES, fit_options
from fouinfer.experiments.report.tables import Row
from fouinfer.records.series import Series

OURS = ("paper", "averaged", "fit")
Z = normal_quantile(0.95)


def usual_estimators(target: str) -> tuple[str, ...]:
    """Those of a config that lists none."""
    return (*RIVALS, "fit") if target.startswith("drift") else OURS


def known_estimators(target: str) -> tuple[str, ...]:
    return (*usual_estimators(target), *(CLASSICAL if target == "hurst" else ()))


def estimate(cell: Cell, series: Series, delta: float | None, noisy: bool) -> Row:
    """The target's `estimate`, `low` and `high`. For the target σ², ours are given the true H."""
    name, hurst = cell.estimator or "", cell.hurst if cell.target == "sigma_sq" else None
    found: Estimate
    if cell.target.startswith("drift"):
        power = int(cell.target.removeprefix("drift_"))
        degree = max(1, power, *(j for j, each in enumerate(cell.coefficients) if each))
        if name in RIVALS:
            # Their papers ask for a δ between ε and the slow time, which is here taken as 1.
            stride = nearest_stride(
                delta or max(math.sqrt(cell.epsilon or 0), series.dt), series.dt
            )
            value, se = (each.item(power) for each in rival_drift(name, series, degree, stride))
            return {"estimate": value, "low": value - Z * se, "high": value + Z * se}
        noise = NOISE_CHOICES[cell.fit_noise or "auto"]
        found = drift_of(series, DriftOptions(degree=degree, shared=FitOptions(noise=noise)))
    elif name == "fit":
        found = fit_record(series, replace(fit_options(cell, noisy), hurst=hurst))
    elif name in OURS:
        options = Subsampling(delta, average=name == "averaged")
        found = (
            estimate_diffusion(series, options, hurst, False)
            if hurst
            else estimate_hurst(series, options)
        )
    else:
        stride = nearest_stride(delta or series.dt, series.dt)
        value, _, low, high = Classical.parse(name).at(series, stride, False, Z)
        return {"estimate": value, "low": low, "high": high}
    record, ends = found.to_dict(), {"estimate": "", "low": "_low", "high": "_high"}
    return {column: record[cell.target + end] for column, end in ends.items()}
