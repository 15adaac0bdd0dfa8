"""A league as a table in colour."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report.league import League, winner
from fouinfer.experiments.report.readable import as_text
from fouinfer.experiments.report.tables import attempted, having, result
from fouinfer.plots.style import VERMILION, literal
from fouinfer.plots.sweeps.common import column, describe, target_symbol

MOST_ROWS, WORST_RATIO = 40, 10


def league_table(figure: Figure, rows: list[Row]) -> None:
    if not having(rows, "rmse"):
        return
    league = League.of(rows := attempted(rows))
    cells, names = dict(list(league.cells.items())[:MOST_ROWS]), league.entrants
    sound = [
        [{} if c.get(n, {}).get("failed") else c.get(n, {}) for n in names] for c in cells.values()
    ]
    errors = np.array([column(line, "rmse") for line in sound])
    ratios = errors / np.maximum(np.fmin.reduce(errors, axis=1, keepdims=True), 1e-300)
    figure.set_size_inches(4.5 + 0.62 * len(names), 2.2 + 0.36 * len(cells))
    axes = figure.subplots()
    image = axes.imshow(ratios, cmap="Blues_r", norm=LogNorm(1, WORST_RATIO), aspect="auto")
    for i, cell in enumerate(cells.values()):
        for j, name in ((j, name) for j, name in enumerate(names) if name in cell):
            text = as_text(result(cell[name], "rmse")).replace(" ± ", "\n±")
            if cell[name]["failed"]:
                text = text.partition("\n")[0] + f"\n{cell[name]['failed']} failed"
            colour = "white" if ratios[i, j] < 2.6 else "black"
            axes.text(j, i, text, ha="center", va="center", fontsize=7, color=colour)
        if best := winner(cell):
            corner = names.index(best) - 0.47, i - 0.47
            axes.add_patch(Rectangle(corner, 0.94, 0.94, fill=False, color=VERMILION, lw=2))
    labels = [literal(name).replace(", ", "\n").replace("-", "-\n") for name in names]
    times = [f"\n{1e3 * s:.3g} ms" if (s := league.seconds(name)) else "" for name in names]
    axes.set_xticks(
        range(len(names)), [a + b for a, b in zip(labels, times, strict=True)], fontsize=7.5
    )
    axes.set_yticks(
        range(len(cells)), [_record(league.axes, values) for values in cells], fontsize=8
    )
    axes.set_xlabel("estimator, and its time for a path" if any(times) else "estimator")
    figure.supxlabel(
        f"Root mean square error of {target_symbol(rows)}, ± its Monte Carlo error. The least in "
        "each row is framed.\n“Best δ” uses the spacing that did best in that row.",
        fontsize=9,
    )
    bar = figure.colorbar(
        image, label="times the least error in the row", extend="max", fraction=0.03
    )
    bar.ax.set_yticks([1, 2, 5, 10], ["1", "2", "5", "10"])


def _record(names: list[str], values: tuple[object, ...]) -> str:
    """What is absent from a record goes unsaid."""
    shown = {n: v for n, v in zip(names, values, strict=True) if v}
    process = f"{literal(str(shown.pop('process')))}: " if "process" in shown else ""
    return process + describe(list(shown), list(shown.values()))
