"""`fouinfer.sweep`."""

import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fouinfer.api.messages import naming_keywords
from fouinfer.errors import SweepWarning
from fouinfer.experiments.config.loading import Config, ConfigSource, Overrides, load_config
from fouinfer.experiments.config.parts import Parts
from fouinfer.experiments.engine.outputs import Summary
from fouinfer.experiments.engine.run import (
    FigureWriter,
    Listener,
    Where,
    preview,
    run_sweep,
)
from fouinfer.experiments.functions import Function
from fouinfer.experiments.user_code.loading import from_function

if TYPE_CHECKING:
    import pandas as pd

Functions = Mapping[str, Callable[..., Any]]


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
) -> "pd.DataFrame":
    """Run a grid of experiments, and return its summary: a row for each cell.

    Args:
        config: A YAML file, the name of a bundled one, or a dict.
        output: A folder for the work, from which a later call resumes. Without it nothing is kept.
        set: Overrides of the config's keys, as a dict or as "KEY=VALUE" strings.
        jobs: Processes. By default, one for each core.
        scheduler: The address of a Dask scheduler.
        dry_run: Only list the cells, with their points and memory.
        fresh: Delete the work that `output` holds.
        estimators: For the experiment `compare`, your own functions f(x, dt) by name.
        processes: Your own functions f(rng, t) by name, which return a value for each time.
    """
    import pandas as pd

    loaded, failure = load_config(config, set, _parts(processes, estimators)), None
    if dry_run:
        summary = preview(loaded, _QUIET)
    elif output is None:
        with tempfile.TemporaryDirectory() as folder:
            undrawn = replace(loaded, figure_format="none")
            summary, failure = run_and_draw(undrawn, Where(Path(folder), jobs, scheduler), _QUIET)
    else:
        summary, failure = run_and_draw(loaded, Where(Path(output), jobs, scheduler, fresh), _QUIET)
    if failure:
        _warn(failure)
    rows = [
        {name: value for name, value in row.items() if value is not None} for row in summary.rows
    ]
    return pd.DataFrame(rows, columns=summary.columns)


def _parts(processes: Functions | None, estimators: Functions | None) -> Parts:
    def loaded(functions: Functions | None) -> list[Function]:
        return [Function.users(from_function(*pair)) for pair in (functions or {}).items()]

    return Parts.of(loaded(processes), loaded(estimators))


def run_and_draw(config: Config, where: Where, listener: Listener) -> tuple[Summary, str | None]:
    drawer = None if config.figure_format == "none" else partial(_drawer, config)
    return run_sweep(config, where, listener, drawer)


def _drawer(config: Config) -> FigureWriter:
    from fouinfer.plots.sweeps import plot_sweep

    return partial(plot_sweep, config.figure, with_published=bool(config.compare))


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=2)


_QUIET = Listener(lambda note: None, _warn, lambda share: None)
