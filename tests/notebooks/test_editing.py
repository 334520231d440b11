"""A researcher edits cells by hand, as in JupyterLab, and gets what they asked for."""

import shutil
import threading
import warnings

import cloudpickle
import pytest
from helpers import ROOT
from lab import Lab

from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.plots.panel import single_panel

pytestmark = pytest.mark.slow
EXPERIMENTS = [*FIGURES, *STUDIES]


def look(line):
    return line.get_color(), line.get_linestyle(), line.get_marker()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_running_a_sweep_twice_saves_it_once_and_is_no_departure(name, tmp_path):
    lab = Lab(name, tmp_path)
    lab.set(save_runs=True)
    lab.cells = lab.cells[:-1] if name == "readings" else lab.cells
    first, runs = lab.run().provenance(), lab.table("_runs")
    lab.names["unpicklable"] = threading.Lock()
    assert cloudpickle.dumps(lab.names["run"])  # a user's function may refer to it
    assert first["departures"] == "" and "OWN" not in lab.caption()
    assert first["files"] == sorted(path.name for path in tmp_path.iterdir())
    lab.cells = lab.cells[2:]  # all but the parameters and the start of the run
    assert lab.run().provenance() == first and lab.table("_runs").equals(runs)


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("convergence", {"efficiency": [0.2, 0.8]}),
        ("battery_vs_rsi", {"energy_samples": [10, 25]}),
        ("se_vs_rsi", {"rsi_db": [-100, -90]}),
        ("outage", {"rate": [1, 2]}),
        ("energy_sources", {"rsi_db": [-90]}),
    ],
)
def test_an_edited_list_counts_as_own_settings(name, edit, tmp_path):
    lab = Lab(name, tmp_path)
    lab.set(**edit)
    assert lab.run().provenance()["changes"] == edit and "OWN SETTINGS" in lab.caption()
    assert lab.names["run"].verdicts({}).startswith("**No verdict")

    (tmp_path / "notebooks").mkdir()
    shutil.copy(ROOT / "notebooks/index.ipynb", tmp_path / "notebooks")
    lab.set(output_dir=str(tmp_path / "figures"))
    with pytest.raises(ValueError, match="holds the committed figures"):
        lab.run()
    assert not (tmp_path / "figures").exists()


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("outage", "trade_off_rate = 2.5", "trade_off_rate = 2", "trade_off_rate = 2"),
        ("outage", 'name="outage"', 'name="outage", networks=mine', "networks = mine"),
        ("outage", "recycling + switching", "recycling[1:] + switching", "other cases"),
    ],
)
def test_any_other_edit_of_the_cases_counts_too(name, old, new, said, tmp_path):
    lab = Lab(name, tmp_path)
    lab.edit(old, new)
    lab.cells[1] += "\ndef mine(scenario, seed): return run.network(scenario, seed[1])"
    assert said in lab.run().provenance()["departures"]


def test_new_parameters_stop_a_run_that_has_not_read_them(tmp_path):
    lab = Lab("outage", tmp_path)
    before = lab.run().provenance()
    lab.run("drops =", "run.sweep", "run.save")  # the same values again
    lab.set(rsi_db=-33)
    for cell in "run.sweep", "run.save":
        with pytest.raises(RuntimeError, match=r"another rsi_db.*Experiment.start next"):
            lab.run("drops =", cell)
    assert lab.provenance() == before and lab.run().provenance()["changes"] == {"rsi_db": -33}


def test_an_edit_to_a_value_that_another_case_has_is_seen(tmp_path):
    lab = Lab("outage", tmp_path)
    swap = 'grid(scenario, "batteries", rate=rate[1:], outage_only=True) + recycling[:1]'
    lab.edit('grid(scenario, "batteries", rate=rate, outage_only=True)', swap)
    assert lab.run().provenance()["departures"].startswith("other cases")


def test_an_edit_of_the_cases_shows_beside_an_edited_parameter(tmp_path):
    lab = Lab("outage", tmp_path)
    lab.set(trade_off_rate=2)
    lab.edit("rate=trade_off_rate)", "rate=trade_off_rate, noise_dbm=-80)")
    said = lab.run().provenance()["departures"]
    assert "trade_off_rate = 2" in said and "noise_dbm = -80" in said


def test_a_lower_limit_on_the_networks_is_a_preview_and_is_announced_first(tmp_path):
    (tmp_path / "notebooks").mkdir()
    shutil.copy(ROOT / "notebooks/index.ipynb", tmp_path / "notebooks")
    lab = Lab("threshold", tmp_path / "figures")
    lab.set(most_drops=1)
    with pytest.raises(UserWarning, match="replaces committed"), warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        lab.run()
    with pytest.raises(ValueError, match="holds the committed figures"):
        Lab("site_plan", tmp_path / "figures").run()
    assert "PREVIEW" in lab.caption() and not (tmp_path / "figures").exists()


def test_what_a_site_plan_decides_is_not_in_the_caption(tmp_path):
    lab = Lab("outage", tmp_path)
    lab.set(site_plan=str(ROOT / "examples/site_plan.csv"), aps=32, area_m=70)
    caption = lab.run().caption()
    assert "18 APs" in caption and "aps =" not in caption and "area_m" not in caption


