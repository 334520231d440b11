"""A running notebook's parameters: those that it declares, and those that papermill injected."""

import ast
import difflib
import json
import sys
import warnings
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from ..model import checks
from ..model.scenario import SETTINGS
from . import NOTEBOOKS

# These say how an experiment runs, and not what it is.
RUN_OPTIONS = (
    *("drops", "seed", "output_dir", "workers", "cache", "scheduler", "site_plan"),
    *("save_runs", "save_panels"),
)
# These are recorded, but move no saved number at a given count of networks.
HARMLESS = ("example", "most_drops")
INJECTED = "# Parameters\n"  # starts papermill's cell, which follows the parameters cell

Assigned = dict[str, str]  # each name that a cell sets, and the code of its value


def assigned(cell: str) -> Assigned:
    """What a cell assigns, however its lines are spelled."""
    try:
        statements = ast.parse(cell).body
    except SyntaxError:
        return {}
    found: Assigned = {}
    for statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            targets = statement.targets if isinstance(statement, ast.Assign) else [statement.target]
            names = [n.id for one in targets for n in ast.walk(one) if isinstance(n, ast.Name)]
            found |= dict.fromkeys(names, ast.unparse(statement.value))
    return {name: code for name, code in found.items() if not name.startswith("PAPERMILL_")}


def as_last_run() -> tuple[Assigned, Assigned]:
    """The parameters cell as it was last run, and what papermill's cell has injected since.

    A kernel sees no tags. So the parameters cell is the first that sets `seed`, and a later cell
    is another run of it only if it sets all its options and most of its names again.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    own: Assigned = {}
    injected: Assigned = {}
    own_has_heading = False
    for cell in shell.user_ns["In"] if shell else []:
        names, has_heading = assigned(cell), cell.startswith(INJECTED)
        options = {"seed", *own.keys() & RUN_OPTIONS}
        again = options <= names.keys() and len(names.keys() & own) > len(own.keys() - names)
        if (again and (own_has_heading or not has_heading)) or (not own and "seed" in names):
            own, injected, own_has_heading = names, {}, has_heading
        elif own and has_heading:
            injected = names
    return own, injected


def _names_in_the_cell(parameters: Mapping[str, Any]) -> list[str]:
    if own := as_last_run()[0]:
        return list(own)
    # Without a history, as under nbval, a cell is the names set between two functions or classes.
    public = (name for name in parameters if not name.startswith("_"))
    between = (list(names) for _, names in groupby(public, lambda name: callable(parameters[name])))
    return next((names for names in between if "seed" in names), [])


def declared(notebook: str) -> list[str]:
    """The parameters of one of our notebooks. A notebook of the user's own has none here."""
    path = NOTEBOOKS / f"{notebook}.ipynb"
    cells = json.loads(path.read_bytes())["cells"] if path.exists() else []
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    return [name for cell in tagged for name in assigned("".join(cell["source"]))]


def recorded(notebook: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The values of all parameters but the run's options, as JSON will give them back."""
    names = [*declared(notebook), *as_last_run()[0]] or _names_in_the_cell(parameters)
    names = [name for name in [*names, *SETTINGS] if name in parameters and name not in RUN_OPTIONS]
    values = {name: checks.parse_list(name, parameters[name]) for name in names}
    return json.loads(json.dumps(values, default=_plain))


def _plain(value: Any) -> Any:
    is_numbers = isinstance(value, np.generic) or checks.is_sequence(value)
    return np.asarray(value).tolist() if is_numbers else str(value)


def refuse_if_changed(since: tuple[Assigned, Assigned]) -> None:
    """Raise if the parameters cell has been run with other values than `as_last_run` once gave."""
    then, now = (own | injected for own, injected in (since, as_last_run()))
    if then and (changed := [name for name in now if now[name] != then.get(name)]):
        raise RuntimeError(
            f"the parameters cell was run again with another {' and '.join(changed)}, which this "
            "run has not read. Run the cell with Experiment.start next, and then those below it"
        )


def warn_of_slips(parameters: Mapping[str, Any]) -> None:
    """Warn of a name in the parameters cell that differs from a parameter by case or one slip."""
    known = [*SETTINGS, *RUN_OPTIONS]
    for name in _names_in_the_cell(parameters):
        meant = [other for other in known if _is_slip(name.lower(), other)]
        if meant and name not in known:
            warnings.warn(f"{name!r} is no parameter. Did you mean {meant[0]!r}?", stacklevel=3)
        known.append(name)  # it may be a parameter of this notebook alone


def _is_slip(name: str, meant: str) -> bool:
    alike = difflib.SequenceMatcher(None, name, meant).ratio() >= 0.8
    return sorted(name) == sorted(meant) or (alike and abs(len(name) - len(meant)) <= 1)


def reject_unknown_parameters() -> list[str]:
    """The names that papermill injected. Raise if one is unknown, of which papermill only warns."""
    allowed, injected = as_last_run()
    for name in injected:
        if name not in allowed:
            close = difflib.get_close_matches(name, allowed, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"unknown parameter {name!r}.{hint} Allowed: {', '.join(allowed)}")
    return list(injected)
