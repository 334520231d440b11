"""A researcher's own allocation, method, channel and networks."""

import importlib
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.io import savemat

from cellfree_energy import (
    Network,
    Scenario,
    draw_network,
    evaluate,
    load_network,
    load_networks,
    save_network,
    solve,
)
from cellfree_energy.files.variables import REQUIRED
from cellfree_energy.sweep import Case, SweepError, grid, sweep

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1)
NETWORK = draw_network(SMALL, 3)
POWER = np.full((12, 3), 0.01)


def equal_power(network, scenario, watts=0.01):
    return evaluate(network, scenario, np.full((network.aps, network.users), watts))


def rayleigh(distance_m, carrier_ghz, rng):
    return 0, 1e-3 * distance_m**-3.0


def test_a_method_cannot_claim_more_than_its_powers_give():
    def search(network, scenario):
        honest = equal_power(network, scenario)
        return replace(honest, status="optimal", battery_power_w=np.zeros(3), lower_bound_w=1.0)

    result = solve(NETWORK, SMALL, search)
    assert (result.method, result.status, result.lower_bound_w) == ("search (own)", "feasible", 0)
    assert result.battery_power_w.sum() == equal_power(NETWORK, SMALL).battery_power_w.sum() > 0
    loud = partial(equal_power, watts=0.5)
    assert sweep(grid(SMALL, loud), 2, workers=1)["battery_fraction"].isna().all()
    assert not solve(NETWORK, SMALL, equal_power, spend_surplus=True).outage


def test_failures_name_the_function_and_the_network():
    def broken(network, scenario):
        return 1 / 0

    with pytest.raises(SweepError, match=r"seed=\(5, 0\).*'broken'.*ZeroDivisionError"):
        sweep(grid(SMALL, broken), 1, 5)
    with pytest.raises(SweepError, match=r"networks\[0\].*must be a Result"):
        sweep(grid(SMALL, lambda *_: POWER), 1, networks=[NETWORK])
    with pytest.raises(ValueError, match="or a function itself; got the string 'equal_power'"):
        Case(SMALL, "equal_power")


def test_own_channel_keeps_the_positions():
    def my_networks(scenario, seed):
        return draw_network(scenario, seed, channel=rayleigh)

    mine = my_networks(SMALL, 3)
    assert (mine.ap_position_m == NETWORK.ap_position_m).all() and not mine.ap_user_los.any()
    listed = [my_networks(SMALL, (0, i)) for i in range(3)]
    runs = [sweep(grid(SMALL), 3, workers=1, networks=one) for one in (my_networks, listed, None)]
    assert runs[0].equals(runs[1]) and not runs[0].equals(runs[2])
    with pytest.raises(ValueError, match="channel must return a pair"):
        draw_network(SMALL, channel=lambda distance_m, *_: distance_m)


def test_lists_of_networks_are_cached_by_content(tmp_path):
    lists = [NETWORK], [draw_network(SMALL, 4)]
    for networks in lists:
        cached = sweep(grid(SMALL, efficiency=0.01), 1, networks=networks, cache=tmp_path)
        assert cached.equals(sweep(grid(SMALL, efficiency=0.01), 1, networks=networks, cache=False))
    assert len(list(tmp_path.rglob("output.pkl"))) == 2
    with pytest.raises(ValueError, match="drops must be at most 1"):
        sweep(grid(SMALL), 2, networks=[NETWORK])
    with pytest.raises(ValueError, match="aps cannot be swept"):
        sweep(grid(SMALL, aps=[4, 8]), 1, networks=[NETWORK])


def test_an_edit_is_never_stale(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_values.py").write_text("WATTS = 0.01\ndef watts():\n    return WATTS\n")
    values = importlib.import_module("my_values")

    def mine(network, scenario):
        return equal_power(network, scenario, values.watts())

    for values.WATTS in 0.01, 0.02:
        runs = sweep(grid(replace(SMALL, rate=0.1), [mine, "search"]), 4, cache=tmp_path)
        np.testing.assert_allclose(runs["ap_power_w"][:4], 36 * values.WATTS)
    assert len(list(tmp_path.rglob("output.pkl"))) == 1  # the search's


def test_networks_load_from_a_folder_and_from_a_last_dimension(tmp_path):
    networks = [draw_network(SMALL, seed) for seed in range(3)]
    networks = [Network(*(vars(one)[name] for name in REQUIRED)) for one in networks]
    for number, ending, network in zip((1, 2, 10), ("mat", "json", "npz"), networks, strict=True):
        save_network(network, tmp_path / f"n{number}.{ending}")
    assert load_networks(tmp_path) == networks
    stacked = {name: np.stack([vars(n)[name] for n in networks], -1) for name in REQUIRED}
    savemat(tmp_path / "all.mat", stacked | {"pilot": stacked["pilot"] + 1, "ap_ap": NETWORK.ap_ap})
    assert load_networks(tmp_path / "all.mat") == [
        replace(n, ap_ap=NETWORK.ap_ap) for n in networks
    ]
    with pytest.raises(ValueError, match=r"holds 3 networks.*load_networks"):
        load_network(tmp_path / "all.mat")
