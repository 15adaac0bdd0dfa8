"""A fitted drift, its potential, and where the record spent its time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fouinfer.estimation.drift.result import DriftEstimate
from fouinfer.plots.style import BLUE, GREY, VERMILION, literal, new_figure, printable, shade


def drift_figure(result: DriftEstimate) -> Figure:
    curve, unit = result.curve, result.time_unit and result.time_unit.removesuffix("s")
    with new_figure() as figure:
        figure.set_size_inches(6, 7)
        drift, potential, histogram = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
        shade(drift, curve.values, curve.low, curve.high, label=f"{result.level:.0%} band")
        drift.plot(curve.values, curve.drift, color=BLUE)
        drift.axhline(0, color=GREY, lw=0.8)
        potential.plot(curve.values, curve.potential, color=BLUE)
        kinds = {
            "stable": (result.stable_points, VERMILION),
            "unstable": (result.unstable_points, "white"),
        }
        for label, (points, fill) in kinds.items():
            if points:
                heights = np.interp(points, curve.values, curve.potential)
                style: Any = {"color": VERMILION, "mfc": fill, "ms": 6}
                drift.plot(points, np.zeros(len(points)), "o", label=label, **style)
                potential.plot(points, heights, "o", **style)
        edges = np.linspace(curve.values[0], curve.values[-1], len(curve.density) + 1)
        histogram.stairs(curve.density, edges, fill=True, color=GREY, alpha=0.5)
        drift.set_ylabel(f"drift b(z), per {literal(unit or 'unit time')}")
        drift.legend()
        potential.set_ylabel("potential, −∫ b dz")
        histogram.set(xlabel="value z", ylabel="density of the record")
        name = printable(result.series)
        title = f"{name}: drift of degree {result.degree}, H = {result.hurst:.2f}"
        if "no_force" in result.findings:
            title += "\nNo force can be told: a free path fits as well"
        elif "misfit" in result.findings or not result.is_determined:
            title += "\nNot to be trusted: see the warnings"
        figure.suptitle(title, parse_math=False)
    return figure
