"""Tell whether a sweep's cases are those of the committed experiment, however they were set."""

import hashlib
import inspect
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from ..optimize.evaluation import method_name
from ..sweep.cases import Case, NetworkMaker
from ..sweep.labels import OPTIONS
from . import HOME

Outline = dict[str, Any]  # of one sweep: a `digest` of its cases, and the `values` of each setting


def settings(case: Case) -> dict[str, Any]:
    options = {name: getattr(case, name) for name in OPTIONS}
    options["site_plan"] = "own" if case.site_plan else None
    return asdict(case.scenario) | {"method": method_name(case.method)} | options


def outline(cases: Sequence[Case], networks: NetworkMaker | None) -> Outline:
    """What the provenance keeps of a sweep. The order of the cases plays no part in it."""
    source = None if networks is None else getattr(networks, "__name__", "own")
    rows = [settings(case) | {"networks": source} for case in cases]
    code = [_source(one) for one in (networks, *(case.method for case in cases)) if callable(one)]
    content = json.dumps(sorted({*map(json.dumps, rows), *code}))
    values = {name: list(dict.fromkeys(row[name] for row in rows)) for name in rows[0]}
    return {
        "digest": hashlib.sha256(content.encode()).hexdigest()[:16],
        "values": json.loads(json.dumps(values)),  # as they will be read back
    }


def _source(function: Any) -> str:
    try:
        return " ".join(inspect.getsource(function).split())
    except (OSError, TypeError):
        return ""


def committed_outlines(name: str) -> list[Outline]:
    """The sweeps behind a committed figure. A notebook of the user's own has none."""
    path = HOME / f"figures/{name}.provenance.json"
    return json.loads(path.read_bytes()).get("sweeps", []) if path.exists() else []


def departure(sweep: Outline, committed: Sequence[Outline]) -> dict[str, Any]:
    """The settings in which a sweep differs from the committed one that is most like it."""
    if not committed or any(one["digest"] == sweep["digest"] for one in committed):
        return {}

    def differing(other: Outline) -> dict[str, Any]:
        return {
            name: values[0] if len(values) == 1 else values
            for name, values in sweep["values"].items()
            if set(map(repr, values)) != set(map(repr, other["values"].get(name, values)))
        }

    # The same values may be combined in another way, or a function may have been edited.
    return min(map(differing, committed), key=len) or {"cases": "edited"}


def edited_lists(swept: Mapping[str, Any], departures: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a notebook's `swept` parameters that account for one of the `departures`."""
    edited = {}
    for name in filter(swept.__contains__, departures):
        given = json.loads(json.dumps(swept[name], default=lambda one: np.asarray(one).tolist()))
        if all(one in _as_list(departures[name]) for one in _as_list(given)):
            edited[name] = given
    return edited


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
