"""Whether a bare fit reads a record rightly: python -m benchmarks.readings FOLDER [PATHS [SEED]].

The records owe nothing to the package's sampler. They come from dense Cholesky factors of the
textbook covariances, and from plain recursions.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import linalg, signal
from threadpoolctl import threadpool_limits

import fouinfer
from fouinfer.cli.output import print_table
from fouinfer.files.writing import write_markdown

POINTS, BREAK_AT = 1000, 400
Random = np.random.Generator


@cache
def factor(form: str, hurst: float, n: int) -> np.ndarray:
    lags, d = np.arange(n, dtype=float), hurst - 0.5
    if form == "arfima":
        row = np.append(1, np.cumprod((lags[1:] - 1 + d) / (lags[1:] - d)))
    else:
        row = np.diff(np.abs(np.arange(-1.0, n + 1)) ** (2 * hurst), 2) / 2
    return linalg.cholesky(linalg.toeplitz(row), lower=True)


def noise(hurst: float, random: Random, n: int = POINTS, form: str = "fgn") -> np.ndarray:
    return factor(form, hurst, n) @ random.standard_normal(n)


def path(hurst: float, random: Random, n: int = POINTS) -> np.ndarray:
    return np.cumsum(noise(hurst, random, n))


def autoregression(phi: float, random: Random) -> np.ndarray:
    return signal.lfilter([1], [1, -phi], random.standard_normal(POINTS + 200))[200:]


def changed(hursts: tuple[float, float], factor: float, random: Random) -> np.ndarray:
    before, after = (noise(hurst, random) for hurst in hursts)
    return np.cumsum(np.append(before[: BREAK_AT + 1], factor * after[BREAK_AT + 1 :]))


def jumped(random: Random) -> np.ndarray:
    return path(0.5, random) + 10 * (np.arange(POINTS) >= BREAK_AT)


def curved(random: Random) -> np.ndarray:
    return path(0.3, random) + 100 * np.linspace(-1, 1, POINTS) ** 2


def spiked(hurst: float, random: Random) -> np.ndarray:
    """A smooth record, with 0.2% of its points off by 10 to 30 steps."""
    seed = int(random.integers(2**31))
    x = fouinfer.simulate(hurst=hurst, epsilon=3, dt=1, horizon=3999, seed=seed).x[0]
    sizes = random.uniform(10, 30, 8) * random.choice([-1, 1], 8) * np.diff(x).std()
    x[random.choice(x.size, 8, replace=False)] += sizes
    return x


# Each has its true H, if it has one, and its maker.
RECORDS: dict[str, tuple[float | None, Callable[[Random], np.ndarray]]] = {
    **{f"fGn, H = {h}": (h, partial(noise, h)) for h in (0.5, 0.65, 0.8)},
    "ARFIMA, d = 0.3": (0.8, partial(noise, 0.8, form="arfima")),
    **{f"AR(1), φ = {phi}": (0.5, partial(autoregression, phi)) for phi in (0.3, 0.7)},
    **{f"fBM, H = {h}": (h, partial(path, h)) for h in (0.2, 0.5, 0.8)},
    "fBM, H = 0.3, on a parabola": (0.3, curved),
    "a jump of 10 steps": (0.5, jumped),
    "H from 0.35 to 0.65": (None, partial(changed, (0.35, 0.65), 1.0)),
    "σ up by half": (None, partial(changed, (0.5, 0.5), 1.5)),
    **{f"spikes, H = {h}, 4,000 points": (h, partial(spiked, h)) for h in (0.3, 0.7)},
}


def fit_one(name: str, seed: int, number: int) -> dict[str, object]:
    warnings.simplefilter("ignore", fouinfer.FouinferWarning)
    with threadpool_limits(1):
        random = np.random.default_rng([seed, number, *name.encode()])
        return fouinfer.fit(RECORDS[name][1](random)).to_dict()


def summarise(name: str, fits: list[dict]) -> dict[str, object]:
    truth = RECORDS[name][0]
    times = np.array([each["change_time"] for each in fits if each["change_time"] is not None])
    row = {
        "record": name,
        "read as noise": np.mean([each["reading"] == "noise" for each in fits]),
        "curve found": np.mean([each["trend"] > 1 for each in fits]),
        "break found": times.size / len(fits),
        "median distance": np.median(abs(times - BREAK_AT)) if 2 * times.size > len(fits) else None,
    }
    if truth is None:
        return row | dict.fromkeys(("bias", "rmse", "coverage", "rmse in the usual reading"))
    errors = np.array([each["hurst"] - truth for each in fits])
    covered = [each["hurst_low"] <= truth <= each["hurst_high"] for each in fits]
    rmse = np.sqrt(np.mean(errors**2))
    # H means something else in the other reading, where its error is therefore huge.
    is_usual = np.array([each["reading"] == "noise" for each in fits]) == (
        row["read as noise"] > 0.5
    )
    row |= {"bias": errors.mean(), "rmse": rmse, "coverage": np.mean(covered)}
    return row | {"rmse in the usual reading": np.sqrt(np.mean(errors[is_usual] ** 2))}


def main(folder: Path, paths: int = 200, seed: int = 2) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in RECORDS:
            rows.append(summarise(name, list(pool.map(partial(fit_one, name, seed), range(paths)))))
            print(f"{len(rows)} of {len(RECORDS)}: {name}", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    title = f"How a bare fit reads {paths} records of each kind"
    write_markdown(folder / "readings.md", title, list(rows[0]), rows)
    print_table(list(rows[0]), rows, digits=3)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
