"""The figures of sweeps, drawn from their summary rows."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from fouinfer.experiments.tidy import SummaryRow, having
from fouinfer.messages.text import counted
from fouinfer.plots.style import VERMILION, figure_file, panels
from fouinfer.plots.sweeps import accuracy, claims, league, spacing

DRAWERS: dict[str, Callable[[Figure, list[SummaryRow]], None]] = {
    "mean": spacing.mean_against_spacing,
    "scaling": spacing.mean_against_scale,
    "heatmap": spacing.error_heat_map,
    "rates": claims.rates,
    "lemma": claims.lemma,
    "limit": claims.limit,
    "robustness": claims.robustness,
    "accuracy": accuracy.fit_accuracy,
    "auto-delta": accuracy.automatic_delta,
    "compare": accuracy.comparison,
    "league": league.league_table,
    "least-error": claims.least_error,
}


def plot_sweep(
    name: str, rows: list[SummaryRow], destination: Path, with_published: bool = False
) -> None:
    with figure_file(destination) as figure:
        draw_sweep(figure, name, rows, with_published)


def draw_sweep(figure: Figure, name: str, rows: list[SummaryRow], with_published: bool) -> None:
    DRAWERS[name](figure, having(rows, "n"))
    if with_published and name == "mean" and having(rows, "asymptotic_mean", "mean"):
        spacing.add_published(figure, having(rows, "n"))
    if not any(axes.has_data() for axes in figure.axes):
        figure.clear()
        panels(figure, 1)[0].set_axis_off()
        figure.text(0.5, 0.5, f"No cell has the values that '{name}' shows.", ha="center")
    if failed := [row["failed"] for row in rows if row.get("failed")]:
        note = f"Left out: {counted(sum(failed), 'failed path')} in {counted(len(failed), 'cell')}."
        figure.suptitle(f"{figure.get_suptitle()} {note}".strip(), color=VERMILION, fontsize=9)
