"""Simulation and inference for signals that are fractional from afar and smooth up close.

The names in `__all__` are the public interface; the subpackages are not.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING

from fouinfer.messages import errors
from fouinfer.messages.errors import (
    ComputationError,
    DiscretisationWarning,
    EstimateWarning,
    FouinferError,
    FouinferWarning,
    InputError,
    SweepWarning,
)
from fouinfer.version import __version__ as __version__

# Released pickles, tracebacks and warning filters name the classes by this path.
sys.modules[f"{__name__}.errors"] = errors

__all__ = [
    "BestDelta",
    "ComputationError",
    "DiscretisationWarning",
    "DriftEstimate",
    "EstimateWarning",
    "Fit",
    "FouinferError",
    "FouinferWarning",
    "HurstEstimate",
    "InputError",
    "Paths",
    "SigmaEstimate",
    "SweepWarning",
    "archive",
    "best_delta",
    "check",
    "estimate_drift",
    "estimate_h",
    "estimate_sigma",
    "fit",
    "fit_table",
    "load",
    "merge",
    "model",
    "read",
    "replay",
    "report",
    "simulate",
    "spectral",
    "sweep",
]

# Loaded on first use, so that `fouinfer --help` does not wait for SciPy.
_LAZY = {
    "api.archive": ("archive", "check"),
    "api.drift": ("estimate_drift",),
    "estimation.drift.result": ("DriftEstimate",),
    "api.estimate": ("estimate_h", "estimate_sigma", "fit"),
    "api.model": ("model",),
    "api.simulate": ("simulate",),
    "api.spectral": ("spectral",),
    "api.stored": ("load",),
    "api.sweep": ("merge", "replay", "report", "sweep"),
    "api.tables": ("fit_table", "read"),
    "estimation.results": ("Fit", "HurstEstimate", "SigmaEstimate"),
    "simulation.paths": ("Paths",),
    "theory.best_delta": ("BestDelta", "best_delta"),
}

if TYPE_CHECKING:
    from fouinfer.api.archive import archive, check
    from fouinfer.api.drift import estimate_drift
    from fouinfer.api.estimate import estimate_h, estimate_sigma, fit
    from fouinfer.api.model import model
    from fouinfer.api.simulate import simulate
    from fouinfer.api.spectral import spectral
    from fouinfer.api.stored import load
    from fouinfer.api.sweep import merge, replay, report, sweep
    from fouinfer.api.tables import fit_table, read
    from fouinfer.estimation.drift.result import DriftEstimate
    from fouinfer.estimation.results import Fit, HurstEstimate, SigmaEstimate
    from fouinfer.simulation.paths import Paths
    from fouinfer.theory.best_delta import BestDelta, best_delta
else:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(import_module(f"fouinfer.{module}"), name)
        raise AttributeError(f"module 'fouinfer' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
