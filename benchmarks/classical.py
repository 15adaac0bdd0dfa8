"""The classical estimators beside public packages, at the same settings and on the same paths.

No package that installs has the wavelet estimator or GPH as their papers define them. Their peers
are what a skilled user would write with PyWavelets and SciPy.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal, special, stats

import fouinfer
from benchmarks.measure import Row, Work, measure
from fouinfer.estimation.classical.methods import CLASSICAL
from fouinfer.estimation.classical.slopes import window_lengths

PATHS, STEPS = 200, 4096


def by_fathon(x: np.ndarray) -> float:
    import fathon

    analysis = fathon.DFA(x[1:].copy())
    analysis.computeFlucVec(window_lengths(8, (x.size - 1) // 10, 16), revSeg=True, polOrd=1)
    return analysis.fitFlucVec()[0]


def by_nolds(x: np.ndarray) -> float:
    import nolds

    lengths = window_lengths(16, (x.size - 1) // 4, 16)
    return nolds.hurst_rs(np.diff(x), lengths, fit="poly", corrected=False, unbiased=False)


def by_whittlehurst(x: np.ndarray) -> float:
    import whittlehurst

    return whittlehurst.variogram(x, p=2)


def by_pywavelets(x: np.ndarray) -> float:
    import pywt

    smooth, squares, counts = np.diff(x), [], []
    while smooth.size >= 12:
        whole = slice(2, 2 + (smooth.size - 6) // 2 + 1)  # the coefficients that touch no end
        smooth, details = (each[whole] for each in pywt.dwt(smooth, "db3", "zero"))
        squares.append(np.mean(details**2))
        counts.append(details.size / 2)
    logs = np.log(squares) - special.digamma(counts) + np.log(counts)
    octaves, weights = np.arange(len(counts)) * np.log(2), special.zeta(2, counts) ** -0.5
    return (np.polyfit(octaves[2:], logs[2:], 1, w=weights[2:])[0] + 1) / 2


def by_scipy(x: np.ndarray) -> float:
    frequencies, power = (
        each[1 : int((x.size - 1) ** 0.65) + 1] for each in signal.periodogram(np.diff(x))
    )
    return 0.5 - stats.linregress(np.log(4 * np.sin(np.pi * frequencies) ** 2), np.log(power)).slope


def by_pyelw(x: np.ndarray) -> float:
    import pyelw

    return 0.5 + pyelw.LW().fit(np.diff(x), m=int((x.size - 1) ** 0.65)).d_hat_


# For each of ours: the peer, and the settings at which the two should agree.
PEERS: dict[str, tuple[Callable[[np.ndarray], float], dict[str, object]]] = {
    "dfa": (by_fathon, {"corrected": False}),
    "rs": (by_nolds, {"corrected": False}),
    "variogram": (by_whittlehurst, {"order": 1, "lags": 2}),
    "wavelet": (by_pywavelets, {"aliased": False}),
    "gph": (by_scipy, {}),
    "local-whittle": (by_pyelw, {}),
}


def _paths(steps: int) -> np.ndarray:
    return fouinfer.simulate("fbm", hurst=0.3, dt=1, horizon=steps, paths=PATHS, seed=1).x


def _ours(steps: int, name: str) -> Work:
    paths = _paths(steps)
    return lambda: CLASSICAL[name](paths, **PEERS[name][1])


def _theirs(steps: int, name: str) -> Work:
    paths = _paths(steps)
    return lambda: [PEERS[name][0](path) for path in paths]


def run() -> Iterator[Row]:
    for name, (peer, _) in PEERS.items():
        own, other = (measure(work, STEPS, name).seconds for work in (_ours, _theirs))
        row = {"estimator": name, "peer": peer.__name__.removeprefix("by_")}
        yield row | {"our s": own, "peer s": other, "times faster": other / own}
