"""`fouinfer.sweep`, and what is done with its folder: `merge`, `report` and `replay`."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fouinfer.api.messages import naming_keywords
from fouinfer.api.tables_and_figures import TablesAndFigures
from fouinfer.experiments.config.loading import ConfigSource, Overrides
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.config.shards import Shard
from fouinfer.experiments.merge import merge_shards
from fouinfer.experiments.parts.functions import Function
from fouinfer.experiments.parts.user_code.loading import from_function
from fouinfer.experiments.preview import preview
from fouinfer.experiments.reopen import config_to_sweep
from fouinfer.experiments.replay import replay_row
from fouinfer.experiments.summary.tidy import Summary
from fouinfer.experiments.sweep import Listener, RunOptions, SweepResult, run_sweep
from fouinfer.files.writing import check_destination
from fouinfer.messages import checks
from fouinfer.messages.errors import ComputationError, InputError, SweepWarning

if TYPE_CHECKING:
    import pandas as pd

Functions = Mapping[str, Callable[..., Any]]
Theory = Callable[..., Mapping[str, float | None] | None]


@naming_keywords()
def sweep(
    config: ConfigSource,
    output: str | Path | None = None,
    *,
    set: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    fresh: bool = False,
    estimators: Functions | None = None,
    processes: Functions | None = None,
    shard: tuple[int, int] | None = None,
    redo: Sequence[str] = (),
    verify: bool = True,
    measures: Functions | None = None,
    theory: Theory | None = None,
) -> "pd.DataFrame":
    """Run a grid of experiments, and return its summary: a row for each cell.

    Args:
        config: A YAML file, the name of a bundled one, or a dict.
        output: A folder for the work, from which a later call resumes. Without it nothing is kept.
        set: Overrides of the config's keys, as a dict or as "KEY=VALUE" strings.
        jobs: Processes. By default, one for each core.
        scheduler: The address of a Dask scheduler.
        dry_run: Only list the cells, with their points, memory and stored paths.
        fresh: Delete the work that `output` holds.
        estimators: For the experiment `compare`, your own functions f(x, dt) by name.
        processes: Your own functions f(rng, t) by name, which return a value for each time.
        shard: (k, n) runs the k-th of n even parts of the work, from 1. See `merge`.
        redo: The processes or estimators whose stored rows are to be computed again.
        verify: Compute a few rows of your functions again, to see whether they have changed.
        measures: Your own functions f(estimates, truth) by name. Each adds a column, with its
            error.
        theory: Your own function that names axes, and returns the claimed values by measure.

    Example:
        config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "seed": 1}
        fouinfer.sweep(config, set={"paths": 20})[["mean", "mean_se"]]
    """
    folder = None if output is None else Path(output)
    loaded = config_to_sweep(config, set, parts_of(processes, estimators, measures, theory), folder)
    part = Shard.parse(shard) if shard else None
    names = (redo,) if isinstance(redo, str) else tuple(redo or ())
    options = RunOptions(folder, jobs, scheduler, fresh, part, redo=names, verify=verify)
    if dry_run:
        return as_frame(preview(loaded, options, QUIET, TablesAndFigures()))
    return _as_frame(run_sweep(loaded, options, QUIET, TablesAndFigures()))


@naming_keywords()
def merge(
    folders: Sequence[str | Path],
    output: str | Path,
    *,
    measures: Functions | None = None,
    theory: Theory | None = None,
) -> "pd.DataFrame":
    """Join the shards of a sweep into the folder that one run would give; return its summary.

    Args:
        folders: The folder of each shard. None of them is changed.
        output: The folder for the whole.
        measures: Your own measures by name. Without its function, a measure's column stays empty.
        theory: Your own theory, as for `sweep`.

    Example:
        config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "seed": 1}
        for k in (1, 2):
            fouinfer.sweep(config, f"shard-{k}", shard=(k, 2))
        fouinfer.merge(["shard-1", "shard-2"], "study")
    """
    paths = [Path(folders)] if isinstance(folders, str | Path) else [*map(Path, folders)]
    return _as_frame(
        merge_shards(
            paths,
            Path(output),
            QUIET,
            TablesAndFigures(),
            parts_of(measures=measures, theory=theory),
        )
    )


@naming_keywords()
def report(
    folder: str | Path,
    *,
    config: ConfigSource | None = None,
    measures: Functions | None = None,
    theory: Theory | None = None,
) -> Path:
    """Rewrite a sweep's summary, tables and figures from what is stored; return its report.html.

    Args:
        folder: That of a sweep, which may be finished, stopped or running.
        config: A YAML file or a dict, whose `labels`, `tables`, `figures`, `compare`, `tests`,
            `measures`, `theory`, `order`, `digits` and `figure_format` are applied to the stored
            rows.
        measures: Your own functions f(estimates, truth) by name.
        theory: Your own theory, as for `sweep`.

    Example:
        config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "seed": 1}
        fouinfer.sweep(config, "study")
        fouinfer.report("study", config={"measures": ["mse"]})
    """
    from fouinfer.api.report import write_report

    return write_report(Path(folder), QUIET, config, parts_of(measures=measures, theory=theory))


@naming_keywords()
def replay(
    folder: str | Path,
    row: int,
    output: str | Path | None = None,
    *,
    processes: Functions | None = None,
    estimators: Functions | None = None,
) -> "pd.DataFrame":
    """The record behind a row of a sweep's estimates.csv, with the columns t and x (or x1, x2, …).

    Its estimator is run again, after `output` is written, and whatever it raises is raised here.
    Its `estimate`, and any `low` and `high`, are in the result's `attrs`.

    Args:
        folder: That of a sweep.
        row: The number of the data row, from 1.
        output: Also write a .csv file.
        processes: Your process by name, if the row needs it.
        estimators: Your estimator by name. Without it, only the record is made.

    Example:
        config = {"experiment": "hurst", "hurst": 0.3, "epsilon": 0.01, "alpha": 0.5, "seed": 1}
        fouinfer.sweep(config, "study")
        fouinfer.replay("study", row=17)["x"]
    """
    import pandas as pd

    output = None if output is None else check_destination(output, [".csv"], "output")
    found = replay_row(
        Path(folder), checks.whole("row", row), parts_of(processes, estimators), warn_of_sweep
    )
    if output:
        found.write(output)
    frame = pd.DataFrame(found.columns)
    frame.attrs = dict[Any, Any](found.estimate()) if found.call else {}
    if "error" in frame.attrs:
        raise ComputationError(frame.attrs["error"])
    return frame


def parts_of(
    processes: Functions | None = None,
    estimators: Functions | None = None,
    measures: Functions | None = None,
    theory: Theory | None = None,
) -> Parts:
    def loaded(functions: Functions | None) -> list[Function]:
        if functions and not hasattr(functions, "items"):
            raise InputError(
                f"Your functions are given as {functions!r:.60}. Give a dict by name, such as "
                "{'mine': mine}."
            )
        return [Function.users(from_function(*pair)) for pair in (functions or {}).items()]

    theories = {getattr(theory, "__name__", "theory"): theory} if theory else None
    return Parts.of(loaded(processes), loaded(estimators), loaded(measures), loaded(theories))


def _as_frame(result: SweepResult) -> "pd.DataFrame":
    if result.failure:
        warn_of_sweep(result.failure)
    return as_frame(result.summary)


def as_frame(summary: Summary) -> "pd.DataFrame":
    import pandas as pd

    rows = [{k: v for k, v in row.items() if v is not None} for row in summary.rows]
    return pd.DataFrame(rows, columns=summary.columns)


def warn_of_sweep(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=2)


QUIET = Listener(lambda note: None, warn_of_sweep)
