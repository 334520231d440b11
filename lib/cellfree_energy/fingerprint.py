"""A digest of the code that decides a sweep's numbers."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

NUMERICAL = ("model", "optimize", "sweep")  # the folders whose code decides the numbers


def code_on_disk(folders: Sequence[str] = NUMERICAL) -> str:
    """The same in a checkout and a wheel, and under either line ending."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    paths = (path for folder in folders for path in (package / folder).rglob("*.py"))
    for name in sorted(path.relative_to(package).as_posix() for path in paths):
        if "/." not in f"/{name}":  # JupyterLab keeps copies in hidden folders
            source = (package / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{name} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:16]


# Taken when the package is first imported, so it describes the code that this process runs.
CODE_IN_USE = code_on_disk()
