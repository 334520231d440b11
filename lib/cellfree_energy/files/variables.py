"""Between the named arrays of a file and the networks that they hold."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any

from ..model import checks
from ..model.network import Array, Network, as_array, real_array
from .shapes import Arrays, stacked
from .sizes import OVERHEAD, check_total

Variables = Mapping[str, Any]
FORMAT, WITH_SERVING = 1, 2  # the latter keeps an older reader from ignoring `serving`
NAMES = ["format", *(field.name for field in fields(Network))]
REQUIRED = [field.name for field in fields(Network) if field.default is MISSING]
ONLY_GAINS = (
    "If all you have is an M×K matrix of gains, a network also needs the pilots and the gains "
    "among APs and among users. docs/files.md has a short recipe, under 'From a matrix of gains'"
)


class Setups(list[Array]):
    """A variable that has an array of its own for each setup, as a cell array has."""


def networks_from(variables: Variables, first_pilot: int, file: str) -> list[Network]:
    """One network for each setup. Pilots count from `first_pilot`, unless one is below that."""
    _check_format(variables)
    if missing := [name for name in REQUIRED if variables.get(name) is None]:
        held = ", ".join([name for name in variables if name != "format"][:30]) or "no variables"
        advice = f". {ONLY_GAINS}" if {"user_user", "ap_ap"} <= set(missing) else ""
        raise ValueError(
            f"missing {', '.join(missing)}; a network needs {', '.join(REQUIRED)} in one place, "
            f"and this file holds {held}{advice}"
        )
    given = {name: variables[name] for name in NAMES[1:] if variables.get(name) is not None}
    parts = {n: v if isinstance(v, Setups) else [as_array(n, v)] for n, v in given.items()}
    pilots = [real_array("pilot", pilot) for pilot in parts["pilot"]]
    offset = first_pilot if all((pilot >= first_pilot).all() for pilot in pilots) else 0
    parts["pilot"] = [pilot - offset for pilot in pilots]
    setups = _each_setup(parts, variables.get("format") is not None, file)
    return [Network(**arrays) for arrays in setups]


def _each_setup(parts: Mapping[str, Sequence[Array]], ours: bool, file: str) -> list[Arrays]:
    """`parts` has each variable's one array, or its arrays from the cells of a cell array.

    `ours` says that the file has `format`.
    """
    cells = max(map(len, parts.values()))
    for name, arrays in parts.items():
        if len(arrays) not in (1, cells):
            raise ValueError(f"{name} has {len(arrays)} setups, but another variable has {cells}")
        if len(arrays) > 1 and any(array.squeeze().ndim > 2 for array in arrays):
            raise ValueError(f"each element of {name} must hold one setup, and not several")
    listed = [parts[name] for name in REQUIRED if len(parts[name]) > 1]
    filled = [i for i in range(cells) if not listed or any(arrays[i].size for arrays in listed)]
    if not filled:
        raise ValueError(f"all {cells} elements are empty")
    if empty := sorted(set(range(1, cells + 1)) - {i + 1 for i in filled}):
        which = f"{empty} of {cells}, counted from 1"
        warnings.warn(f"{file}: left out the empty elements {which}", stacklevel=2)
    setups: list[Arrays] = []
    for cell in filled:
        here = {name: arrays[cell % len(arrays)] for name, arrays in parts.items()}
        stacks = stacked({n: a for n, a in here.items() if a.size or n in REQUIRED}, ours)
        depth = stacks["pilot"].shape[-1]
        if cells > 1 and depth not in (1, cells):
            raise ValueError(f"some variables have {depth} setups, and others {cells}")
        for index in range(depth) if cells == 1 else [cell % depth]:
            setups.append({name: stack[..., index] for name, stack in stacks.items()})
    check_total(sum(OVERHEAD + sum(setup[name].size for name in REQUIRED) for setup in setups))
    return setups


def _check_format(variables: Variables) -> None:
    if variables.get("format") is None:
        return
    version = real_array("format", variables["format"]).ravel().tolist()
    if len(version) == 1 and version[0] > WITH_SERVING:
        raise ValueError(
            f"the file has format {version[0]:g}, which is newer than this version reads "
            f"(format {WITH_SERVING}); upgrade cellfree-energy"
        )
    if version not in ([FORMAT], [WITH_SERVING]):
        checks.refuse("format", f"{FORMAT} or {WITH_SERVING}", variables["format"])
    if version == [FORMAT] and variables.get("serving") is not None:
        raise ValueError(f"a network with serving has format {WITH_SERVING}, and not {FORMAT}")
