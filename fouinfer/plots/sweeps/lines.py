"""A measure against an axis, in lines and panels: any figure that a description can say."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from fouinfer.experiments.config.descriptions import FigureDescription
from fouinfer.experiments.report.readable import Names, Result, as_text, meaning_of
from fouinfer.experiments.report.tables import measured_slope
from fouinfer.experiments.summary.claimed import (
    ORDER,
    RATIO,
    THEORY,
    chance_distance_in_words,
    law_in_words,
)
from fouinfer.experiments.summary.rejection import level_of
from fouinfer.experiments.summary.tidy import SummaryRow, grouped, having, outermost_first, varying
from fouinfer.messages.text import as_typed, is_absent
from fouinfer.plots.style import (
    GREY,
    MOST_PANELS,
    PANELS_ACROSS,
    VERMILION,
    add_legend,
    literal,
    look,
    panels,
)
from fouinfer.plots.sweeps.common import column, describe

MOST_LINES, MOST_SLOPES, MOST_ACROSS = 12, 8, 4
# The guide of a claimed order runs at this share of its line's height, so that both can be seen.
GUIDE_HEIGHT = 0.7
# Lines are moved apart by this many points, or by less if they would then spread over the second.
LINE_SHIFT, MOST_SHIFT = 3.0, 14.0
FAILURE_MARK: Any = {"c": VERMILION, "ms": 11, "mfc": "none", "label": "some or all paths failed"}
REFERENCES = {"bias": 0.0, "median_bias": 0.0, "relative_bias": 0.0, "coverage": 0.95}


def draw_lines(
    figure: Figure,
    rows: Sequence[SummaryRow],
    described: FigureDescription,
    names: Names,
    slopes: bool = False,
) -> str:
    """Draw a measure against an axis, and return the caption.

    With `slopes`, or a claimed order on log scales, each panel lists the slopes of its lines.
    """
    x, y = described.x, described.y
    values = [value for (value,) in grouped(rows, x)]
    is_numeric, is_log_log = is_numbers(values), {*described.log} == {"x", "y"}
    slopes = is_log_log and (slopes or bool(having(rows, y + ORDER)))
    curves = _curves(rows, y, is_log_log)
    for panel, line, label, style, shift in each_line(figure, rows, described, names, sharey=True):
        if is_numeric:
            line = sorted(line, key=lambda row: row[x])
            places = [row[x] for row in line]
        else:
            places = [values.index(row[x]) for row in line]
            ticks = [literal(names.own(as_typed(value) or "none")) for value in values]
            panel.set_xticks(range(len(values)), ticks, rotation=30, ha="right")
            panel.set_xlim(-0.5, len(values) - 0.5)
        if slopes:
            label = _with_slope(label, line, x, y) if len(panel.containers) < MOST_SLOPES else ""
        # Points beside a curve stand where they belong, and are not joined, so that it shows.
        is_joined = is_numeric and not having(line, _theory_column(rows, y))
        shift = 0.0 if curves else shift
        draw_points(
            panel, line, places, y, shift, label=label, ls="-" if is_joined else "", **style
        )
        _draw_curves(panel, line, places, y, curves, style["color"], label)
    reference = 1.0 if y.endswith(RATIO) else level_of(y) or REFERENCES.get(y)
    for panel in figure.axes:
        if reference is not None:
            panel.axhline(reference, color=GREY, ls=":", lw=0.8)
        if "x" in described.log:
            panel.set_xscale("log")
        if "y" in described.log:
            if any(row[y] <= 0 for row in having(rows, y)):
                figure.suptitle("Values at or below 0 cannot be shown on a log scale")
            if any(row[name] > 0 for name in (y, *curves) for row in having(rows, name)):
                panel.set_yscale("log", nonpositive="mask")
        if slopes:
            add_legend(panel, title="slope", title_fontsize=8, fontsize=7)
    targets = " or ".join(names(target) for (target,) in grouped(rows, "target"))
    is_of_a_target = not level_of(y) and y not in ("l2_distance", "inverse_norm")
    is_in_titles = "target" in described.panels
    y_label = f"{names(y)} of {targets}" if is_of_a_target and not is_in_titles else names(y)
    keys = [Line2D([], [], color=GREY, ls=ls, label=text) for ls, text, _ in curves.values()]
    finish(
        figure, literal(names(x)), literal(y_label), described.size, keys, lists_lines=not slopes
    )
    subject = meaning_of(y, names) + (f", for {targets}," if is_of_a_target else "")
    sentences = [f"{described.caption.removesuffix('.') or f'{subject} against {names(x)}'}."]
    if having(rows, f"{y}_se"):
        sentences.append("Bars are two Monte Carlo standard errors.")
    if reference and not y.endswith(RATIO):
        sentences.append(f"The dotted line is at {100 * reference:g}%.")
    if slopes:
        sentences.append("Each slope is that of a straight line, ± its Monte Carlo standard error.")
    if y == "ks_distance":
        sentences += law_in_words(rows), chance_distance_in_words(rows)
    return " ".join([*sentences, *(curve.sentence for curve in curves.values())])


class _Curve(NamedTuple):
    """A curve beside the points: its style, its name in the legend, and its sentence."""

    style: str
    name: str
    sentence: str


def _theory_column(rows: Sequence[SummaryRow], measure: str) -> str:
    """The column of the config's theory of this measure, or failing that of our exact values."""
    return measure + THEORY if having(rows, measure + THEORY) else f"exact_{measure}"


