"""`fouinfer spectral`."""

from typing import Annotated

import fouinfer
from fouinfer.cli import options
from fouinfer.cli.options import whole
from fouinfer.cli.output import csv_destination, emit
from fouinfer.cli.progress import progress_bar


def command(
    hurst: options.Hursts,
    n: Annotated[
        list[int] | None, whole("--n", "Steps; may be repeated. By default, 64 to 4096.")
    ] = None,
    horizon: options.Horizon = 1.0,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """Check the paper's lemma on fGn's inverse covariance.

    \b
    Example:
      fouinfer spectral -H 0.3 -H 0.7 --plot lemma.png
    """
    from fouinfer.api.spectral import DEFAULT_N

    output = csv_destination(output)
    with progress_bar():
        rows = fouinfer.spectral(hurst, n or DEFAULT_N, horizon, plot=plot).to_dict("records")
    emit([{str(name): value for name, value in row.items()} for row in rows], json, output)
