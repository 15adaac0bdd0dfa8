"""The peak memory of a million rows, and the time that a user's measure takes on them."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import MAXRSS_UNIT, Row

SHARDS = range(1, 101)
CONFIG = {"experiment": "compare", "process": "fbm", "estimators": ["first"], "dt": 1, "n": 16}
CONFIG |= {"hurst": [0.2, 0.4, 0.6, 0.8], "paths": 250_000, "seed": 1, "figure_format": "none"}
CODE = """
import numpy as np

def first(x, dt):
    return x[1]

def quartile(estimates, truth):
    return np.quantile(abs(estimates - truth), 0.75)
"""
# Each argument is a command. All run in one process, which then prints its peak.
SCRIPT = """
import resource, sys
from fouinfer.cli.main import run
assert not any(run(words.split()) for words in sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
SWEEP = "sweep c.yaml --estimator mine.py:first --jobs 1 -o"
HURSTS = ",".join(str(k / 1001) for k in range(1, 1001))
COMMANDS = {
    "sweep of 8 rows, for comparison": f"{SWEEP} few --set paths=2",
    "sweep": f"{SWEEP} out",
    "resume": f"{SWEEP} out",
    "report": "report out",
    "merge of 100 shards": "merge -o all " + " ".join(f"shard-{k}" for k in SHARDS),
    "sweep of 1,000 cells": f"{SWEEP} cells --set paths=1000 --set hurst=[{HURSTS}]",
    "its report, with a user's measure": "report cells --measure mine.py:quartile",
}


def _megabytes(folder: str, *commands: str) -> float:
    # A child's peak starts at its parent's, so a small shell stands between the two.
    # The `exit` makes it start Python as its child, where it might replace itself with Python.
    words = ["sh", "-c", '"$@"; exit', "sh", sys.executable, "-c", SCRIPT, *commands]
    printed = subprocess.run(words, cwd=folder, check=True, capture_output=True).stdout
    return int(printed.split()[-1]) * MAXRSS_UNIT / 1e6


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "c.yaml").write_text(json.dumps(CONFIG))
        Path(folder, "mine.py").write_text(CODE)
        _megabytes(folder, *(f"{SWEEP} shard-{k} --shard {k}/{len(SHARDS)}" for k in SHARDS))
        for name, command in COMMANDS.items():
            start = time.perf_counter()
            peak = _megabytes(folder, command)
            yield {"command": name, "seconds": time.perf_counter() - start, "MB": round(peak)}
