"""Processes and estimators as people write them, each with a habit that can spoil a table."""

import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

OWN_STREAM = np.random.default_rng(0)


def walk(rng, t, *, trend=False, tag="a"):
    x = np.append(0, rng.standard_normal(t.size - 1).cumsum())
    return x + (t if trend else 0), {"hurst": 0.5}


def heavy(rng, t, *, df):
    return np.append(0, rng.standard_t(df, t.size - 1).cumsum()), {"hurst": 0.5}


def own_stream(rng, t):
    return OWN_STREAM.standard_normal(t.size).cumsum(), {"hurst": 0.5}


def no_truth(rng, t):
    return rng.standard_normal(t.size).cumsum()


def ratio(x, dt):
    return np.log2(np.abs(x[2:] - x[:-2]).mean() / np.abs(np.diff(x)).mean())


def from_file(x, dt):
    return ratio(x, dt) + float(Path("offset.txt").read_text("utf-8"))


def loses_a_file(x, dt):
    if x[-1] > 15:
        raise FileNotFoundError("scratch.dat")
    return ratio(x, dt)


def crashes(x, dt):
    return os._exit(6) if x[-1] > 15 else ratio(x, dt)


def span(x, dt, horizon):
    return horizon


def capital(x, dt, T=None):
    return x.size - 1


def low_first(x, dt):
    h = ratio(x, dt)
    return h - 0.1, h, h + 0.1


def some_intervals(x, dt):
    h = ratio(x, dt)
    return (h, h - 0.1, h + 0.1) if abs(h - 0.5) < 0.1 else h


def no_error_bar(x, dt):
    h = ratio(x, dt)
    return (h, h - 0.1, h + 0.1) if abs(h - 0.5) < 0.1 else (h, np.nan, np.nan)


def endless(x, dt):
    return ratio(x, dt), np.inf, np.inf


def pooled(x, dt):
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(np.mean, x).result()


def external(x, dt):
    script = "import os, time; open(f'{os.getpid()}.pid', 'w').close(); time.sleep(600)"
    subprocess.run([sys.executable, "-c", script], check=True)
    return 0.5


def compiled_loop(x, dt):
    Path(f"{os.getpid()}.pid").touch()
    return sum(range(10**15))  # in which Python heeds no signal, and runs no other thread


def waits(x, dt):
    Path(f"{os.getpid()}.pid").touch()
    while not os.path.exists("go"):
        time.sleep(0.01)
    return 0.5
