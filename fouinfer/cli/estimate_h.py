"""`fouinfer estimate-h`."""

from functools import partial

from fouinfer.cli import options
from fouinfer.cli.reading import Files, with_reading_flags
from fouinfer.files.options import ReadOptions

COLUMNS = (
    "series",
    "n",
    "delta",
    "hurst",
    "hurst_se",
    "hurst_low",
    "hurst_high",
    "epsilon",
    "bias",
)


@with_reading_flags()
def command(
    files: Files,
    reading: ReadOptions,
    delta: options.Delta = None,
    epsilon: options.Epsilon = None,
    alpha: options.Alpha = None,
    average: options.Average = False,
    level: options.Level = 0.95,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """Estimate H as the paper does, at a spacing δ.

    It compares second differences at δ and δ/2.

    \b
    Example:
      fouinfer estimate-h record.csv --average
    """
    from fouinfer.api.estimate import hurst_of
    from fouinfer.cli.analysis import Outputs, analyse
    from fouinfer.estimation.paper.subsampled import Subsampling

    estimator = partial(hurst_of, options=Subsampling(delta, epsilon, alpha, level, average))
    analyse(files, reading, Outputs(json, output, plot), estimator, COLUMNS)
