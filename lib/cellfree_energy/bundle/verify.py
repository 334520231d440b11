"""Recompute saved figures in a scratch folder, without the cache, and compare the numbers."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...model.scenario import Scenario
from ..parameters import declared
from ..record import committed_provenance, environment
from .runner import make_figures

RELATIVE = 1e-3  # of the value
ABSOLUTE = 1e-6  # of the largest mean in the file
ESTIMATES = ["mean", "ci_low", "ci_high"]
HOW_TO_RUN: dict[str, Any] = dict.fromkeys(["site_plan", "scheduler"])
HOW_TO_RUN |= dict.fromkeys(["cache", "save_runs", "save_panels"], False)


def differences(saved: Path, fresh: Path) -> list[str]:
    """Describe where two CSVs differ. Everything but the estimates must be equal."""
    try:
        old, new = pd.read_csv(saved), pd.read_csv(fresh)
    except (OSError, ValueError) as error:
        return [f"{saved.name}: cannot be read: {error}"]
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        return [f"{saved.name}: has other columns or another number of rows than recomputed"]
    found = []
    for column in new.columns:
        a, b = old[column], new[column]
        if column in ESTIMATES:
            floor = ABSOLUTE * np.nan_to_num(new["mean"].abs().max())
            close = np.isclose(pd.to_numeric(a, errors="coerce"), b, RELATIVE, floor)
        else:
            close = (a == b).to_numpy()
        for row in np.flatnonzero(~(close | (a.isna() & b.isna()))):
            found.append(f"{saved.name} line {row + 2}, {column}: saved {a[row]}, got {b[row]}")
    return found


def _other_circumstances(saved: dict[str, Any]) -> list[str]:
    """How this code and these packages differ from those in a saved provenance."""
    then, now = (
        {"the library's source": record.get("code"), **record.get("versions", {})}
        for record in (saved, environment())
    )
    changed = [name for name in now if then.get(name) not in (None, now[name])]
    return [f"{name} was {then[name]} and is now {now[name]}" for name in changed]


def read_provenance(name: str, folder: Path) -> dict[str, Any]:
    return json.loads((folder / f"{name}.provenance.json").read_bytes())


def _saved_plan(plan: dict[str, Any], path: Path) -> Path:
    """Write a provenance's site plan, with every digit."""
    aps, users = (
        pd.DataFrame(plan[kind], columns=[*"xyz"], dtype=float) for kind in ("aps", "users")
    )
    nodes = pd.concat([aps.assign(kind="ap"), users.assign(kind="user", pilot=plan["pilot"])])
    nodes.to_csv(path, index=False, float_format="%.17e")
    return path


def _parameters(name: str, provenance: dict[str, Any]) -> dict[str, Any]:
    """A value for every parameter, so that none comes from the notebook as it is saved now.

    An older release recorded fewer, and up to 1.2.0 only its changes from the committed run.
    """
    usual = asdict(Scenario()) | committed_provenance(name).get("notebook_parameters", {})
    saved = usual | provenance.get("notebook_parameters", provenance.get("changes", {}))
    return {key: saved[key] for key in declared(name) if key in saved}


def verify(names: Sequence[str], folder: Path) -> list[str]:
    """Rerun each figure as its provenance records it, and list the differences.

    Other code or versions are no difference, but are mentioned beside one.
    """
    found = []
    for name in names:
        provenance = read_provenance(name, folder)
        with tempfile.TemporaryDirectory() as scratch:
            run = HOW_TO_RUN | {"drops": provenance["drops"], "seed": provenance["seed"]}
            if plan := provenance.get("site_plan"):
                run["site_plan"] = _saved_plan(plan, Path(scratch, "site_plan.txt"))
            make_figures([name], Path(scratch), **run, **_parameters(name, provenance))
            fresh = sorted(Path(scratch).glob("*.csv"))
            here = [line for csv in fresh for line in differences(folder / csv.name, csv)]
        if here and (causes := _other_circumstances(provenance)):
            here[-1] += f"\n  Since {name} was saved, {'; '.join(causes)}."
        found += here
    return found
