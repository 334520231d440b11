"""Named arrays to and from JSON, .npz and .mat. Nothing here unpickles or runs a file's content."""

import io
import json
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numpy.lib import format as npy

from . import matlab
from .sizes import Refusal, check_json
from .text import decode
from .variables import Variables as Variables
from .workspace import Entry, network_variables

OPTIONAL = "_m", "_rad"  # the endings of the variables that a network may lack
RESAVE = "In MATLAB or Octave, load it and resave it with: save('network.mat', '-v7')"


def read_json(content: bytes, names: Collection[str]) -> Variables:
    keys: list[str] = []  # those of the object that ends last, which is the top level

    def note_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys[:] = [key for key, _ in pairs]
        return dict(pairs)

    check_json(content)
    try:
        variables = json.loads(decode(content), object_pairs_hook=note_keys)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"this is not valid JSON: {error}") from None
    if not isinstance(variables, dict) or "format" not in variables:
        raise ValueError('a network in JSON is one object, with "format": 1')
    for name in names:
        if keys.count(name) > 1:
            raise ValueError(f"{name} is given twice")
    return variables


def read_npz(content: bytes, names: Collection[str]) -> Variables:
    if not content.startswith(b"PK") or not zipfile.is_zipfile(io.BytesIO(content)):
        raise ValueError("this is not a whole .npz archive; write one with numpy.savez")
    with _explained("the archive is damaged ({})"):
        return network_variables(partial(_entries_of_npz, content, names), names)


def _entries_of_npz(content: bytes, names: Collection[str]) -> Iterator[Entry]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member in dict.fromkeys(archive.namelist()):
        if (name := member.removesuffix(".npy")) not in names:
            yield Entry((name,), (), partial(np.array, []))
            continue
        start = io.BytesIO(archive.open(member).read(2**16))  # no sound header is longer
        first = npy.read_magic(start) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(start)
        if dtype.kind in "biufc":
            yield Entry((name,), shape, partial(npy.read_array, archive.open(member)))
        elif not dtype.hasobject or name == "format":
            yield Entry((name,), (), partial(np.array, "text"))
        elif shape or not name.endswith(OPTIONAL):  # numpy.savez stores None as one object
            advice = "save it as an array of numbers"
            raise Refusal(f"{name} holds Python objects, which are never unpickled; {advice}")


@contextmanager
def _explained(message: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(message.format(error)) from None


def read_mat(content: bytes, names: Collection[str]) -> Variables:
    if content.startswith((b"# Created by Octave", b"# name:", b"\x89HDF")):
        raise ValueError(
            "this is in Octave's text format, which its save writes by default, or in its HDF5 "
            f"format. {RESAVE}"
        )
    with _explained(f"this is not a readable .mat file, or is damaged ({{}}). {RESAVE}"):
        return network_variables(partial(_walker(content), content, names), names)


def _walker(content: bytes) -> Callable[[bytes, Collection[str]], Iterator[Entry]]:
    if content[512:516] == b"\x89HDF" or content.startswith(b"MATLAB 7.3"):
        from . import matlab_hdf5  # h5py is imported for such a file only

        return matlab_hdf5.entries
    if 0 in content[:4]:
        return _entries_of_version_4
    if content[126:128] not in (b"IM", b"MI"):
        raise matlab.Damaged("it has no MATLAB header")
    return matlab.entries


def _entries_of_version_4(content: bytes, _names: Collection[str]) -> Iterator[Entry]:
    """Version 4 has no compression and no structs, and scipy reads it safely."""
    from scipy.io import loadmat

    for name, array in loadmat(io.BytesIO(content), spmatrix=False).items():
        yield Entry((name,), array.shape, getattr(array, "toarray", array.copy))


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

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):  # a struct
            return {name: plain(field) for name, field in value.items()}
        if np.asarray(value).dtype.hasobject:  # None, or a number that MATLAB cannot hold
            return [] if value is None else str(value)
        return value

    buffer = io.BytesIO()
    savemat(buffer, plain(variables), do_compression=True, oned_as="column")
    return buffer.getvalue()


READERS: dict[str, Callable[[bytes, Collection[str]], Variables]] = {
    ".json": read_json,
    ".npz": read_npz,
    ".mat": read_mat,
}
WRITERS = {".json": write_json, ".npz": write_npz, ".mat": write_mat}
