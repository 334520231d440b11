"""A running notebook's parameters: those that it declares, and those that papermill injected."""

import difflib
import re
import sys
import warnings
from collections.abc import Collection
from dataclasses import fields

from ..model.scenario import Scenario

SETTINGS = [setting.name for setting in fields(Scenario)]
# These say how an experiment runs, and not what it is.
RUN_OPTIONS = (
    *("drops", "seed", "output_dir", "workers", "cache", "scheduler", "site_plan"),
    *("save_runs", "save_panels"),
)
ASSIGNED = re.compile(r"^(?!PAPERMILL_)(\w+) *= ", re.MULTILINE)


def _cells() -> list[str]:
    """The cells that this notebook has run so far."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell.user_ns["In"] if shell else []


def warn_of_slips(names: Collection[str]) -> None:
    """Warn of a name in the parameters cell that differs from a parameter by case or one slip."""
    cells = [ASSIGNED.findall(cell) for cell in _cells()]
    typed = {name for cell in cells if "seed" in cell for name in cell} or set(names)
    known = [*SETTINGS, *RUN_OPTIONS]
    for name in names:  # the notebook's own parameters come before any slip of theirs
        for other in known if name not in known else []:
            alike = difflib.SequenceMatcher(None, name.lower(), other).ratio() >= 0.8
            slip = sorted(name) == sorted(other) or (alike and abs(len(name) - len(other)) <= 1)
            if name.lower() == other or (slip and name in typed):
                warnings.warn(f"{name!r} is no parameter. Did you mean {other!r}?", stacklevel=3)
                break
        else:
            known += [name] if name in typed else []


def reject_unknown_parameters() -> list[str]:
    """The names that papermill injected. Raise if one is unknown, of which papermill only warns."""
    cells = _cells()
    # papermill's cell starts with this comment, and follows the parameters cell.
    injected = [i for i, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    declared = ASSIGNED.findall("\n".join(cells[: injected[0]])) if injected else []
    names = ASSIGNED.findall(cells[injected[-1]]) if declared else []
    for name in names:
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"unknown parameter {name!r}.{hint} Allowed: {', '.join(declared)}")
    return names
