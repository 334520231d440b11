"""A digest of the code that decides a sweep's numbers."""

import hashlib
from pathlib import Path

NUMERICAL = ("model", "optimize", "sweep")  # the folders whose code decides the numbers
# The rest only shows, stores or starts results.
PRESENTATION = {"__main__.py", "bundle", "cli.py", "files", "plots"}


def code_on_disk() -> str:
    package, digest = Path(__file__).parent, hashlib.sha256()
    for folder in NUMERICAL:
        for path in sorted((package / folder).rglob("[!.]*.py")):
            name = path.relative_to(package).as_posix()
            if "/." not in name:  # JupyterLab keeps copies in hidden folders
                source = path.read_bytes().replace(b"\r\n", b"\n")
                digest.update(f"{name} {len(source)}\n".encode() + source)
    return digest.hexdigest()[:16]


# Taken when the package is first imported, so it describes the code that this process runs.
CODE_IN_USE = code_on_disk()
