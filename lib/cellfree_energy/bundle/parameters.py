"""A notebook's parameters: the names that it declares, and their values in its namespace."""

import copy
import difflib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..model import checks
from ..model.scenario import SETTINGS

# These say how an experiment runs, and not what it is.
RUN_OPTIONS = (
    *("drops", "seed", "output_dir", "workers", "cache", "scheduler", "site_plan"),
    *("save_runs", "save_panels"),
)
FIRST = "_names_at_the_first_start"  # our note in a notebook's namespace


def plain_names(namespace: Mapping[str, Any]) -> list[str]:
    """The names that had plain values when this was first asked in a kernel.

    Those are the parameters. Later, the variables of other cells would be among them.
    """
    return namespace.get(FIRST) or _plain_now(namespace)


def _plain_now(namespace: Mapping[str, Any]) -> list[str]:
    def is_plain(value: Any) -> bool:
        if isinstance(value, list | tuple):
            return bool(value) and all(map(is_plain, value))
        return isinstance(value, str | int | float | range | np.number | np.ndarray | None)

    public = [name for name in namespace if not name.startswith(("_", "PAPERMILL_"))]
    return [name for name in public if name != "In" and is_plain(namespace[name])]


def refuse_unknown(namespace: dict[str, Any], known: Collection[str]) -> None:
    """Raise for a parameter that is not `known`. papermill would only remark on it.

    After a kernel's first start, only a name that nearly spells a known one can be told from the
    variables of other cells.
    """
    is_first = FIRST not in namespace
    for name in _plain_now(namespace):
        close = difflib.get_close_matches(name.lower(), known, 1, 0.6 if is_first else 0.9)
        if name not in known and (close or is_first):
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(
                f"unknown parameter {name!r}.{hint} In JupyterLab, correct it and restart the "
                f"kernel. Allowed: {', '.join(known)}"
            )
    namespace[FIRST] = plain_names(namespace)


class Parameters:
    """The `values` that a run has read, and the namespace in which they must stay as they are."""

    def __init__(self, namespace: dict[str, Any], own: Collection[str] | None) -> None:
        own = plain_names(namespace) if own is None else own
        self.namespace, self.names = namespace, list(dict.fromkeys([*own, *RUN_OPTIONS, *SETTINGS]))
        refuse_unknown(namespace, self.names)
        self.values = copy.deepcopy(self._read())

    def refuse_if_changed(self) -> None:
        then, now = self.values, self._read()
        if changed := [name for name in self.names if repr(now.get(name)) != repr(then.get(name))]:
            raise RuntimeError(
                f"{' and '.join(changed)} changed after this run was started. Set it in the "
                "parameters cell, then run the cell with Experiment.start and those below it"
            )

    def _read(self) -> dict[str, Any]:
        """The values, of which papermill may have passed a list, a flag or a number as text."""
        given = {name: self.namespace[name] for name in self.names if name in self.namespace}
        paths = "output_dir", "cache", "scheduler", "site_plan"
        return {k: v if k in paths else checks.parse_list(k, v) for k, v in given.items()}
