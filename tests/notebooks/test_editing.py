"""Change a value and rerun some cells. Each outcome is right, or a stop that says what to run."""

import itertools
import shutil

import numpy as np
import pytest
from helpers import DATA, ROOT, read
from lab import Lab

from cellfree_energy import Scenario, evaluate, load_network, solve
from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.verify import differences

PARAMETERS, START, SWEEP, FIGURE = "seed = ", "Experiment.start", "run.sweep", "run.save("
SMALL = {"aps": 16, "area_m": 40, "energy_samples": [25]}
AXES = {
    "convergence": {"efficiency": [0.1, [0.2, 0.5, 0.7, 0.4]], "energy_samples": 25, "rate": 1},
    "battery_vs_rsi": {"rsi_db": [-90, -60], "rate": 1},
    "se_vs_rsi": {"rsi_db": [-90, -60], "rate": 1},
    "outage": {"rate": [1, 2]},
}


def small(name, folder, **more):
    return Lab(name, folder).set(**SMALL | AXES[name] | more)


def flat(network, scenario):
    return evaluate(network, scenario, np.full((network.aps, network.users), 0.01))


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("cellfree_energy.bundle.experiment.FORMATS", ())


def test_every_choice_of_cells_after_a_change_is_right_or_stops(tmp_path):
    right = small("battery_vs_rsi", tmp_path / "right", rate=1.5).run().table()
    saved = 0
    for count in range(4):
        for cells in itertools.permutations([PARAMETERS, START, SWEEP], count):
            lab = small("battery_vs_rsi", tmp_path).run(PARAMETERS, START, "my_methods = [", SWEEP)
            before = lab.names["table"]
            lab.set(rate=1.5)
            try:
                for cell in (*cells, FIGURE):
                    lab.run(f"\n{cell}" if cell == PARAMETERS else cell)
            except RuntimeError as error:
                assert "run the cell with Experiment.start" in str(error) or "its cell" in str(
                    error
                )
                continue
            is_new = "target 1.5 " in lab.caption()
            np.testing.assert_allclose(lab.table()["mean"], (right if is_new else before)["mean"])
            assert lab.provenance()["notebook_parameters"]["rate"] == (1.5 if is_new else 1)
            saved += is_new
    assert saved == 1


def test_a_failed_sweep_and_one_of_two_sweeps_save_nothing(tmp_path):
    lab = small("outage", tmp_path).run()
    before = lab.provenance()
    lab.set(noise_dbm=-80).run("# This figure", START, 'name="outage"')
    with pytest.raises(RuntimeError, match="the sweep 'trade-off' has not finished"):
        lab.run(FIGURE)
    lab.run(SWEEP)
    lab.names["my_methods"] = [lambda network, scenario: 1 / 0]
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        lab.run(SWEEP)
    for cell in FIGURE, "run.verdicts":
        with pytest.raises(RuntimeError, match="the sweep 'outage' has not finished"):
            lab.run(cell)
    assert lab.provenance() == before
    assert "noise_dbm = −80" in lab.run().caption()


def test_a_parameter_that_is_set_in_another_cell_stops_the_run(tmp_path):
    lab = small("outage", tmp_path).edit(
        'methods = ["pub', 'energy_samples = [10]\nmethods = ["pub'
    )
    with pytest.raises(RuntimeError, match="energy_samples changed"):
        lab.run()


@pytest.mark.parametrize("slip", ["noise_dBm", "num_aps", "APS"])
def test_a_slip_is_refused(tmp_path, slip):
    with pytest.raises(ValueError, match=f"unknown parameter '{slip}'"):
        small("outage", tmp_path, **{slip: -80}).run()


def test_a_later_slip_is_refused_and_other_variables_and_comments_are_not(tmp_path):
    lab = small("outage", tmp_path).edit("figure, axes =", "# Parameters\nmine = 3\nfigure, axes =")
    lab.run().run()
    with pytest.raises(ValueError, match="Did you mean 'noise_dbm'"):
        lab.set(noise_dBm=-80).run()
    with pytest.raises(ValueError, match="example"):
        small("outage", tmp_path, example=-1).run()


@pytest.mark.parametrize("name", FIGURES)
def test_own_methods_get_a_panel_and_change_no_other(tmp_path, name):
    lab = small(name, tmp_path, antennas=2).run()
    plain = lab.table().dropna(axis=1, how="all")
    assert "antennas = 2" in lab.caption() and "PREVIEW" in lab.caption()
    for mine in flat, (flat, "batteries"):
        lab.names["my_methods"] = mine
        table = lab.run(SWEEP, FIGURE).table()
        assert "flat" in set(table.query("panel == 'yours'")["method"])
        np.testing.assert_array_equal(table.query("panel != 'yours'")["mean"], plain["mean"])
        assert "without" not in lab.caption()


def test_one_network_names_its_settings_and_follows_a_change(tmp_path, capsys):
    plan = shutil.copy(ROOT / "examples/site_plan.csv", tmp_path / "site_plan.csv")
    lab = Lab("site_plan", tmp_path).set(site_plan=str(plan), rate_axis=[1]).run()
    with pytest.raises(RuntimeError, match="rate changed"):
        lab.set(rate=0.7).run("rate_axis = ", "run.network")
    capsys.readouterr()
    lab.run()  # which replaces its own network, and leaves the plan beside it
    assert "rate = 0.7" in capsys.readouterr().out
    network = load_network(tmp_path / "site_plan_network.json")
    expected = solve(network, Scenario(rate=0.7)).user_power_w
    np.testing.assert_allclose(lab.table("_result")["user_power_w"], expected)
    assert plan.read_bytes() == (ROOT / "examples/site_plan.csv").read_bytes()
    assert "1 draw of a site plan" in lab.caption() and "area_m" not in lab.caption()


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("battery_free", {"site_plan": str(ROOT / "examples/site_plan.csv")}),
        ("battery_free", {"rectifier_threshold_dbm": -25}),
        ("when_it_pays", {"aps": 16}),
        ("random_settings", {"rate": 1}),
    ],
)
def test_a_study_refuses_what_it_would_not_honour(tmp_path, name, given):
    with pytest.raises(ValueError, match=f"decides {next(iter(given))} itself"):
        Lab(name, tmp_path).set(**given).run()


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_runs_again_and_saves_nothing_without_its_sweeps(tmp_path, name):
    lab = Lab(name, tmp_path).set(workers=-1).run().run()
    if name != "random_settings":  # which solves and saves in one cell
        (figure, *_) = (cell for cell in lab.cells if FIGURE in cell)
        if SWEEP not in figure:
            with pytest.raises(RuntimeError, match="has not finished"):
                lab.run(START, figure)


@pytest.mark.parametrize("name", FIGURES)
def test_the_notebooks_of_release_1_4_still_run(tmp_path, name):
    lab = Lab(name, tmp_path, read("release-6/notebook-code.json")[name])
    if name == "outage":
        lab.set(noise_dbm=-90, rate=[1, 3]).run()
        assert differences(DATA / "release-6/outage.csv", tmp_path / "outage.csv") == []
        assert lab.run().provenance()["notebook_parameters"]["trade_off_rate"] == 2.5
    else:
        assert lab.set(**SMALL, drops=1, rate=1).run().table()["drops"].max() == 1
