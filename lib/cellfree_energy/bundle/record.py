"""The record of a run: a digest of each sweep's cases, and the values that their settings took.

A run has *own settings* if a parameter or a digest is not that of the committed figure. The values
serve only to describe the run.
"""

import hashlib
import json
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from typing import Any

from .. import __version__
from ..fingerprint import code_on_disk
from ..model.network import Network
from ..model.scenario import DEPLOYMENT, SETTINGS, Scenario
from ..optimize.own_method import method_name
from ..sweep.cases import Case, NetworkMaker
from ..sweep.labels import OPTIONS, argument_label
from . import HOME

Values = dict[str, list[Any]]  # by the name of the setting
OWN = "own"  # stands for a value that the user's networks decide, or that find_limit does
PACKAGES = ("numpy", "scipy", "highspy", "cvxpy", "pandas", "matplotlib", "cellfree-energy")


def _row(case: Case, source: str | None) -> dict[str, Any]:
    return (
        {name: getattr(case.scenario, name) for name in SETTINGS}
        | {name: getattr(case, name) for name in OPTIONS}
        | {"method": method_name(case.method), "variant": case.labels.get("variant")}
        | {"site_plan": case.site_plan and OWN, "networks": source}
        | ({case.limit_of: OWN} if case.limit_of else {})
        | {name: argument_label(value) for name, value in case.arguments}
    )


def describe(
    cases: Sequence[Case], networks: NetworkMaker | Sequence[Network] | None
) -> dict[str, Any]:
    """One sweep's `values` and `digest`, as JSON will give them back."""
    source = None if networks is None else getattr(networks, "__name__", OWN)
    rows = json.loads(json.dumps([_row(case, source) for case in cases]))
    values = merged({name: [value] for name, value in row.items()} for row in rows)
    if networks is not None:  # they need not follow the scenario, unless they were asked to vary
        values |= {name: [OWN] for name in DEPLOYMENT if len(values[name]) == 1}
    if isinstance(networks, list | tuple):
        values |= {name: sorted({getattr(n, name) for n in networks}) for name in ("aps", "users")}
    # Defaults are left out, so that a new setting outdates no digest.
    usual = _row(Case(Scenario(), "search"), None)
    own = [{k: v for k, v in row.items() if k not in usual or v != usual[k]} for row in rows]
    return {"values": values | {"cases": [len(rows)]}, "digest": digest(own)}


def digest(items: Iterable[Any]) -> str:
    """It ignores their order, and the last digits of numbers, in which processors differ."""
    rounded = json.loads(json.dumps(list(items)), parse_float=lambda text: f"{float(text):.10g}")
    texts = sorted({json.dumps(item, sort_keys=True) for item in rounded})
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:12]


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


def environment() -> dict[str, Any]:
    """The code that runs, and the versions of its packages."""
    versions = {"python": platform.python_version(), "cellfree-energy": __version__}
    versions |= {name: version(name) for name in PACKAGES if name not in versions}
    return {"versions": versions, "code": code_on_disk(folders=["."])}
