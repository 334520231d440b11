"""A running notebook's parameters: those that it declares, and those that papermill injected."""

import ast
import difflib
import sys
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..model import checks
from ..model.scenario import Scenario

SETTINGS = [one.name for one in fields(Scenario)]
# These say how an experiment runs, and not what it is.
RUN_OPTIONS = (
    *("drops", "seed", "output_dir", "workers", "cache", "scheduler", "site_plan"),
    *("save_runs", "save_panels"),
)


def _assignments(cell: str) -> dict[str, ast.expr]:
    try:
        statements = ast.parse(cell).body
    except SyntaxError:  # a cell that the user has since corrected
        return {}
    return {
        target.id: statement.value
        for statement in statements
        if isinstance(statement, ast.Assign)
        for target in statement.targets
        if isinstance(target, ast.Name)
    }


def _declared_and_injected() -> tuple[dict[str, ast.expr], list[str]]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    cells = shell.user_ns["In"] if shell else []
    # papermill's cell starts with this comment, and follows the parameters cell.
    injected = [i for i, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    if not injected:
        return {}, []
    # It may have been edited and run again since, so look back for the parameters cell.
    earlier = (_assignments(cells[i - 1]) for i in reversed(injected) if i - 1 not in injected)
    declared = next((one for one in earlier if "seed" in one), {})
    names = [
        name for name in _assignments(cells[injected[-1]]) if not name.startswith("PAPERMILL_")
    ]
    return (declared, names) if "seed" in declared else ({}, [])


def reject_unknown_parameters() -> None:
    """Raise if papermill injected a name that the parameters cell lacks. It only warns itself."""
    declared, injected = _declared_and_injected()
    for name in injected:
        if name not in declared:
            close = difflib.get_close_matches(name, declared, n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"unknown parameter {name!r}.{hint} Allowed: {', '.join(declared)}")


def overridden(values: Mapping[str, Any]) -> dict[str, Any]:
    """The injected parameters, other than run options, that differ from the notebook's own."""
    declared, injected = _declared_and_injected()
    given = {name: checks.parse_list(name, values[name]) for name in injected}
    return {
        name: value
        for name, value in given.items()
        if name not in RUN_OPTIONS and value != eval(ast.unparse(declared[name]), dict(values))
    }
