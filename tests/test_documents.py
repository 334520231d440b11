"""The docs, the committed results and the lists of dependencies agree with each other."""

import json
import re
import shutil
import tomllib

import pytest
import yaml
from helpers import ROOT, assert_links_work
from packaging.requirements import Requirement

from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.claims import CLAIMS, FAILS, HOLDS
from cellfree_energy.bundle.documents import documents, filled, read_tables
from cellfree_energy.bundle.findings import finding
from cellfree_energy.bundle.verdicts import claims_table, verdict

TABLES = read_tables(ROOT / "figures")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = PROJECT["dependencies"] + [
    one for extra in PROJECT["optional-dependencies"].values() for one in extra
]


@pytest.mark.parametrize("path", documents(ROOT), ids=lambda path: path.name)
def test_documents_agree_with_the_csvs(path):
    text = path.read_text()
    assert filled(text, TABLES) == text, "run `make figures`, which rewrites the computed parts"


def test_links_lead_to_real_files():
    assert_links_work(ROOT)


def test_every_claim_is_judged_in_the_document():
    text = (ROOT / "docs/claims.md").read_text()
    assert all(claim.statement in text for claim in CLAIMS)
    assert "**not judged**" not in text


def test_verdicts_follow_the_data():
    (claim,) = (one for one in CLAIMS if "fraction of recycling grows" in one.statement)
    table = TABLES["battery_vs_rsi"]
    mirrored = TABLES | {"battery_vs_rsi": table.assign(rsi_db=-200 - table["rsi_db"])}
    assert (claim.judge(TABLES)[0], claim.judge(mirrored)[0]) == (HOLDS, FAILS)
    text = (ROOT / "docs/claims.md").read_text()
    assert filled(text, mirrored) != text


@pytest.mark.parametrize("name", FIGURES + STUDIES)
def test_committed_figures_are_full_runs(name):
    assert json.loads((ROOT / f"figures/{name}.provenance.json").read_text())["drops"] == 500
    assert {"scheme", "method", "mean", "ci_low", "ci_high", "drops"} <= set(TABLES[name])


def test_conda_environment_has_the_same_dependencies():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = {one for one in listed if isinstance(one, str)}
    pip = {one for entry in listed if isinstance(entry, dict) for one in entry["pip"]}
    assert conda | pip == {
        *REQUIRED,
        "python" + PROJECT["requires-python"],
        "pip",
        "make",
        "--editable .",
    }


def test_lock_pins_every_dependency():
    pins = dict(line.split("==") for line in (ROOT / "requirements.lock").read_text().splitlines())
    for requirement in map(Requirement, REQUIRED):
        assert pins[requirement.name] in requirement.specifier


@pytest.mark.parametrize("name", ["README.md", "docs/files.md", "docs/sweeps.md"])
def test_python_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / name).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        exec(example, {})


def test_conclusions_follow_the_data():
    table = TABLES["rectifiers_and_beams"]
    worse = table.assign(mean=table["mean"].where(table["scheme"] != "recycling", 1.0))
    assert "has no advantage" in finding("rectifiers", {"rectifiers_and_beams": worse})
    gaps = {name: one.assign(mean=float("nan"), drops=0) for name, one in TABLES.items()}
    for name in "rectifiers", "beams", "sources", "crossovers", "pilots", "antennas", "max_min":
        assert finding(name, TABLES).startswith("**")
        assert finding(name, gaps).startswith("No conclusion")


def test_a_claim_fails_only_under_every_reading():
    (claim,) = (one for one in CLAIMS if "fraction of recycling grows" in one.statement)
    study = TABLES["readings"]

    def mirrored(where):
        return study.assign(rsi_db=study["rsi_db"].mask(where, -200 - study["rsi_db"]))

    assert verdict(claim, study) == "**holds** under every reading"
    assert verdict(claim, mirrored(study["drops"] > 0)) == "**does not hold** under any reading"
    assert verdict(claim, mirrored(study["solver"] == "highs")) == (
        "**depends on the solver.** It holds with interior point. Otherwise it fails."
    )
    one_run = claims_table("convergence", {k: v for k, v in TABLES.items() if k != "readings"})
    assert "hold**" not in one_run and "seen**" in one_run


@pytest.mark.parametrize("name", ["convergence", "battery_vs_rsi", "se_vs_rsi", "energy_sources"])
def test_panels_side_by_side_share_their_networks(name):
    assert TABLES[name].query("panel != 'all'")["drops"].nunique() == 1
