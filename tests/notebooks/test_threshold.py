"""The notebook's `with_threshold`, against values from a separate implementation."""

from dataclasses import replace

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, dense_sinr, link_of, read

from cellfree_energy import Scenario, load_network

CASES = pd.DataFrame(read("threshold.json"))


@pytest.fixture(scope="module")
def with_threshold():
    cells = nbformat.read(ROOT / "notebooks/threshold.ipynb", 4).cells
    names = {}
    for cell in cells[: next(i for i, cell in enumerate(cells) if "## One network" in cell.source)]:
        if cell.cell_type == "code":
            exec(cell.source, names)
    return names["with_threshold"]


def audited_watts(with_threshold, energy_samples):
    for case in CASES.itertuples():
        network = load_network(DATA / case.network)
        scenario = Scenario(rate=case.rate, rsi_db=case.rsi_db, energy_samples=energy_samples)
        result = with_threshold(network, scenario, case.threshold_dbm)
        sent, radiated = result.user_power_w, result.ap_power_w
        sinr = dense_sinr(network, scenario, sent, radiated, result.filters)
        assert (scenario.data_samples / 200 * np.log2(1 + sinr) >= case.rate * (1 - 1e-6)).all()
        assert (radiated.sum(axis=1) <= 1 + 1e-9).all() and not result.outage
        received = link_of(network, scenario).received(sent, radiated)
        harvest = 0.5 * np.maximum(received - 10 ** (case.threshold_dbm / 10 - 3), 0)
        harvest *= energy_samples / scenario.data_samples or 1
        assert (sent <= (harvest + result.battery_power_w) * (1 + 1e-5)).all()
        yield result.battery_power_w.sum()


def test_time_switching_is_exact(with_threshold):
    error = list(audited_watts(with_threshold, 25)) - CASES["time_switching_25_w"]
    assert (error.abs() <= 0.002 * CASES["batteries_only_w"]).all()


def test_recycling_reaches_the_best_known_at_each_threshold(with_threshold):
    found = CASES.assign(ours=list(audited_watts(with_threshold, 0)))
    sums = found.groupby("threshold_dbm")[["ours", "best_known_w"]].sum()
    assert (sums["ours"] <= 1.02 * sums["best_known_w"]).all()


def test_an_outage_and_a_setting_that_it_lacks(with_threshold):
    network = load_network(DATA / "networks/00.json")
    for scenario in Scenario(rate=9), Scenario(battery_energy=0):
        assert with_threshold(network, scenario, 0).outage
        assert with_threshold(network, replace(scenario, energy_samples=25), 0).outage
    with pytest.raises(ValueError, match="no saturation"):
        with_threshold(network, Scenario(saturation_w=1e-5), -30)


def test_the_map_has_the_same_method():
    def method(name):
        cells = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells
        return [c.source for c in cells if c.source.startswith(("def with_thr", "def battery_w"))]

    assert method("when_it_pays") == method("threshold") != []
