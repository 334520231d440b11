"""Wireless-powered cell-free systems with self-energy recycling: the model and its optimizers."""

from . import fingerprint as fingerprint
from .channel import draw_network
from .files import load_network
from .network import Network
from .optimize import solve
from .optimize.problem import SolverError
from .optimize.result import Result
from .scenario import Scenario

__version__ = "1.0.0"
__all__ = [
    "Network",
    "Result",
    "Scenario",
    "SolverError",
    "draw_network",
    "load_network",
    "solve",
]
