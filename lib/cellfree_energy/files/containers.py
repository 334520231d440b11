"""Named arrays to and from JSON, .npz and .mat. Nothing here unpickles or runs a file's content."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.lib import format as npy

from . import matlab
from .sizes import MAX_VALUES, check_shapes
from .text import decode

Variables = Mapping[str, Any]
OPTIONAL = "_m", "_rad"  # the endings of the variables that a network may lack
RESAVE = "In MATLAB or Octave, load it and resave it with: save('network.mat', '-v7')"


def read_json(content: bytes, names: Collection[str]) -> Variables:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        for name in names:
            if keys.count(name) > 1:
                raise ValueError(f"{name} is given twice")
        return dict(pairs)

    # Text takes far more memory to read than an array does, so it has half the limit.
    if sum(map(content.count, b",[{")) > MAX_VALUES // 2:
        raise ValueError(f"the file is too large: JSON may hold {MAX_VALUES // 2:,} values")
    try:
        variables = json.loads(decode(content), object_pairs_hook=once_each)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is not valid JSON: {error}") from None
    if not isinstance(variables, dict) or "format" not in variables:
        raise ValueError('a network in JSON is one object, with "format": 1')
    return variables


def read_npz(content: bytes, names: Collection[str]) -> Variables:
    if not content.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(content)):
        raise ValueError("this is not a whole .npz archive; write one with numpy.savez")
    with _explained("the archive"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    members = {member.removesuffix(".npy"): member for member in archive.namelist()}
    shapes = {}
    for name in filter(members.__contains__, names):
        with _explained(name), archive.open(members[name]) as file:
            start = io.BytesIO(file.read(2**16))  # a header that claims more is damaged
            first = npy.read_magic(start) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
                start
            )
        if dtype.hasobject and shape == () and name.endswith(OPTIONAL):
            continue  # numpy.savez stores None like this
        if dtype.hasobject:
            raise ValueError(
                f"{name} holds Python objects, which are never unpickled; "
                "save it as an array of numbers"
            )
        if dtype.kind not in "biufc":
            raise ValueError(f"{name} must hold numbers only, with no text, null or NaN")
        shapes[name] = shape
    check_shapes(shapes)
    variables: dict[str, Any] = dict.fromkeys(members)
    for name in shapes:
        with _explained(name), archive.open(members[name]) as file:
            variables[name] = npy.read_array(file, allow_pickle=False)
    return variables


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(f"{what} cannot be read: {error}") from None


def read_mat(content: bytes, names: Collection[str]) -> Variables:
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")) or content[512:516] == b"\x89HDF":
        raise ValueError(f"this is a MATLAB v7.3 (HDF5) file, which is not supported. {RESAVE}")
    if content.startswith((b"# Created by Octave", b"# name:")):
        raise ValueError(
            f"this is in Octave's text format, which its save writes by default. {RESAVE}"
        )
    try:
        if 0 in content[:4]:
            return _read_mat_4(content, names)
        if content[126:128] not in (b"IM", b"MI"):
            raise matlab.Damaged("it has no MATLAB header")
        return matlab.read_variables(content, names)
    except (matlab.Damaged, zlib.error) as error:
        raise ValueError(
            f"this is not a readable .mat file, or is damaged ({error}). {RESAVE}"
        ) from None


def _read_mat_4(content: bytes, names: Collection[str]) -> Variables:
    """Version 4 has no compression and no structs, and scipy reads it safely."""
    from scipy.io import loadmat
    from scipy.sparse import issparse

    with _explained("this .mat file"):
        variables = loadmat(io.BytesIO(content))
    wanted = {name: variables[name] for name in names if name in variables}
    check_shapes({name: one.shape for name, one in wanted.items()})
    return dict.fromkeys(variables) | {
        n: a.toarray() if issparse(a) else a for n, a in wanted.items()
    }


def write_json(variables: Variables) -> bytes:
    """Floats keep every digit. NaN and infinity, which JSON lacks, become null."""

    def plain(value: Any) -> Any:
        array = np.asarray(value)
        if array.dtype.kind == "f":
            array = np.where(np.isfinite(array), array, np.array(None))
        return array.tolist()

    return json.dumps({name: plain(value) for name, value in variables.items()}).encode() + b"\n"


def write_npz(variables: Variables) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **variables)
    return buffer.getvalue()


def write_mat(variables: Variables) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, dict(variables), do_compression=True, oned_as="column")
    return buffer.getvalue()


READERS: dict[str, Callable[[bytes, Collection[str]], Variables]] = {
    ".json": read_json,
    ".npz": read_npz,
    ".mat": read_mat,
}
WRITERS = {".json": write_json, ".npz": write_npz, ".mat": write_mat}
