"""The branch and bound. A false proof is the worst fault that this project can have."""

import itertools
from dataclasses import replace

import highspy
import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, read
from hypothesis import given, settings
from hypothesis import strategies as st
from test_extensions import variations
from test_search import brute_force, scenarios

from cellfree_energy import Scenario, draw_network, load_network, solve
from cellfree_energy.cli import main
from cellfree_energy.optimize.alternation import Alternation
from cellfree_energy.optimize.problem import Problem, problem_of
from cellfree_energy.optimize.proof import tree
from cellfree_energy.optimize.proof.cuts import Box, Relaxation
from cellfree_energy.optimize.result import Finding
from cellfree_energy.optimize.search.steps import FALSE_BOUND
from cellfree_energy.optimize.solvers.conic import ConicSolver
from cellfree_energy.optimize.solvers.highs import HighsSolver
from cellfree_energy.sweep import grid, sweep

CASES = read("global-optimum.json")


def gap(result):
    return (battery(result) - result.lower_bound_w) / result.user_power_w.sum()


def unpack(case):
    return load_network(DATA / case["network"]), Scenario(rate=case["rate"], rsi_db=case["rsi_db"])


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['network']} {case['rate']}")
def test_bound_and_value_bracket_the_outside_values(case):
    result = solve(*unpack(case), "global")
    assert_allocation_is_valid(*unpack(case), result)
    assert result.lower_bound_w <= case["reached_w"] * (1 + 1e-6)  # it is rounded to 7 digits
    assert battery(result) >= case["at_least_w"]
    assert gap(result) <= 0.01


@settings(max_examples=150)
@given(scenarios, variations, st.integers(0, 10**6))
def test_every_feasible_point_of_a_box_satisfies_its_cuts(scenario, changes, seed):
    scenario, rng = replace(scenario, **changes), np.random.default_rng(seed)
    plain = problem_of(draw_network(scenario, seed), scenario)
    (m, t), k = Relaxation(plain).beams.shape, plain.users

    def point():
        beams = rng.random((m, t)) ** rng.choice([1, 8]) * rng.integers(2, size=(m, t)) / t
        return np.r_[10 ** rng.uniform(-8, -4, k), beams.sum(axis=1), beams.ravel(), np.zeros(k)]

    x, other = point(), point()
    eta, power = x[:k], Relaxation(plain).ap_power(x)
    x[-k:] = np.maximum(eta + plain.fixed_cost - plain.harvested(eta, power), 0)
    # Targets that this point just meets, so that it is as hard as possible not to cut off
    rate = plain.spectral_efficiency(plain.sinr(eta, power, plain.best_filters(eta, power)))
    relaxation = Relaxation(Problem(plain.coefficients, replace(scenario, rate=tuple(rate))))
    u = x[: k + m]
    for spread in 0, 1e-3, 0.3, 5:
        down, up = np.exp(spread * rng.random((2, k + m)) * rng.integers(2, size=(2, k + m)))
        box = Box(u / down, u * up + np.r_[np.zeros(k), spread * rng.random(m)])
        for at in x, other:
            rates, _ = relaxation.rate_cuts(box, at, rng.permutation(k + m))
            for cuts in rates, relaxation.energy_cuts(at, eta):
                assert (cuts.rows @ x <= cuts.limits + 1e-7 * (1 + np.abs(cuts.limits))).all()
            if spread == 0 and at is x and t == 1:  # valid cuts could also be empty of meaning
                np.testing.assert_allclose(rates.rows @ x, rates.limits, 1e-6, 1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"antennas": 2, "efficiency": 0.01},
        {"saturation_w": 1e-7, "charge_pilots": True, "pilot_power_w": 1e-5},
    ],
    ids=str,
)
def test_bound_against_brute_force(changes):
    needy = 0
    for seed, rsi_db in itertools.product(range(5), (-110, -95, -70)):
        scenario = Scenario(aps=2, users=2, area_m=40, rate=0.6, rsi_db=rsi_db, efficiency=0.1)
        scenario = replace(scenario, **changes)
        network = draw_network(scenario, seed)
        result, best = solve(network, scenario, "global", gap=1e-3), brute_force(network, scenario)
        assert result.lower_bound_w <= best * (1 + 1e-6)
        if 0 < best < np.inf:
            needy += 1
            assert gap(result) <= 1e-3
    assert needy >= 6


@settings(max_examples=40)
@given(scenarios, variations, st.integers(0, 10**6))
def test_it_is_never_worse_than_the_search(scenario, changes, seed):
    network, scenario = draw_network(scenario, seed), replace(scenario, **changes)
    proof, search = solve(network, scenario, "global", max_nodes=20), solve(network, scenario)
    assert (
        search.lower_bound_w * (1 - 1e-6)
        <= proof.lower_bound_w
        <= battery(proof)
        <= battery(search)
    )
    assert FALSE_BOUND not in proof.reason
    if not proof.outage:
        assert_allocation_is_valid(network, scenario, proof)


