"""A run's captions, records and files."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from cellfree_energy import Scenario, draw_network, evaluate, plots
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.fingerprint import code_on_disk
from cellfree_energy.sweep import grid, stats

SMALL = Scenario(aps=6, users=2, area_m=30, rate=0.5)
PLAN = ROOT / "examples/site_plan.csv"


def caption(*sweeps, networks=None, drops=2, **options):
    run = Experiment("x", drops, 0, None, workers=1, **options)
    tables = [stats.summarize(run.sweep(cases, networks), "outage") for cases in sweeps]
    figure, _ = plots.panels("x", "y")
    run.save(figure, tables[0])
    return figure.get_supxlabel().replace("\n", " ")


def test_a_caption_names_what_the_solved_cases_have():
    text = caption(grid(SMALL, beams="coherent", rsi_db=[-90, -60]))
    for part in "6 APs", "target 0.5", "area_m = 30", "beams = coherent", "2 random networks":
        assert part in text
    assert "self-interference" not in text and "noise" not in text
    assert "noise_dbm = −96 or −80" in caption(grid(SMALL), grid(SMALL, noise_dbm=-80))
    paper = grid(Scenario(rate=1), outage_only=True)
    assert "=" not in caption(paper) and "PREVIEW" not in caption(paper, drops=500)


def test_a_caption_leaves_out_what_the_networks_decide():
    def mine(scenario, seed):
        return draw_network(Scenario(aps=5, users=2), seed)

    assert "APs" not in caption(grid(SMALL), networks=mine)
    assert "5 APs" in caption(grid(SMALL), networks=[mine(None, i) for i in range(2)])
    on_site = caption(grid(SMALL), site_plan=PLAN)
    assert "18 APs" in on_site and "draws of a site plan" in on_site and "area_m" not in on_site
    assert "site" not in caption(grid(SMALL), networks=mine, site_plan=PLAN)


def test_sweeps_without_a_name_are_all_kept_and_a_repeat_once(tmp_path):
    def flat(network, scenario, watts):
        return evaluate(network, scenario, np.full((6, 2), watts))

    run = Experiment("x", 1, 0, tmp_path, save_runs=True)
    first, second = (grid(SMALL, partial(flat, watts=watts)) for watts in (0.01, 0.02))
    for cases in first, second, second:
        run.sweep(cases)
    run.save_tables()
    assert pd.read_csv(tmp_path / "x_runs.csv")["ap_power_w"].tolist() == pytest.approx(
        [0.12, 0.24]
    )
    assert len(json.loads((tmp_path / "x.provenance.json").read_text())["sweeps"]) == 2


def test_a_saved_table_keeps_its_labels_and_text_stays_text(tmp_path):
    table = pd.DataFrame({"=a": ["=1+1", "-2"]}, index=pd.Index(["@x", "y"], name="row"))
    Experiment("x", 1, 0, tmp_path).save_tables(t=table)
    assert (tmp_path / "x_t.csv").read_text() == "row,'=a\n'@x,'=1+1\ny,-2\n"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"drops": 0}, "drops must be"),
        ({"output_dir": 3}, "output_dir must be"),
        ({"site_plan": 3}, "site_plan must be"),
        ({"save_runs": "yes"}, "save_runs must be"),
        ({"output_dir": str(ROOT / "figures")}, "holds the committed figures"),
        ({"output_dir": str(ROOT / "figures/studies/new"), "drops": 500}, "holds the committed"),
        ({"site_plan": str(PLAN), "pilot_length": 1}, "site_plan.csv uses 2 different pilots"),
    ],
)
def test_bad_parameters_are_named(given, message):
    with pytest.raises(ValueError, match=message):
        Experiment.start("x", {"drops": 1, "seed": 0, "output_dir": None} | given)


def test_what_papermill_passes_as_text_is_read():
    given = {"rate": "[1,2,1,2]", "wrap_around": "false", "pilot_power_w": "1e-3"}
    _, scenario = Experiment.start("x", {"drops": 1, "seed": 0, "output_dir": None} | given)
    assert scenario == Scenario(rate=[1, 2, 1, 2], wrap_around=False, pilot_power_w=1e-3)


def test_the_codes_hash_ignores_line_endings_and_notices_an_edit(tmp_path, monkeypatch):
    monkeypatch.setattr("cellfree_energy.fingerprint.__file__", str(tmp_path / "fingerprint.py"))
    hashes = []
    for source in b"a = 1\n", b"a = 1\r\n", b"a = 2\n":
        (tmp_path / "a.py").write_bytes(source)
        hashes.append(code_on_disk(["."]))
    assert hashes[0] == hashes[1] != hashes[2]
