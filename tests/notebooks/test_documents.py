"""The docs, the committed results and the lists of dependencies agree with each other."""

import json
import re
import shutil
import sys
import tomllib

import jsonschema
import pytest
import yaml
from documents import documents, figure_index, filled, read_tables
from helpers import ROOT, assert_links_work, read
from packaging.requirements import Requirement

from cellfree_energy import __version__
from cellfree_energy.bundle import FIGURES, NOTEBOOKS, STUDIES, subfolder

TABLES = read_tables(ROOT / "figures")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
DEVELOPMENT = PROJECT["optional-dependencies"]["dev"]
REQUIRED = PROJECT["dependencies"] + [
    one for extra in PROJECT["optional-dependencies"].values() for one in extra
]


@pytest.mark.parametrize("path", documents(ROOT), ids=lambda path: path.name)
def test_documents_agree_with_the_csvs(path):
    text = path.read_text()
    assert filled(text, TABLES) == text, "run `make figures`, which rewrites the computed parts"


def test_links_lead_to_real_files():
    assert_links_work(ROOT)


@pytest.mark.parametrize("name", FIGURES + STUDIES)
def test_committed_figures_are_full_runs(name):
    folder, notebook = (
        ROOT / "figures" / subfolder(name),
        NOTEBOOKS / subfolder(name) / f"{name}.ipynb",
    )
    provenance = json.loads((folder / f"{name}.provenance.json").read_text())
    limit = re.search(r"full_drops=(\d+)", notebook.read_text())
    assert (provenance["drops"], provenance["seed"]) == (int(limit[1]) if limit else 500, 0)
    assert sorted(path.name for path in folder.glob(f"{name}[._]*")) == provenance["files"]
    if name in FIGURES:  # which differ from Scenario() in the paper's operating points only
        assert set(re.findall(r"(\w+) =", provenance["departures"])) <= {"rate", "rsi_db"}


def test_the_list_of_figures_is_current():
    assert (ROOT / "figures/README.md").read_text() == figure_index(ROOT)


def test_conda_environment_has_the_same_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = {one.replace("_", "-") for one in listed if isinstance(one, str)}
    pip = {one for entry in listed if isinstance(entry, dict) for one in entry["pip"]}
    lab, python = PROJECT["optional-dependencies"]["lab"], "python" + PROJECT["requires-python"]
    nbval = [one for one in REQUIRED if one.startswith("nbval")]
    tools = {python, "pip", "make", "h5py>=3.13", "--editable ."}  # h5py is for mat-io
    assert conda | pip == {*PROJECT["dependencies"], *lab, *nbval, *tools}


def test_whatever_is_imported_is_declared():
    sources = [*ROOT.glob("lib/**/*.py"), *ROOT.glob("notebooks/**/*.ipynb")]
    imports = re.compile(r'(?m)^ *"?(?:import (\w+)|from (\w+)[\w.]* import )')
    used = {a or b for path in sources for a, b in imports.findall(path.read_text())}
    declared = {
        re.sub("[-_]", "", Requirement(one).name) for one in REQUIRED if one not in DEVELOPMENT
    }
    outside = used - sys.stdlib_module_names - {"cellfree_energy"}
    assert "numpy" in outside and {name.lower().replace("_", "") for name in outside} <= declared


def test_the_version_has_one_source():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__
    assert re.findall(r"version (\d+\.\d+\.\d+)", (ROOT / "README.md").read_text()) == [__version__]
    assert re.search(r"## (.*)", (ROOT / "CHANGELOG.md").read_text())[1] == __version__


def test_the_citation_is_valid():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    jsonschema.validate(citation, read("cff-1.2.0.schema.json"))


def test_lock_pins_every_dependency():
    pins = dict(line.split("==") for line in (ROOT / "requirements.lock").read_text().splitlines())
    for requirement in map(Requirement, REQUIRED):
        assert pins[requirement.name] in requirement.specifier


@pytest.mark.parametrize(
    "name", ["README.md", "docs/files.md", "docs/sweeps.md", "docs/problem.md"]
)
def test_python_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


@pytest.mark.parametrize("name", ["convergence", "battery_vs_rsi", "se_vs_rsi"])
def test_panels_side_by_side_share_their_networks(name):
    assert TABLES[name].query("panel != 'all'")["drops"].nunique() == 1
