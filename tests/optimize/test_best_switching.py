"""Time switching at its best, against a scan of every τd."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, read

from cellfree_energy import Scenario, draw_network, load_network, solve

SHORT = Scenario(aps=8, users=3, area_m=30, coherence_length=40, rate=0.4, circuit_power_w=3e-6)
BEST = "best_time_switching"


def scan(network, scenario, **options):
    alone = solve(network, scenario, "batteries")
    each = (replace(scenario, energy_samples=n) for n in range(1, scenario.data_samples))
    return [alone, *(solve(network, one, **options) for one in each)]


def test_against_a_separate_implementation():
    for case in read("best-switching.json"):
        network, scenario = load_network(DATA / case["network"]), Scenario(**case["settings"])
        result = solve(network, scenario, BEST)
        if case["battery_w"] is None:
            assert (result.status, result.lower_bound_w) == ("infeasible", np.inf)
            continue
        chosen = replace(scenario, energy_samples=result.energy_samples)
        assert result.battery_mean_w == pytest.approx(case["battery_w"], rel=1e-3, abs=1e-15)
        assert result.status == "optimal"
        if case["battery_w"]:
            assert result.energy_samples == case["energy_samples"]
        else:  # The case has the smallest τd that needs no battery.
            assert result.energy_samples >= case["energy_samples"]
        assert result.lower_bound_w == pytest.approx(result.battery_power_w.sum(), rel=1e-6)
        if result.energy_samples:
            assert_allocation_is_valid(network, chosen, result)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"saturation_w": 3e-6},
        {"ap_total_max_w": 0.5},
        {"ap_total_max_w": 0.5, "rate": 0},
        {"ap_power_max_w": 1000, "efficiency": 1e-4},
        {"rectifier_threshold_dbm": -20, "ap_total_max_w": 1},
        {"rectifier_threshold_dbm": [-15, -20, None], "saturation_w": 1e-5},
        {"beams": "coherent", "efficiency": 0.1},
        {"rate": [0.1, 0.8, 0], "charge_pilots": True, "pilot_power_w": 1e-5},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(2))
def test_no_tau_is_better_and_the_bound_holds_for_all(settings, seed):
    scenario = replace(SHORT, **settings)
    network = draw_network(scenario, seed)
    result = solve(network, scenario, BEST)
    least = np.nanmin([one.battery_mean_w for one in scan(network, scenario)])
    share = replace(scenario, energy_samples=result.energy_samples).data_share
    assert result.battery_mean_w == pytest.approx(least, rel=1e-5, abs=1e-18)
    assert 0.99 * least <= result.lower_bound_w * share <= least * (1 + 1e-6)


def test_a_battery_limit_that_leaves_a_narrow_window():
    network = draw_network(SHORT, 0)
    tight = replace(SHORT, battery_energy=1e-6, coherence_length=46)
    feasible = [one for one in scan(network, tight) if not one.outage]
    assert 1 <= len(feasible) <= 5  # of 44
    least = min(one.battery_mean_w for one in feasible)
    assert solve(network, tight, BEST).battery_mean_w == pytest.approx(least)


@pytest.mark.parametrize("rate", [0, 0.2, [0.1, 0.3, 0]], ids=str)
def test_the_rule_for_ties_looks_across_tau(rate):
    scenario = replace(SHORT, rate=rate, circuit_power_w=0)
    network = draw_network(scenario, 1)
    free = [one for one in scan(network, scenario, spend_surplus=True) if one.battery_mean_w == 0]
    result = solve(network, scenario, BEST, spend_surplus=True)
    highest = max(one.spectral_efficiency.min() for one in free)
    assert (result.status, result.battery_mean_w) == ("optimal", 0)
    assert result.spectral_efficiency.min() == pytest.approx(highest, abs=2e-3)


def test_an_outage_is_not_explained_by_the_scenarios_own_energy_phase():
    """One sample of energy cannot feed these circuits, but a longer phase can, at a lower rate."""
    network = draw_network(SHORT, (0, 0))
    hungry = replace(SHORT, energy_samples=1, battery_energy=0, circuit_power_w=2e-6, rate=8)
    assert "At any rate" in solve(network, hungry).reason
    assert not solve(network, replace(hungry, rate=0.1), BEST).outage
    result = solve(network, hungry, BEST)
    assert result.status == "infeasible" and "At any rate" not in result.reason
