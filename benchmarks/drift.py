"""The accuracy of `estimate_drift`: python -m benchmarks.drift FOLDER [PATHS [SEED]].

The paths come from the tests' own integrator, and H, σ², ε and the noise are all unknown.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import fouinfer
from fouinfer.cli.output import print_table
from fouinfer.files.writing import write_markdown
from tests.slow_equation import DOUBLE_WELL, slow_paths

SPRING = (0, -1, 0, 0)
# The drift, H, ε and the measurement noise.
ROWS = [
    *(
        (DOUBLE_WELL, h, epsilon, noise)
        for epsilon, noise in ((0.1, 0), (0, 0), (0.1, 0.05))
        for h in (0.3, 0.5, 0.7)
    ),
    *((SPRING, h, 0.1, 0) for h in (0.3, 0.7)),
]


def estimate(x: np.ndarray) -> dict[str, object]:
    warnings.simplefilter("ignore", fouinfer.FouinferWarning)
    with threadpool_limits(1):
        return fouinfer.estimate_drift(x, dt=0.05).to_dict()


def summarise(found: list[dict], drift: tuple[int, ...]) -> dict[str, float]:
    row = {}
    for power in (1, 3):
        values, lows, highs = np.array(
            [[each[f"drift_{power}{end}"] for each in found] for end in ("", "_low", "_high")]
        )
        errors = values - drift[power]
        row[f"bias {power}"], row[f"rmse {power}"] = errors.mean(), np.sqrt(np.mean(errors**2))
        row[f"coverage {power}"] = np.mean((lows <= drift[power]) & (drift[power] <= highs))
    return row | {
        "linear rejected at 5%": np.mean([each["linear_pvalue"] < 0.05 for each in found])
    }


def main(folder: Path, paths: int = 200, seed: int = 2) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for number, (drift, hurst, epsilon, noise) in enumerate(ROWS):
            x = slow_paths(paths, hurst, epsilon, drift, seed=[seed, number], fine=20)
            x += noise * np.random.default_rng([seed, number, 1]).standard_normal(x.shape)
            row = {
                "b": "−z" if drift is SPRING else "z − z³",
                "H": hurst,
                "ε": epsilon,
                "noise": noise,
            }
            rows.append(row | summarise(list(pool.map(estimate, x)), drift))
            print(f"{len(rows)} of {len(ROWS)}", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    title = f"Errors of the coefficients of z and z³, on {paths} paths a row"
    write_markdown(folder / "accuracy.md", title, list(rows[0]), rows)
    print_table(list(rows[0]), rows, digits=3)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
