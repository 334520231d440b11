"""The one record of a run: the values that each setting took in each of its sweeps.

The caption and the provenance are made from it. A run has *own settings* where it differs from the
record of the committed figure.
"""

import json
import platform
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any

from .. import __version__
from ..fingerprint import code_on_disk
from ..model.network import Network
from ..model.scenario import DEPLOYMENT
from ..optimize.own_method import method_name
from ..sweep.cases import Case, NetworkMaker
from ..sweep.labels import OPTIONS, argument_label
from . import HOME

Values = dict[str, list[Any]]  # by the name of the setting
OWN = "own"  # stands for a value that the user's networks decide
PACKAGES = ("numpy", "scipy", "highspy", "cvxpy", "pandas", "matplotlib", "cellfree-energy")


def describe(cases: Sequence[Case], networks: NetworkMaker | Sequence[Network] | None) -> Values:
    source = None if networks is None else getattr(networks, "__name__", OWN)
    rows = [
        asdict(case.scenario)
        | {name: getattr(case, name) for name in OPTIONS}
        | {"method": method_name(case.method), "variant": case.labels.get("variant")}
        | {"site_plan": case.site_plan and OWN, "networks": source}
        | {name: argument_label(value) for name, value in case.arguments}
        for case in cases
    ]
    values = merged({name: [value] for name, value in row.items()} for row in rows)
    if networks is not None:  # they need not follow the scenario, unless they were asked to vary
        values |= {name: [OWN] for name in DEPLOYMENT if len(values[name]) == 1}
    if isinstance(networks, list | tuple):
        values |= {name: sorted({getattr(n, name) for n in networks}) for name in ("aps", "users")}
    return json.loads(json.dumps(values | {"cases": [len(rows)]}))  # as they will be read back


def merged(sweeps: Iterable[Values]) -> Values:
    """The values that each setting took in any of the sweeps."""
    whole: Values = {}
    for name, values in (item for sweep in sweeps for item in sweep.items()):
        known = whole.setdefault(name, [])
        known += [value for value in values if value not in known]
    return whole


def compact(record: Values) -> dict[str, Any]:
    return {name: values[0] if len(values) == 1 else values for name, values in record.items()}


def committed_provenance(name: str) -> dict[str, Any]:
    """That of a committed figure. A notebook of the user's own has none."""
    path = HOME / f"figures/{name}.provenance.json"
    return json.loads(path.read_bytes()) if path.exists() else {}


def departure(sweep: Values, committed: Sequence[dict[str, Values]]) -> Values:
    """The settings in which a sweep differs from the committed one that is most like it."""

    def differing(other: dict[str, Values]) -> Values:
        return {
            name: values
            for name, values in sweep.items()
            if set(map(repr, values)) != set(map(repr, other["values"].get(name, values)))
        }

    found = min(map(differing, committed), key=len, default={})
    # The count of cases is worth naming only if the same values were combined in another way.
    return {name: values for name, values in found.items() if name != "cases"} or found


def environment() -> dict[str, Any]:
    """The code that runs, and the versions of its packages."""
    versions = {"python": platform.python_version(), "cellfree-energy": __version__}
    versions |= {name: version(name) for name in PACKAGES if name not in versions}
    return {"versions": versions, "code": code_on_disk(folders=["."])}
