"""Recompute saved figures in a scratch folder, without the cache, and compare the numbers."""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .record import environment
from .runner import make_figures

RELATIVE = 1e-3  # of the value
ABSOLUTE = 1e-6  # of the largest mean in the file, or of the largest value in any other column
ESTIMATES = ["mean", "ci_low", "ci_high"]
HOW_TO_RUN: dict[str, Any] = dict.fromkeys(["site_plan", "scheduler"])
HOW_TO_RUN |= dict.fromkeys(["cache", "save_runs", "save_panels"], False)


def differences(saved: Path, fresh: Path) -> list[str]:
    """Describe where two CSVs differ. Text and whole numbers must be equal."""
    try:
        old, new = pd.read_csv(saved), pd.read_csv(fresh)
    except (OSError, ValueError) as error:
        return [f"{saved.name}: cannot be read: {error}"]
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        return [f"{saved.name}: has other columns or another number of rows than recomputed"]
    found = []
    for column in new.columns:
        a, b = old[column], new[column]
        if b.dtype.kind == "f" or column in ESTIMATES:
            largest = new["mean" if column in ESTIMATES else column].abs().max()
            floor = ABSOLUTE * np.nan_to_num(largest)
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
    columns = ["x (m)", "y (m)", "z (m)"]
    aps, users = (pd.DataFrame(plan[of], columns=columns, dtype=float) for of in ("aps", "users"))
    nodes = pd.concat([aps.assign(kind="ap"), users.assign(kind="user", pilot=plan["pilot"])])
    nodes.to_csv(path, index=False, float_format="%.17e")
    return path


def compare(name: str, saved: Path, fresh: Path) -> list[str]:
    """The differences between a figure's CSVs in two folders.

    Other code or versions are no difference, but are mentioned beside one.
    """
    tables = [file for file in read_provenance(name, fresh)["files"] if file.endswith(".csv")]
    found = [line for file in tables for line in differences(saved / file, fresh / file)]
    if found and (causes := _other_circumstances(read_provenance(name, saved))):
        found[-1] += f"\n  Since {name} was saved, {'; '.join(causes)}."
    return found


def verify(name: str, folder: Path) -> list[str]:
    """Rerun a figure as its provenance records it, and list the differences."""
    saved = read_provenance(name, folder)
    # Up to release 1.2.0, a provenance has only the parameters that were changed.
    parameters = saved.get("notebook_parameters", saved.get("changes", {})) | HOW_TO_RUN
    parameters |= {"drops": saved["drops"], "seed": saved["seed"]}
    with tempfile.TemporaryDirectory() as scratch:
        if plan := saved.get("site_plan"):
            parameters["site_plan"] = _saved_plan(plan, Path(scratch, "plan.txt"))
        make_figures([name], Path(scratch), **parameters)
        return compare(name, folder, Path(scratch))
