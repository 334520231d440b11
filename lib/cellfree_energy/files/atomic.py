"""Write a file so that a reader, or a crash, sees the old content or the new and never a part."""

import os
import uuid
from pathlib import Path


def write_atomically(path: Path, content: bytes, durable: bool = True) -> None:
    """Replace `path` with `content`. `durable` also covers a power cut, at the cost of a sync."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        error.filename = str(path)  # and not the temporary name
        raise
    finally:
        temporary.unlink(missing_ok=True)
