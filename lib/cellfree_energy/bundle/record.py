"""What a run's sweeps solved, and with which code."""

import json
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from .. import __version__
from ..fingerprint import code_on_disk
from ..model import checks
from ..model.network import Network, SitePlan
from ..model.scenario import DEPLOYMENT, SETTINGS, Scenario
from ..optimize.own_method import method_name
from ..sweep.cases import Case, NetworkMaker
from ..sweep.labels import OPTIONS, argument_label

Values = dict[str, list[Any]]  # by the name of the setting
OWN = "own"  # stands for a value that a site plan, the user's networks or find_limit decides
PACKAGES = ("numpy", "scipy", "highspy", "cvxpy", "pandas", "matplotlib")


def describe(
    cases: Sequence[Case], networks: NetworkMaker | Sequence[Network] | None, plan: SitePlan | None
) -> Values:
    """The values that each setting and option takes in one sweep."""
    source = None if networks is None else getattr(networks, "__name__", OWN)
    rows = [
        vars(case.scenario)
        | {name: getattr(case, name) for name in OPTIONS}
        | {"method": method_name(case.method), "site_plan": plan and OWN, "networks": source}
        | ({case.limit_of: OWN} if case.limit_of else {})
        | {name: argument_label(value) for name, value in case.arguments}
        for case in cases
    ]
    values = merged({name: [value] for name, value in row.items()} for row in as_json(rows))
    if networks is not None:  # they need not follow the scenario, unless they were asked to vary
        values |= {name: [OWN] for name in DEPLOYMENT if len(values[name]) == 1}
    if isinstance(networks, list | tuple):
        values |= {name: sorted({getattr(n, name) for n in networks}) for name in ("aps", "users")}
    if plan:
        values |= {name: [OWN] for name in plan.decides}
        values |= {"aps": [len(plan.aps)], "users": [len(plan.users)]}
    return values


def merged(sweeps: Iterable[Values]) -> Values:
    """The values that each setting took in any of the sweeps."""
    whole: Values = {}
    for name, values in (item for sweep in sweeps for item in sweep.items()):
        known = whole.setdefault(name, [])
        known += [value for value in values if value not in known]
    return whole


def departures(sweeps: Sequence[Values]) -> Values:
    """The settings that these sweeps hold at other values than the paper's.

    One that varies within a sweep is a column of its table, which an axis or a legend names.
    """
    found, whole = {}, merged(sweeps)
    for name in SETTINGS:
        values = [value for value in whole.get(name, []) if value != OWN]
        held = all(len(sweep[name]) == 1 for sweep in sweeps)
        if held and values and values != [getattr(Scenario, name)]:
            found[name] = values
    return found


def as_json(content: Any) -> Any:
    """The content as a provenance gives it back."""

    def plain(value: Any) -> Any:
        is_numbers = isinstance(value, np.generic) or checks.is_sequence(value)
        return np.asarray(value).tolist() if is_numbers else str(value)

    return json.loads(json.dumps(content, default=plain))


def environment() -> dict[str, Any]:
    """The code that runs, and the versions of its packages."""
    versions = {"python": platform.python_version(), "cellfree-energy": __version__}
    versions |= {name: version(name) for name in PACKAGES}
    return {"versions": versions, "code": code_on_disk(folders=["."])}