def _curves(rows: Sequence[SummaryRow], measure: str, is_log_log: bool) -> dict[str, _Curve]:
    """The curves that go with a measure, by their columns."""
    theory = _theory_column(rows, measure)
    name = "theory" if theory.endswith(THEORY) else "exact value"
    curves = {theory: _Curve("--", name, f"The dashed curve is the {name}.")}
    if measure == "mean":
        curves["truth"] = _Curve(":", "truth", "The dotted line is the truth.")
    if is_log_log:
        sentence = "The dash-dotted guide has the claimed order, and an arbitrary height."
        curves[measure + ORDER] = _Curve("-.", "claimed order", sentence)
    return {column: curve for column, curve in curves.items() if having(rows, column)}


def _draw_curves(
    panel: Axes,
    line: list[SummaryRow],
    places: list[Any],
    measure: str,
    curves: Mapping[str, _Curve],
    colour: str,
    label: str,
) -> None:
    """Draw the curves of one line. If it has no points, they carry its label."""
    for name, curve in curves.items():
        heights = column(line, name)
        if name.endswith(ORDER):
            if not (anchors := [row for row in having(line, name, measure) if row[name] > 0]):
                continue
            nearest = min(anchors, key=lambda row: row[name])
            heights *= GUIDE_HEIGHT * nearest[measure] / nearest[name]
        marker = "_" if len(line) == 1 else ""
        own_label = "" if having(line, measure) else label
        style: Any = {"color": colour, "lw": 1, "marker": marker, "ms": 14, "label": own_label}
        if name == "truth":  # a theory often lies on it
            style |= {"color": "black", "zorder": 3}
        panel.plot(places, heights, curve.style, **style)


def _with_slope(label: str, line: list[SummaryRow], x: str, measure: str) -> str:
    if not having(line, measure):
        measure = _theory_column(line, measure)
    slope = Result(*measured_slope(line, x, measure))
    return label if is_absent(slope) else f"{label}: {as_text(slope)}".removeprefix(": ")


