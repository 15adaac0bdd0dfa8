"""Simulated paths on disk."""

from pathlib import Path
from typing import IO

import numpy as np

from fouinfer.files.writing import atomic_file
from fouinfer.runtime.arrays import Floats
from fouinfer.simulation.paths import Paths

PATHS_FORMAT = 1
SUFFIXES = (".csv", ".txt", ".npz")
CELLS_AT_ONCE = 2**16


def write_paths(paths: Paths, destination: Path, first_path: int) -> None:
    with atomic_file(destination) as stream:
        if destination.suffix.lower() == ".npz":
            arrays = {"t": paths.t, **_arrays(paths)}
            np.savez(stream, format_version=PATHS_FORMAT, seed=str(paths.seed), **arrays)  # type: ignore[arg-type]
        else:
            stream_csv(paths, stream, first_path)


def stream_csv(paths: Paths, stream: IO[bytes], first_path: int) -> None:
    """Values are written in full, so that they read back exactly."""
    arrays, numbers = _arrays(paths), range(first_path, first_path + len(paths.x))
    names = [f"{'path' if name == 'x' else name}_{i}" for name in arrays for i in numbers]
    stream.write(",".join(["t", *names]).encode() + b"\n")
    step = 1 + CELLS_AT_ONCE // len(names)
    for start in range(0, paths.t.size, step):
        rows = np.concatenate([array[:, start : start + step] for array in arrays.values()]).T
        pairs = zip(paths.t[start : start + step].tolist(), rows.tolist(), strict=True)
        stream.write("".join(f"{t:.15g},{','.join(map(repr, row))}\n" for t, row in pairs).encode())


def _arrays(paths: Paths) -> dict[str, Floats]:
    named = {"x": paths.x, "y": paths.y, "b": paths.b}
    return {name: array for name, array in named.items() if array is not None}
