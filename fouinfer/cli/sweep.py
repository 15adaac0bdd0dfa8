"""`fouinfer sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fouinfer.cli.options import text, whole
from fouinfer.cli.output import print_table, say, warn
from fouinfer.errors import ComputationError

if TYPE_CHECKING:
    from fouinfer.experiments.config.parts import Parts
    from fouinfer.experiments.engine.outputs import Summary

MOST_ROWS = 100
RESULTS = ("mean", "std", "rmse", "exact_mean", "exact_std", "asymptotic_mean", "l2_distance")
FUNCTION = "FILE.py:FUNCTION"
Estimators = Annotated[
    list[str] | None,
    text("--estimator", metavar=FUNCTION, help="Your own estimator f(x, dt). May be repeated."),
]
Processes = Annotated[
    list[str] | None,
    text("--process", metavar=FUNCTION, help="Your own process f(rng, t). May be repeated."),
]


def command(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="A YAML file, or a name such as paper-hurst.")
    ],
    output: Annotated[
        Path | None,
        text("-o", "--output", metavar="DIR", help="Folder for the work. By default, runs/NAME."),
    ] = None,
    set: Annotated[
        list[str] | None, text("--set", metavar="KEY=VALUE", help="Override a key or an axis.")
    ] = None,
    jobs: Annotated[
        int | None, whole("--jobs", help="Processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, text("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="List the cells, points and memory.")
    ] = False,
    fresh: Annotated[bool, typer.Option("--fresh", help="Delete the work stored in DIR.")] = False,
    estimator: Estimators = None,
    process: Processes = None,
) -> None:
    """Run a grid of experiments from a YAML config.

    Run it again to resume.

    \b
    Example:
      fouinfer sweep paper-hurst --set paths=1000 -o runs/hurst
    """
    from fouinfer.api.sweep import run_and_draw
    from fouinfer.cli.progress import progress_bar
    from fouinfer.experiments.config.loading import load_config
    from fouinfer.experiments.engine.run import Listener, Where, preview

    loaded = load_config(config, set or (), load_parts(process, estimator))
    if dry_run:
        _print_preview(preview(loaded, Listener(say, warn, lambda share: None)))
        return
    folder = output or Path("runs", Path(config).stem)
    where = Where(folder, jobs, scheduler, fresh, in_workers=True)
    try:
        with progress_bar() as progress:
            report, failure = run_and_draw(loaded, where, Listener(say, warn, progress))
    except KeyboardInterrupt:
        say(f"Stopped. Finished work is kept in {folder}; run the command again to resume.")
        raise
    _print_report(report)
    say(f"Wrote {folder}.")
    if failure:
        raise ComputationError(failure)


def load_parts(processes: list[str] | None, estimators: list[str] | None) -> "Parts":
    from fouinfer.experiments.config.parts import Parts
    from fouinfer.experiments.functions import Function
    from fouinfer.experiments.user_code.loading import from_file

    return Parts.of(
        [Function.users(from_file(each, "--process")) for each in processes or ()],
        [Function.users(from_file(each, "--estimator")) for each in estimators or ()],
    )


def _print_preview(report: "Summary") -> None:
    from fouinfer.machine import available_memory, format_bytes

    rows = [row | {"memory": format_bytes(row.get("memory", 0))} for row in report.rows]
    print_table([*_telling_axes(report), "paths", "points", "memory", "status"], rows)
    peak = max(row.get("memory", 0) for row in report.rows)
    say(
        f"{len(rows):,} cell(s). A job needs up to {format_bytes(peak)} beyond Python's own; "
        f"{format_bytes(available_memory())} is available."
    )


def _print_report(report: "Summary") -> None:
    readable = [table for table in report.tables if table.title]
    for table in readable:
        print_table(table.columns, table.rows, table.title)
        print()
    if not readable:
        troubled = any(row["status"] != "ok" for row in report.rows)
        columns = [*_telling_axes(report), *RESULTS, *["status"] * troubled]
        print_table(columns, report.rows[:MOST_ROWS])
        if len(report.rows) > MOST_ROWS:
            say(f"These are the first {MOST_ROWS} of {len(report.rows):,} cells in summary.csv.")


def _telling_axes(report: "Summary") -> list[str]:
    from fouinfer.experiments.report.tables import telling

    axes = report.axes[: report.axes.index("dt")]
    shown = {"hurst", "epsilon", "alpha", *telling(report.rows, axes)} - {"requested_delta"}
    return [*(name for name in report.axes if name in shown), "delta", "n"]
