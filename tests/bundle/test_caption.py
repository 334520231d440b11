"""What is written on a figure, and in its provenance, is true."""

import json
import re
import warnings
from dataclasses import replace
from types import SimpleNamespace

import pytest
from helpers import ROOT

from cellfree_energy import Scenario, draw_network, plots
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.sweep import grid, stats

PLAN = ROOT / "examples/site_plan.csv"


def twelve_aps(scenario, seed):
    return draw_network(Scenario(aps=12, users=3), seed)


def saved(folder, networks=None, remark="", drops=2, **options):
    """The caption and the provenance of a small experiment."""
    run = Experiment("mine", drops, options.pop("seed", 0), folder, workers=1, **options)
    cases = grid(replace(run.scenario(), rsi_db=-80), rate=[1, 2], outage_only=True)
    table = stats.summarize(run.sweep(cases, networks), "outage")
    figure, (ax,) = plots.panels("Outage")
    plots.curves(ax, table, "rate")
    run.save(figure, table, remark=remark)
    return figure.get_supxlabel(), json.loads((folder / "mine.provenance.json").read_text())


def test_drawn_networks_have_the_scenarios_size(tmp_path):
    caption, provenance = saved(tmp_path)
    assert "64 APs" in caption and "2 random networks" in caption
    assert provenance["parameters"]["aps"] == 64


def test_a_function_for_networks_is_not_given_the_scenarios_size(tmp_path):
    caption, provenance = saved(tmp_path, twelve_aps)
    assert "APs" not in caption and "users" not in caption and "random" not in caption
    assert provenance["parameters"]["aps"] == provenance["parameters"]["users"] == "own"


def test_a_list_of_networks_has_its_own_size(tmp_path):
    caption, provenance = saved(tmp_path, [twelve_aps(None, seed) for seed in (0, 1)])
    assert "12 APs" in caption and "3 users" in caption
    assert provenance["parameters"]["aps"] == 12


def test_a_site_plan_is_named_only_if_it_was_used(tmp_path):
    caption, provenance = saved(tmp_path, site_plan=PLAN)
    assert "site" in caption and provenance["site_plan"]
    caption, provenance = saved(tmp_path, twelve_aps, site_plan=PLAN)
    assert "site" not in caption and not provenance["site_plan"] and not provenance["departures"]


def test_a_caption_breaks_between_phrases(tmp_path):
    remarks = [
        "This first sentence fills most of one line of a narrow figure.",
        "So does this one.",
    ]
    lines = saved(tmp_path, remark=" ".join(remarks))[0].splitlines()
    phrases = {phrase.strip() for line in lines for phrase in re.split(r"(?<=\.) |;", line)}
    assert len(lines) > 3 and {*remarks, "residual self-interference −80 dB"} <= phrases
    assert "2 random networks, seed 0" in phrases


def test_a_preview_warns_only_where_it_replaces_committed_figures(tmp_path):
    with warnings.catch_warnings(action="error"):
        saved(tmp_path / "figures")
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "notebooks/index.ipynb").touch()
    with pytest.warns(UserWarning, match="2 networks and seed 7, and replaces committed figures"):
        saved(tmp_path / "figures", seed=7)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("rsi_dB", "rsi_db"),
        ("RATE", "rate"),
        ("dorps", "drops"),
        ("efficency", "efficiency"),
        ("antenna", "antennas"),
        ("high_rate", None),
        ("rsi_db_axis", None),
        ("my_note", None),
    ],
)
def test_a_slip_in_the_parameters_cell_is_named(monkeypatch, recwarn, typed, meant):
    cell, names = f"drops = 1\nseed = 0\noutput_dir = None\n{typed} = -70", {}
    exec(cell, names)
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(user_ns={"In": [cell]}))
    Experiment.start("mine", names)
    said = [re.findall(r"'(\w+)'", str(warning.message)) for warning in recwarn]
    assert said == ([[typed, meant]] if meant else [])


def test_a_slip_is_named_without_a_history_too_and_nothing_else_is(monkeypatch, recwarn):
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(user_ns={"In": [""]}))
    names = {"exit": print, "__": "", "___": "", "rsi_dB": -70, "drops": 1, "seed": 0}
    names |= {"output_dir": None, "replace": print, "ENERGY_SAMPLES": (2, 5), "rates": [1, 2]}
    Experiment.start("mine", names)
    assert [re.findall(r"'(\w+)'", str(said.message)) for said in recwarn] == [["rsi_dB", "rsi_db"]]


def test_a_mended_slip_and_other_variables_get_no_warning(monkeypatch, recwarn):
    cell, names = "drops = 1\nseed = 0\noutput_dir = None\ncache = True\n", {}
    history = [cell + "rsi_dB = -70", "rates = [1, 2]", cell + "rsi_db = -70"]
    exec("\n".join(history), names)
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(user_ns={"In": history}))
    assert Experiment.start("mine", names)[1].rsi_db == -70 and not recwarn
