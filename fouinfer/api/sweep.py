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
from fouinfer.experiments.engine.run import (
    FigureWriter,
    Listener,
    Report,
    Where,
    preview,
    run_sweep,
)
from fouinfer.experiments.user_estimators import UserEstimator

if TYPE_CHECKING:
    import pandas as pd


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
    estimators: Mapping[str, Callable[..., Any]] | None = None,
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
    """
    import pandas as pd

    functions = [UserEstimator.from_function(*pair) for pair in (estimators or {}).items()]
    loaded = load_config(config, set, functions)
    if dry_run:
        report = preview(loaded)
    elif output is None:
        with tempfile.TemporaryDirectory() as folder:
            undrawn = replace(loaded, figure_format="none")
            report = run_and_draw(undrawn, Where(Path(folder), jobs, scheduler), _QUIET)
    else:
        report = run_and_draw(loaded, Where(Path(output), jobs, scheduler, fresh), _QUIET)
    if report.failure:
        _warn(report.failure)
    rows = [
        {name: value for name, value in row.items() if value is not None} for row in report.rows
    ]
    return pd.DataFrame(rows, columns=report.columns)


def run_and_draw(config: Config, where: Where, listener: Listener) -> Report:
    drawer = None if config.figure_format == "none" else partial(_drawer, config)
    return run_sweep(config, where, listener, drawer)


def _drawer(config: Config) -> FigureWriter:
    from fouinfer.plots.sweeps import plot_sweep

    return partial(plot_sweep, config.figure, with_published=bool(config.compare))


def _warn(message: str) -> None:
    warnings.warn(message, SweepWarning, stacklevel=2)


_QUIET = Listener(lambda note: None, _warn, lambda share: None)
