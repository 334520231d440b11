"""What every path that a user gives goes through, and the check of a run's outputs."""

import os
from collections.abc import Collection, Iterable
from pathlib import Path

from ..model import checks
from .atomic import scratch_name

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
    """Raise, before any computing, if writing `outputs` would fail or destroy one of `inputs`."""
    read = [_resolved(path) for path in inputs if path is not None]
    targets: set[Path] = set()
    for path in outputs:
        target = _resolved(path)
        if any(_same_file(target, source) for source in read):
            raise ValueError(
                f"{path} is read by this run and would be overwritten; write elsewhere"
            )
        if target in targets:
            raise ValueError(f"{path} is named twice, and would be overwritten")
        if target.is_dir():
            raise ValueError(f"{path} is a folder, so no file can be written there")
        if target.exists() and not os.access(target, os.W_OK):
            raise ValueError(f"{path} is read-only")
        if target.is_file():
            _check_not_held(path, target)
        targets.add(target)
    for folder in {file.parent for file in targets if file.is_file() or not file.exists()}:
        _check_folder(next(parent for parent in (folder, *folder.parents) if parent.exists()))


def _resolved(path: FilePath) -> Path:
    return Path(os.path.realpath(as_path(path)))


def _same_file(a: Path, b: Path) -> bool:
    return a == b or (a.exists() and b.exists() and a.samefile(b))


def _check_not_held(path: FilePath, target: Path) -> None:
    try:
        target.open("ab").close()
    except OSError as error:
        raise ValueError(
            f"{path} cannot be replaced ({error.strerror}); close any program that has it open"
        ) from None


def _check_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise ValueError(f"{folder} is a file, and not a folder to write into")
    try:
        # Not through tempfile, which on Windows retries almost for ever (CPython issue 66305)
        probe = scratch_name(folder)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise ValueError(f"cannot write into the folder {folder}: {error.strerror}") from None
