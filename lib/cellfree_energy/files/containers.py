"""Named arrays to and from JSON, .npz and .mat. Nothing here unpickles or runs a file's content."""

import io
import json
import zipfile
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from .text import decode

Variables = Mapping[str, Any]
RESAVE = "In MATLAB or Octave, load it and resave it with: save('network.mat', '-v7')"


def read_json(content: bytes, names: Collection[str]) -> Variables:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        for name in names:
            if keys.count(name) > 1:
                raise ValueError(f"{name} is given twice")
        return dict(pairs)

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
    variables, name = {}, "the archive"
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            for name in set(names) & set(archive):
                variables[name] = archive[name]
    except Exception as error:  # a damaged archive fails in many ways
        pickled = "holds Python objects, which are never unpickled; save it as an array of numbers"
        cause = pickled if "pickle" in str(error) else f"cannot be read: {error}"
        raise ValueError(f"{name} {cause}") from None
    return variables


def read_mat(content: bytes, names: Collection[str]) -> Variables:
    from scipy import io as matlab
    from scipy.sparse import issparse

    if content.startswith((b"MATLAB 7.3", b"\x89HDF")) or content[512:516] == b"\x89HDF":
        raise ValueError(f"this is a MATLAB v7.3 (HDF5) file, which is not supported. {RESAVE}")
    try:
        variables = matlab.loadmat(io.BytesIO(content), variable_names=list(names))
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(f"this is not a readable .mat file ({error}). {RESAVE}") from None
    return {name: one.toarray() if issparse(one) else one for name, one in variables.items()}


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
    from scipy import io as matlab

    buffer = io.BytesIO()
    matlab.savemat(buffer, dict(variables), do_compression=True, oned_as="column")
    return buffer.getvalue()


READERS: dict[str, Callable[[bytes, Collection[str]], Variables]] = {
    ".json": read_json,
    ".npz": read_npz,
    ".mat": read_mat,
}
WRITERS = {".json": write_json, ".npz": write_npz, ".mat": write_mat}
