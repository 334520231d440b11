"""Rectifiers with a threshold, users that differ, and a floor with edges."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, checked_search_w, read

from cellfree_energy import Scenario, draw_network, evaluate, load_network, paper, solve, solve_with
from cellfree_energy.cli import main
from cellfree_energy.optimize import thresholds
from cellfree_energy.sweep import grid, stats, sweep

MIXED = Scenario(
    aps=10,
    users=3,
    area_m=30,
    rate=0.25,
    efficiency=[0.2, 0, 0.6],
    circuit_power_w=[2e-6, 1e-7, 0],
    battery_energy=[0.2, 0.1, 0],
    rectifier_threshold_dbm=[-22, -30, -28],
)
NETWORK = draw_network(MIXED, 2)


def test_against_a_separate_implementation():
    ours = known = 0
    for case in read("devices.json"):
        network, scenario = load_network(DATA / case["network"]), Scenario(**case["settings"])
        switching = solve(network, replace(scenario, energy_samples=25))
        expected = case["time_switching_25_w"] or np.nan  # its zeros are rounded to 2e-14 W
        if switching.outage:
            assert case["time_switching_25_w"] is None
        else:
            assert switching.status == "optimal"
            assert switching.battery_mean_w == pytest.approx(np.nan_to_num(expected), 1e-4, 1e-13)
        ours += checked_search_w(network, scenario, case["best_known_w"])
        known += case["best_known_w"]
    assert ours <= 1.02 * known


def test_against_the_same_at_each_threshold():
    cases, found = pd.DataFrame(read("threshold.json")), []
    for case in cases.itertuples():
        network = load_network(DATA / case.network)
        scenario = Scenario(
            rate=case.rate, rsi_db=case.rsi_db, rectifier_threshold_dbm=case.threshold_dbm
        )
        error = (
            battery(solve(network, replace(scenario, energy_samples=25))) - case.time_switching_25_w
        )
        assert abs(error) <= 0.002 * case.batteries_only_w
        found.append(battery(solve(network, scenario)))
    sums = cases.assign(ours=found).groupby("threshold_dbm")[["ours", "best_known_w"]].sum()
    assert (sums["ours"] <= 1.02 * sums["best_known_w"]).all()


@pytest.mark.parametrize("method", ["published", "search", "global"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"energy_samples": 40},
        {"beams": "coherent", "saturation_w": 2e-6},
        {"saturation_w": 5e-6},
    ],
    ids=str,
)
def test_every_method_and_solver_follows_each_users_device(method, settings):
    scenario = replace(MIXED, **settings)
    if method == "published":  # its start cannot serve the user without a battery
        scenario = replace(scenario, battery_energy=[0.2, 0.1, 0.05])
    options = [("highs", False), ("clarabel", False), ("cvxpy", False), ("highs", True)]
    results = [
        solve(NETWORK, scenario, method, solver=name, spend_surplus=ties, max_nodes=20)
        for name, ties in options
    ]
    for result in results:
        assert_allocation_is_valid(NETWORK, scenario, result)
        assert battery(result) == pytest.approx(battery(results[0]), rel=0.03)
        assert result.lower_bound_w <= min(map(battery, results)) * (1 + 1e-6)
    again = evaluate(NETWORK, scenario, results[0].ap_power_w, results[0].user_power_w)
    assert battery(again) == pytest.approx(battery(results[0]))


def test_solve_with_follows_each_users_device():
    result, searched = solve_with(NETWORK, MIXED), solve(NETWORK, MIXED)
    assert_allocation_is_valid(NETWORK, MIXED, result)
    assert searched.lower_bound_w <= battery(result) <= battery(searched)


def test_equal_values_for_each_user_are_one_value():
    one = Scenario(rate=3.5, circuit_power_w=1e-6)
    each = replace(one, efficiency=[0.5] * 4, battery_energy=[0.2] * 4, circuit_power_w=[1e-6] * 4)
    assert battery(solve(draw_network(one), one)) == battery(solve(draw_network(each), each))


def test_a_user_harvests_from_others_at_its_own_efficiency():
    network = replace(NETWORK, user_user=np.array([[0, 0.9, 0], [0, 0, 0], [0, 0, 0]]))
    scenario = Scenario(rate=0.5, efficiency=[1, 0, 0], battery_energy=[0, 1, 1], ap_power_max_w=0)
    assert_allocation_is_valid(network, scenario, solve(network, scenario))


@pytest.mark.parametrize("energy_samples", [0, 40])
def test_the_search_is_as_good_as_every_set_and_many_sets_claim_no_more(
    energy_samples, monkeypatch
):
    scenario = Scenario(aps=16, users=5, pilot_length=5, area_m=40, rate=1, circuit_power_w=2e-6)
    scenario = replace(scenario, rectifier_threshold_dbm=-22, energy_samples=energy_samples)
    network = draw_network(scenario, 1)
    result = solve(network, scenario)
    each = (replace(scenario, efficiency=one) for one in itertools.product([0, 0.5], repeat=5))
    assert battery(result) <= 1.01 * min(battery(solve(network, one)) for one in each)
    monkeypatch.setattr(thresholds, "FEW", 2)
    monkeypatch.setattr(thresholds, "MAX_BOUNDS", 2)
    local = solve(network, scenario)
    assert local.lower_bound_w <= battery(result) and battery(local) <= 1.05 * battery(result)
    assert local.status == "feasible" and "Not every set" in local.reason


def test_the_rule_for_ties_charges_those_that_needed_nothing():
    scenario = Scenario(aps=16, area_m=30, users=2, rate=0, rectifier_threshold_dbm=-25)
    result = solve(draw_network(scenario), scenario, spend_surplus=True)
    assert battery(result) == 0 and result.spectral_efficiency.min() > 0.5


@pytest.mark.parametrize(
    "name", ["efficiency", "battery_energy", "circuit_power_w", "rectifier_threshold_dbm"]
)
def test_a_wrong_count_is_named_and_the_paper_takes_no_list(name):
    with pytest.raises(ValueError, match=f"{name} must be .* each of the 3 users"):
        solve(NETWORK, Scenario(**{name: [0.1, 0.1]}))
    with pytest.raises(ValueError, match=name):
        paper.algorithm1(NETWORK, Scenario(**{name: [0.1, 0.1, 0.2]}))


def test_sweeps_and_the_command_line(capsys):
    methods = ["search", "best_time_switching"]
    runs = sweep(grid(MIXED, methods, circuit_power_w=[1e-7, [0, 1e-6, 0]]), 2, workers=1)
    assert len(stats.summarize(runs, "battery_mean_w")) == 4
    solved = runs[~runs["outage"]]
    np.testing.assert_allclose(solved["user_battery_mean_w"].map(sum), solved["battery_mean_w"])
    flags = (
        "--rectifier-threshold-dbm [-25,None,-30,-20] --efficiency [0,0.5,0.5,0.5] --no-wrap-around"
    )
    main(["solve", "--json", *flags.split()])
    saved = json.loads(capsys.readouterr().out)
    assert saved["harvested_power_w"][0] == 0 and saved["settings"]["wrap_around"] is False


def test_a_floor_with_edges_keeps_the_positions_and_lengthens_links():
    def distance(distance_m, *_):
        return 0, 1e-6 / distance_m

    wrapped, edged = (
        draw_network(Scenario(wrap_around=wraps), 4, channel=distance) for wraps in (True, False)
    )
    offset = wrapped.ap_position_m[:, None] - wrapped.user_position_m
    np.testing.assert_allclose(1e-6 / edged.ap_user_nlos, np.linalg.norm(offset, axis=2))
    assert (edged.ap_user_nlos < wrapped.ap_user_nlos).any()
