"""What code decides a sweep's numbers: a digest of it on disk, and any patch to it in memory."""

import hashlib
import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any

NUMERICAL = ("model", "optimize", "sweep")  # the folders whose code decides the numbers
# The rest only shows, stores or starts results.
PRESENTATION = {"__main__.py", "bundle", "cli.py", "compat", "files", "plots"}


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

WATCHED = tuple(f"cellfree_energy.{part}" for part in ("model", "optimize", "sweep.cases"))
_as_loaded: dict[ModuleType, dict[str, Any]] = {}


def replaced_names() -> list[str]:
    """The functions, methods and constants of the numerical code that were assigned to."""
    return list(_replacements())


def _replacements() -> dict[str, Any]:
    return {
        name: now
        for module, before in list(_as_loaded.items())
        for name, now in _definitions(module).items()
        if (now != before.get(name) if type(now) is str else now is not before.get(name))
    }


def _definitions(module: ModuleType) -> dict[str, Any]:
    found = {}
    for name, value in list(vars(module).items()):
        path = f"{module.__name__}.{name}"
        if callable(value):
            found[path] = value
        elif name.isupper() and not name.startswith("_"):
            found[path] = repr(value)  # which also shows a change within a list or a dict
        if isinstance(value, type) and value.__module__ == module.__name__:
            members = vars(value).items()
            found |= {f"{path}.{key}": one for key, one in members if hasattr(one, "__get__")}
    return found


class _Recorder(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _as_loaded.pop(module, None)
        # What this module imported from one that was already patched is no original.
        patches = {id(one) for one in _replacements().values() if callable(one)}
        definitions = _definitions(module).items()
        _as_loaded[module] = {name: one for name, one in definitions if id(one) not in patches}


class _Watcher(MetaPathFinder):
    """Notes what each watched module defines as it loads, before anyone can assign to it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(WATCHED) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Recorder(name, spec.loader.path)
        return spec


sys.meta_path.insert(0, _Watcher())
