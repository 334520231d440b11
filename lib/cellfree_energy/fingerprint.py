"""What code decides a sweep's numbers: a digest of it on disk, and any patch to it in memory."""

import hashlib
import sys
from collections.abc import Sequence
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

NUMERICAL = ("model", "optimize", "sweep")  # the folders whose code decides the numbers
# The rest only shows, stores or starts results.
PRESENTATION = {"__main__.py", "bundle", "cli.py", "files", "plots"}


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

WATCHED = tuple(f"cellfree_energy.{part}" for part in ("model.", "optimize.", "sweep.cases"))


def replaced_names() -> list[str]:
    """The functions, methods and constants that differ from a fresh run of their module's file."""
    replaced = []
    for name, module in sys.modules.copy().items():
        if name.startswith(WATCHED) and (spec := module.__spec__) and spec.loader:
            spec.loader.exec_module(fresh := module_from_spec(spec))
            now = _definitions(module)
            replaced += [path for path, it in _definitions(fresh).items() if now.get(path) != it]
    return replaced


def _definitions(owner: Any, path: str = "") -> dict[str, Any]:
    """What each name of a module or a class stands for, in a form that can be compared."""
    found: dict[str, Any] = {}
    path = path or owner.__name__
    for name, value in vars(owner).items():
        function = getattr(value, "fget", value)  # of a property
        if isinstance(value, type) and value.__module__ == path:
            found |= _definitions(value, f"{path}.{name}")
        elif callable(function):
            found[f"{path}.{name}"] = getattr(function, "__code__", type(function).__name__)
        elif name.isupper() and not name.startswith("_"):
            found[f"{path}.{name}"] = repr(value)
    return found
