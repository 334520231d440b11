"""A running notebook's parameters: those that it declares, and those that papermill injected."""

import difflib
import re
import sys
from dataclasses import fields

from ..model.scenario import Scenario

SETTINGS = [setting.name for setting in fields(Scenario)]
# These say how an experiment runs, and not what it is.
RUN_OPTIONS = (
    *("drops", "seed", "output_dir", "workers", "cache", "scheduler", "site_plan"),
    *("save_runs", "save_panels"),
)
ASSIGNED = re.compile(r"^(?!PAPERMILL_)(\w+) *= ", re.MULTILINE)


def reject_unknown_parameters() -> list[str]:
    """The names that papermill injected. Raise if one is unknown, of which papermill only warns."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cells = shell.user_ns["In"] if shell else []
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
