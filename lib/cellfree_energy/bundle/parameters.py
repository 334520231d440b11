"""A running notebook's parameters: those that it declares, and those that papermill injected."""

import difflib
import json
import re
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
ASSIGNED = re.compile(r"^(?!PAPERMILL_)(\w+) *= ", re.MULTILINE)


def _cells() -> list[str]:
    """The cells that this notebook has run so far."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell.user_ns["In"] if shell else []


def _last_parameters_cell(parameters: Mapping[str, Any]) -> list[str]:
    """The names in the parameters cell, as it was last run. It is the one that sets `seed`."""
    cells = [cell for cell in _cells() if cell and not cell.startswith(INJECTED)]
    # Without a history, as under nbval, a cell is the names set between two functions or classes.
    public = (name for name in parameters if not name.startswith("_"))
    between = (list(names) for _, names in groupby(public, lambda name: callable(parameters[name])))
    groups = map(ASSIGNED.findall, cells) if cells else between
    return next((names for names in reversed(list(groups)) if "seed" in names), [])


def declared(notebook: str) -> list[str]:
    """The parameters of one of our notebooks. A notebook of the user's own has none here."""
    path = NOTEBOOKS / f"{notebook}.ipynb"
    cells = json.loads(path.read_bytes())["cells"] if path.exists() else []
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    return [name for cell in tagged for name in ASSIGNED.findall("".join(cell["source"]))]


def recorded(notebook: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The values of all parameters but the run's options, as JSON will give them back."""
    names = declared(notebook) or [*_last_parameters_cell(parameters), *SETTINGS]
    names = [name for name in names if name in parameters and name not in RUN_OPTIONS]
    values = {name: checks.parse_list(name, parameters[name]) for name in names}
    return json.loads(json.dumps(values, default=_plain))


def _plain(value: Any) -> Any:
    is_numbers = isinstance(value, np.generic) or checks.is_sequence(value)
    return np.asarray(value).tolist() if is_numbers else str(value)


def warn_of_slips(parameters: Mapping[str, Any]) -> None:
    """Warn of a name in the parameters cell that differs from a parameter by case or one slip."""
    known = [*SETTINGS, *RUN_OPTIONS]
    for name in _last_parameters_cell(parameters):
        meant = [other for other in known if _is_slip(name.lower(), other)]
        if meant and name not in known:
            warnings.warn(f"{name!r} is no parameter. Did you mean {meant[0]!r}?", stacklevel=3)
        known.append(name)  # it may be a parameter of this notebook alone


def _is_slip(name: str, meant: str) -> bool:
    alike = difflib.SequenceMatcher(None, name, meant).ratio() >= 0.8
    return sorted(name) == sorted(meant) or (alike and abs(len(name) - len(meant)) <= 1)


def reject_unknown_parameters() -> list[str]:
    """The names that papermill injected. Raise if one is unknown, of which papermill only warns."""
    cells = _cells()
    injected = [i for i, cell in enumerate(cells) if cell.startswith(INJECTED)]
    allowed = ASSIGNED.findall("\n".join(cells[: injected[0]])) if injected else []
    names = ASSIGNED.findall(cells[injected[-1]]) if allowed else []
    for name in names:
        if name not in allowed:
            close = difflib.get_close_matches(name, allowed, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"unknown parameter {name!r}.{hint} Allowed: {', '.join(allowed)}")
    return names
