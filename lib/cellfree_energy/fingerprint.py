"""A digest of the code that decides a sweep's numbers."""

import hashlib
from pathlib import Path

# These only show, store or start results. Any other file counts, and so does any new one.
PRESENTATION = {
    "__main__.py",
    "bundle",
    "cli.py",
    "dashboard.py",
    "experiment.py",
    "files",
    "floor_map.py",
    "plots.py",
    "stats.py",
    "tabular.py",
}


def code_on_disk() -> str:
    package, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        parts = name.split("/")
        if parts[0] not in PRESENTATION and not any(part.startswith(".") for part in parts):
            source = (package / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(f"{name} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:16]


# Taken when the package is first imported, so it describes the code that this process runs.
CODE_IN_USE = code_on_disk()
