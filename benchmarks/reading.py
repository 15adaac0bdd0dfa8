"""The reader against `pandas.read_csv`, which only parses."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import fouinfer
from benchmarks.measure import Row, Work, measure
from benchmarks.ours import track_table
from fouinfer.files.options import ReadOptions
from fouinfer.files.reader import read_series

ROWS = 10**6
TRACK_POINTS = 50


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        rows, tracks = ROWS, ("particle",)
        for reader, group in ((_series, ()), (_table, tracks), (_series, tracks)):
            size = _file(rows, folder, group).stat().st_size
            own, plain = (measure(each, rows, folder, group) for each in (reader, _pandas))
            yield {
                "rows": f"{rows:,}" + f" in {rows // TRACK_POINTS:,} tracks" * bool(group),
                "into": "a DataFrame" if reader is _table else "series, ready to fit",
                "file MB": round(size / 1e6),
                "our s": own.seconds,
                "pandas s": plain.seconds,
                "times pandas": own.seconds / plain.seconds,
                "our MB": round(own.megabytes),
                "pandas MB": round(plain.megabytes),
            }


def _file(rows: int, folder: str, group: tuple[str, ...]) -> Path:
    path = Path(folder, f"{rows}{''.join(group)}.csv")
    if group and not path.exists():
        track_table(rows // TRACK_POINTS, TRACK_POINTS).to_csv(path, index=False)
    if not path.exists():
        fouinfer.simulate("fbm", hurst=0.3, horizon=rows / 1000, dt=1e-3, seed=1, output=path)
    return path


def _table(rows: int, folder: str, group: tuple[str, ...]) -> Work:
    path = _file(rows, folder, group)
    return lambda: fouinfer.read(path, group=group)


def _series(rows: int, folder: str, group: tuple[str, ...]) -> Work:
    path = str(_file(rows, folder, group))
    return lambda: read_series(path, ReadOptions(group=group))


def _pandas(rows: int, folder: str, group: tuple[str, ...]) -> Work:
    path = _file(rows, folder, group)
    return lambda: pd.read_csv(path)
