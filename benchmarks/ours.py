"""fouinfer's side of each comparison, through its public functions and their defaults."""

import itertools
import multiprocessing
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import fouinfer
from benchmarks.measure import Work

HURST = 0.3

warnings.simplefilter("ignore", fouinfer.FouinferWarning)


def record(n: int, process: str = "fbm", noise: float = 0.0) -> np.ndarray:
    """Simulated in another process, so that the sampler's memory is not charged to the work."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_record, n, process, noise).result()


def _record(n: int, process: str, noise: float) -> np.ndarray:
    epsilon = 10 if process == "kinetic" else None
    settings = {"hurst": HURST, "epsilon": epsilon, "noise": noise}
    return fouinfer.simulate(process, horizon=n, dt=1, seed=1, **settings).x[0]


def fresh_hursts() -> Iterator[float]:
    """A new H for each run, so that no run finds its embedding cached."""
    return (HURST + 1e-6 * run for run in itertools.count())


def fgn(n: int, paths: int) -> Work:
    hursts = fresh_hursts()
    return lambda: fouinfer.simulate("fgn", hurst=next(hursts), dt=1 / n, paths=paths)


def simulate(n: int) -> Work:
    hursts = fresh_hursts()
    return lambda: fouinfer.simulate(hurst=next(hursts), epsilon=10, horizon=n, dt=1)


def estimate_h(n: int) -> Work:
    x = record(n)
    return lambda: fouinfer.estimate_h(x, delta=2)


def estimate_sigma(n: int) -> Work:
    x = record(n)
    return lambda: fouinfer.estimate_sigma(x, hurst=HURST, delta=1)


def whittle_fit(n: int) -> Work:
    x = record(n)
    return lambda: fouinfer.fit(x, model="fbm", noise=False, method="whittle")


def auto_fit(n: int, process: str) -> Work:
    x = record(n, process)
    return lambda: fouinfer.fit(x)


def exact_fit(n: int) -> Work:
    x = record(n, noise=0.5)
    return lambda: fouinfer.fit(x, model="fbm", noise=True, method="exact")


def gappy_record(n: int) -> np.ndarray:
    x = fouinfer.simulate("fbm", hurst=HURST, horizon=n, dt=1, noise=0.5, exposure=1, seed=1).x[0]
    return _with_gaps(x)


def _with_gaps(x: np.ndarray) -> np.ndarray:
    return np.where(np.random.default_rng(1).random(x.size) < 0.2, np.nan, x)


def noisy_gappy_fit(n: int) -> Work:
    x = gappy_record(n)
    return lambda: fouinfer.fit(x, model="fbm", noise=True, exposure="full")


def gappy_fit(n: int) -> Work:
    x = _with_gaps(record(n))
    return lambda: fouinfer.fit(x, model="fbm", noise=False)


def gappy_track_fit(n: int) -> Work:
    x = record(n)
    table = pd.DataFrame({"x": _with_gaps(x), "y": _with_gaps(x[::-1])})
    return lambda: fouinfer.fit_table(table, axes="x,y", model="fbm", noise=False)


def irregular_fit(n: int) -> Work:
    steps = np.random.default_rng(1).exponential(size=n) + 0.01
    x = np.cumsum(np.sqrt(steps) * np.random.default_rng(2).standard_normal(n))
    return lambda: fouinfer.fit(x, t=np.cumsum(steps), model="fbm", noise=False)


def double_well(n: int) -> np.ndarray:
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        design = {"hurst": HURST, "epsilon": 0.1, "sigma": 0.8, "dt": 0.05, "horizon": n / 20}
        return pool.submit(fouinfer.simulate, drift=[0, 1, 0, -1], seed=1, **design).result().x[0]


def estimate_drift(n: int) -> Work:
    x = double_well(n)
    return lambda: fouinfer.estimate_drift(x, dt=0.05)


def track_table(tracks: int, points: int = 100) -> pd.DataFrame:
    design = {"hurst": HURST, "horizon": points - 1, "dt": 1, "noise": 0.3, "seed": 1}
    x, y = fouinfer.simulate("fbm", paths=2 * tracks, **design).x.reshape(2, -1)
    frames, particles = np.tile(np.arange(points), tracks), np.repeat(np.arange(tracks), points)
    return pd.DataFrame({"x": x, "y": y, "frame": frames, "particle": particles})


def bayes_tracks(tracks: int, jobs: int | None = None) -> Work:
    table, options = track_table(tracks), {"axes": "x,y", "group": "particle", "method": "bayes"}
    return lambda: fouinfer.fit_table(table, jobs=jobs, **options)


def sweep_command(config: str, folder: str, *options: str) -> list[str]:
    command = str(Path(sys.executable).with_name("fouinfer"))
    return [command, "sweep", config, "-o", folder, "--fresh", *options]
