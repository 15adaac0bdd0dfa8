"""Panels and lines from groups of rows."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report import readable
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.summary.tidy import AnyRow, SummaryRow, distinguishing, grouped, splitting
from fouinfer.messages.text import as_typed
from fouinfer.plots.style import literal, look, panels
from fouinfer.runtime.arrays import Floats, Integers

SYMBOLS = readable.SYMBOLS | {
    "relative_noise": "noise / step",
    "fit_noise": "noise fitted",
    "fit_exposure": "exposure fitted",
    "missing": "share missing",
    "lowpass": "low-pass at",
    "periodic": "sine",
    "blur": "points blurred",
}
SWITCHES = {"average": ("subsampled", "averaged"), "irregular": ("regular", "irregular times")}
LABELS = {
    "alpha": "α, where δ = εᵅ",
    "delta": "spacing δ",
    "epsilon": "relaxation time ε",
    "eta": "error η in H",
    "n": "steps n",
}
MOST_IN_LEGEND = 9
MOST_PATHS_DRAWN = 400


def column(rows: Sequence[Row], name: str) -> Floats:
    return np.array([np.nan if row.get(name) is None else row[name] for row in rows], dtype=float)


def evenly(size: int, most: int) -> Integers:
    """At most so many of the indices below `size`, with the first and the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def describe(axes: Sequence[str], values: Sequence[Any], names: Names | None = None) -> str:
    pairs = zip(axes, values, strict=True)
    shown = (_described(*pair, names or Names()) for pair in pairs if pair[1] is not None)
    return literal(", ".join(shown))


def _described(name: str, value: Any, names: Names) -> str:
    if name == "estimator":
        return names.own(value)
    if name in SWITCHES and isinstance(value, bool):
        return SWITCHES[name][value]
    shown = names(value) if name == "target" else names.own(as_typed(value))
    if isinstance(value, float | int) and value >= 1000 and not value % 1:
        shown = f"{value:,.0f}"
    has_label = name.removeprefix("requested_") in names.labels
    return f"{names(name) if has_label else SYMBOLS.get(name, names(name))} = {shown}"


def target_symbol(rows: Sequence[SummaryRow]) -> str:
    labels = {name: label.text for row in rows[:1] for name, label in row.labels.items()}
    shown = SYMBOLS | labels
    return literal(" or ".join(shown.get(name, name) for (name,) in grouped(rows, "target")))


def by_panel(
    figure: Figure, rows: Sequence[AnyRow], **options: Any
) -> Iterator[tuple[Axes, list[AnyRow]]]:
    """A panel for each H, and for each T and σ if they vary."""
    others = distinguishing(rows, ("horizon", "sigma", "average"))
    names = ["hurst", *splitting(rows, others, ("hurst", "epsilon", "alpha", "requested_delta"))]
    groups = grouped(rows, *names)
    for axes, values in zip(panels(figure, len(groups), **options), groups, strict=False):
        axes.set_title(describe(names, values))
        yield axes, groups[values]


def by_line(
    rows: Sequence[Row], names: Sequence[str], x: str
) -> Iterator[tuple[list[Row], str, dict[str, Any]]]:
    """Each line's rows in order of `x`, its label, and its colour and marker."""
    groups = grouped(rows, *names)
    for index, (values, part) in enumerate(groups.items()):
        label = describe(names, values) if len(groups) <= MOST_IN_LEGEND else ""
        yield sorted(part, key=lambda row: row[x]), label, look(index)
