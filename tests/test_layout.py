"""The folders are the architecture: imports point one way, and the core stays thin."""

import ast
from importlib.util import resolve_name

import pytest
from helpers import ROOT

from cellfree_energy.fingerprint import NUMERICAL, PRESENTATION

PACKAGE = ROOT / "lib/cellfree_energy"
# Each part may import itself and those before it.
ORDER = ["moved", "fingerprint", "model", "optimize", "files", "sweep", "plots", "bundle", "cli"]
SOURCES = [path for path in sorted(PACKAGE.rglob("*.py")) if path.parent != PACKAGE]
CORE = [*sorted((PACKAGE / "model").glob("*.py")), *PACKAGE.glob("optimize/algorithm1.py")]


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_imports_point_one_way(path):
    used = {parts[1] for parts in imports(path) if parts[0] == PACKAGE.name}
    assert used <= set(ORDER[: ORDER.index(path.parent.name) + 1])


@pytest.mark.parametrize("path", CORE, ids=lambda path: path.name)
def test_the_core_needs_only_the_model_and_numerics(path):
    for top, *rest in imports(path):
        assert top not in {"matplotlib", "pandas", "IPython", "papermill", "pathlib", "os", "json"}
        assert top != PACKAGE.name or rest[0] == "model"


def test_every_folder_is_in_the_fingerprint_or_only_presents():
    assert {path.parent.name for path in SOURCES} <= {*NUMERICAL, *PRESENTATION}
