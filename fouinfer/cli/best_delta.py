"""`fouinfer best-delta`."""

from dataclasses import asdict
from itertools import product
from typing import Annotated

import fouinfer
from fouinfer.cli import options
from fouinfer.cli.output import csv_destination, emit


def command(
    hurst: options.Hursts,
    epsilon: Annotated[
        list[float], options.number("--epsilon", help="Relaxation time; may be repeated.")
    ],
    horizon: options.Horizon = 1.0,
    json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Which δ to use for each estimator, and how wrong it will be."""
    output = csv_destination(output)
    rows = [
        {"estimator": estimator, "hurst": h, "epsilon": e, "horizon": horizon}
        | asdict(fouinfer.best_delta(h, e, horizon, estimator))
        for estimator, h, e in product(("sigma", "hurst"), hurst, epsilon)
    ]
    emit(rows, json, output)
