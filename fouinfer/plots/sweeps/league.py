"""A league as a table in colour."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report.league import League, winners
from fouinfer.experiments.report.readable import Names, as_text
from fouinfer.experiments.report.tables import result
from fouinfer.experiments.summary.tidy import SummaryRow, attempted, having
from fouinfer.plots.style import VERMILION, literal
from fouinfer.plots.sweeps.common import column, describe, target_symbol

MOST_ROWS, WORST_RATIO = 40, 10


def league_table(figure: Figure, rows: Sequence[SummaryRow]) -> None:
    if not having(rows, "rmse"):
        return
    rows = attempted(rows)
    league = League.of(rows)
    cells, names = dict(list(league.cells.items())[:MOST_ROWS]), league.entrants
    lines: list[list[Row]] = [[cell.get(name, {}) for name in names] for cell in cells.values()]
    errors = np.array([column(line, "rmse") for line in lines])
    errors[np.array([column(line, "failed") for line in lines]) > 0] = np.nan
    ratios = errors / np.maximum(np.fmin.reduce(errors, axis=1, keepdims=True), 1e-300)
    figure.set_size_inches(4.5 + 0.62 * len(names), 2.2 + 0.36 * len(cells))
    axes = figure.subplots()
    image = axes.imshow(ratios, cmap="Blues_r", norm=LogNorm(1, WORST_RATIO), aspect="auto")
    for i, cell in enumerate(cells.values()):
        for name, row in cell.items():
            j = names.index(name)
            text = as_text(result(row, "rmse")).replace(" ± ", "\n±")
            if row["failed"]:
                text = text.partition("\n")[0] + f"\n{row['failed']} failed"
            colour = "white" if ratios[i, j] < 2.6 else "black"
            axes.text(j, i, text, ha="center", va="center", fontsize=7, color=colour)
        for best in winners(cell):
            corner = names.index(best) - 0.47, i - 0.47
            axes.add_patch(Rectangle(corner, 0.94, 0.94, fill=False, color=VERMILION, lw=2))
    labels = [literal(name).replace(", ", "\n").replace("-", "-\n") for name in names]
    times = [f"\n{1e3 * s:.3g} ms" if (s := league.seconds(name)) else "" for name in names]
    headings = [label + time for label, time in zip(labels, times, strict=True)]
    axes.set_xticks(range(len(names)), headings, fontsize=7.5)
    records = [_record(league.axes, values, Names(rows[0].labels)) for values in cells]
    axes.set_yticks(range(len(cells)), records, fontsize=8)
    axes.set_xlabel("estimator, and its time for a path" if any(times) else "estimator")
    figure.supxlabel(
        f"Root mean square error of {target_symbol(rows)}, ± its Monte Carlo error. The least in "
        "each row is framed, with any that tie.\n“Best δ” uses the spacing that did best in that "
        "row.",
        fontsize=9,
    )
    bar = figure.colorbar(image, extend="max", fraction=0.03)
    bar.set_label("times the least error in the row")
    bar.ax.set_yticks([1, 2, 5, 10], ["1", "2", "5", "10"])


def _record(axes: list[str], values: tuple[object, ...], names: Names) -> str:
    """What is absent from a record goes unsaid."""
    shown = {n: v for n, v in zip(axes, values, strict=True) if v}
    process = f"{literal(str(shown.pop('process')))}: " if "process" in shown else ""
    return process + describe(list(shown), list(shown.values()), names)
