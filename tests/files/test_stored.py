"""What earlier releases saved still opens."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, read
from scipy.io import loadmat

from cellfree_energy import Scenario, draw_network, load_network, save_result, solve
from cellfree_energy.sweep import grid, sweep

SAVED = DATA / "release-1"
SCENARIO = Scenario(aps=8, users=3, area_m=40, rate=1.5)


@pytest.mark.parametrize("ending", ["json", "npz", "mat"])
def test_a_seed_gives_the_network_that_the_release_saved(ending):
    saved, drawn = load_network(SAVED / f"network.{ending}"), draw_network(SCENARIO, (3, 1))
    assert saved == load_network(SAVED / "network.json")
    for name, value in read("release-1/network.json").items():
        if name != "format":
            np.testing.assert_array_equal(getattr(saved, name), value)
            np.testing.assert_allclose(getattr(drawn, name), value, rtol=1e-13)


def test_a_site_plan_gives_the_network_that_the_release_saved():
    drawn = load_network(SAVED / "site_plan.csv", SCENARIO, 2)
    for name, value in read("release-1/site_network.json").items():
        if name != "format":
            np.testing.assert_allclose(getattr(drawn, name), value, rtol=1e-13)


@pytest.mark.parametrize("release", ["release-1", "release-5"])
def test_results_keep_their_fields_in_order(release, tmp_path):
    result = solve(load_network(SAVED / "network.json"), Scenario(rate=1.2, energy_samples=2))
    for ending in "json", "csv", "mat":
        save_result(result, tmp_path / f"result.{ending}")
    readers = {
        "json": lambda path: json.loads(path.read_text()),
        "csv": pd.read_csv,
        "mat": lambda path: {k: v for k, v in loadmat(path).items() if not k.startswith("_")},
    }
    for ending, reader in readers.items():
        old, new = (reader(folder / f"result.{ending}") for folder in (DATA / release, tmp_path))
        assert list(new)[: len(list(old))] == list(old)
        for name in "user_power_w", "battery_power_w", "spectral_efficiency":
            np.testing.assert_allclose(new[name], old[name], rtol=1e-6)


def test_objects_that_a_release_pickled_still_work():
    old = pickle.loads((DATA / "release-5/objects.pickle").read_bytes())
    assert old["scenario"] == SCENARIO
    result = solve(old["network"], old["scenario"])
    np.testing.assert_allclose(result.user_power_w, old["result"].user_power_w, rtol=1e-6)
    mixed = sweep(old["cases"] + grid(SCENARIO, inter_ap_db=[-60]), 1, workers=1)
    assert len(mixed) == 3 and mixed["inter_ap_db"].count() == 1
