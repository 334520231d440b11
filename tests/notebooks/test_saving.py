"""An edited notebook saves what it showed, and destroys nothing of the user's."""

import ast
import shutil

import nbformat
import pandas as pd
import pytest
from cellfree_energy.bundle.commands import runner
from helpers import ROOT
from lab import Lab, execute_here

from cellfree_energy import Scenario, draw_network, load_network, save_network
from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.parameters import RUN_OPTIONS, SETTINGS
from cellfree_energy.bundle.runner import make_figures
from cellfree_energy.bundle.verify import verify

pytestmark = pytest.mark.slow
PLAN = ROOT / "examples/site_plan.csv"


def edits(lab):
    """Another value for each parameter that is a list, or that is no setting of Scenario."""
    changed = {}
    for line in ast.parse(lab.cells[0]).body:
        name, value = line.targets[0].id, ast.literal_eval(line.value)
        if isinstance(value, list):  # as papermill's text, and with one value twice
            changed[name] = str([value[0], value[0], *value[1:2]])
        elif name == "max_min_samples":
            changed[name] = [15, 25]
        elif name not in (*SETTINGS, *RUN_OPTIONS):
            changed[name] = value + (1 if isinstance(value, int) else -0.25)
    return changed


@pytest.mark.parametrize("name", [*FIGURES, *STUDIES, "site_plan"])
def test_verify_repeats_a_run_whose_parameters_were_edited_by_hand(
    name, tmp_path, capsys, monkeypatch
):
    if name not in ("outage", "site_plan"):  # these two are repeated in a real kernel
        monkeypatch.setattr(runner, "execute_all", execute_here)
    lab = Lab(name, tmp_path)
    lab.set(**(changed := edits(lab)))
    provenance, said = lab.run().provenance(), capsys.readouterr().out
    assert set(provenance["changes"]) >= set(changed) and "OWN SETTINGS" in lab.caption()
    assert str(tmp_path) in said and all(file in said for file in provenance["files"])
    for table in map(pd.read_csv, tmp_path.glob("*.csv")):
        assert "drops" not in table or table["drops"].max() <= provenance["drops"]
    assert verify([name], tmp_path) == []


def test_one_threshold_is_in_the_saved_rows(tmp_path):
    lab = Lab("threshold", tmp_path)
    lab.set(threshold_dbm=-22, energy_samples=[10], rate=2.5, save_runs=True)
    runs = lab.run().table("_runs").set_index("scheme")
    assert runs["rectifier_threshold_dbm"].to_dict() == dict.fromkeys(
        ["batteries", "recycling", "time_switching_10"], -22
    )
    assert runs["method"]["batteries"] == "batteries"


def test_no_plan_and_no_network_is_overwritten(tmp_path):
    shutil.copy(PLAN, tmp_path / "office.csv")
    lab = Lab("site_plan", tmp_path)
    lab.set(site_plan=str(tmp_path / "office.csv"), rate=1.85)
    (tmp_path / "site_plan.csv").write_text("kind;x;y\nap;1;unfinished")
    with pytest.raises(ValueError, match=r"site_plan.csv is a site plan"):
        lab.run()
    (tmp_path / "site_plan.csv").rename(tmp_path / "outage_battery.csv")
    with pytest.raises(ValueError, match=r"outage_battery.csv is a site plan"):
        make_figures(["outage"], tmp_path, drops=1)

    save_network(mine := draw_network(Scenario(aps=4)), tmp_path / "site_plan_network.json")
    with pytest.raises(ValueError, match="is a network"):
        lab.run()
    assert load_network(tmp_path / "site_plan_network.json") == mine
    (tmp_path / "site_plan_network.json").unlink()
    lab.run().run()  # its own network of an earlier run is replaced
    assert lab.provenance()["notebook_parameters"]["rate"] == 1.85


def test_an_edited_plan_reaches_everything_from_the_network_on(tmp_path):
    plan = shutil.copy(PLAN, tmp_path / "office.csv")
    lab = Lab("site_plan", tmp_path / "out")
    lab.set(site_plan=str(plan))
    lab.run()
    plan.write_text(PLAN.read_text() + "ap,1,1,4,\n")
    (start,) = (i for i, cell in enumerate(lab.cells) if "network = " in cell)
    lab.cells = lab.cells[start:]
    assert lab.run().names["network"].aps == len(lab.provenance()["site_plan"]["aps"]) == 19
    assert "19 APs" in lab.caption()


def test_a_plans_mistakes_name_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Lab("site_plan", tmp_path / "out")
    lab.set(site_plan="examples/mine.csv")
    with pytest.raises(FileNotFoundError, match=f"in the folder {tmp_path}/examples"):
        lab.run()
    lab.set(site_plan="mine.csv")
    header = "kind,x,y,z,pilot\n"
    (tmp_path / "mine.csv").write_text(header + "ap,1,1,,\nuser,9,1,,3\nuser,9,5,,5\nuser,9,9,,7\n")
    with pytest.raises(ValueError, match=r"mine.csv uses 3 different pilots.*3, 5, 7"):
        lab.run()
    (tmp_path / "mine.csv").write_text(header + "ap,one,1,,\n")
    with pytest.raises(ValueError, match=r"mine.csv: row 2") as error:
        lab.run()
    assert error.value.__context__ is None and len(error.value._render_traceback_()) == 1
    (tmp_path / "mine.csv").write_text(header + "ap,12,5,2,3\nuser,1,1,,\n")
    with pytest.warns(UserWarning, match="row 2 .* decimal comma"):
        load_network("mine.csv")


def test_a_curve_without_networks_and_an_outage_are_put_in_words(tmp_path, capsys):
    lab = Lab("battery_vs_rsi", tmp_path)
    lab.set(drops=4, rate=3.5, rsi_db=[-100, -70, -60], example=3)
    left = lab.run().names["figure"].axes[0]
    assert "Recycling, Algorithm 1: found nothing" in left.texts[0].get_text()
    said = capsys.readouterr().out
    assert "(0, 3), 'rsi_db': -70" in said and "finds no allocation" in said


@pytest.mark.parametrize("example", ["strongest_ap", "fairest"])
def test_the_guides_methods_run_when_pasted_and_get_their_watts(example, tmp_path):
    guide = nbformat.read(ROOT / "notebooks/your_own.ipynb", 4).cells
    (cell,) = (cell.source for cell in guide if f"def {example}" in cell.source)
    lab = Lab("battery_vs_rsi", tmp_path)
    lab.set(drops=1, rsi_db=[-90, -60])
    lab.edit("my_methods = []", f"{cell}\nmy_methods = [{example}]")
    watts = lab.run().table("_watts").query("method == @example")
    panel = lab.names["figure"].axes[3]
    (line,) = (line for line in panel.lines if example in line.get_label())
    assert list(line.get_ydata()) == pytest.approx(list(1e6 * watts["mean"]))
    assert panel.get_title().endswith("(n = 1 network)")
