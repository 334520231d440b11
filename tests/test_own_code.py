"""A researcher's own allocation, method, channel and networks."""

import importlib
import subprocess
import sys
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_allocation_is_valid
from scipy.io import savemat

from cellfree_energy import (
    Scenario,
    draw_network,
    evaluate,
    load_network,
    load_networks,
    plots,
    save_network,
    save_result,
    solve,
)
from cellfree_energy.sweep import Case, SweepError, grid, stats, sweep

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1)
NETWORK = draw_network(SMALL, 3)
POWER = np.full((12, 3), 0.01)


def equal_power(network, scenario, watts=0.01):
    return evaluate(network, scenario, np.full((network.aps, network.users), watts))


def rayleigh(distance_m, carrier_ghz, rng):
    return 0, 1e-3 * distance_m**-3.0


def test_evaluate_repeats_an_answer_of_solve():
    theirs = solve(NETWORK, replace(SMALL, rate=1.5))
    given = theirs.ap_power_w.tolist(), theirs.user_power_w.tolist(), theirs.filters.tolist()
    ours = evaluate(NETWORK, replace(SMALL, rate=1.5), *given)
    for name in "sinr", "battery_power_w", "harvested_power_w", "spectral_efficiency":
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12)


@pytest.mark.parametrize("filters", [None, evaluate(NETWORK, SMALL, POWER * 2).filters])
def test_missing_user_powers_just_meet_the_targets(filters):
    result = evaluate(NETWORK, SMALL, POWER, filters=filters)
    assert_allocation_is_valid(NETWORK, SMALL, result)
    np.testing.assert_allclose(result.spectral_efficiency, 1)
    hopeless = evaluate(NETWORK, replace(SMALL, rate=9), POWER, filters=filters)
    assert hopeless.outage and "rate targets" in hopeless.reason


@pytest.mark.parametrize(
    ("ap_power", "user_power", "name"),
    [
        (POWER, [1e-12] * 3, "rate target"),
        (POWER, [1] * 3, "battery"),
        (100 * POWER, None, "AP power"),
    ],
)
def test_a_broken_constraint_is_named_and_keeps_its_numbers(ap_power, user_power, name):
    result = evaluate(NETWORK, SMALL, ap_power, user_power)
    assert result.outage and name in result.reason
    assert np.isfinite([result.sinr, result.battery_power_w]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([POWER.T], "ap_power_w .* transposed"),
        ([-POWER], "ap_power_w is negative"),
        ([POWER * np.nan], "ap_power_w has NaN"),
        ([POWER, [1, -1, 1]], r"user_power_w is negative at index \[1\]"),
        ([POWER, None, 0 * POWER], "filters must pick up each user"),
    ],
)
def test_bad_allocations_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate(NETWORK, SMALL, *arguments)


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


def legend(cases, x):
    table = stats.summarize(sweep(cases, 3, workers=1), "outage")
    assert (table["drops"] == 3).all()
    figure, (ax,) = plots.panels("test")
    plots.curves(ax, table, x)
    figure.canvas.draw()
    assert stats.wide(table, x).shape[0] == len(ax.lines)
    return sorted(line.get_label() for line in ax.lines)


@pytest.mark.parametrize("order", [1, -1])
def test_whatever_differs_tells_cases_apart(order):
    axis = {"rsi_db": [-90, -60]}
    cases = grid(SMALL, **axis) + grid(replace(SMALL, noise_dbm=-80), **axis)
    assert legend(cases[::order], "rsi_db") == [
        f"Recycling, search, noise_dbm = {n}" for n in (-80, -96)
    ]
    cases = grid(SMALL) + grid(SMALL, energy_samples=25, rate=[1, 3.5]) + grid(SMALL)
    assert len(legend(cases[::order], "rate")) == 2
    cases = grid(SMALL, **axis) + grid(SMALL, spend_surplus=True, **axis)
    cases += grid(SMALL, [partial(equal_power, watts=w) for w in (0.01, 0.02)], **axis)
    assert len(set(legend(cases[::order], "rsi_db"))) == 4


