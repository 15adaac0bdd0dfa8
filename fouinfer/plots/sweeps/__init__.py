"""The figures of sweeps, drawn from their summary rows. Each drawing returns its caption."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.figure import Figure

from fouinfer.experiments.report.described import described_figure
from fouinfer.experiments.report.readable import Names
from fouinfer.experiments.summary.rejection import is_test
from fouinfer.experiments.summary.tidy import Summary, SummaryRow, having
from fouinfer.messages.text import counted
from fouinfer.plots.style import VERMILION, panels
from fouinfer.plots.sweeps import accuracy, claims, league, spacing
from fouinfer.plots.sweeps.limit_law import draw_law
from fouinfer.plots.sweeps.lines import draw_lines
from fouinfer.plots.sweeps.performance import Drawing, drawings

# Those that no description can say, by the value of the key `figure`.
DRAWERS: dict[str, tuple[Callable[[Figure, list[SummaryRow]], None], str]] = {
    "mean": (spacing.mean_against_spacing, "The mean estimate against the spacing, for each ε."),
    "scaling": (spacing.mean_against_scale, "The mean estimate as ε shrinks, for each α."),
    "heatmap": (spacing.error_heat_map, "The exact mean squared error of σ̂², over ε and α."),
    "rates": (claims.rates, "The rate at which the error of σ̂² falls with ε, for each α."),
    "lemma": (claims.lemma, "The norm of fGn's inverse covariance, against the number of steps."),
    "limit": (claims.limit, "The distance of the path from its limit, against ε."),
    "robustness": (
        claims.robustness,
        "The estimate of σ², against the error in the H it is given.",
    ),
    "accuracy": (accuracy.fit_accuracy, "The error of H, and the coverage of the fit's intervals."),
    "auto-delta": (accuracy.automatic_delta, "The error at the automatic δ, and at the best one."),
    "compare": (accuracy.comparison, "Each estimator's error and coverage, in each cell."),
    "league": (league.league_table, "Each estimator's error, on each kind of record."),
    "least-error": (
        claims.least_error,
        "The least error of σ² that each method allows, against ε.",
    ),
}


def draw_experiments_own(figure: Figure, summary: Summary) -> str:
    config, names = summary.config, Names(summary.config.presentation.labels)
    rows = [row for row in having(summary.rows, "n") if not is_test(row["target"])]
    if not rows and (tests := [row for row in summary.rows if is_test(row["target"])]):
        first = [row for row in tests if row["target"] == tests[0]["target"]]
        for _, draw in drawings(first, summary):  # the power curves
            return draw(figure)
    labelled = [
        row | {name: names.own(row[name]) for name in ("estimator", "process") if row[name]}
        for row in rows
    ]
    draw_rows, caption = DRAWERS[config.figure]
    draw_rows(figure, labelled)
    if config.compare and config.figure == "mean" and having(rows, "asymptotic_mean", "mean"):
        spacing.add_published(figure, rows)
    if not any(axes.has_data() for axes in figure.axes):
        figure.clear()
        panels(figure, 1)[0].set_axis_off()
        figure.text(0.5, 0.5, f"No cell has the values that '{config.figure}' shows.", ha="center")
    if failed := [row["failed"] for row in rows if row.get("failed")]:
        note = f"Left out: {counted(sum(failed), 'failed estimate')}."
        figure.suptitle(f"{figure.get_suptitle()} {note}".strip(), color=VERMILION, fontsize=9)
    return caption


def described_drawings(summary: Summary) -> Iterator[tuple[str, Drawing]]:
    """Those under the key `figures`."""
    shown = summary.config.presentation
    for name, given in shown.figures.items():
        rows, described = described_figure(summary, name, given)
        draw = draw_lines if described.kind == "lines" else draw_law
        yield name, partial(draw, rows=rows, described=described, names=Names(shown.labels))
