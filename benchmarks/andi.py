"""A replay of the fBM part of the AnDi 2021 challenge: python -m benchmarks.andi FOLDER [TRACKS].

The design is that of Muñoz-Gil and others (2021): α = 2H from 0.05 to 1.95, 10 to 999 points, each
axis scaled to unit steps, and noise of 0.1, 0.5 or 1.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import fouinfer
from fouinfer.cli.output import print_table
from fouinfer.files.writing import write_markdown

BEST_TEAM = {1: 0.119, 2: 0.094, 3: 0.084}
NAMED = {"model": "fbm", "noise": True, "drift": "none", "method": "bayes"}
MISSING = 0.2
# The bare fit tries a dozen models on each track, so it gets only the first few.
BARE_SHARE = 20


def replay(dimensions: int, tracks: int) -> tuple[pd.DataFrame, np.ndarray]:
    generator, axes = np.random.default_rng(dimensions), list("xyz"[:dimensions])
    alphas, parts = generator.integers(1, 40, tracks) / 20, []
    for track, alpha in enumerate(alphas):
        points = int(generator.integers(10, 1000))
        design = {"hurst": alpha / 2, "dt": 1, "horizon": 999, "paths": dimensions}
        x = fouinfer.simulate("fbm", seed=track, **design).x
        x /= np.diff(x).std(axis=1, keepdims=True)
        x += generator.choice([0.1, 0.5, 1], (dimensions, 1)) * generator.standard_normal(x.shape)
        part = pd.DataFrame(x.T[:points], columns=axes)
        parts.append(part.assign(frame=range(points), particle=track))
    return pd.concat(parts, ignore_index=True), alphas


def score(table: pd.DataFrame, alphas: np.ndarray, **options: object) -> dict[str, float]:
    axes = [name for name in "xyz" if name in table]
    found = fouinfer.fit_table(table, axes=axes, group="particle", **options)
    alphas = alphas[: len(found)]
    errors, inner = (2 * found.hurst - alphas).abs(), (alphas >= 0.2) & (alphas <= 1.8)
    covered = (2 * found.hurst_low <= alphas) & (alphas <= 2 * found.hurst_high)
    return {
        "tracks": int(errors.count()),
        "mean absolute error": errors.mean(),
        "its se": errors.sem(),
        "coverage, α 0.2 to 1.8": covered[inner].mean(),
    }


def main(folder: Path, tracks: int) -> None:
    warnings.simplefilter("ignore", fouinfer.FouinferWarning)
    rows = []
    for dimensions, best in BEST_TEAM.items():
        table, alphas = replay(dimensions, tracks)
        few = table[table.particle < tracks // BARE_SHARE]
        some = table[table.particle < tracks // 4]
        thinned = some[np.random.default_rng(1).random(len(some)) >= MISSING]
        runs = {
            "bayes": (table, NAMED),
            "bayes, the first quarter": (some, NAMED),
            "the same, 20% missing": (thinned, NAMED),
            "bare fit": (few, {}),
        }
        for name, (data, options) in runs.items():
            own = {"dimensions": dimensions, "method": name} | score(data, alphas, **options)
            rows.append(own | {"best team": best})
            print(rows[-1], file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    write_markdown(folder / "andi.md", "Error of α on a replay of AnDi 2021", list(rows[0]), rows)
    print_table(list(rows[0]), rows, digits=3)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 2000)
