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

    So a full disk leaves all the old files as they were. A link is written through, and a
    replaced file keeps its permissions.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():  # a pipe or a device; a folder fails here
                target.write_bytes(content)
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = target.with_name(f".{uuid.uuid4().hex}.tmp")
            _stage(staged[path], content, target, durable)
        for path, temporary in staged.items():
            temporary.replace(os.path.realpath(path))
    except OSError as error:
        error.filename, error.filename2 = str(path), None  # and not the temporary name
        raise
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()


def _stage(temporary: Path, content: bytes, target: Path, durable: bool) -> None:
    with temporary.open("wb") as file:
        with suppress(OSError, AttributeError):  # no such file yet, or no owners on this system
            os.chown(temporary, target.stat().st_uid, target.stat().st_gid)
        with suppress(OSError):
            shutil.copymode(target, temporary)
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())
