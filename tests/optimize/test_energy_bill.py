"""A cap on the APs' power, the users' circuits, balanced pilots, and the two baselines."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, checked_search_w, read

from cellfree_energy import Scenario, draw_network, evaluate, load_network, paper, plots, solve
from cellfree_energy.sweep import grid, stats, sweep

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1.5, circuit_power_w=1e-6, ap_total_max_w=0.5)
NETWORK = draw_network(SMALL, 3)


def test_against_a_separate_implementation():
    ours = known = 0
    for case in read("ap-budget.json"):
        network = load_network(DATA / case["network"])
        bill = {"ap_total_max_w": case["ap_total_w"], "circuit_power_w": case["circuit_w"]}
        scenario = Scenario(rate=case["rate"], rsi_db=case["rsi_db"], **bill)
        alone = solve(network, scenario, "batteries")
        switching = solve(network, replace(scenario, energy_samples=25))
        assert alone.battery_mean_w == pytest.approx(case["batteries_only_w"], rel=1e-6)
        if case["time_switching_25_w"] is None:
            assert switching.status == "infeasible"
        else:
            assert switching.battery_mean_w == pytest.approx(case["time_switching_25_w"], rel=1e-6)
            assert switching.status == "optimal"
        ours += checked_search_w(network, scenario, case["best_known_w"])
        known += case["best_known_w"]
    assert ours <= known


@pytest.mark.parametrize("method", ["published", "search", "global"])
@pytest.mark.parametrize(
    "settings",
    [{}, {"energy_samples": 10}, {"beams": "coherent"}, {"saturation_w": 2e-6, "antennas": 2}],
)
def test_every_method_and_solver_keeps_to_the_bill(method, settings):
    scenario = replace(SMALL, rate=0.8, ap_total_max_w=0.1, **settings)
    results = [
        solve(NETWORK, scenario, method, solver=name, spend_surplus=ties)
        for name, ties in [("highs", False), ("clarabel", False), ("cvxpy", False), ("highs", True)]
    ]
    for result in results:
        assert_allocation_is_valid(NETWORK, scenario, result)
        assert result.history_w[0] == pytest.approx(results[0].history_w[0], rel=0.02)
        assert result.lower_bound_w <= min(map(battery, results)) * (1 + 1e-6)
    if method == "global" and "beams" not in settings:
        assert (
            results[0].lower_bound_w >= battery(results[0]) - 0.01 * results[0].user_power_w.sum()
        )


def test_the_rule_for_ties_stops_at_the_cap():
    scenario = replace(SMALL, rate=0.2, circuit_power_w=0)
    result = solve(NETWORK, scenario, spend_surplus=True)
    assert_allocation_is_valid(NETWORK, scenario, result)
    assert result.ap_mean_w == pytest.approx(0.5) and result.spectral_efficiency.min() > 0.5


def test_evaluate_holds_the_mean_to_the_cap_and_paper_py_refuses():
    power = np.full((12, 3), 0.1)
    assert "total power" in evaluate(NETWORK, SMALL, power).reason
    switching = evaluate(NETWORK, replace(SMALL, energy_samples=25), power)
    assert not switching.outage and switching.ap_mean_w == pytest.approx(3.6 * 25 / 198)
    assert solve(NETWORK, replace(SMALL, ap_total_max_w=0)).ap_mean_w == 0
    with pytest.raises(ValueError, match="circuit_power_w is beyond"):
        paper.algorithm1(NETWORK, SMALL)


@pytest.mark.parametrize(("users", "pilots"), [(20, 20), (7, 3), (3, 8)])
def test_balanced_pilots_change_nothing_else(users, pilots):
    scenario = Scenario(users=users, pilot_length=pilots)
    balanced = draw_network(replace(scenario, pilot_assignment="balanced"), 5)
    assert np.ptp(np.bincount(balanced.pilot, minlength=pilots)) <= 1
    assert replace(draw_network(scenario, 5), pilot=balanced.pilot) == balanced


def test_an_outage_says_only_what_is_known():
    shared = solve(NETWORK, replace(SMALL, rate=20)).reason
    assert "share a pilot" in shared and "cause" not in shared
    apart = replace(SMALL, rate=20, pilot_length=3, pilot_assignment="balanced")
    assert "pilot" not in solve(draw_network(apart, 3), apart).reason


@pytest.mark.parametrize("method", ["published", "search", "batteries", "best_time_switching"])
@pytest.mark.parametrize(
    "cost", [{"circuit_power_w": 2e-3}, {"charge_pilots": True, "pilot_power_w": 1}]
)
def test_fixed_costs_that_exceed_the_battery_are_blamed_and_not_the_rate(method, cost):
    reason = solve(NETWORK, replace(SMALL, rate=0.01, **cost), method).reason
    assert "battery_energy" in reason and "rate target" not in reason


def test_a_gap_is_in_watts_and_a_share_of_all_that_is_spent():
    scenario = Scenario(rate=1, circuit_power_w=5e-6, rsi_db=-55)
    result = solve(draw_network(scenario), scenario)
    gap = battery(result) - result.lower_bound_w
    share = gap / (result.user_power_w.sum() + 4 * 5e-6)
    assert 0.1 < share <= 1 and f"{gap:.3g} W, or {100 * share:.2f} percentage" in result.reason


def test_batteries_alone_claim_nothing_about_the_problem():
    alone = solve(NETWORK, SMALL, "batteries", spend_surplus=True)
    assert (alone.status, alone.lower_bound_w, alone.ap_mean_w) == ("feasible", 0, 0)
    np.testing.assert_allclose(alone.battery_power_w, alone.user_power_w + 1e-6)
    np.testing.assert_allclose(alone.spectral_efficiency, 1.5)
    empty = replace(SMALL, battery_energy=0, circuit_power_w=0, rate=0.5)
    assert solve(NETWORK, empty, "batteries").status == "unsolved"
    assert not solve(NETWORK, empty).outage


def test_the_best_time_switching_in_a_sweep():
    axis = {"rate": [1, 2.2]}
    runs = sweep(grid(SMALL, ["batteries", "best_time_switching"], **axis), 4, workers=1)
    each = sweep(grid(SMALL, energy_samples=range(1, 198), **axis), 4, workers=1)
    options = pd.concat([runs.query("method == 'batteries'").assign(energy_samples=0), each])
    least = options.dropna(subset="battery_mean_w").sort_values("battery_mean_w", kind="stable")
    least = least.drop_duplicates(["rate", "drop"]).sort_values(["rate", "drop"])
    best = runs.query("method == 'best_time_switching' and not outage")
    np.testing.assert_allclose(best["battery_mean_w"], least["battery_mean_w"])
    assert best["best_energy_samples"].tolist() == least["energy_samples"].tolist()
    assert best["best_energy_samples"].nunique() > 1
    np.testing.assert_allclose(best["user_battery_w"].map(sum), best["battery_w"])

    table = stats.summarize(runs, "battery_mean_w")
    _, (ax,) = plots.panels("Baselines")
    plots.curves(ax, table, "rate")
    assert [line.get_label()[:9] for line in ax.lines] == ["Batteries", "TS, best "]
    assert stats.wide(table, "rate").iloc[0, 0].startswith(f"{table['mean'][0]:.2e}")
