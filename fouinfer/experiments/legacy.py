"""What exists only so that released folders open, and their rows and columns keep their order."""

import json
from functools import lru_cache

from fouinfer.experiments.cell import storage_key

PAPER_AXES = ("hurst", "epsilon", "alpha", "delta", "n", "horizon", "sigma")
RECORDING_AXES = (
    *("noise", "relative_noise", "blur", "exposure", "drift", "missing", "irregular", "lowpass"),
    *("volatility", "periodic"),
)
RECORD_AXES = (*PAPER_AXES, "process", *RECORDING_AXES[:3], "tau", *RECORDING_AXES[3:])
FIT_AXES = ("model", "fit_noise", "method", "fit_exposure")
# A grid is unrolled with these outermost, then any others, and last the target and the estimator.
UNROLLED_FIRST = (
    *(*PAPER_AXES, "eta", "process", *RECORDING_AXES[:3], *FIT_AXES[:3], "tau"),
    *(*RECORDING_AXES[3:], "fit_exposure", "average"),
    *("drift_1", "drift_2", "drift_3", "drift_4", "drift_5", "timed"),
)
FIRST_STATISTICS = ("paths", "failed", "mean", "std", "mean_se", "bias", "rmse")


@lru_cache(maxsize=4096)
def present_key(stored: str) -> str:
    """Releases named a cell with its axes unsorted, and a process's further ones in a list."""
    identity = json.loads(stored)
    further = identity.pop("further") if isinstance(identity.get("further"), list) else ()
    return storage_key(identity | dict(further))
