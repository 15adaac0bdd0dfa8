"""The figures of a report, for any study. Each draws one target's rows and returns its caption."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from fouinfer.experiments.measures import Sample, known
from fouinfer.experiments.report.readable import HEADINGS, Result, as_text
from fouinfer.experiments.report.tables import error_slope, failure_note
from fouinfer.experiments.tidy import SummaryRow, grouped, having, varying
from fouinfer.plots.style import BLUE, GREY, VERMILION, literal, look, panels
from fouinfer.plots.sweeps.common import SYMBOLS, column, describe, target_symbol

Drawing = Callable[[Figure], str]
MEASURES = {
    "bias": "Bias",
    "std": "Standard deviation",
    "rmse": "Root mean square error",
    "coverage": "Coverage of the intervals",
    "width": "Mean width of the intervals",
}
LOGARITHMIC = ("epsilon", "n", "horizon", "requested_delta", "dt", "tau")
MOST_PATHS_DRAWN, MOST_LINES = 400, 12
FAILURE_MARK: Any = {"c": VERMILION, "ms": 11, "mfc": "none", "label": "some or all paths failed"}


def drawings(rows: Sequence[SummaryRow], axes: Sequence[str]) -> Iterator[tuple[str, Drawing]]:
    """Those that apply, by name. `axes` are the ones that the config varies."""
    axes = varying(rows, axes)
    numeric = [name for name in axes if _is_numeric(rows, name)]
    x = max(numeric or axes, key=lambda n: (len(grouped(rows, n)), n in LOGARITHMIC), default=None)
    for measure in ("mean", *MEASURES):
        if having(rows, measure) and not (measure == "mean" and having(rows, "bias")):
            yield measure, partial(_measure, rows=rows, axes=axes, x=x, measure=measure)
    if having(rows, "coverage"):
        yield "zip", partial(_zip, rows=having(rows, "coverage"), axes=axes)
    if spread := [row for row in having(rows, "std") if row["std"] > 0]:
        yield "qq", partial(_normal_quantiles, rows=spread, axes=axes)
    for name in ("epsilon", "n", "horizon"):
        if name in numeric and any(row["rmse"] > 0 for row in having(rows, "rmse")):
            yield f"rate_{name}", partial(_rate, rows=rows, axes=axes, x=name)


def _is_numeric(rows: Sequence[SummaryRow], name: str) -> bool:
    return all(type(row[name]) in (int, float) for row in rows)


def _lines(
    figure: Figure, rows: Sequence[SummaryRow], axes: Sequence[str], **options: bool
) -> Iterator[tuple[Axes, list[SummaryRow], str, int]]:
    """Each line's panel, rows, label and number. Lines are estimators, or failing that an axis."""
    by_line = "estimator" if len(grouped(rows, "estimator")) > 1 or not axes else axes[-1]
    order = [value for (value,) in grouped(rows, by_line)]
    names = [name for name in axes if name != by_line]
    groups = grouped(rows, *names)
    for panel, values in zip(panels(figure, len(groups), **options), groups, strict=False):
        panel.set_title(_wrapped(describe(names, values)), fontsize=9)
        for (value,), line in grouped(groups[values], by_line).items():
            label = literal(value or "") if by_line == "estimator" else describe([by_line], [value])
            yield panel, line, label if len(order) <= MOST_LINES else "", order.index(value)


def _wrapped(title: str) -> str:
    parts = title.split(", ")
    return ",\n".join(", ".join(parts[k : k + 3]) for k in range(0, len(parts), 3))


def _finish(figure: Figure, x_label: str, y_label: str) -> None:
    entries: dict[Any, Any] = {}
    for panel in figure.axes:
        panel.set_xlabel(x_label)
        if (place := panel.get_subplotspec()) and place.is_first_col():
            panel.set_ylabel(y_label)
        handles, labels = panel.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if entries:
        columns = min(len(entries), 5)
        figure.legend([*entries.values()], [*entries], loc="outside upper center", ncols=columns)


def _points(
    panel: Axes, line: list[SummaryRow], x: list[float], measure: str, **style: Any
) -> None:
    values = column(line, measure)
    below = above = 2 * column(line, f"{measure}_se")
    if measure == "coverage":  # a share lies between 0 and 1
        below, above = np.minimum(below, values), np.minimum(above, 1 - values)
    panel.errorbar(x, values, [below, above], capsize=2, **style)
    for place, value, row in zip(x, values, line, strict=True):
        if row["failed"]:  # at the top edge, if every path did
            where = panel.get_xaxis_transform() if np.isnan(value) else panel.transData
            panel.plot(place, np.nan_to_num(value, nan=0.97), "o", transform=where, **FAILURE_MARK)


