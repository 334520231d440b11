"""Walk a MATLAB file of version 7.3, which is HDF5 with every array's axes reversed.

A struct is a group. A cell array, and each field of a struct array, is an array of references.
"""

import io
import math
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from ..model.network import Array
from .matlab import Damaged, dense
from .sizes import MAX_VALUES
from .workspace import MAX_DEPTH, Entry, Path

MAX_ELEMENTS = 1_000_000  # of a cell array that is looked into


def entries(content: bytes, names: Collection[str]) -> Iterator[Entry]:
    seen = set()  # so that containers which refer to each other are walked once

    def walk(node: Any, path: Path, depth: int) -> Iterator[Entry]:
        if not _is_container(node) or depth > MAX_DEPTH or node.id in seen:
            yield Entry(path, _shape(node), partial(_values, node))
            return
        seen.add(node.id)
        if isinstance(node, h5py.Group):
            for name in node:
                if not name.startswith("#") and (member := _member(node, name)) is not None:
                    yield from walk(member, (*path, name), depth + 1)
            return
        of_interest = path[-1] in names
        for reference in _read(node, MAX_ELEMENTS).ravel():
            element = node.file[reference]
            yield from walk(element, path, depth + 1)
            of_interest |= _is_container(element)
            if not of_interest and 0 not in _shape(element):
                break

    with h5py.File(io.BytesIO(content), "r") as file:
        yield from walk(file["/"], (), 0)


def _member(group: h5py.Group, name: str) -> Any:
    """None for a link, which could lead to another file."""
    return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None


def _is_container(node: Any) -> bool:
    if isinstance(node, h5py.Dataset):
        return bool(h5py.check_ref_dtype(node.dtype)) and _is_safe(node, MAX_ELEMENTS)
    return isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs


def _shape(node: Any) -> tuple[int, ...]:
    if "MATLAB_sparse" in node.attrs:
        return int(node.attrs["MATLAB_sparse"]), _member(node, "jc").size - 1
    if not isinstance(node, h5py.Dataset) or node.attrs.get("MATLAB_empty"):
        return 0, 0
    return (node.shape or ())[::-1]


def _values(node: Any) -> Array:
    shape = _shape(node)
    if not (size := math.prod(shape)):
        return np.array([])
    if "MATLAB_sparse" in node.attrs:
        rows, starts, values = (
            np.array([], int) if part is None else _numbers(part, 2 * size + 1).ravel()
            for part in (_member(node, name) for name in ("ir", "jc", "data"))
        )
        return dense(shape, rows, starts, values)
    if node.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_object_decode" in node.attrs:
        return np.array("text")
    return _numbers(node, size).T


def _numbers(dataset: h5py.Dataset, most: int) -> Array:
    if dataset.dtype.names == ("real", "imag") and dataset.dtype.itemsize <= 16:
        parts = _read(dataset, most)
        return parts["real"] + 1j * parts["imag"]
    return _read(dataset, most) if dataset.dtype.kind in "biufc" else np.array("text")


def _is_safe(dataset: h5py.Dataset, most: int) -> bool:
    """Does it keep its values in this file, and take no more memory than `most` of them?"""
    small = (dataset.size or 0) <= most and math.prod(dataset.chunks or ()) <= MAX_VALUES
    return small and not dataset.external and not dataset.is_virtual


def _read(dataset: h5py.Dataset, most: int) -> Array:
    if not _is_safe(dataset, most):
        raise Damaged("an array lies in another file, or is larger than it declares")
    return np.asarray(dataset[()])
