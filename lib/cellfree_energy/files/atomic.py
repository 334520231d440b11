"""Write files so that a reader, or a crash, sees the old content or the new and never a part."""

import os
import shutil
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path


def write_atomically(path: Path, content: bytes, durable: bool = True) -> None:
    """Replace `path` with `content`. `durable` also covers a power cut, at the cost of a sync."""
    write_together({path: content}, durable)


def write_together(files: Mapping[Path, bytes], durable: bool = True) -> None:
    """Stage every file beside its target, and only then rename them all.

    So a full disk leaves all the old files as they were, and so does a file that cannot be
    replaced. A link is written through, and a replaced file keeps its permissions.
    """
    staged: dict[Path, Path] = {}
    backups: dict[Path, Path] = {}
    replaced: list[Path] = []
    try:
        for path, content in files.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():  # a pipe or a device; a folder fails here
                target.write_bytes(content)
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = scratch_name(target.parent)
            _stage(staged[path], content, target, durable)
        for path, temporary in staged.items():
            target = Path(os.path.realpath(path))
            if target.exists():
                backups[target] = scratch_name(target.parent)
                _keep(target, backups[target])
            temporary.replace(target)
            replaced.append(target)
        replaced.clear()  # all are in place, so none is to be taken back
    except OSError as error:  # name the file, and not its temporary one
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        for target in replaced:
            if target in backups:
                backups.pop(target).replace(target)
            else:
                target.unlink(missing_ok=True)
        for temporary in *staged.values(), *backups.values():
            with suppress(OSError):
                temporary.unlink()


def scratch_name(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.tmp"


def _keep(target: Path, backup: Path) -> None:
    try:
        os.link(target, backup)
    except OSError:  # this file system has no hard links
        shutil.copy2(target, backup)


def _stage(temporary: Path, content: bytes, target: Path, durable: bool) -> None:
    with temporary.open("wb") as file:
        with suppress(OSError):  # there may be no such file yet
            shutil.copymode(target, temporary)
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())
