"""A running notebook's parameters: those that it declares, and those that papermill injected."""

import difflib
import re
import sys
import warnings
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from ..model.scenario import SETTINGS

# These say how an experiment runs, and not what it is.
RUN_OPTIONS = (
    *("drops", "seed", "output_dir", "workers", "cache", "scheduler", "site_plan"),
    *("save_runs", "save_panels"),
)
INJECTED = "# Parameters\n"  # starts papermill's cell, which follows the parameters cell
ASSIGNED = re.compile(r"^(?!PAPERMILL_)(\w+) *= ", re.MULTILINE)


def _cells() -> list[str]:
    """The cells that this notebook has run so far."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell.user_ns["In"] if shell else []


def warn_of_slips(parameters: Mapping[str, Any]) -> None:
    """Warn of a name in the parameters cell that differs from a parameter by case or one slip."""
    cells = [cell for cell in _cells() if cell and not cell.startswith(INJECTED)]
    # Without a history, as under nbval, a cell is the names set between two functions or classes.
    public = (name for name in parameters if not name.startswith("_"))
    between = (list(names) for _, names in groupby(public, lambda name: callable(parameters[name])))
    typed: list[str] = []
    for names in map(ASSIGNED.findall, cells) if cells else between:
        if {"drops", "seed"} <= set(names):  # the parameters cell, as it was last run
            typed = names
    known = [*SETTINGS, *RUN_OPTIONS]
    for name in typed:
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
    declared = ASSIGNED.findall("\n".join(cells[: injected[0]])) if injected else []
    names = ASSIGNED.findall(cells[injected[-1]]) if declared else []
    for name in names:
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"unknown parameter {name!r}.{hint} Allowed: {', '.join(declared)}")
    return names
