"""`fit` and whittlehurst on the same fGn. Neither is told that the mean is zero."""

import math
from collections.abc import Iterator

import numpy as np

import fouinfer
from benchmarks.measure import Row

SIZES = (128, 1024, 16384)
HURSTS = (0.1, 0.3, 0.5, 0.7, 0.9)
PATHS = 400


def run() -> Iterator[Row]:
    import whittlehurst

    for n in SIZES:
        errors = []
        for hurst in HURSTS:
            for x in fouinfer.simulate("fgn", hurst=hurst, horizon=n, dt=1, paths=PATHS, seed=1).x:
                fit = fouinfer.fit(x, increments=True, model="fbm", noise=False)
                errors.append((fit.hurst - hurst, whittlehurst.whittle(x) - hurst))
        own, peer = np.square(errors).T
        gap_se = (own - peer).std() / math.sqrt(own.size)
        yield {
            "n": n,
            "paths": own.size,
            "our rmse": math.sqrt(own.mean()),
            "whittlehurst rmse": math.sqrt(peer.mean()),
            "ratio": math.sqrt(own.mean() / peer.mean()),
            "its se": float(gap_se / (2 * peer.mean())),
        }
