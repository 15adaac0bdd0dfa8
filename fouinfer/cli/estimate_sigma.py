"""`fouinfer estimate-sigma`."""

from functools import partial
from typing import Annotated

import typer

from fouinfer import checks
from fouinfer.cli import options
from fouinfer.cli.output import print_table
from fouinfer.cli.reading import File, with_reading_flags
from fouinfer.files.options import ReadOptions

COLUMNS = (
    *("series", "n", "delta", "hurst", "sigma_sq", "sigma_sq_se", "sigma_sq_low", "sigma_sq_high"),
    *("drift", "epsilon", "bias"),
)


@with_reading_flags
def command(
    file: File,
    reading: ReadOptions,
    hurst: Annotated[
        float | None, options.number("-H", "--hurst", help="Hurst index. Default: estimated.")
    ] = None,
    delta: options.Delta = None,
    epsilon: options.Epsilon = None,
    alpha: options.Alpha = None,
    detrend: Annotated[bool, typer.Option("--detrend", help="Remove a constant drift.")] = False,
    level: options.Level = 0.95,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """The paper's estimate of σ², from increments at spacing δ."""
    from fouinfer.api.estimate import sigma_of
    from fouinfer.cli.analysis import Outputs, analyse
    from fouinfer.estimation.subsampled import Subsampling

    estimator = partial(
        sigma_of,
        request=Subsampling(delta, epsilon, alpha, level),
        hurst=None if hurst is None else checks.fraction("hurst", hurst),
        detrend=detrend,
    )
    results = analyse(file, reading, Outputs(json, output, plot), estimator)
    if not json:
        print_table(COLUMNS, (result.to_dict() for result in results))
