"""Another objective, more constraints, and a rectifier of one's own."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, link_of, read

from cellfree_energy import (
    Scenario,
    draw_network,
    evaluate,
    load_network,
    save_result,
    solve,
    solve_with,
)

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1.5, efficiency=0.05)
NETWORK = draw_network(SMALL, 3)
POWER = np.full((12, 3), 0.01)


def above_a_microwatt(received_w):
    return 0.05 * np.maximum(received_w - 1e-6, 0)


def test_a_priced_objective_against_a_separate_implementation():
    ours = known = 0
    for case in read("changed-problem.json"):
        network, scenario = load_network(DATA / case["network"]), Scenario(rate=case["rate"])
        result = solve_with(
            network, scenario, lambda x: cp.sum(x.battery_uw) + 0.3 * cp.sum(x.ap_power_w)
        )
        assert_allocation_is_valid(network, scenario, result)
        ours += 1e6 * battery(result) + 0.3 * result.ap_mean_w
        known += case["best_known"]
    assert ours <= 1.03 * known


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"energy_samples": 10},
        {"saturation_w": 2e-6, "antennas": 2},
        {"beams": "coherent"},
        {"circuit_power_w": 1e-6, "ap_total_max_w": 0.5},
    ],
)
def test_unchanged_it_is_as_good_as_the_search_and_proves_nothing(settings):
    scenario = replace(SMALL, **settings)
    result, searched = solve_with(NETWORK, scenario), solve(NETWORK, scenario)
    assert_allocation_is_valid(NETWORK, scenario, result)
    assert battery(result) <= battery(searched) + 1e-4 * searched.user_power_w.sum()
    assert (result.status, result.lower_bound_w) == ("feasible", 0)


def test_the_answer_meets_the_users_constraints_also_on_blocked_links():
    network, scenario = load_network(DATA / "inputs/blocked_links.json"), Scenario()

    def limits(x):
        return [x.received_uw <= 0.8, x.user_power_uw[1] >= 1, cp.sum(x.ap_power_w[:, 3]) >= 0.1]

    result = solve_with(network, scenario, constraints=limits)
    received = link_of(network, scenario).received(result.user_power_w, result.ap_power_w)
    assert received.max() == pytest.approx(0.8e-6) and result.user_power_w[1] >= 0.999999e-6
    assert result.ap_power_w[:, 3].sum() >= 0.0999999


def test_integer_variables():
    def one_ap(x):
        on = cp.Variable(12, boolean=True)
        return [cp.sum(x.ap_power_w, axis=1) <= on, cp.sum(on) <= 1]

    result = solve_with(NETWORK, SMALL, constraints=one_ap)
    assert (result.ap_power_w.sum(axis=1) > 1e-6).sum() == 1
    with pytest.raises(ValueError, match="integer variables need"):
        solve_with(NETWORK, replace(SMALL, saturation_w=1e-5), constraints=one_ap)


def test_zero_battery_use_is_not_optimal_for_another_objective():
    def quietest(network, scenario):
        return solve_with(
            network, scenario, lambda x: cp.sum(x.ap_power_w), lambda x: x.battery_uw == 0
        )

    easy = replace(SMALL, rate=0.3, efficiency=0.5)
    for result in quietest(NETWORK, easy), solve(NETWORK, easy, quietest):
        assert (battery(result), result.status) == (0, "feasible")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"objective": lambda x: cp.min(x.battery_uw)}, "objective is not convex"),
        ({"objective": lambda x: x.battery_uw}, r"one cvxpy expression.*shape \(3,\)"),
        ({"objective": lambda x: cp.Variable()}, "no least value"),
        ({"objective": "battery"}, "objective must be a function"),
        (
            {"constraints": lambda x: [x.battery_uw >= 0, x.battery_uw**2 >= 1]},
            "constraint 1 .* convex",
        ),
        ({"constraints": lambda x: [True]}, "constraint 0 .* a cvxpy constraint"),
        ({"rectifier": lambda watts: watts[:2]}, "rectifier's output must have shape"),
        ({"rectifier": lambda watts: watts - 1}, "rectifier's output is negative"),
    ],
)
def test_a_mistake_is_named_in_the_users_terms(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve_with(NETWORK, SMALL, **arguments)


def test_a_cap_on_what_coherent_beams_deliver_is_not_convex():
    with pytest.raises(ValueError, match="coherent beams"):
        solve_with(NETWORK, replace(SMALL, beams="coherent"), None, lambda x: [x.received_uw <= 1])


def test_an_infeasible_program_is_an_outage():
    assert solve_with(NETWORK, SMALL, constraints=lambda x: [x.user_power_uw <= 1e-6]).outage
    assert solve_with(NETWORK, replace(SMALL, rate=20)).status == "unsolved"


@pytest.mark.parametrize("energy_samples", [0, 25])
def test_a_rectifier_rates_the_answer_wherever_it_goes(energy_samples, tmp_path):
    scenario = replace(SMALL, energy_samples=energy_samples)

    def method(network, scenario):
        return evaluate(network, scenario, 5 * POWER, rectifier=above_a_microwatt)

    direct, linear = method(NETWORK, scenario), evaluate(NETWORK, scenario, 5 * POWER)
    expected = linear.harvested_power_w - 0.05e-6 * (energy_samples / 173 or 1)
    np.testing.assert_allclose(direct.harvested_power_w, np.maximum(expected, 0))
    assert battery(solve(NETWORK, scenario, method)) == battery(direct) > battery(linear)
    for ending in "json", "mat", "csv":
        save_result(direct, tmp_path / f"result.{ending}")


def test_a_solvers_rounding_is_projected_away_and_more_is_not():
    rounded = np.zeros((12, 3))
    rounded[0], rounded[1, 0] = [1.00002, -4e-11, 0], -5e-5
    result = evaluate(NETWORK, SMALL, rounded)
    assert not result.outage and (result.ap_power_w.min(), result.ap_mean_w) == (0, 1)
    assert not evaluate(NETWORK, replace(SMALL, ap_total_max_w=0.35999), POWER).outage
    rounded[0, 0] = 1.001
    assert "AP 0 (by 0.001 W)" in evaluate(NETWORK, SMALL, rounded).reason
    with pytest.raises(ValueError, match="program has no solution"):
        evaluate(NETWORK, SMALL, cp.Variable((12, 3)).value)


def test_the_rule_for_ties_spends_only_the_surplus_harvest_of_an_own_method():
    def ten_milliwatts(network, scenario):
        return evaluate(network, scenario, np.full((64, 4), 0.01))

    wasteful, frugal = Scenario(rate=2, rsi_db=-60), Scenario(rate=1, rsi_db=-110)
    network = draw_network(wasteful, (0, 0))
    before, after = (
        solve(network, wasteful, ten_milliwatts, spend_surplus=on) for on in (False, True)
    )
    np.testing.assert_allclose(after.spectral_efficiency, 2)
    assert (after.ap_mean_w, battery(after)) == (before.ap_mean_w, battery(before))

    raised = solve(network, frugal, ten_milliwatts, spend_surplus=True)
    assert_allocation_is_valid(network, frugal, raised)
    assert (raised.ap_power_w == 0.01).all() and battery(raised) == 0
    level = raised.spectral_efficiency.min()
    assert level > 1.5 and battery(ten_milliwatts(network, replace(frugal, rate=level + 1e-4))) > 0


def test_the_rule_for_ties_lowers_nobodys_se():
    def all_harvest(network, scenario):
        power = np.full((64, 4), 0.01)
        harvest = evaluate(network, scenario, power, np.zeros(4)).harvested_power_w
        return evaluate(network, scenario, power, harvest)

    scenario = Scenario(rate=1, rsi_db=-110)
    for seed in range(4):
        network = draw_network(scenario, seed)
        given, raised = (
            solve(network, scenario, all_harvest, spend_surplus=on) for on in (False, True)
        )
        assert (raised.spectral_efficiency >= given.spectral_efficiency * (1 - 1e-9)).all()