def _measure(
    figure: Figure, rows: Sequence[SummaryRow], axes: list[str], x: str | None, measure: str
) -> str:
    is_numeric = x is not None and _is_numeric(rows, x)
    across = x or "estimator"
    words = [value for (value,) in grouped(rows, across)]
    others = [name for name in axes if name != x]
    for panel, line, label, number in _lines(figure, rows, others, sharey=True):
        if is_numeric:
            line = sorted(line, key=lambda row: row[across])
            places = [row[across] for row in line]
            panel.set_xscale("log" if x in LOGARITHMIC and min(words) > 0 else "linear")
        else:
            shift = 0.06 * number if x else 0.0  # so that the bars do not hide one another
            places = [words.index(row[across]) + shift for row in line]
            ticks = [literal("" if word is None else str(word)) for word in words]
            panel.set_xticks(range(len(words)), ticks, rotation=30, ha="right")
            panel.set_xlim(-0.5, len(words) - 0.5)
        style = look(number) | {"ls": "-" if is_numeric else ""}
        _points(panel, line, places, measure, label=label, **style)
    if measure in ("bias", "coverage"):
        for panel in figure.axes:
            panel.axhline(0 if measure == "bias" else 0.95, color=GREY, ls=":", lw=0.8)
    y_label = f"{HEADINGS.get(measure, measure)} of {target_symbol(rows)}"
    _finish(figure, literal(SYMBOLS.get(across, across)), y_label)
    key = " The dotted line is at 95%." if measure == "coverage" else ""
    return f"{MEASURES.get(measure, 'Mean')}, with bars of two Monte Carlo standard errors.{key}"


def _rate(figure: Figure, rows: Sequence[SummaryRow], axes: list[str], x: str) -> str:
    others = [name for name in axes if name != x]
    for panel, line, label, number in _lines(figure, rows, others, sharey=True):
        line = sorted(line, key=lambda row: row[x])
        slope = as_text(Result(*error_slope(line, x)))
        label = f"{label}: {slope}".removeprefix(": ") if len(panel.containers) < 8 else ""
        _points(panel, line, [row[x] for row in line], "rmse", label=label, **look(number))
        panel.set(xscale="log", yscale="log", xlabel=SYMBOLS.get(x, x))
    for panel in figure.axes:
        panel.legend(title="slope", title_fontsize=8, fontsize=7)
    figure.axes[0].set_ylabel(f"RMSE of {target_symbol(rows)}")
    return (
        "The rate of convergence. Each slope is that of a straight line through the points, ± its "
        "Monte Carlo standard error."
    )


def _zip(figure: Figure, rows: Sequence[SummaryRow], axes: list[str]) -> str:
    names = [*varying(rows, ["estimator"]), *axes]
    for panel, row in zip(panels(figure, len(rows), sharey=True), rows, strict=False):
        sample: Sample = row.sample
        has = ~np.isnan(sample.covered)
        low, high = (end[has] - sample.truths[has] for end in (sample.low, sample.high))
        with np.errstate(divide="ignore", invalid="ignore"):
            order = np.argsort(abs(sample.errors[has]) / (high - low))
        order = order[_evenly(order.size, MOST_PATHS_DRAWN)]
        ranks = 100 * (np.arange(order.size) + 0.5) / order.size
        edge = 2 * abs(np.append(low, high[np.isfinite(high)])).max()  # for an open end
        for covers, colour, label in ((1, BLUE, "covers"), (0, VERMILION, "misses")):
            chosen = sample.covered[has][order] == covers
            ends = low[order][chosen], np.minimum(high[order][chosen], edge)
            panel.hlines(ranks[chosen], *ends, color=colour, lw=0.6, label=label)
        panel.axvline(0, color="black", lw=0.8)
        panel.axhline(95, color=GREY, ls=":", lw=0.8)
        title = describe(names, [row[name] for name in names]).replace("estimator = ", "")
        panel.set_title(_wrapped(", ".join(filter(None, (title, failure_note(row))))), fontsize=9)
    x_label = f"interval of {target_symbol(rows)}, less the truth"
    _finish(figure, x_label, "percentile of |error| / width")
    return (
        "A zip plot: each path's interval, ranked by its error over its width. Of honest 95% "
        "intervals, only those above the dotted line miss."
    )


def _normal_quantiles(figure: Figure, rows: Sequence[SummaryRow], axes: list[str]) -> str:
    for panel, line, label, number in _lines(figure, rows, axes):
        row = line[0]
        values = np.sort(known(row.sample.estimates))
        kept = _evenly(values.size, MOST_PATHS_DRAWN)
        if row["failed"]:
            label += f" ({failure_note(row)})"
        normal = special.ndtri((kept + 0.5) / values.size)
        style: Any = look(number) | {"ms": 2.5, "ls": "", "mfc": "none", "mew": 0.6}
        panel.plot(normal, (values[kept] - row["mean"]) / row["std"], label=label, **style)
    for panel in figure.axes:
        panel.axline((0, 0), slope=1, color=GREY, lw=0.8)
    _finish(figure, "quantile of the normal law", f"standardised estimate of {target_symbol(rows)}")
    return "A normal QQ plot of the estimates. Points on the line mean a normal law."


def _evenly(size: int, most: int) -> np.ndarray:
    """At most so many of the indices below `size`, with the first and the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)
