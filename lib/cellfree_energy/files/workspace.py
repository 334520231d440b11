"""Pick the variables of a network, or of several, out of a loaded MATLAB workspace."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .sizes import check_shapes, check_total
from .variables import NAMES, REQUIRED, Setups, Variables

Path = tuple[str, ...]  # a variable's name, and then the fields that lead to an array


def network_variables(workspace: Variables) -> Variables:
    """The network's arrays from one place, and None under every other path of the file.

    A place is the top level or a struct.
    """
    leaves = list(_leaves(workspace, ()))
    paths = dict.fromkeys(path for path, _ in leaves)
    counts = {
        place: sum((*place, name) in paths for name in REQUIRED)
        for place in sorted({(), *(path[:-1] for path in paths)})
    }
    whole = [place for place, count in counts.items() if count == len(REQUIRED)]
    first, *others = whole or [max(counts, key=counts.__getitem__)]  # to say what is missing
    found = _variables_in(first, leaves)
    for place in others:
        other = _variables_in(place, leaves)
        if not all(_same(found[name], other[name]) for name in REQUIRED):
            a, b = (f"the struct {'.'.join(p)!r}" if p else "the top level" for p in (first, place))
            raise ValueError(f"{a} and {b} each hold a network, and they differ; save only one")
    numbers = [one for one in found.pop("format", []) if one.size == 1 and one.dtype.kind in "iuf"]
    version = numbers[0] if numbers else None  # anything else of that name is the user's own
    return dict.fromkeys(map(".".join, paths)) | found | {"format": version}


def _leaves(value: Any, path: Path) -> Iterator[tuple[Path, Any]]:
    """Each array with its path. The elements of a cell array or a struct array share theirs."""
    if isinstance(value, dict):
        for name, field in value.items():
            yield from _leaves(field, (*path, name))
    elif isinstance(value, np.ndarray) and value.dtype.hasobject and value.size:
        fields = value.dtype.names
        for one in value.ravel("F"):
            yield from _leaves({name: one[name] for name in fields} if fields else one, path)
    else:
        yield path, value


def _variables_in(place: Path, leaves: list[tuple[Path, Any]]) -> dict[str, Setups]:
    found = {path[-1]: Setups() for path, _ in leaves if path[:-1] == place and path[-1] in NAMES}
    values = 0
    for path, value in leaves:
        if path == place:  # a cell among structs that was never filled
            for setups in found.values():
                setups.append(np.array([]))
        elif path[:-1] == place and path[-1] in found:
            if issparse(value):
                check_shapes({path[-1]: value.shape})
                check_total(values := values + value.shape[0] * value.shape[1])
                value = value.toarray().astype(float)
            found[path[-1]].append(np.asarray(value))
    return found


def _same(a: Setups, b: Setups) -> bool:
    pairs = zip(a, b, strict=False)
    return len(a) == len(b) and all(np.array_equal(x.squeeze(), y.squeeze()) for x, y in pairs)
