"""`fouinfer best-delta`."""

from dataclasses import asdict
from itertools import product
from typing import Annotated, Any

import fouinfer
from fouinfer.cli import options
from fouinfer.cli.options import number
from fouinfer.cli.output import csv_destination, emit, say


def command(
    hurst: options.Hursts,
    epsilon: Annotated[list[float], number("--epsilon", "Relaxation time; may be repeated.")],
    horizon: options.Horizon = 1.0,
    average: options.Average = False,
    json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Find the best δ for each estimator, and its error.

    \b
    Example:
      fouinfer best-delta -H 0.3 --epsilon 1e-4 -T 10
    """
    from fouinfer.theory.best_delta import CLEARLY_BETTER

    output = csv_destination(output)
    rows: list[dict[str, Any]] = [
        {"estimator": estimator, "hurst": h, "epsilon": e, "horizon": horizon}
        | asdict(fouinfer.best_delta(h, e, horizon, estimator, average=average))
        for estimator, h, e in product(("sigma", "hurst"), hurst, epsilon)
    ]
    emit(rows, json, output)
    if not average:
        averaged = fouinfer.best_delta(hurst[0], epsilon[0], horizon, average=True)
        if (gain := rows[0]["rmse"] / averaged.rmse) > CLEARLY_BETTER:
            say(f"With --average, the first row's error would be {gain:.1f} times smaller.")
