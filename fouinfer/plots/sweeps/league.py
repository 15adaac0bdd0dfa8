"""A league as a table in colour."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fouinfer.experiments.cell import Row
from fouinfer.experiments.report.league import League, winner
from fouinfer.experiments.report.tables import having
from fouinfer.plots.style import VERMILION, printable
from fouinfer.plots.sweeps.common import describe, target_symbol

MOST_ROWS, WORST_RATIO = 40, 10


def league_table(figure: Figure, rows: list[Row]) -> None:
    if not (rows := having(rows, "rmse")):
        return
    league = League.of(rows)
    cells, names = dict(list(league.cells.items())[:MOST_ROWS]), league.entrants
    errors = np.array([[c[n]["rmse"] if n in c else np.nan for n in names] for c in cells.values()])
    ratios = errors / np.maximum(np.nanmin(errors, axis=1, keepdims=True), 1e-300)
    figure.set_size_inches(4.5 + 0.62 * len(names), 2.2 + 0.36 * len(cells))
    axes = figure.subplots()
    image = axes.imshow(ratios, cmap="Blues_r", norm=LogNorm(1, WORST_RATIO), aspect="auto")
    for i, cell in enumerate(cells.values()):
        for j, name in ((j, name) for j, name in enumerate(names) if name in cell):
            text = f"{cell[name]['rmse']:.3f}\n±{cell[name]['rmse_se']:.3f}"
            colour = "white" if ratios[i, j] < 2.6 else "black"
            axes.text(j, i, text, ha="center", va="center", fontsize=7, color=colour)
        corner = names.index(winner(cell)) - 0.47, i - 0.47
        axes.add_patch(Rectangle(corner, 0.94, 0.94, fill=False, color=VERMILION, lw=2))
    labels = [
        printable(name).replace(", ", "\n").replace("-", "-\n").replace("$", "") for name in names
    ]
    times = [f"\n{1e3 * s:.3g} ms" if (s := league.seconds(name)) else "" for name in names]
    axes.set_xticks(
        range(len(names)), [a + b for a, b in zip(labels, times, strict=True)], fontsize=7.5
    )
    axes.set_yticks(
        range(len(cells)), [_record(league.axes, values) for values in cells], fontsize=8
    )
    axes.set_xlabel("estimator, and its time for a path" if any(times) else "estimator")
    axes.set_title(
        f"Root mean square error of {target_symbol(rows)}, ± its Monte Carlo error, on "
        f"{rows[0]['paths']} paths a row.\nThe least in each row is framed. “Best δ” uses "
        "the spacing that did best in that row."
    )
    bar = figure.colorbar(
        image, label="times the least error in the row", extend="max", fraction=0.03
    )
    bar.ax.set_yticks([1, 2, 5, 10], ["1", "2", "5", "10"])


def _record(names: list[str], values: tuple[object, ...]) -> str:
    """What is absent from a record goes unsaid."""
    shown = {n: v for n, v in zip(names, values, strict=True) if v}
    process = f"{shown.pop('process')}: " if "process" in shown else ""
    return process + describe(list(shown), list(shown.values()))
