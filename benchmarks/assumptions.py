"""Whether `fit` notices what it must not assume: the process and estimator of assumptions.yaml.

The records owe nothing to the package's sampler. They come from dense Cholesky factors.
"""

import warnings

import numpy as np
import pandas as pd
from readings import noise

import fouinfer

BEADS = 10


def record(rng, t, *, kind, setting):
    """`setting` is the gap between the axes' H, the size of the stage's steps, or θ."""
    n = t.size - 1

    def path(hurst):
        return np.append(0, noise(rng, n, hurst).cumsum())

    if kind == "axes":
        x = np.column_stack([path(0.5 - setting / 2), path(0.5 + setting / 2)])
    elif kind == "stage":
        stages = [setting * path(0.9) for _ in "xy"]
        x = np.column_stack([stage + path(0.5) for stage in stages for _ in range(BEADS)])
    else:
        white = rng.standard_normal(t.size + 1)
        x = white[1:] + setting * white[:-1]
    return x, {"flagged": 0, "jump_found": 0, "silently_wrong": 0}


def bare_fit(x, dt, kind):
    """Whether axes or tracks were flagged, a jump was found, and ½ was missed in silence."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fouinfer.FouinferWarning)
        if kind == "filter":
            found = fouinfer.fit(x).to_dict()
        else:
            found = fouinfer.fit_table(tracks(x), axes="x,y", group="bead", pool=True).iloc[0]
    covers = found["hurst_low"] <= 0.5 <= found["hurst_high"]
    return {
        "flagged": float(bool({"unlike_axes", "moving_together"} & {*found["findings"]})),
        "jump_found": float("jump" in found["findings"]),
        "silently_wrong": float(not (covers or len(found["warnings"]))),
    }


def tracks(x):
    """The first half of the columns are the beads' x, and the rest their y."""
    points, beads = len(x), x.shape[1] // 2
    table = {"bead": np.repeat(range(beads), points), "frame": np.tile(range(points), beads)}
    return pd.DataFrame(table | {"x": x[:, :beads].T.ravel(), "y": x[:, beads:].T.ravel()})
