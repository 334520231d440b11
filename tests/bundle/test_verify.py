"""`make verify` passes on a correct folder, and on no other."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from helpers import DATA, ROOT

from cellfree_energy.bundle import runner
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.runner import make_figures
from cellfree_energy.bundle.verify import differences, verify


@pytest.mark.slow
def test_verify_passes_then_catches_an_altered_csv(tmp_path, monkeypatch):
    # A registered kernel of the same name must not be the one that runs.
    kernel = tmp_path / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "wrong", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("CELLFREE_CACHE", str(tmp_path / "cache"))

    make_figures(["convergence"], tmp_path, drops=3)
    assert (tmp_path / "convergence.pdf").read_bytes().startswith(b"%PDF")
    provenance = json.loads((tmp_path / "convergence.provenance.json").read_text())
    assert (provenance["drops"], provenance["parameters"]["rsi_db"]) == (3, -90)

    # A cache of well-formed but wrong entries: verify must not read it.
    entries = list(tmp_path.rglob("output.pkl"))
    wrong = entries[0].read_bytes()
    for entry in entries:
        entry.write_bytes(wrong)
    assert verify("convergence", tmp_path) == []

    table = pd.read_csv(tmp_path / "convergence.csv")
    table.loc[1, "mean"] *= 1.01
    table.to_csv(tmp_path / "convergence.csv", index=False)
    provenance |= {"code": "0123", "versions": provenance["versions"] | {"numpy": "1.0"}}
    (tmp_path / "convergence.provenance.json").write_text(json.dumps(provenance))
    (found,) = verify("convergence", tmp_path)
    assert found.startswith("convergence.csv line 3, mean")
    assert "source was 0123 and is now" in found and "numpy was 1.0 and is now" in found


@pytest.mark.parametrize(
    "alter",
    [
        lambda table: table.iloc[1:],
        lambda table: table.assign(drops=table["drops"] + 1),
        lambda table: table.assign(ci_low=float("nan")),
        lambda table: table.assign(mean="text"),
        lambda table: table.drop(columns="scheme"),
    ],
)
def test_any_change_to_a_csv_is_a_difference(tmp_path, alter):
    original = ROOT / "figures/outage.csv"
    alter(pd.read_csv(original)).to_csv(tmp_path / "outage.csv", index=False)
    assert differences(tmp_path / "outage.csv", original)
    assert not differences(original, original)


@pytest.mark.slow
def test_verify_uses_the_saved_site_plan_and_says_what_it_checked(tmp_path):
    plan = shutil.copy(ROOT / "examples/site_plan.csv", tmp_path / "plan.csv")
    make_figures(["convergence"], tmp_path / "out", drops=2, seed=7, site_plan=plan, rate=1)
    plan.unlink()
    command = [sys.executable, ROOT / "scripts/make.py", "verify", "convergence"]
    said = subprocess.check_output([*command, "--folder", tmp_path / "out"], text=True)
    assert "2 networks, seed 7" in said and "site plan" in said and "verified" in said


@pytest.mark.slow
def test_verify_ignores_what_was_saved_in_the_notebook_since(tmp_path, monkeypatch):
    make_figures(["outage"], tmp_path / "out", drops=2)
    text = (ROOT / "notebooks/outage.ipynb").read_text()
    for old, new in {
        "site_plan = None": f"site_plan = '{ROOT}/examples/site_plan.csv'",
        "save_runs = False": "save_runs = True",
        "noise_dbm = -96": "noise_dbm = -50; antennas = 4",
    }.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "outage.ipynb").write_text(text)
    monkeypatch.setattr(runner, "NOTEBOOKS", tmp_path)
    assert verify("outage", tmp_path / "out") == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["convergence", "outage"])
def test_runs_that_release_1_4_saved_at_own_settings(name):
    assert verify(name, DATA / "release-6") == []


@pytest.mark.parametrize("release", range(1, 6))
def test_every_earlier_provenance_says_how_to_rerun(release, monkeypatch):
    asked = {}
    monkeypatch.setattr(
        f"{verify.__module__}.make_figures", lambda *_, **given: asked.update(given)
    )
    monkeypatch.setattr(f"{verify.__module__}.compare", lambda *_: [])
    verify("outage", DATA / f"release-{release}")
    run, scenario = Experiment.start(
        "outage", asked | {"output_dir": None}, ["rate", "energy_samples"]
    )
    assert (run.drops, run.seed, scenario.aps) == (500, 0, 64)
