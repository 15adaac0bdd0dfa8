"""What each process is and how it is recorded, with time counted in steps and σ = 1."""

from fouinfer.models.arfima import ARFIMA
from fouinfer.models.confined import Confined
from fouinfer.models.fbm import FBM
from fouinfer.models.fgn import FGN
from fouinfer.models.filtered import AutoregressiveFGN, MovingAverageFGN
from fouinfer.models.fou import FOU
from fouinfer.models.kinetic import Kinetic
from fouinfer.models.model import Model, Observation
from fouinfer.models.process import PROCESSES, Parameter, Process

__all__ = [
    "ARFIMA",
    "FBM",
    "FGN",
    "FOU",
    "PROCESSES",
    "AutoregressiveFGN",
    "Confined",
    "Kinetic",
    "Model",
    "MovingAverageFGN",
    "Observation",
    "Parameter",
    "Process",
]
