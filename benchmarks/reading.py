"""The reader against `pandas.read_csv`, which only parses."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import fouinfer
from benchmarks.measure import Row, Work, measure
from fouinfer.files.options import ReadOptions
from fouinfer.files.reader import read_series

SIZES = (10**6, 10**7)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for rows in SIZES:
            size = _file(rows, folder).stat().st_size
            own, plain = (measure(reader, rows, folder) for reader in (_ours, _pandas))
            yield {
                "rows": f"{rows:,}",
                "file MB": round(size / 1e6),
                "our s": own.seconds,
                "pandas s": plain.seconds,
                "times pandas": own.seconds / plain.seconds,
                "our MB": round(own.megabytes),
                "pandas MB": round(plain.megabytes),
            }


def _file(rows: int, folder: str) -> Path:
    path = Path(folder, f"{rows}.csv")
    if not path.exists():
        fouinfer.simulate("fbm", hurst=0.3, horizon=rows / 1000, dt=1e-3, seed=1, output=path)
    return path


def _ours(rows: int, folder: str) -> Work:
    path = str(_file(rows, folder))
    return lambda: read_series(path, ReadOptions())


def _pandas(rows: int, folder: str) -> Work:
    path = _file(rows, folder)
    return lambda: pd.read_csv(path)
