"""Wireless-powered cell-free systems with self-energy recycling: the model and its optimizers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import fingerprint

__version__ = "2.0.0"
# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "Network": "model.network",
    "Result": "optimize.result",
    "Scenario": "model.scenario",
    "SolverError": "optimize.problem",
    "draw_network": "model.channel",
    "evaluate": "optimize.evaluation",
    "find_limit": "optimize.limits",
    "load_network": "files",
    "load_networks": "files",
    "load_site_plan": "files",
    "measured_rectifier": "model.devices",
    "save_network": "files",
    "save_networks": "files",
    "save_result": "files",
    "solve": "optimize",
    "solve_with": "optimize.own_problem",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .files import load_network as load_network
    from .files import load_networks as load_networks
    from .files import load_site_plan as load_site_plan
    from .files import save_network as save_network
    from .files import save_networks as save_networks
    from .files import save_result as save_result
    from .model.channel import draw_network as draw_network
    from .model.devices import measured_rectifier as measured_rectifier
    from .model.network import Network as Network
    from .model.scenario import Scenario as Scenario
    from .optimize import solve as solve
    from .optimize.evaluation import evaluate as evaluate
    from .optimize.limits import find_limit as find_limit
    from .optimize.own_problem import solve_with as solve_with
    from .optimize.problem import SolverError as SolverError
    from .optimize.result import Result as Result
else:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
