"""Under a threshold the search finds what is easy to find, and claims only what it has proven."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT, assert_allocation_is_valid, battery

from cellfree_energy import Scenario, draw_network, evaluate, find_limit, load_network, solve
from cellfree_energy.model.devices import DIODES

PLAN = ROOT / "examples/site_plan.csv"


def assert_energy_balances(scenario, result):
    spent = result.user_power_w + np.divide(scenario.circuit_power_w, scenario.data_share)
    taken = np.minimum(result.harvested_power_w, spent)
    np.testing.assert_allclose(taken + result.battery_power_w, spent, rtol=1e-7)


@pytest.mark.parametrize("seed", range(16))
def test_random_settings_with_thresholds(seed):
    rng = np.random.default_rng(seed)
    users = int(rng.choice([2, 3, 4, 8, 12]))
    scenario = Scenario(
        aps=int(rng.integers(8, 20)),
        users=users,
        pilot_length=-(-users // 2),
        pilot_assignment="balanced",
        area_m=rng.uniform(10, 30),
        rate=10 ** rng.uniform(-2, 0),
        rsi_db=rng.uniform(-110, -60),
        circuit_power_w=rng.choice([0, 1e-6]),
        saturation_w=[None, 97e-6][seed % 2],
        rectifier_threshold_dbm=rng.uniform(-30, -15),
    )
    network = draw_network(scenario, seed)
    result = solve(network, scenario)
    alone = battery(solve(network, scenario, "batteries"))
    assert battery(result) <= alone * (1 + 1e-14)  # the same powers can differ in their last bit
    assert_energy_balances(scenario, result)
    if not (limit := find_limit(network, scenario, "rate")).outage:
        there = replace(scenario, rate=limit.limit_value)
        result = solve(network, there)
        assert battery(result) == 0
        assert_energy_balances(there, result)


def test_many_undecided_users_do_no_worse_than_silence():
    scenario = Scenario(users=12, aps=16, area_m=30, pilot_length=6, pilot_assignment="balanced")
    scenario = replace(scenario, rate=0.5, rectifier_threshold_dbm=-20)
    assert battery(solve(draw_network(scenario, 1027), scenario)) <= 0.2255e-6


@pytest.mark.parametrize(("seed", "rate"), [(11, 1.627), (3, 2.04)])
def test_batteries_hide_no_battery_free_allocation(seed, rate):
    scenario = Scenario(rate=rate, **DIODES[912])
    assert battery(solve(load_network(PLAN, scenario, seed), scenario)) == 0


def test_a_threshold_that_nobody_reaches_leaves_all_to_the_battery():
    scenario = Scenario(rate=0.01, rectifier_threshold_dbm=20)
    result = solve(draw_network(scenario, 0), scenario)
    assert battery(result) == pytest.approx(1.04e-9, rel=0.01)
    assert_energy_balances(scenario, result)


def test_no_rate_without_a_battery_is_an_outage():
    scenario = Scenario(**DIODES[2450])
    result = find_limit(load_network(PLAN, scenario), scenario, "rate")
    assert result.outage and np.isnan(result.limit_value)


def test_our_bound_is_not_given_to_another_rectifier():
    def better(network, scenario):
        ours = solve(network, scenario).ap_power_w
        return evaluate(network, scenario, np.nan_to_num(ours), rectifier=lambda w: 0.7 * w)

    scenario = Scenario(aps=8, area_m=30, rate=1)
    result = find_limit(draw_network(scenario), scenario, "circuit_power_w", better)
    assert result.limit_bound == np.inf and "one is needed" not in result.reason


@pytest.mark.parametrize(
    ("method", "settings", "within"),
    [
        ("search", {}, 1.2),
        ("search", {"area_m": 40, "aps": 16, "rate": 1, **DIODES[912]}, 1.2),
        ("search", {"energy_samples": 40, "rate": 2}, 1.001),
        ("best_time_switching", {"rate": 2}, 1.02),
        ("best_time_switching", {"area_m": 40, "aps": 16, "rate": 1, **DIODES[912]}, 1.02),
    ],
)
def test_without_a_battery_the_aps_radiate_near_the_least(method, settings, within):
    scenario, ours, least = Scenario(**settings), 0, 0
    for network in (draw_network(scenario, (0, i)) for i in range(4)):
        if battery(result := solve(network, scenario, method)) == 0:
            chosen = replace(scenario, energy_samples=result.energy_samples)
            assert_allocation_is_valid(network, chosen, result)
            ours += result.ap_mean_w
            least += find_limit(network, scenario, "ap_total_max_w", method).limit_value
    assert 0 < ours <= within * least


@pytest.mark.parametrize("beams", ["noncoherent", "coherent"])
def test_every_solver_finds_the_same_least_ap_power(beams):
    scenario = Scenario(aps=16, area_m=30, rate=1, energy_samples=40, beams=beams)
    given = draw_network(scenario), scenario
    least = find_limit(*given, "ap_total_max_w").limit_value
    for solver in "highs", "clarabel", "cvxpy":
        assert solve(*given, solver=solver).ap_mean_w == pytest.approx(least, rel=0.005)