@pytest.mark.parametrize(
    "axis",
    [
        {"energy_samples": [10, 25]},
        {"saturation_w": [None, 1e-5]},
        {"rsi_formula": ["exact", "printed"]},
        {"self_recycling": [True, False]},
        {"rate": [1, [1, 0.5, 1]]},
    ],
    ids=str,
)
def test_any_swept_setting_is_an_axis(axis):
    assert len(legend(grid(SMALL, **axis), *axis)) == 1


def test_a_name_stays_text(tmp_path):
    method = partial(equal_power)
    method.__name__ = r"=1+$\bad{$<b>"
    assert len(legend(grid(SMALL, method, rate=[0.5, 1]), "rate")) == 1
    result = solve(NETWORK, SMALL, method)
    assert "<b>" not in result._repr_html_()
    save_result(result, tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv")["method"][0].startswith("'=1")


def test_own_channel_keeps_the_positions_and_runs_on_workers():
    def my_networks(scenario, seed):
        return draw_network(scenario, seed, channel=rayleigh)

    mine = my_networks(SMALL, 3)
    assert (mine.ap_position_m == NETWORK.ap_position_m).all() and not mine.ap_user_los.any()
    listed = [my_networks(SMALL, (0, i)) for i in range(3)]
    runs = [sweep(grid(SMALL), 3, workers=2, networks=one) for one in (my_networks, listed, None)]
    assert runs[0].equals(runs[1]) and not runs[0].equals(runs[2])
    with pytest.raises(ValueError, match="channel must return a pair"):
        draw_network(SMALL, channel=lambda distance_m, *_: distance_m)


def test_lists_of_networks_are_cached_by_content(tmp_path):
    lists = [NETWORK], [draw_network(SMALL, 4)]
    for networks in lists:
        cached = sweep(grid(SMALL, efficiency=0.01), 1, networks=networks, cache=tmp_path)
        assert cached.equals(sweep(grid(SMALL, efficiency=0.01), 1, networks=networks, cache=False))
    assert len(list(tmp_path.rglob("*.gz"))) == 2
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
        runs = sweep(grid(replace(SMALL, rate=0.1), [mine, "search"]), 4, workers=2, cache=tmp_path)
        np.testing.assert_allclose(runs["ap_power_w"][:4], 36 * values.WATTS)
    assert len(list(tmp_path.rglob("*.gz"))) == 1  # the search's


def test_a_function_that_cannot_travel_runs_here():
    lock = threading.Lock()

    def mine(network, scenario):
        with lock:
            return equal_power(network, scenario)

    with pytest.warns(UserWarning, match="runs in one process"):
        assert len(sweep(grid(SMALL, mine), 2, workers=2)) == 2


@pytest.mark.parametrize(
    "patch",
    [
        "from cellfree_energy import channel; real = channel.draw_gains\n"
        "channel.draw_gains = lambda d, f, rng: real(2 * d, f, rng)",
        "from cellfree_energy.link import Link; Link.rectified = lambda self, power: 0 * power",
        "from cellfree_energy.optimize.solvers import highs; highs.OPTIONS['presolve'] = 'on'",
    ],
    ids=["function", "method", "constant"],
)
def test_a_replaced_library_function_never_reaches_the_cache(tmp_path, patch):
    code = f"""{patch}
from cellfree_energy import Scenario
from cellfree_energy.sweep import grid, sweep
sweep(grid({SMALL!r}, "published"), 2, workers=2, cache={str(tmp_path)!r})"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "was replaced" in done.stderr and "channel=" in done.stderr
    assert not list(tmp_path.iterdir())


def test_networks_load_from_a_folder_and_from_a_last_dimension(tmp_path):
    networks = [draw_network(SMALL, seed) for seed in range(3)]
    for number, ending, network in zip((1, 2, 10), ("mat", "json", "npz"), networks, strict=True):
        save_network(network, tmp_path / f"n{number}.{ending}")
    assert load_networks(tmp_path) == networks
    stacked = {name: np.stack([vars(n)[name] for n in networks], -1) for name in vars(NETWORK)}
    savemat(tmp_path / "all.mat", stacked | {"pilot": stacked["pilot"] + 1, "ap_ap": NETWORK.ap_ap})
    assert load_networks(tmp_path / "all.mat") == [
        replace(n, ap_ap=NETWORK.ap_ap) for n in networks
    ]
    with pytest.raises(ValueError, match=r"holds 3 networks.*load_networks"):
        load_network(tmp_path / "all.mat")