def test_a_panel_that_this_run_lacks_is_a_leftover(tmp_path):
    lab = Lab("outage", tmp_path)
    lab.set(save_panels=True)
    (tmp_path / "outage_c.pdf").touch()
    with pytest.warns(UserWarning, match=r"earlier run, not this one: outage_c.pdf$"):
        lab.run()


def test_an_edit_that_is_taken_back_leaves_no_trace(tmp_path):
    lab = Lab("battery_vs_rsi", tmp_path)
    lab.set(save_runs=True)
    before = lab.run().provenance()
    lab.edit("energy_samples=energy_samples", "energy_samples=[5]")
    assert "time_switching_5" in set(lab.run("run.sweep", "run.save").table("_runs")["scheme"])
    lab.edit("energy_samples=[5]", "energy_samples=energy_samples")
    assert lab.run("run.sweep", "run.save").provenance() == before
    assert "time_switching_5" not in set(lab.table("_runs")["scheme"])


@pytest.mark.parametrize("name", FIGURES)
def test_an_own_method_is_drawn_and_changes_no_other_panel(name, tmp_path):
    plain, lab = Lab(name, tmp_path / "plain"), Lab(name, tmp_path / "mine")
    mine = """
import numpy as np
from cellfree_energy import evaluate
def my_rule(network, scenario):
    gain = network.ap_user_los + network.ap_user_nlos
    return evaluate(network, scenario, (gain == gain.max(axis=0)) / network.users)
first = run.network(scenario, 0)
def picky(network, scenario):  # it fails on the first network only
    return evaluate(network, scenario, np.full((32, 4), 9.0 * (network == first)))
my_methods = [my_rule, picky]"""
    lab.edit("my_methods = []", mine)
    for notebook in plain, lab:
        notebook.set(aps=32, area_m=50, drops=4, **({} if name == "outage" else {"rate": 1}))
        notebook.run()
    table = lab.table()
    mine = table.query("method == 'my_rule'")
    assert set(mine["panel"]) == {"yours"} and mine["mean"].notna().any()
    assert table.query("panel != 'yours'").reset_index(drop=True).equals(plain.table())
    assert "aps = 32" in lab.caption() and "my_rule" in lab.caption()

    axes, looks = lab.names["figure"].axes, {}
    assert "Recycling, my_rule" in [line.get_label() for line in axes[2].lines]
    for ax in axes:
        legend = [text.get_text() for text in single_panel(ax).axes[0].get_legend().get_texts()]
        assert legend == [line.get_label() for line in ax.lines]
        for line in ax.lines:
            assert looks.setdefault(line.get_label(), look(line)) == look(line)


@pytest.mark.parametrize("name", FIGURES)
def test_a_baseline_among_my_methods_is_drawn(name, tmp_path):
    lab = Lab(name, tmp_path)
    lab.edit("my_methods = []", 'my_methods = ["batteries", "best_time_switching"]')
    lab.set(drops=1, rate=1)
    panel = lab.run().names["figure"].axes[2]
    assert {"Batteries", "TS, best "} <= {line.get_label()[:9] for line in panel.lines}
    assert name != "convergence" or "μ = 0.5" in panel.get_title()


def test_fig_3_draws_a_method_as_it_answered(tmp_path):
    lab = Lab("se_vs_rsi", tmp_path)
    mine = """
def frugal(network, scenario):
    return evaluate(network, scenario, np.full((64, 4), 0.01))
def with_ties(network, scenario):
    return solve(network, scenario, frugal, spend_surplus=True)
my_methods = [frugal, with_ties]"""
    lab.edit("my_methods = []", mine)
    lab.set(rate=1, rsi_db=[-110])
    se = lab.run().table().query("panel == 'yours'").groupby("method")["mean"].max()
    assert se["frugal"] == pytest.approx(1) and se["with_ties"] > 1.5
    assert "as they answered" in lab.caption()


@pytest.mark.parametrize("name", FIGURES)
def test_one_network_agrees_with_the_printed_algorithm(name, tmp_path):
    lab = Lab(name, tmp_path)
    names = lab.run("drops =", "Experiment.start", "run.network", "paper.algorithm1").names
    found = names["in_outage" if name == "outage" else "watts"]
    assert found["paper.py"] == pytest.approx(found["solve"], rel=1e-4)

    lab.set(antennas=2)  # beyond paper.py
    names = lab.run("drops =", "Experiment.start", "run.network", "paper.algorithm1").names
    assert list(names["in_outage" if name == "outage" else "watts"]) == ["solve"]


def test_leftovers_are_named_and_kept(tmp_path):
    lab = Lab("outage", tmp_path)
    lab.set(save_runs=True, save_panels=True)
    before = lab.run().provenance()["files"]
    lab.set(save_runs=False, save_panels=False)
    with pytest.warns(UserWarning, match=r"earlier run.*outage_runs.csv.*outage_a.pdf"):
        after = lab.run().provenance()["files"]
    assert "outage_runs.csv" not in after and before == sorted(p.name for p in tmp_path.iterdir())
