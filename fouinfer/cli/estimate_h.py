"""`fouinfer estimate-h`."""

from functools import partial

from fouinfer.cli import options
from fouinfer.cli.output import print_table
from fouinfer.cli.reading import File, with_reading_flags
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


@with_reading_flags
def command(
    file: File,
    reading: ReadOptions,
    delta: options.Delta = None,
    epsilon: options.Epsilon = None,
    alpha: options.Alpha = None,
    level: options.Level = 0.95,
    json: options.Json = False,
    output: options.Output = None,
    plot: options.Plot = None,
) -> None:
    """The paper's estimate of H, from second differences at δ and δ/2."""
    from fouinfer.api.estimate import hurst_of
    from fouinfer.cli.analysis import Outputs, analyse
    from fouinfer.estimation.subsampled import Subsampling

    estimator = partial(hurst_of, request=Subsampling(delta, epsilon, alpha, level))
    results = analyse(file, reading, Outputs(json, output, plot), estimator)
    if not json:
        print_table(COLUMNS, (result.to_dict() for result in results))
