"""Beyond the paper: saturation, coherent beams, the pilots' cost, and removed sources."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, link_of
from hypothesis import given, settings
from hypothesis import strategies as st
from test_search import assert_methods_are_ordered, scenarios

from cellfree_energy import Network, Scenario, draw_network, load_network, solve
from cellfree_energy.optimize.problem import SolverError, problem_of
from cellfree_energy.optimize.search import roles, ties
from cellfree_energy.optimize.solvers.conic import ConicSolver
from cellfree_energy.optimize.solvers.reference import CvxpySolver
from cellfree_energy.optimize.uplink import least_powers

NETWORK = load_network(DATA / "networks/00.json")
WEAK = {"efficiency": 0.2796, "saturation_w": 12.3e-6}
variations = st.fixed_dictionaries(
    {
        "saturation_w": st.sampled_from([None, 1e-7, 12.3e-6, 484e-6]),
        "charge_pilots": st.booleans(),
        "self_recycling": st.booleans(),
        "user_to_user": st.booleans(),
        "inter_ap_db": st.sampled_from([None, None, -100, -60]),
    }
)


@given(scenarios, variations, st.integers(0, 10**6))
def test_variations_keep_allocations_and_bounds_valid(scenario, changes, seed):
    assert_methods_are_ordered(draw_network(scenario, seed), replace(scenario, **changes))


@settings(max_examples=30)
@given(scenarios, variations, st.integers(0, 10**6))
def test_coherent_beams_are_valid_and_never_worse(scenario, changes, seed):
    network, scenario = draw_network(scenario, seed), replace(scenario, **changes)
    coherent = assert_methods_are_ordered(network, replace(scenario, beams="coherent"))
    if link_of(network, scenario).coefficients.mean.min() >= 0:  # else beams can cancel
        assert battery(coherent) <= battery(solve(network, scenario)) * (1 + 1e-9)


@pytest.mark.parametrize("energy_samples", [0, 3])
@pytest.mark.parametrize("changes", [{}, {"charge_pilots": True, "pilot_power_w": 1e-5}], ids=str)
def test_tangent_cuts_reach_the_cone_programs_optimum(energy_samples, changes):
    scenario = Scenario(rate=1.5, energy_samples=energy_samples, efficiency=0.05, **changes)
    scenario = replace(scenario, rsi_db=-110)
    linear = solve(NETWORK, scenario, "published").history_w[0]
    scenario = replace(scenario, saturation_w=5e-8)
    cuts, *cones = (
        solve(NETWORK, scenario, "published", solver=name).history_w[0]
        for name in ("highs", "clarabel", "cvxpy")
    )
    assert [cuts] * 2 == pytest.approx(cones, rel=1e-5, abs=0)
    assert cuts > linear * 1.001


@pytest.mark.parametrize("saturation_w", [None, 1e-7])
def test_one_coherent_user_gets_the_closed_form(saturation_w):
    # Under time switching, every AP at full power is best. Here that is not enough.
    scenario = Scenario(aps=3, users=1, rate=1, energy_samples=1, efficiency=0.01)
    scenario = replace(scenario, beams="coherent", saturation_w=saturation_w)
    network = draw_network(scenario, 0)
    result = solve(network, scenario)
    most = link_of(network, scenario).harvested(np.zeros(1), np.ones((3, 1)))[0]
    assert result.status == "optimal"
    assert result.harvested_power_w[0] == pytest.approx(most, rel=1e-4, abs=0)
    assert 0 < battery(result) < battery(solve(network, replace(scenario, beams="noncoherent")))


def test_coherent_beams_can_make_a_network_feasible():
    scenario = Scenario(energy_samples=5, battery_energy=0, **WEAK)
    assert solve(NETWORK, replace(scenario, rate=1.5)).status == "infeasible"
    assert solve(NETWORK, replace(scenario, rate=1.5, beams="coherent")).status == "optimal"


@pytest.mark.parametrize("beams", ["noncoherent", "coherent"])
@pytest.mark.parametrize("method", ["published", "search"])
def test_surplus_is_spent_within_the_true_constraints(beams, method):
    scenario = Scenario(aps=12, users=2, area_m=30, rate=0.5, beams=beams, **WEAK)
    network = draw_network(scenario, 0)
    result = solve(network, scenario, method, spend_surplus=True)
    assert_allocation_is_valid(network, scenario, result)
    assert result.spectral_efficiency.min() > 0.6


def test_pilots_are_paid_for():
    scenario = Scenario(charge_pilots=True, efficiency=0, battery_energy=1)
    data_only = solve(NETWORK, replace(scenario, charge_pilots=False))
    result = solve(NETWORK, scenario)
    np.testing.assert_allclose(
        result.battery_power_w - 0.2 / 198, data_only.battery_power_w, rtol=1e-3
    )
    np.testing.assert_allclose(result.battery_fraction, 1)
    assert solve(NETWORK, replace(scenario, battery_energy=0.2)).status == "infeasible"
    assert battery(solve(NETWORK, Scenario(charge_pilots=True, pilot_power_w=1e-5))) == 0


def test_removed_sources_give_nothing():
    def harvest(**changes):
        gains = np.full((1, 2), 1e-7)
        network = Network(gains, gains, np.array([[0.1, 0.02], [0.02, 0.1]]), np.eye(1), [0, 1])
        return link_of(network, Scenario(**changes)).harvested(np.ones(2), np.zeros((1, 2)))[0]

    found = harvest(), harvest(self_recycling=False), harvest(user_to_user=False)
    assert found == pytest.approx((0.06, 0.01, 0.05))


def test_charged_pilots_at_high_rsi_come_to_an_end():
    scenario = Scenario(charge_pilots=True, rsi_db=-60)
    for drop in range(8):
        assert_methods_are_ordered(draw_network(scenario, (5, drop)), scenario)


def test_surplus_at_rate_zero_when_the_batteries_just_pay_the_pilots():
    scenario = Scenario(
        aps=2, users=4, rate=0, charge_pilots=True, pilot_power_w=1e-7, efficiency=0.05
    )
    for seed, rsi_db in itertools.product(range(30), (-60, -45)):
        network, point = draw_network(scenario, seed), replace(scenario, rsi_db=rsi_db)
        result = solve(network, point, "published", spend_surplus=True)
        assert_allocation_is_valid(network, point, result)


@pytest.mark.parametrize(
    "changes", [{}, WEAK | {"charge_pilots": True, "pilot_power_w": 1e-4}], ids=str
)
def test_the_direct_cone_program_equals_the_one_in_cvxpy(changes):
    problem = problem_of(NETWORK, Scenario(beams="coherent", rate=3.8, **changes))
    filters = problem.best_filters(least_powers(problem), problem.silence)
    program = problem.program(filters, problem.target)
    direct, stated = ConicSolver(problem)(program), CvxpySolver(problem)(program)
    assert direct.value == pytest.approx(stated.value, rel=1e-5, abs=0) and stated.value > 0
    for name in "target_price", "energy_price":
        np.testing.assert_allclose(getattr(direct, name), getattr(stated, name), 1e-2, 1e-4)


def test_the_coherent_search_gains_from_flipping_roles(monkeypatch):
    scenario = Scenario(beams="coherent", rate=4)
    networks = [draw_network(scenario, (1, i)) for i in range(6)]
    flipping = np.array([battery(solve(one, scenario)) for one in networks])
    monkeypatch.setattr(roles, "WORTH_A_CONE", 1e300)
    keeping = np.array([battery(solve(one, scenario)) for one in networks])
    assert (flipping < 0.9 * keeping).any() and flipping.sum() < keeping.sum()


@pytest.mark.parametrize(
    ("seed", "changes"),
    [
        (1532, {"users": 1, "pilot_length": 1, "rate": 0, "antennas": 4, "estimator": "ls",
                "saturation_w": 1e-3}),
        (1214, {"users": 2, "rate": 4, "charge_pilots": True, "pilot_power_w": 1e-6,
                "battery_energy": 0}),
    ],
    ids=["no target", "no battery"],
)  # fmt: skip
def test_cone_programs_of_extreme_scale_are_solved(seed, changes):
    scenario = Scenario(beams="coherent", rsi_db=-70, **changes)
    result = solve(draw_network(scenario, seed), scenario, spend_surplus=True)
    assert result.status == "optimal" and result.spectral_efficiency.min() > scenario.rate


def test_a_failing_rule_for_ties_returns_the_allocation_before_it(monkeypatch):
    def fail(self, filters):
        raise SolverError("no luck")

    scenario = Scenario(beams="coherent", rate=0, saturation_w=12.3e-6, rsi_db=-50)
    network = draw_network(scenario, (0, 6))
    assert_allocation_is_valid(network, scenario, solve(network, scenario, spend_surplus=True))
    monkeypatch.setattr(ties.Ascent, "step", fail)
    scenario = replace(scenario, rate=1)
    before, after = (solve(network, scenario, spend_surplus=flag) for flag in (False, True))
    assert np.array_equal(after.ap_power_w, before.ap_power_w) and after.status == before.status
    assert "rule for ties failed (no luck)" in after.reason
