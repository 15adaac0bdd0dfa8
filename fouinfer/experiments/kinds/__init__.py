"""The experiments, a file each."""

from fouinfer.experiments.kinds.auto_delta import AutoDelta
from fouinfer.experiments.kinds.base import Experiment
from fouinfer.experiments.kinds.compare import Compare
from fouinfer.experiments.kinds.fit import LikelihoodFit
from fouinfer.experiments.kinds.hurst import Hurst
from fouinfer.experiments.kinds.least_error import LeastError
from fouinfer.experiments.kinds.limit import Limit
from fouinfer.experiments.kinds.robustness import Robustness
from fouinfer.experiments.kinds.sigma import Sigma
from fouinfer.experiments.kinds.spectral import Spectral

EXPERIMENTS: dict[str, Experiment] = {
    kind.name: kind()
    for kind in (
        Hurst,
        Sigma,
        Robustness,
        LikelihoodFit,
        Spectral,
        Limit,
        AutoDelta,
        Compare,
        LeastError,
    )
}

__all__ = ["EXPERIMENTS", "Experiment"]
