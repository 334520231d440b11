"""Pick one network's variables out of a saved workspace, whatever else it holds.

A reader walks the file and yields an `Entry` for each array. It looks into structs and cells, so
the elements of a cell array or a struct array are entries of the same path: one for each setup.
"""

import math
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..model.network import Array
from .sizes import OVERHEAD, Refusal, check_shapes, check_total
from .variables import REQUIRED, Setups

MAX_DEPTH = 6  # of structs and cells within each other
Path = tuple[str, ...]  # a variable's name, and then the fields that lead to an array


class Entry(NamedTuple):
    path: Path
    shape: tuple[int, ...]
    read: Callable[[], Array]  # valid until the walk goes on
    copy: int = 0  # a variable with a higher number replaces one of the same name


Walk = Callable[[], Iterable[Entry]]


def network_variables(walk: Walk, names: Collection[str]) -> dict[str, Any]:
    """The arrays of these names from one place, and None under every other path of the file.

    A place is the top level or a struct. The file is walked twice, so that all shapes are known
    before anything is allocated.
    """
    latest, shapes = _survey(walk, names)
    counts = {
        place: sum((*place, name) in shapes for name in REQUIRED)
        for place in sorted({(), *(path[:-1] for path in shapes)})
    }
    whole = [place for place, count in counts.items() if count == len(REQUIRED)]
    places = whole or [max(counts, key=counts.__getitem__)]  # the latter, to say what is missing
    wanted = {
        path: found
        for path, found in shapes.items()
        if path[:-1] in places
        and found
        and (path[-1] != "format" or max(map(math.prod, found)) == 1)
    }
    for path, found in wanted.items():
        for shape in set(found):
            check_shapes({path[-1]: shape})
    check_total(sum(math.prod(shape) for found in wanted.values() for shape in found))

    read: dict[Path, dict[str, Setups]] = {place: {} for place in places}
    for path, _, values, copy in walk():
        if path in wanted and copy == latest[path[0]]:
            read[path[:-1]].setdefault(path[-1], Setups()).append(values())
        elif path in read and copy == latest[path[0]]:  # a cell among structs that is no struct
            for name in (field[-1] for field in wanted if field[:-1] == path):
                read[path].setdefault(name, Setups()).append(np.array([]))
    first, *others = places
    for other in others:
        if not all(_same(read[first][name], read[other][name]) for name in REQUIRED):
            raise Refusal(
                f"{_called(first)} and {_called(other)} each hold a network, and they differ; "
                "save only one of them"
            )
    variables: dict[str, Any] = {n: a[0] if len(a) == 1 else a for n, a in read[first].items()}
    if numbers := [a for a in read[first].get("format", []) if a.size and a.dtype.kind in "iuf"]:
        variables["format"] = numbers[0]
    else:  # a variable of the user's that happens to have this name
        variables.pop("format", None)
    return dict.fromkeys(".".join(path) for path in shapes if path != ("format",)) | variables


def _survey(walk: Walk, names: Collection[str]) -> tuple[dict[str, int], dict[Path, list[Any]]]:
    """Each variable's last copy, and all paths within those, with the shapes of the named ones."""
    latest: dict[str, int] = {}
    shapes: dict[Path, list[Any]] = {}
    for path, shape, _, copy in walk():
        if latest.setdefault(path[0], copy) != copy:
            latest[path[0]] = copy
            shapes = {old: found for old, found in shapes.items() if old[0] != path[0]}
        found = shapes.setdefault(path, [])
        if path[-1] in names:
            found.append(shape)
            check_total(len(found) * OVERHEAD)
    return latest, shapes


def _same(a: Setups, b: Setups) -> bool:
    pairs = zip(a, b, strict=False)
    return len(a) == len(b) and all(np.array_equal(x.squeeze(), y.squeeze()) for x, y in pairs)


def _called(place: Path) -> str:
    return f"the struct {'.'.join(place)!r}" if place else "the top level"