def is_numbers(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def each_line(
    figure: Figure,
    rows: Sequence[SummaryRow],
    described: FigureDescription,
    names: Names,
    sharey: bool = False,
) -> Iterator[tuple[Axes, list[SummaryRow], str, dict[str, Any], float]]:
    """Each line's panel, rows, label, colour and marker; and its shift to the right, in points."""
    by_line = varying(rows, described.lines)
    order = list(grouped(rows, *by_line))
    step = min(LINE_SHIFT, MOST_SHIFT / len(order))
    unsorted = list(grouped(rows, *described.panels).items())
    groups = dict(unsorted[k] for k in outermost_first([values for values, _ in unsorted]))
    drawn = panels(figure, len(groups), *_panel_grid(rows, described))
    if sharey:
        _share_scales(drawn, list(groups.values()))
    for panel, values in zip(drawn, groups, strict=False):
        panel.set_title(wrapped(describe(described.panels, values, names)), fontsize=9)
        for key, line in grouped(groups[values], *by_line).items():
            number = order.index(key)
            label = describe(by_line, key, names) if len(order) <= MOST_LINES else ""
            is_estimator = by_line == ["estimator"] or not by_line
            style = look(line[0].colour if is_estimator else number)
            yield panel, line, label, style, step * (number - (len(order) - 1) / 2)


def _panel_grid(rows: Sequence[SummaryRow], described: FigureDescription) -> tuple[int, int]:
    """The number of panels in a row, and the most that are drawn."""
    if described.layout:
        return described.layout[1], math.prod(described.layout)
    if len(described.panels) == 2:  # a full grid gets a column for each value of the second axis
        down, across = (len(grouped(rows, name)) for name in described.panels)
        if down * across == len(grouped(rows, *described.panels)) and 1 < across <= MOST_ACROSS:
            return across, MOST_PANELS
    return PANELS_ACROSS, MOST_PANELS


def _share_scales(drawn: Sequence[Axes], groups: Sequence[Sequence[SummaryRow]]) -> None:
    """Panels of one target share a vertical scale. Another target has other units."""
    firsts: dict[frozenset[str], Axes] = {}
    for panel, rows in zip(drawn, groups, strict=False):
        first = firsts.setdefault(frozenset(row["target"] for row in rows), panel)
        if first is not panel:
            panel.sharey(first)
    if len(firsts) == 1:
        for panel in drawn:
            if (place := panel.get_subplotspec()) and not place.is_first_col():
                panel.tick_params(labelleft=False, which="both")
                panel.yaxis.offsetText.set_visible(False)


def draw_points(
    panel: Axes, line: list[SummaryRow], x: list[Any], measure: str, shift: float, **style: Any
) -> None:
    """The shift keeps the bars of one line from hiding those of another."""
    values = column(line, measure)
    below = above = 2 * column(line, f"{measure}_se")
    if measure == "coverage" or level_of(measure):  # a share lies between 0 and 1
        below, above = np.minimum(below, values), np.minimum(above, 1 - values)
    moved = offset_copy(panel.transData, panel.get_figure(), shift, units="points")  # type: ignore[arg-type]
    if having(line, measure):  # or the legend would name a line that is not there
        points, caps, bars = panel.errorbar(x, values, [below, above], capsize=2, **style)
        panel.autoscale_view()
        for artist in (points, *caps, *bars):
            artist.set_transform(moved)
    for place, value, row in zip(x, values, line, strict=True):
        if row["failed"]:  # at the top edge, if every path did
            where = panel.get_xaxis_transform() if np.isnan(value) else moved
            panel.plot(place, np.nan_to_num(value, nan=0.97), "o", transform=where, **FAILURE_MARK)


def wrapped(title: str) -> str:
    parts = title.split(", ")
    return ",\n".join(", ".join(parts[k : k + 3]) for k in range(0, len(parts), 3))


def finish(
    figure: Figure,
    x_label: str,
    y_label: str,
    size: Sequence[float] = (),
    keys: Sequence[Line2D] = (),
    lists_lines: bool = True,
) -> None:
    """Label the axes, and add one legend of the panels' lines and of any further `keys`."""
    if size:
        figure.set_size_inches(size[0], size[1])
    entries: dict[Any, Any] = {}
    for panel in figure.axes:
        panel.set_xlabel(x_label)
        if (place := panel.get_subplotspec()) and place.is_first_col():
            panel.set_ylabel(y_label)
        handles, labels = panel.get_legend_handles_labels()
        if lists_lines:
            entries |= zip(labels, handles, strict=True)
    entries |= {each.get_label(): each for each in keys}
    if entries:
        columns = min(len(entries), 5 if len(figure.axes) > 1 else 3)
        figure.legend([*entries.values()], [*entries], loc="outside upper center", ncols=columns)
