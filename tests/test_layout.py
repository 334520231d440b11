"""The folders are the architecture: imports point one way, and the core stays thin."""

import ast
from importlib.util import resolve_name

import pytest
from helpers import ROOT

PACKAGE = ROOT / "lib/cellfree_energy"
# Each part may import itself and those before it.
ORDER = ["__version__", "fingerprint"]
ORDER += ["model", "paper", "optimize", "files", "sweep", "plots", "bundle", "cli"]
SOURCES = [path for path in sorted(PACKAGE.rglob("*.py")) if path.parent != PACKAGE]
CORE = [*sorted((PACKAGE / "model").glob("*.py")), PACKAGE / "paper.py"]
# Within optimize, each folder may import those before it. Only the METHODS import them all.
ROOMS = ["solvers", "search", "proof"]
METHODS = ["solve", "baselines", "thresholds", "limits", "own_problem"]


def folders(path):
    return path.relative_to(PACKAGE).parts[:-1]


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
    ours = [parts for parts in imports(path) if parts[0] == PACKAGE.name]
    used = {parts[1] for parts in ours}
    assert used <= set(ORDER[: ORDER.index(folders(path)[0]) + 1])


def test_the_folders_of_the_optimizer_point_one_way():
    inside = [path for path in SOURCES if folders(path)[0] == "optimize"]
    assert {folders(path)[1:] for path in inside} == {(), *((room,) for room in ROOMS)}
    for path in set(inside) - {PACKAGE / f"optimize/{name}.py" for name in METHODS}:
        allowed = ROOMS[: ROOMS.index(path.parent.name) + 1] if folders(path)[1:] else []
        used = {parts[2] for parts in imports(path) if parts[:2] == [PACKAGE.name, "optimize"]}
        assert used & set(ROOMS) <= set(allowed), path


@pytest.mark.parametrize("path", CORE, ids=lambda path: path.name)
def test_the_core_needs_only_the_model_and_numerics(path):
    for top, *rest in imports(path):
        assert top not in {"matplotlib", "pandas", "IPython", "papermill", "pathlib", "os", "json"}
        assert top != PACKAGE.name or rest[0] == "model"
