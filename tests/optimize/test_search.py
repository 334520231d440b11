"""The search, its proofs and its lower bound."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, dense_sinr, link_of, read
from hypothesis import given
from hypothesis import strategies as st

from cellfree_energy import Network, Scenario, draw_network, load_network, solve
from cellfree_energy.optimize.search.steps import FALSE_BOUND


def test_search_is_at_least_as_good_as_the_best_known():
    for case in read("battery-power.json"):
        network = load_network(DATA / case["network"])
        scenario = Scenario(rsi_db=case["rsi_db"], rate=case["rate"])
        result = solve(network, scenario)
        assert_allocation_is_valid(network, scenario, result)
        assert result.lower_bound_w <= battery(result) <= case["best_known_w"] * (1 + 1e-5)
        assert result.history_w[-1] == battery(result)


def test_fresh_networks_have_no_outage_and_are_mostly_proven():
    scenario = Scenario()
    statuses = [solve(draw_network(scenario, (314, i)), scenario).status for i in range(500)]
    assert set(statuses) <= {"optimal", "feasible"}
    assert statuses.count("optimal") >= 475


def scenario_with(antennas, rsi_formula, **settings):
    return Scenario(
        antennas=antennas, rsi_formula="exact" if antennas > 1 else rsi_formula, **settings
    )


scenarios = st.builds(
    scenario_with,
    antennas=st.sampled_from([1, 1, 2, 5]),
    estimator=st.sampled_from(["lmmse", "ls"]),
    aps=st.integers(1, 12),
    users=st.integers(1, 4),
    area_m=st.sampled_from([10, 30, 100]),
    pilot_length=st.integers(1, 4),
    pilot_power_w=st.sampled_from([1e-4, 0.1]),
    energy_samples=st.sampled_from([0, 0, 0, 25]),
    rsi_db=st.floats(-120, -40),
    rsi_formula=st.sampled_from(["exact", "printed"]),
    efficiency=st.sampled_from([0, 0.05, 0.5, 1]),
    rate=st.floats(0.01, 1.5),
    battery_energy=st.sampled_from([0, 1e-5, 0.2]),
    ap_power_max_w=st.sampled_from([0.01, 1]),
)


def assert_methods_are_ordered(network, scenario):
    ours, theirs = solve(network, scenario), solve(network, scenario, "published")
    for result in ours, theirs:
        if not result.outage:
            assert_allocation_is_valid(network, scenario, result)
    assert ours.lower_bound_w <= battery(ours) <= battery(theirs) * (1 + 1e-6)
    assert FALSE_BOUND not in ours.reason
    assert (ours.status == "infeasible") == (ours.lower_bound_w == np.inf)
    if ours.status == "optimal":
        assert battery(ours) <= ours.lower_bound_w * (1 + 1e-6)
    return ours


@given(scenarios, st.integers(0, 10**6))
def test_bound_search_and_algorithm_1_are_ordered(scenario, seed):
    network = draw_network(scenario, seed)
    ours = assert_methods_are_ordered(network, scenario)
    if not ours.outage:
        spent = solve(network, scenario, spend_surplus=True)
        assert_allocation_is_valid(network, scenario, spent)
        assert battery(spent) <= battery(ours) * (1 + 1e-6)
        assert spent.spectral_efficiency.min() >= ours.spectral_efficiency.min() - 1e-12


def brute_force(network, scenario):
    """The least battery power over a grid of AP powers, by plain fixed-point iteration."""
    link = link_of(network, scenario)
    pilots = scenario.charge_pilots * 2 * scenario.pilot_power_w / 198
    target, limit = link.sinr_for(np.array(scenario.rate)), scenario.battery_energy / 198
    beams = [(0, 0), (1, 0), (0, 1), (0.5, 0.5), (0.1, 0), (0, 0.1), (0.01, 0), (0, 0.01)]
    best = np.inf
    for power in map(np.array, itertools.product(beams, repeat=network.aps)):
        eta = np.full(2, 1e-9)
        for _ in range(200):
            need = eta * target / link.sinr(eta, power, link.best_filters(eta, power))
            settled, eta = np.allclose(need, eta, rtol=1e-7, atol=0), need
            if settled or eta.max() > 1:
                break
        missing = np.maximum(eta + pilots - link.harvested(eta, power), 0)
        if settled and missing.max() <= limit:
            best = min(best, missing.sum())
    return best


EXTENDED = {"saturation_w": 1e-7, "beams": "coherent", "charge_pilots": True, "pilot_power_w": 1e-5}


@pytest.mark.parametrize("changes", [{}, EXTENDED], ids=["paper", "extended"])
def test_bound_and_search_against_brute_force(changes):
    tightness = []
    for seed, rsi_db in itertools.product(range(6), (-110, -90)):
        scenario = Scenario(aps=2, users=2, area_m=40, rate=0.6, rsi_db=rsi_db, efficiency=0.1)
        network, scenario = draw_network(scenario, seed), replace(scenario, **changes)
        result, best = solve(network, scenario), brute_force(network, scenario)
        assert result.lower_bound_w <= best * (1 + 1e-5)
        assert battery(result) <= best * 1.01
        if 0 < best < np.inf:
            tightness.append(result.lower_bound_w / best)
    assert len(tightness) >= 6
    assert np.mean(tightness) > 0.5  # a bound of zero would be valid too


def test_bound_allows_for_a_user_that_charges_another():
    # Only user 0 is close to an AP. It must transmit above its own need, to feed user 1.
    los = np.array([[1e-4, 1e-12], [1e-13, 1e-7]])
    network = Network(los, los / 100, np.array([[0, 0.1], [0.1, 0]]), np.eye(2) / 100, [0, 1])
    scenario = Scenario(rate=1, rsi_db=-110)
    result = assert_methods_are_ordered(network, scenario)
    assert (result.status, battery(result)) == ("optimal", 0)
    assert result.spectral_efficiency[0] > 2
    assert solve(replace(network, user_user=np.zeros((2, 2))), scenario).lower_bound_w > 0


def test_network_that_needs_harvest_on_top_of_its_batteries():
    scenario = Scenario(rate=3.5)
    network = load_network(DATA / "networks/04.json")
    alone = solve(network, replace(scenario, efficiency=0)).battery_power_w
    small = replace(scenario, battery_energy=0.75 * alone.max() * scenario.data_samples)
    assert solve(network, replace(small, efficiency=0)).status == "infeasible"
    result = solve(network, small)
    assert_allocation_is_valid(network, small, result)
    assert result.battery_power_w.sum() > 0


def test_infeasible_begins_where_the_sinr_ceiling_lies():
    scenario = Scenario(aps=3, users=1, area_m=10, battery_energy=1e6)
    network = draw_network(scenario, 0)
    loud, silent = np.array([1e3]), np.zeros((3, 1))
    filters = link_of(network, scenario).best_filters(loud, silent)
    ceiling = 0.99 * np.log2(1 + dense_sinr(network, scenario, loud, silent, filters)[0])
    assert not solve(network, replace(scenario, rate=ceiling - 1e-5)).outage
    assert solve(network, replace(scenario, rate=ceiling + 1e-5)).status == "infeasible"


@pytest.mark.parametrize("rate", [2.5, 3.5])
def test_search_is_deterministic_and_works_through_cvxpy(rate):
    scenario, network = Scenario(rate=rate), load_network(DATA / "networks/00.json")
    first, second = solve(network, scenario), solve(network, scenario)
    np.testing.assert_array_equal(first.ap_power_w, second.ap_power_w)
    reference = solve(network, scenario, solver="cvxpy")
    assert battery(reference) == pytest.approx(battery(first), rel=0.02, abs=0)
