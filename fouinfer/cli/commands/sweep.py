"""`fouinfer sweep`."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fouinfer.cli.options import switch, text, whole
from fouinfer.cli.output import print_table, say, warn
from fouinfer.cli.progress import progress_bar
from fouinfer.messages.errors import ComputationError
from fouinfer.messages.text import Fields, as_typed, counted, printable, readable_duration

if TYPE_CHECKING:
    from fouinfer.experiments.config.loading import Config
    from fouinfer.experiments.config.parts import Parts
    from fouinfer.experiments.report.tables import ResultTable
    from fouinfer.experiments.summary.tidy import Summary
    from fouinfer.experiments.sweep import RunOptions, SweepResult

MOST_ROWS = 100
RESULTS = ("mean", "std", "rmse", "exact_mean", "exact_std", "asymptotic_mean", "l2_distance")
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder.")]
FUNCTION = "FILE.py:FUNCTION"
Estimators = Annotated[
    list[str] | None, text("--estimator", FUNCTION, "Your own estimator f(x, dt). May be repeated.")
]
Processes = Annotated[
    list[str] | None, text("--process", FUNCTION, "Your own process f(rng, t). May be repeated.")
]
Measures = Annotated[
    list[str] | None,
    text("--measure", FUNCTION, "Your own measure f(estimates, truth). May be repeated."),
]
Theories = Annotated[
    list[str] | None, text("--theory", FUNCTION, "Your own theory: the claimed values by measure.")
]


def command(
    config: Annotated[
        str, typer.Argument(metavar="CONFIG", help="A YAML file, or a name such as paper-hurst.")
    ],
    output: Annotated[
        Path | None, text("-o --output", "DIR", "Folder for the work. By default, runs/NAME.")
    ] = None,
    set: Annotated[
        list[str] | None, text("--set", "KEY=VALUE", "Override a key or an axis.")
    ] = None,
    jobs: Annotated[
        int | None, whole("--jobs", "Processes. By default, one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, text("--scheduler", "ADDRESS", "Run on this Dask scheduler.")
    ] = None,
    dry_run: Annotated[
        bool, switch("--dry-run", "List the cells, what is stored, and the time to go.")
    ] = False,
    fresh: Annotated[bool, switch("--fresh", "Delete the work stored in DIR.")] = False,
    estimator: Estimators = None,
    process: Processes = None,
    measure: Measures = None,
    theory: Theories = None,
    shard: Annotated[
        str | None, text("--shard", "K/N", "Run the K-th of N even parts; see merge.")
    ] = None,
    redo: Annotated[
        list[str] | None, text("--redo", "NAME", "Compute this process or estimator's rows again.")
    ] = None,
    verify: Annotated[
        bool, switch("--verify/--no-verify", "Check that your functions give the stored rows.")
    ] = True,
) -> None:
    """Run a grid of experiments from a YAML config.

    Run it again to resume.

    \b
    Example:
      fouinfer sweep paper-hurst --set paths=1000 -o runs/hurst
    """
    from fouinfer.api.tables_and_figures import TablesAndFigures
    from fouinfer.experiments.config.shards import Shard
    from fouinfer.experiments.reopen import config_to_sweep
    from fouinfer.experiments.sweep import Listener, RunOptions, run_sweep

    part = None if shard is None else Shard.parse(shard)
    name = Path(config).stem + (f"-shard-{part.number}-of-{part.total}" if part else "")
    folder = output or Path("runs", name)
    given = load_parts(process, estimator, measure, theory)
    loaded = config_to_sweep(config, set or (), given, folder)
    options = RunOptions(
        folder, jobs, scheduler, fresh, part, in_workers=True, redo=tuple(redo or ()), verify=verify
    )
    if dry_run:
        _print_preview(loaded, options)
        return
    try:
        with progress_bar() as progress:
            result = run_sweep(loaded, options, Listener(say, warn, progress), TablesAndFigures())
    except KeyboardInterrupt:
        say(f"Stopped. Finished work is kept in {folder}; run the command again to resume.")
        raise
    print_result(result, folder, with_tables=part is None)


def load_parts(
    processes: list[str] | None = None,
    estimators: list[str] | None = None,
    measures: list[str] | None = None,
    theories: list[str] | None = None,
) -> "Parts":
    from fouinfer.experiments.config.parts import Parts
    from fouinfer.experiments.parts.functions import Function
    from fouinfer.experiments.parts.user_code.loading import from_file

    return Parts.of(
        [Function.users(from_file(each, "--process"), each) for each in processes or ()],
        [Function.users(from_file(each, "--estimator"), each) for each in estimators or ()],
        [Function.users(from_file(each, "--measure"), each) for each in measures or ()],
        [Function.users(from_file(each, "--theory"), each) for each in theories or ()],
    )


def _print_preview(config: "Config", options: "RunOptions") -> None:
    from fouinfer.api.tables_and_figures import TablesAndFigures
    from fouinfer.experiments.preview import preview, seconds_left
    from fouinfer.experiments.summary.cells import count_estimates, is_complete
    from fouinfer.experiments.sweep import Listener
    from fouinfer.runtime import machine

    listener = Listener(say, warn)
    summary = preview(config, options, listener, TablesAndFigures())
    rows = [row | {"memory": machine.format_bytes(row.get("memory", 0))} for row in summary.rows]
    stored, wanted = count_estimates(summary.cells)
    columns = [*_distinguishing_axes(summary), "paths", "points", "memory", "status"]
    typed = _with_axes_as_typed(rows, _typed_axes(summary))
    print_table([*columns, "stored"] if stored else columns, typed)
    peak = max((row.get("memory", 0) for row in summary.rows), default=0)
    available = machine.available_memory()
    say(
        f"{counted(len(rows), 'cell')}. A job needs up to {machine.format_bytes(peak)} beyond "
        f"Python's own; {machine.format_bytes(available)} is available."
    )
    say(f"{stored:,} of {counted(wanted, 'estimate')} are already stored in {options.folder}.")
    if is_complete(summary.cells) or peak > available:
        return
    with progress_bar():
        seconds = seconds_left(summary, listener)
    if seconds is not None:
        jobs = options.jobs or machine.cores()
        least = readable_duration(seconds / jobs, "seconds", 2)
        text = f"Judging by a few paths, {counted(jobs, 'job')} will take about {least}"
        if config.precision:
            most = seconds / jobs * (config.paths * len(rows) - stored) / (wanted - stored or 1)
            longest = readable_duration(most, "seconds", 2)
            text += f", and up to {longest} if the precision calls for every path"
        say(f"{text}.")


def print_result(result: "SweepResult", folder: Path, with_tables: bool = True) -> None:
    if with_tables:
        _print_summary(result.summary)
    say(f"Wrote {folder}.")
    if result.failure:
        raise ComputationError(result.failure)


def _print_summary(summary: "Summary") -> None:
    from fouinfer.experiments.report.table_files import tables_of
    from fouinfer.experiments.report.tables import ResultTable, result
    from fouinfer.experiments.report.verdicts import verdicts

    readable = [table for table in tables_of(summary) if table.title]
    for table in readable:
        _print_results(table, summary)
        print()
    if not readable:
        columns = [*_distinguishing_axes(summary), *RESULTS, *summary.measures]
        if any(row["failed"] for row in summary.rows):
            columns.append("failed")
        if any(row["status"] != "ok" for row in summary.rows):
            columns.append("status")
        rows = [{name: result(row, name) for name in columns} for row in summary.rows[:MOST_ROWS]]
        _print_results(ResultTable("", "", columns, rows, axes=_typed_axes(summary)), summary)
        if len(summary.rows) > MOST_ROWS:
            say(f"These are the first {MOST_ROWS} of {len(summary.rows):,} cells in summary.csv.")
    for sentence in verdicts(summary):
        print(printable(sentence))


def _print_results(table: "ResultTable", summary: "Summary") -> None:
    """A terminal gets each error beside its value. A pipe gets plain numbers, for programs."""
    from fouinfer.experiments.report.shown import Shown
    from fouinfer.experiments.report.table_files import names_for_text

    if sys.stdout.isatty():
        shown = Shown.of(table, names_for_text(summary, table))
        levels = zip(*shown.head, strict=True)
        headings = ["\n".join(label.text for label in each) for each in levels]
        columns = table.readable_columns
        print_table(columns, shown.records(columns), table.title, headings=headings)
    else:
        rows = [{n: getattr(v, "plain", None) or v for n, v in row.items()} for row in table.rows]
        print_table(table.columns, _with_axes_as_typed(rows, table.axes), table.title)


def _with_axes_as_typed(rows: Sequence[Fields], axes: Sequence[str]) -> list[Fields]:
    return [{**row, **{name: as_typed(row.get(name)) for name in axes}} for row in rows]


def _typed_axes(summary: "Summary") -> list[str]:
    """The summary's axes, but for the δ that was used, which is a result of the design."""
    return [name for name in summary.axes if name != "delta"]


def _distinguishing_axes(summary: "Summary") -> list[str]:
    from fouinfer.experiments.summary.tidy import distinguishing

    axes = summary.axes[: summary.axes.index("dt")]
    shown = {"hurst", "epsilon", "alpha", *distinguishing(summary.rows, axes)} - {"requested_delta"}
    return [*(name for name in summary.axes if name in shown), "delta", "n"]
