"""What the sweep's engine costs beyond the work itself, with an estimator of three lines."""

import random
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fouinfer
from benchmarks.measure import ROUNDS, Row

PATHS, STEPS, BATCH = 40_000, 1000, 1000
LAGS = np.array([1, 2, 4, 8, 16])
CONFIG = {"experiment": "compare", "estimators": ["slope"], "process": "fbm", "hurst": 0.3}
CONFIG |= {"dt": 1, "n": STEPS, "paths": PATHS, "seed": 1, "figure_format": "none"}


def slope(x: np.ndarray, dt: float) -> float:
    squares = [np.mean((x[lag:] - x[:-lag]) ** 2) for lag in LAGS]
    return np.polyfit(np.log(LAGS), np.log(squares), 1)[0] / 2


def seeded_slope(x: np.ndarray, dt: float) -> float:
    """The engine seeds both global streams for each call, in case the estimator draws from them."""
    np.random.seed(1)  # noqa: NPY002
    random.seed(1)
    return slope(x, dt)


def plain_loop(estimator: Callable[[np.ndarray, float], float] = slope) -> None:
    """As a skilled user would write it: in batches, on one core, keeping nothing on disk."""
    estimates = []
    for first in range(1, PATHS, BATCH):
        grid = {"dt": 1, "horizon": STEPS, "seed": 1, "jobs": 1}
        batch = fouinfer.simulate("fbm", hurst=0.3, paths=BATCH, first_path=first, **grid)
        estimates += [estimator(x, 1.0) for x in batch.x]


def swept(jobs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        fouinfer.sweep(CONFIG, folder, estimators={"slope": slope}, jobs=jobs)


def _seconds(work: Callable[[], None]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def run() -> Iterator[Row]:
    ways = {
        "plain loop": plain_loop,
        "plain loop, seeding for each path": partial(plain_loop, seeded_slope),
        "one job": partial(swept, 1),
        "two jobs": partial(swept, 2),
    }
    best = np.min([[_seconds(work) for work in ways.values()] for _ in range(ROUNDS)], axis=0)
    for way, seconds in zip(ways, best.tolist(), strict=True):
        yield {"way": way, "seconds": seconds, "times the loop": seconds / best.item(0)}