@pytest.mark.parametrize("case", CASES[:12:3], ids=lambda case: case["network"])
def test_a_poor_answer_is_never_certified(case):
    network, scenario = unpack(case)
    problem = problem_of(network, scenario)
    descent = Alternation(problem, HighsSolver, 1e-4, 50)
    silent = solve(network, replace(scenario, ap_power_max_w=0))
    poor = descent.record(descent._point(silent.user_power_w, silent.ap_power_w, None))
    assert poor.cost - case["reached_w"] > 0.01 * poor.user_power.sum()
    found = tree.prove(descent, Finding(poor, "feasible", ""), 0.01, 40, improve=False)
    assert found.point is poor and found.lower_bound <= case["reached_w"]
    assert "cap of 40 nodes" in found.reason


def test_a_failing_solver_proves_nothing(monkeypatch):
    network, scenario = unpack(CASES[0])
    for failure in (
        lambda highs: None,
        lambda highs: highs.clearSolver() and highspy.HighsModelStatus.kInfeasible,
    ):
        monkeypatch.setattr("cellfree_energy.optimize.proof.box.run_once", failure)
        result = solve(network, scenario, "global", max_nodes=10)
        assert result.lower_bound_w == solve(network, scenario).lower_bound_w


LIES = {
    "infeasible": lambda true: None,
    "a high value": lambda true: true._replace(value=1.0),
    "high prices": lambda true: true._replace(target_price=3 * true.target_price, value=1.0),
    "other powers": lambda true: true._replace(ap_power=true.ap_power[::-1], value=1.0),
    "negative prices": lambda true: true._replace(energy_price=-true.energy_price, value=1.0),
    "NaN": lambda true: true._replace(energy_price=true.energy_price * np.nan, value=np.nan),
}


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize(
    "changes",
    [{}, {"energy_samples": 25}, {"saturation_w": 1e-5}, {"beams": "coherent", "efficiency": 0.01}],
    ids=str,
)
def test_a_solver_that_lies_cannot_raise_the_searchs_bound(monkeypatch, lie, changes):
    network, scenario = unpack(CASES[0])
    scenario = replace(scenario, **changes)
    honest = solve(network, scenario, "global", max_nodes=3)
    assert honest.lower_bound_w > 0
    for solver in HighsSolver, ConicSolver:

        def lying(self, program, truth=solver.__call__):
            return LIES[lie](truth(self, program)) if program.optimistic else truth(self, program)

        monkeypatch.setattr(solver, "__call__", lying)
    for method in "search", "global":
        result = solve(network, scenario, method, max_nodes=3)
        assert not result.outage and result.lower_bound_w <= battery(honest)
        assert FALSE_BOUND not in result.reason


def test_infeasible_is_never_taken_on_a_solvers_word(monkeypatch):
    monkeypatch.setattr(HighsSolver, "__call__", lambda self, program: None)
    network, scenario = unpack(CASES[0])
    assert solve(network, replace(scenario, energy_samples=25)).status == "unsolved"


def test_the_cap_keeps_a_valid_bound_and_is_deterministic():
    network, scenario = unpack(CASES[0] | {"rsi_db": -70})
    first, second = (solve(network, scenario, "global", max_nodes=5) for _ in range(2))
    assert (first.lower_bound_w, battery(first)) == (second.lower_bound_w, battery(second))
    assert first.status == "feasible" and "cap of 5 nodes" in first.reason
    assert f"{100 * gap(first):.2f} percentage points" in first.reason


@pytest.mark.slow
def test_it_settles_a_network_that_the_search_leaves_unsolved():
    network, scenario = unpack(CASES[0])
    needed = solve(network, scenario, "global", gap=1e-3).lower_bound_w
    scenario = replace(scenario, battery_energy=0.99 * needed / 4 * scenario.data_samples)
    statuses = []
    for factor in 1, 2, 3:
        limited = replace(scenario, battery_energy=factor * scenario.battery_energy)
        statuses.append(
            [solve(network, limited, name, max_nodes=60).status for name in ("search", "global")]
        )
    assert ["unsolved", "infeasible"] in statuses


def test_coherent_beams_say_that_the_bound_is_the_searchs():
    network, scenario = unpack(CASES[1])
    assert "coherent beams" in solve(network, replace(scenario, beams="coherent"), "global").reason


def test_sweeps_and_the_command_line(capsys):
    scenario = Scenario(rate=3.5)
    runs = sweep([*grid(scenario, "global", gap=0.05), *grid(scenario, "global")], 2, workers=1)
    assert ((runs["battery_w"] - runs["lower_bound_w"]) / runs["user_power_w"] <= runs["gap"]).all()
    main(["solve", "--method", "global", "--rate", "3.5", "--gap", "0", "--max-nodes", "2"])
    assert "cap of 2 nodes" in capsys.readouterr().out
