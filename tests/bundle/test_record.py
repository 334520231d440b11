"""What an experiment takes, and what it records."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import ROOT

from cellfree_energy import fingerprint
from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.outputs import outputs
from cellfree_energy.bundle.parameters import reject_unknown_parameters
from cellfree_energy.bundle.record import environment
from cellfree_energy.sweep import grid


def test_the_codes_hash_ignores_line_endings_and_notices_an_edit(tmp_path, monkeypatch):
    before, package = environment()["code"], Path(fingerprint.__file__).parent
    shutil.copytree(package, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(fingerprint, "__file__", str(tmp_path / "fingerprint.py"))
    for path in tmp_path.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert environment()["code"] == before
    (tmp_path / "plots/style.py").write_text("")
    assert environment()["code"] != before


def test_the_list_of_outputs_is_complete():
    known = {path for name in FIGURES + STUDIES for path in outputs(name, ROOT / "figures")}
    assert set((ROOT / "figures").glob("*.*")) <= known


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drops": 0}, "drops must be a whole number from 1"),
        ({"drops": "5"}, "drops must be .* the string"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"output_dir": 5}, "output_dir must be the path of a folder"),
        ({"output_dir": ROOT / "README.md" / "x"}, "README.md is a file"),
    ],
)
def test_bad_run_parameters_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        Experiment("x", **{"drops": 1, "seed": 0, "output_dir": None} | changes)


def test_lists_arrive_as_text():
    scenario = Experiment("x", 1e1, 0, None).scenario(users=2, rate="[1, 2]")
    assert scenario.rate == (1, 2)
    assert [case.scenario.rsi_db for case in grid(scenario, rsi_db="[-90,-1e2,-90]")] == [-90, -100]
    for bad in ("[1,", "[nan]", "[]", "['1']", "1e-3x"):
        with pytest.raises(ValueError, match="efficiency must be"):
            grid(scenario, efficiency=bad)


@pytest.mark.parametrize("between", [[], ["x = 1"], ["seed = 0\nrate = 1"]])
def test_a_parameter_added_by_hand_to_the_injected_cell(monkeypatch, between):
    def run(added):
        cells = ["seed = 0\nrate = 1", "# Parameters\nseed = 1\n", *between]
        shell = SimpleNamespace(user_ns={"In": [*cells, f"# Parameters\nseed = 1\n{added} = 2"]})
        monkeypatch.setattr("IPython.get_ipython", lambda: shell)
        reject_unknown_parameters()

    run("rate")
    with pytest.raises(ValueError, match="unknown parameter 'rat'"):
        run("rat")
