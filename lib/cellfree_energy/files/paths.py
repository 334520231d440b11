"""Paths that a user gives, and writing to them safely."""

import os
import shutil
import uuid
from collections.abc import Collection, Iterable
from pathlib import Path

from ..model import checks

FilePath = str | os.PathLike[str]


def as_path(path: FilePath) -> Path:
    """The path with `~` expanded, which a shell does not do inside quotes or after `=`."""
    return Path(os.path.expanduser(path))


def file_type(path: FilePath, allowed: Collection[str]) -> str:
    """The path's ending in lower case, which must be one of `allowed`."""
    if not isinstance(path, str | os.PathLike):
        checks.refuse("path", "the path of a file", type(path))
    if (ending := Path(path).suffix.lower()) not in allowed:
        raise ValueError(f"{path}: the file's name must end in {' or '.join(allowed)}")
    return ending


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath | None] = ()) -> None:
    """Raise, before any computing, if `outputs` cannot be written or would destroy an input."""
    taken = [as_path(path).resolve() for path in inputs if path is not None]
    for path in outputs:
        target = as_path(path).resolve()
        nearest = next(one for one in (target, *target.parents) if one.exists())
        same = (one.samefile(target) for one in taken if one.exists() and nearest == target)
        if target in taken or any(same):
            raise ValueError(f"{path} is in use by this run and would be overwritten; name another")
        if nearest.is_dir() == (nearest == target):
            kind = "a folder, and not a file" if nearest.is_dir() else "a file, and not a folder"
            raise ValueError(f"{nearest} is {kind} to write into")
        if not os.access(nearest, os.W_OK):
            raise ValueError(f"{nearest} is read-only")
        taken.append(target)


def write_atomically(path: FilePath, content: bytes) -> None:
    """Replace a file, or leave it whole. A link is written through, and permissions are kept."""
    target = as_path(path).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        temporary.write_bytes(content)
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:  # name the file, and not its temporary one
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
