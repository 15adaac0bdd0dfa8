"""The everyday jobs, beside the last release, which is unpacked from the repository's history."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import fouinfer
from benchmarks import ours
from benchmarks.measure import Row, Work, measure

RELEASE = "113770d"
ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("FOUINFER_DATA", ROOT.parent / "shared" / "data"))


def bare_fits(n: int, missing: float) -> Work:
    """Of three records, since the time depends on which models are close."""
    design = {"hurst": 0.3, "dt": 1, "horizon": n, "seed": 1}
    kinds = [{"process": "fbm"}, {"process": "fbm", "noise": 0.5}, {"epsilon": 3}]
    records = np.array([fouinfer.simulate(**design, **kind).x[0] for kind in kinds])
    records[:, np.random.default_rng(1).random(n + 1) < missing] = np.nan
    return lambda: [fouinfer.fit(x) for x in records]


def pooled(size: int, name: str, options: dict[str, str]) -> Work:
    """A small `size` is the warm-up."""
    rows = f":{size + 500}" if size < 1000 else None
    return lambda: fouinfer.fit_table(DATA / name, axes="x,y", pool=True, rows=rows, **options)


HALOTAG = {"group": "trajectory", "errors": "x_err,y_err"}
JOBS = {
    "3 bare fits, 1,000 points": (bare_fits, 1000, 0.0),
    "3 bare fits, 4,000 points": (bare_fits, 4000, 0.0),
    "3 bare fits, 1,000 points, 30% missing": (bare_fits, 1000, 0.3),
    "3 bare fits, 4,000 points, 30% missing": (bare_fits, 4000, 0.3),
    "Bare fit, 10⁶ points": (ours.auto_fit, 10**6, "kinetic"),
    "Named fit, 10⁶ points": (ours.whittle_fit, 10**6),
    "Named fit, 10⁷ points": (ours.whittle_fit, 10**7),
    "Named fit with gaps, 10⁵ points": (ours.gappy_fit, 10**5),
    "The same in 2-D": (ours.gappy_track_fit, 10**5),
    "Named fit at irregular times, 10⁵ points": (ours.irregular_fit, 10**5),
    "estimate_h, 10⁷ points": (ours.estimate_h, 10**7),
    "estimate_sigma, 10⁶ points": (ours.estimate_sigma, 10**6),
    "simulate, 10⁷ points": (ours.simulate, 10**7),
    "water_beads.csv, pooled": (pooled, 1000, "water_beads.csv", {"group": "particle"}),
    "halotag_tracks.csv, pooled": (pooled, 1000, "halotag_tracks.csv", HALOTAG),
    "10,000 tracks by bayes": (ours.bayes_tracks, 10_000),
}


@contextmanager
def unpacked_release() -> Iterator[str]:
    """A folder in which `import fouinfer` gives that release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "fouinfer"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        Path(folder, "benchmarks").symlink_to(ROOT / "benchmarks")
        compileall.compile_dir(Path(folder, "fouinfer"), quiet=1)
        yield folder


def run() -> Iterator[Row]:
    with unpacked_release() as folder:
        for name, (work, *_) in JOBS.items():
            if work is not pooled or DATA.is_dir():
                words = [sys.executable, "-m", "benchmarks.release", name]
                own, old = (
                    json.loads(subprocess.check_output(words, cwd=at)) for at in (ROOT, folder)
                )
                row = {
                    "work": name,
                    "our s": own[0],
                    "release s": old[0],
                    "times faster": old[0] / own[0],
                }
                yield row | {"our MB": round(own[1]), "release MB": round(old[1])}


if __name__ == "__main__":
    cost = measure(*JOBS[sys.argv[1]])
    print(json.dumps([cost.seconds, cost.megabytes]))
