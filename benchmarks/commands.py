"""A whole `fit` of a short record, on its first run after installing and on later ones."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import fouinfer
from benchmarks.measure import Row, measure_commands

IMPORTS = [sys.executable, "-c", "import numpy, pandas, scipy.optimize"]
# The length and the H of the Nile minima.
RECORD = {"hurst": 0.84, "horizon": 663, "dt": 1, "seed": 1}


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        fouinfer.simulate("fbm", output=(file := Path(folder, "x.csv")), **RECORD)
        later = [
            str(Path(sys.executable).with_name("fouinfer")),
            "fit",
            str(file),
            "--model",
            "fbm",
        ]
        first = ["sh", "-c", f'NUMBA_CACHE_DIR=$(mktemp -d -p {folder}) exec "$@"', "-", *later]
        imports, *costs = measure_commands(IMPORTS, first, later)
    for name, cost in zip(("first", "later"), costs, strict=True):
        yield {
            "run": name,
            "seconds": cost.seconds,
            "times the imports": cost.seconds / imports.seconds,
        }
