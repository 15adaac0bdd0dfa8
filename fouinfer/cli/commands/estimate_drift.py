"""`fouinfer estimate-drift`."""

from functools import partial
from typing import Annotated

from fouinfer.cli import options
from fouinfer.cli.options import MODEL, number, switch, whole
from fouinfer.cli.reading import Files, with_reading_flags
from fouinfer.files.options import ReadOptions

COLUMNS = ("series", "n", "model", "hurst", "sigma_sq", "epsilon")


@with_reading_flags("errors")
def command(
    files: Files,
    reading: ReadOptions,
    degree: Annotated[
        int, whole("--degree", "Of the polynomial: 1 is a spring, 3 allows two wells.")
    ] = 3,
    hurst: options.HeldHurst = None,
    epsilon: Annotated[
        float | None, number("--epsilon", "Hold ε at this; 0 is plain fBM.", MODEL)
    ] = None,
    noise: options.Noise = None,
    delta: Annotated[float | None, number("--delta", "Take points this far apart.", MODEL)] = None,
    drop_outliers: Annotated[
        bool,
        switch(
            "--drop-outliers/--no-drop-outliers",
            "Treat isolated outliers as missing, or keep them.",
            MODEL,
        ),
    ] = True,
    pool: options.Pool = False,
    level: options.Level = 0.95,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """Estimate the drift: the force and its wells.

    The model is dZ = b(Z) dt + dX, with b a polynomial and X fractional noise, perhaps smooth below
    a time ε.

    \b
    Example:
      fouinfer estimate-drift record.csv --degree 3 --plot drift.png
    """
    from fouinfer.api.drift import drawn_drift
    from fouinfer.cli.analysis import Outputs, analyse
    from fouinfer.estimation.drift.estimate import DriftOptions
    from fouinfer.estimation.fit.options import FitOptions

    shared = FitOptions(
        hurst=hurst, noise=noise, delta=delta, level=level, drop_outliers=drop_outliers
    )
    asked = DriftOptions(degree=degree, epsilon=epsilon, shared=shared)
    estimator = partial(drawn_drift, options=asked)
    columns = [*COLUMNS, *(f"drift_{power}" for power in range(degree + 1))]
    analyse(files, reading, Outputs(json, output, plot), [estimator], columns, pool, most_in_full=3)
