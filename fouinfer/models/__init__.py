"""What each process is, with time counted in sampling steps and σ = 1."""

from fouinfer.models.base import Model
from fouinfer.models.fbm import FBM
from fouinfer.models.fou import FOU
from fouinfer.models.kinetic import Kinetic
from fouinfer.models.observed import Observed

MODELS: dict[str, type[Model]] = {model.name: model for model in (FBM, Kinetic, FOU)}

__all__ = ["FBM", "FOU", "MODELS", "Kinetic", "Model", "Observed"]
