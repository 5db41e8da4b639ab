"""SIRS epidemics on networks, with vaccination: one model and many methods."""

from . import spectrum
from .model import SIRS
from .network import Network
from .results import Ensemble, State, Trajectory

__version__ = "0.1.0"

__all__ = [
    "SIRS",
    "Ensemble",
    "Network",
    "State",
    "Trajectory",
    "spectrum",
]
