"""What an experiment takes, and what it records."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from helpers import ROOT

from cellfree_energy import Scenario, fingerprint
from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.outputs import outputs
from cellfree_energy.bundle.parameters import reject_unknown_parameters
from cellfree_energy.bundle.record import describe, environment
from cellfree_energy.sweep import grid, stats, sweep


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
    assert set((ROOT / "figures").glob("*.*")) - known == {ROOT / "figures/README.md"}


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


def started(monkeypatch, *cells, name="mine"):
    names = {}
    exec("\n".join(cells), names)
    shell = SimpleNamespace(user_ns={"In": ["", *cells]})
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    return Experiment.start(name, names)[0]


@pytest.mark.parametrize("heading", ["", "# Parameters\n"])
@pytest.mark.parametrize("line", ["limit_uw=3", "limit_uw: float = 3", "x, limit_uw = 1, 3"])
def test_the_spelling_of_the_parameters_cell_does_not_matter(heading, line, monkeypatch, tmp_path):
    cell = f"{heading}drops: int = 2\nseed=0\noutput_dir = {str(tmp_path)!r}\n{line}"
    run = started(monkeypatch, cell, "# Parameters\ndrops = 1\nseed = 2", "seed = 1")
    run.save_tables()
    saved = json.loads((tmp_path / "mine.provenance.json").read_text())
    assert (saved["drops"], saved["notebook_parameters"]["limit_uw"]) == (1, 3)
    with pytest.raises(ValueError, match="unknown parameter 'dorps'"):
        started(monkeypatch, cell, "# Parameters\ndrops = 1\nseed = 2\ndorps = 1")
    started(monkeypatch, cell, cell.replace("limit_uw", "cap_uw"))  # edited, and run again


def test_a_digest_ignores_order_and_rounding_and_sees_how_values_are_paired():
    def digest(*points):
        cases = [grid(Scenario(), rate=rate, rsi_db=db)[0] for rate, db in points]
        return describe(cases, None)["digest"]

    assert digest((1, -90), (2, -80)) == digest((2, -80), (1 + 1e-15, -90))
    assert digest((1, -90), (2, -80)) != digest((1, -80), (2, -90))
    assert digest((2.5, -90)) == "44136fa355b3"  # of no setting at all, whatever settings there are


def test_a_saved_table_keeps_its_labels_and_text_stays_text(tmp_path):
    runs = sweep(grid(Scenario(), variant="=1+1", rsi_db=[-90, -80]), 1, workers=1)
    table = stats.summarize(runs.assign(change=-1.5), "change")
    Experiment("x", 1, 0, tmp_path).save_tables(
        wide=stats.wide(table, "rsi_db"),
        grouped=runs.groupby(["rsi_db", "variant"])["drop"].count().unstack(),
        series=runs.groupby("rsi_db")["drop"].count(),
        filtered=table[1:],
    )
    saved = {path.stem[2:]: pd.read_csv(path).to_dict("list") for path in tmp_path.glob("*.csv")}
    assert (saved["wide"]["variant"], saved["wide"]["-90.0"]) == (["'=1+1"], [-1.5])
    assert saved["grouped"] == {"rsi_db": [-90, -80], "'=1+1": [1, 1]}
    assert list(saved["series"]) == ["rsi_db", "drop"] and list(saved["filtered"]) == list(table)


def test_text_stays_text_in_the_verdicts():
    run = Experiment("outage", 1, 0, None, workers=1)
    run.sweep(grid(Scenario(), variant="<h1>[a](b) *c*"))
    assert "&#60;h1&#62;&#91;a&#93;(b) &#42;c&#42;" in run.verdicts({})


@pytest.mark.parametrize("axis", [{"aps": [16, 256]}, {"pilot_assignment": ["random", "balanced"]}])
def test_an_axis_that_a_site_plan_decides_is_refused(axis):
    plan = ROOT / "examples/site_plan.csv"
    with pytest.raises(ValueError, match="cannot be swept with a site plan"):
        sweep(grid(Scenario(), **axis), 1, site_plan=plan)
    assert sweep(grid(Scenario(), aps=16), 1, site_plan=plan)["aps"].tolist() == [18]


def test_a_notebook_without_a_parameters_cell_may_set_a_seed_later(monkeypatch):
    shell = SimpleNamespace(user_ns={"In": [""]})
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    run = Experiment("x", 1, 0, None, workers=1)
    shell.user_ns["In"].append("seed = 1")
    assert len(run.sweep(grid(Scenario()))) == 1
