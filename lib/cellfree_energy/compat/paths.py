"""The paths under which released names were first offered. Each still gives the same object."""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

PACKAGE = "cellfree_energy"
# The old path of a module or of one name, and the module that it is in now
MOVED = {
    "atomic": "files.atomic",
    "bundle.baselines": "compat.baselines",
    "bundle.documents": "bundle.commands.documents",
    "bundle.findings": "compat.findings",
    "bundle.report": "bundle.commands.report",
    "bundle.runner": "bundle.commands.runner",
    "bundle.verdicts": "bundle.claims.verdicts",
    "bundle.verify": "bundle.commands.verify",
    "cache": "sweep.cache",
    "cases": "sweep.cases",
    "channel": "model.channel",
    "checks": "model.checks",
    "dashboard": "plots.dashboard",
    "experiment": "bundle.experiment",
    "floor_map": "plots.floor_map",
    "link": "model.link",
    "model.validity:warn_outside_range": "compat.functions",
    "moments": "model.moments",
    "network": "model.network",
    "optimize.algorithm1": "paper",
    "optimize.alternation:Ascent": "optimize.search.ties",
    "optimize.alternation:Descent": "optimize.search.overdraft",
    "optimize.baselines:ENERGY_SAMPLES": "compat.baselines",
    "optimize.bound": "optimize.search.bound",
    "optimize.branch": "optimize.proof.tree",
    "optimize.certificate": "optimize.search.certificate",
    "optimize.coherence": "model.coherence",
    "optimize.conic": "optimize.solvers.conic",
    "optimize.cuts": "optimize.proof.cuts",
    "optimize.evaluation:method_name": "optimize.own_method",
    "optimize.evaluation:run_own": "optimize.own_method",
    "optimize.highs": "optimize.solvers.highs",
    "optimize.matrices": "optimize.solvers.matrices",
    "optimize.overdraft": "optimize.search.overdraft",
    "optimize.prices": "optimize.search.prices",
    "optimize.reference": "optimize.solvers.reference",
    "optimize.roles": "optimize.search.roles",
    "optimize.search:BOLD": "optimize.search.steps",
    "optimize.search:OVERDRAFT": "optimize.search.steps",
    "optimize.search:UNAFFORDABLE": "optimize.search.steps",
    "optimize.search:UNREACHABLE": "optimize.search.steps",
    "optimize.search:conclude": "optimize.search.steps",
    "optimize.search:search": "optimize.search.steps",
    "optimize.ties": "optimize.search.ties",
    "optimize:solve_problem": "compat.functions",
    "plots:log_axis": "compat.functions",
    "scenario": "model.scenario",
    "simulation": "model.simulation",
    "stats": "sweep.stats",
    "sweep.workers:on_cluster": "compat.functions",
    "sweep.workers:on_cores": "compat.functions",
    "tabular": "model.tabular",
    "workers": "sweep.workers",
}


def _new_home(old_path: str) -> str | None:
    package, _, rest = old_path.partition(".")
    return f"{PACKAGE}.{MOVED[rest]}" if package == PACKAGE and rest in MOVED else None


def moved_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that some names or modules have left."""

    def lookup(name: str) -> Any:
        if home := _new_home(f"{module}:{name}"):
            return getattr(import_module(home), name)
        if home := _new_home(f"{module}.{name}"):
            return import_module(home)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return lookup


# The modules that some names or modules have left
LEFT = {f"{PACKAGE}.{old.replace(':', '.')}".rpartition(".")[0] for old in MOVED} - {PACKAGE}


class OldPaths(MetaPathFinder, Loader):
    """Answers an import of an old module with the new module itself, and not with a copy."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if _new_home(name):
            return ModuleSpec(name, self)
        if name in LEFT and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = WithMovedNames(name, spec.origin)
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_new_home(module.__name__)))


class WithMovedNames(SourceFileLoader):
    """Loads a module as usual, and lets it find the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = moved_names(module.__name__)


sys.meta_path.insert(0, OldPaths())
