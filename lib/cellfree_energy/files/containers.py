"""Named arrays to and from JSON, .npz and .mat. Nothing here unpickles or runs a file's content."""

import io
import json
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from .sizes import MAX_WORKSPACE, check_json, check_shapes
from .text import decode
from .variables import NAMES, ONLY_GAINS, REQUIRED, Variables
from .workspace import network_variables

ADVICE = {
    ".json": 'A network in JSON is one object, with "format": 1',
    ".npz": "Write arrays of numbers with numpy.savez",
    ".mat": "If MATLAB or Octave can load it, resave it with save('network.mat', '-v7')",
}


@contextmanager
def _library_reads(path: Path) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into one message."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        ending = path.suffix.lower()
        raise ValueError(f"this is no readable {ending} file ({error}). {ADVICE[ending]}") from None


def read_json(path: Path) -> Variables:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys = [key for key, _ in pairs]
        if repeated := [name for name in NAMES if keys.count(name) > 1]:
            raise ValueError(f"{repeated[0]} is given twice")
        return dict(pairs)

    check_json(content := path.read_bytes())
    with _library_reads(path):
        variables = json.loads(decode(content), object_pairs_hook=without_repeats)
    if not isinstance(variables, dict) or "format" not in variables:
        raise ValueError(f"{ADVICE['.json']}. {ONLY_GAINS}")
    return variables


def read_npz(path: Path) -> Variables:
    with _library_reads(path):
        archive = np.load(io.BytesIO(path.read_bytes()), allow_pickle=False)
        headers = {name: _header(archive, name) for name in NAMES if name in archive}
    # Only numbers are loaded. numpy.savez stores None as one object, and anything can be `format`.
    shapes = {name: shape for name, (shape, kind) in headers.items() if kind in "biufc"}
    for name, (shape, _) in headers.items():
        if name not in shapes and name != "format" and (shape or name in REQUIRED):
            raise ValueError(f"{name} must hold numbers only, with no text or Python objects")
    check_shapes({name: shape for name, shape in shapes.items() if name != "format"})
    with _library_reads(path):
        if math.prod(shapes.get("format", ())) > 1:
            del shapes["format"]
        return dict.fromkeys(archive) | {name: archive[name] for name in shapes}


def _header(archive: Any, name: str) -> tuple[tuple[int, ...], str]:
    """The shape and the kind of values that an array declares."""
    start = io.BytesIO(archive.zip.open(f"{name}.npy").read(2**16))  # no sound header is longer
    first = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(start)
    return shape, dtype.kind


def read_mat(path: Path) -> Variables:
    # Its warnings are about the workspace's other variables, and about appended ones.
    with warnings.catch_warnings(action="ignore"):
        import matio  # late, as it loads pandas

        with _library_reads(path):
            declared = matio.whosmat(path)
        check_shapes({name: declared[name][0] for name in NAMES[1:] if name in declared})
        if sum(math.prod(s) for s, kind in declared.values() if kind != "sparse") > MAX_WORKSPACE:
            limit = f"the limit is {MAX_WORKSPACE:,} values"
            raise ValueError(f"this workspace is too large: {limit}. Save the network alone")
        with _library_reads(path):
            workspace = matio.load_from_mat(path, raw_data=True)
    return network_variables(workspace)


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


READERS = {".json": read_json, ".npz": read_npz, ".mat": read_mat}
WRITERS = {".json": write_json, ".npz": write_npz, ".mat": write_mat}
