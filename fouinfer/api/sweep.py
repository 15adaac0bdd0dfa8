"""`fouinfer.sweep`."""

import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from fouinfer.errors import SweepWarning
from fouinfer.experiments.config import Config, Overrides, Source, load_config
from fouinfer.experiments.run import Draw, Listener, Report, Where, preview, run_sweep

if TYPE_CHECKING:
    import pandas as pd


def sweep(
    config: Source,
    output: str | Path | None = None,
    *,
    set: Overrides = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    fresh: bool = False,
) -> "pd.DataFrame":
    """Run a grid of experiments, and return its summary: a row for each cell.

    `config` is a YAML file, the name of a bundled one, or a dict. `set` overrides its keys, as a
    dict or as "KEY=VALUE" strings. Work is stored in `output`, and a later call resumes from it;
    without `output` nothing is kept. `scheduler` is the address of a Dask scheduler.
    """
    import pandas as pd

    loaded = load_config(config, set)
    if dry_run:
        report = preview(loaded)
    elif output is None:
        with tempfile.TemporaryDirectory() as folder:
            undrawn = replace(loaded, figure_format="none")
            report = run_and_draw(undrawn, Where(Path(folder), jobs, scheduler), _Warner())
    else:
        report = run_and_draw(loaded, Where(Path(output), jobs, scheduler, fresh), _Warner())
    if report.failure:
        _Warner().warn(report.failure)
    rows = [
        {name: value for name, value in row.items() if value is not None} for row in report.rows
    ]
    return pd.DataFrame(rows, columns=report.columns)


def run_and_draw(config: Config, where: Where, listener: Listener) -> Report:
    drawer = None if config.figure_format == "none" else partial(_drawer, config.figure)
    return run_sweep(config, where, listener, drawer)


def _drawer(name: str) -> Draw:
    from fouinfer.plots.sweeps import plot_sweep

    return partial(plot_sweep, name)


class _Warner(Listener):
    def warn(self, message: str) -> None:
        warnings.warn(message, SweepWarning, stacklevel=2)
