"""Nothing false is proven on other people's networks, and a solver's failure loses little."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, battery
from odd_networks import KINDS, faults, odd_case

from cellfree_energy import Scenario, SolverError, draw_network, evaluate, load_network, solve
from cellfree_energy.optimize.proof.box import BoxProgram
from cellfree_energy.optimize.search import bound
from cellfree_energy.optimize.solvers.highs import HighsSolver

BLOCKED = load_network(DATA / "inputs/blocked_links.json")
PAID = Scenario(rate=0.2, area_m=10, charge_pilots=True)


def with_blocked_links_at(gain):
    blocked = BLOCKED.ap_user_los + BLOCKED.ap_user_nlos == 0
    return replace(BLOCKED, ap_user_nlos=np.where(blocked, gain, BLOCKED.ap_user_nlos))


@pytest.mark.parametrize("kind", range(len(KINDS)), ids=[kind.__name__ for kind in KINDS])
def test_no_false_proof(kind):
    found = {seed: faults(seed) for seed in range(kind, 200, len(KINDS))}
    assert {seed: names for seed, names in found.items() if names} == {}


def test_most_cases_have_an_allocation_that_needs_a_battery():
    watts = np.array([battery(solve(*odd_case(seed))) for seed in range(60)])
    assert np.mean(watts < np.inf) > 0.75 and np.mean((watts > 0) & (watts < np.inf)) > 0.5


@pytest.mark.parametrize(
    ("owner", "name", "fault"),
    [
        (bound, "certified_bound", "false bound"),
        (BoxProgram, "least_battery", "false bound of the tree"),
    ],
)
def test_a_bound_that_is_five_percent_too_high_is_caught(owner, name, fault, monkeypatch):
    honest = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: 1.05 * honest(*arguments))
    assert sum(fault in faults(seed) for seed in range(16)) >= 3


@pytest.mark.parametrize("energy_samples", [0, 25])
def test_a_false_bound_is_reported_and_is_no_outage(energy_samples, monkeypatch):
    monkeypatch.setattr(bound, "certified_bound", lambda *_: 1.0)
    result = solve(BLOCKED, Scenario(rate=3, energy_samples=energy_samples))
    assert (result.status, result.lower_bound_w) == ("feasible", 0)
    assert "exceeded an allocation" in result.reason


def test_the_tree_may_start_without_any_point():
    scenario = Scenario(rate=3.5, energy_samples=25, battery_energy=0.0006309750625438374)
    assert solve(draw_network(scenario, 0), scenario, "global", max_nodes=20).lower_bound_w > 0


@pytest.mark.parametrize("gain", [0, 1e-300, 1e-162])
@pytest.mark.parametrize(("rate", "watts"), [(3, 1.459883e-5), (3.5, 1.063743e-3)])
def test_blocked_links_match_a_separate_implementation(gain, rate, watts):
    result = solve(with_blocked_links_at(gain), Scenario(rate=rate, energy_samples=25))
    assert result.status == "optimal" and battery(result) == pytest.approx(watts, rel=1e-6)


@pytest.mark.parametrize("gain", [1e-20, 1e-100, 1e-150])
def test_a_tiny_gain_lets_an_ap_cancel(gain):
    scenario = Scenario(rate=3, energy_samples=25)
    assert battery(solve(with_blocked_links_at(gain), scenario)) < battery(solve(BLOCKED, scenario))


@pytest.mark.parametrize("solver", ["highs", "clarabel", "cvxpy"])
@pytest.mark.parametrize("settings", [{}, {"antennas": 2}, {"beams": "coherent"}])
def test_an_ap_has_no_beam_and_no_weight_for_a_user_that_it_cannot_hear(solver, settings):
    network = replace(BLOCKED, ap_user_angle_rad=np.linspace(0, 3, 256).reshape(64, 4))
    result = solve(network, Scenario(**settings), solver=solver)
    blocked = network.ap_user_los + network.ap_user_nlos == 0
    assert battery(result) < 2.6e-6
    assert not result.ap_power_w[blocked].any() and not result.filters[blocked].any()


def test_a_battery_that_just_pays_for_the_pilots_has_nothing_for_the_data():
    scenario = replace(PAID, aps=8, users=1, efficiency=0)
    network = draw_network(scenario, 172)
    assert solve(network, scenario).status == "infeasible"
    assert "battery limit" in evaluate(network, scenario, np.zeros((8, 1))).reason

    scenario = replace(PAID, aps=16, users=2, rsi_db=0, beams="coherent")
    network = draw_network(scenario, 16)
    assert solve(network, scenario).outage and solve(network, scenario, "published").outage


@pytest.mark.parametrize("rate", np.geomspace(1e-4, 0.1, 7))
def test_the_audit_and_the_search_agree_on_either_side_of_the_tolerance(rate):
    scenario = replace(PAID, aps=8, users=1, efficiency=0, rate=rate)
    network = draw_network(scenario, 172)
    assert solve(network, scenario).outage == evaluate(network, scenario, np.zeros((8, 1))).outage


def test_coherent_beams_that_are_hard_for_the_solver():
    scenario = Scenario(beams="coherent", aps=16, area_m=20, rsi_db=-50, rate=0.5)
    scenario = replace(scenario, saturation_w=12.3e-6, charge_pilots=True)
    network = draw_network(scenario, 4)
    assert battery(solve(network, scenario)) <= battery(solve(network, scenario, "published"))

    scenario = Scenario(beams="coherent", aps=4, users=1, pilot_length=3, rate=0.2, antennas=64)
    scenario = replace(scenario, saturation_w=484e-6)
    for seed in range(40):
        network = draw_network(scenario, seed)
        los, nlos = network.ap_user_los.copy(), network.ap_user_nlos.copy()
        los[0, 0], nlos[0, 0] = 0.9 * 4.5e-5, 0.1 * 4.5e-5
        network = replace(network, ap_user_los=los, ap_user_nlos=nlos)
        assert battery(solve(network, scenario, "published")) == 0


@pytest.mark.parametrize("method", ["published", "search", "global"])
@pytest.mark.parametrize("energy_samples", [0, 10])
def test_a_failure_costs_only_its_step(method, energy_samples, monkeypatch):
    scenario = Scenario(aps=16, area_m=50, rate=1, efficiency=0.002, energy_samples=energy_samples)
    network, real, calls = draw_network(scenario, 1), HighsSolver.__call__, []
    whole = solve(network, scenario, method)

    def only_once(solver, program):
        calls.append(program)
        if len(calls) > 1:
            raise SolverError("out of luck")
        return real(solver, program)

    monkeypatch.setattr(HighsSolver, "__call__", only_once)
    result = solve(network, scenario, method)
    assert battery(result) <= whole.history_w[0] and "out of luck" in result.reason
    assert result.lower_bound_w <= battery(whole)
    with pytest.raises(SolverError, match="out of luck"):  # now even its first step fails
        solve(network, scenario, "published")
