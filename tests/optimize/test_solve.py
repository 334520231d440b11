"""Algorithm 1, time switching and the rule for ties."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, read

from cellfree_energy import Scenario, SolverError, draw_network, load_network, solve
from cellfree_energy.optimize.solvers import highs

CASES = read("battery-power.json")


def solved(case, method, solver="highs", **changes):
    network = load_network(DATA / case["network"])
    scenario = Scenario(rsi_db=case["rsi_db"], rate=case["rate"], **changes)
    result = solve(network, scenario, method, solver=solver)
    if not result.outage:
        assert_allocation_is_valid(network, scenario, result)
    return result


@pytest.mark.parametrize("solver", ["highs", "clarabel", "cvxpy"])
def test_algorithm_1_matches_outside_values(solver):
    same_end = []
    for case in CASES:
        result = solved(case, "published", solver)
        if case["published_first_w"] is None:
            assert result.status == "unsolved"
            assert np.isnan(result.battery_power_w).all()
            continue
        assert result.history_w[0] == pytest.approx(case["published_first_w"], rel=1e-5, abs=0)
        assert (result.status == "optimal") == (result.battery_power_w.sum() == 0)
        same_end.append(np.isclose(result.history_w[-1], case["published_final_w"], 1e-3, 0))
    assert np.mean(same_end) >= 0.9  # ties between optima of one program may lead elsewhere


@pytest.mark.parametrize("solver", ["highs", "clarabel", "cvxpy"])
def test_exact_time_switching_matches_outside_values(solver):
    for case in CASES:
        result, expected = (
            solved(case, "search", solver, energy_samples=25),
            case["time_switching_25_w"],
        )
        assert result.status == ("infeasible" if expected is None else "optimal")
        if expected is not None:
            assert result.battery_power_w.sum() == pytest.approx(expected, rel=1e-5, abs=0)


def test_time_switching_from_all_ones_reaches_the_optimum_and_ignores_rsi():
    results = [solved(case, "published", energy_samples=25) for case in CASES]
    pairs = [(r, c) for r, c in zip(results, CASES, strict=True) if not r.outage]
    assert {case["rsi_db"] for _, case in pairs} == {-90, -80}
    for result, case in pairs:
        assert result.history_w[-1] == pytest.approx(case["time_switching_25_w"], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "changes",
    [
        {"aps": 1, "users": 2, "rate": 0.05, "area_m": 20},
        {"users": 1},
        {"aps": 1, "users": 1, "rate": 0.3},
        {"pilot_length": 1, "rate": 0.5},
        {"rate": [0, 1, 2, 0.5]},
        {"rate": 0},
        {"efficiency": 0, "rate": 1},
        {"ap_power_max_w": 0, "rate": 1},
    ],
    ids=str,
)
@pytest.mark.parametrize("spend_surplus", [False, True])
def test_corner_cases_are_solved(changes, spend_surplus):
    scenario = Scenario(**changes)
    network = draw_network(scenario, 0)
    result = solve(network, scenario, "published", spend_surplus=spend_surplus)
    assert not result.outage
    assert_allocation_is_valid(network, scenario, result)


@pytest.mark.parametrize("rsi_db", [-105, -80])
def test_rule_for_ties_holds_battery_use(rsi_db):
    scenario = Scenario(rate=2, rsi_db=rsi_db)
    network = load_network(DATA / "networks/00.json")
    plain = solve(network, scenario, "published")
    spent = solve(network, scenario, "published", spend_surplus=True)
    assert_allocation_is_valid(network, scenario, spent)
    assert spent.battery_power_w.sum() <= plain.battery_power_w.sum() * (1 + 1e-6)
    assert (spent.spectral_efficiency.min() > 2.5) == (plain.battery_power_w.sum() == 0)


def test_rule_for_ties_finds_the_highest_free_rate_of_time_switching():
    scenario = Scenario(rate=1, energy_samples=25)
    for seed in range(5):
        network = draw_network(scenario, seed)
        level = solve(network, scenario, spend_surplus=True).spectral_efficiency.min()
        assert solve(network, replace(scenario, rate=level - 0.002)).battery_power_w.sum() == 0
        assert solve(network, replace(scenario, rate=level + 0.002)).battery_power_w.sum() > 0


def test_solver_failure_is_an_error_and_not_an_outage(monkeypatch):
    for limit in "simplex_iteration_limit", "ipm_iteration_limit":
        monkeypatch.setitem(highs.OPTIONS, limit, 0)
    monkeypatch.setattr(highs, "_INSTANCE", highs._Instance())
    with pytest.raises(SolverError, match="HiGHS stopped"):
        solved(CASES[0], "published")


def test_an_allocation_that_breaks_a_constraint_is_never_returned(monkeypatch):
    monkeypatch.setattr("cellfree_energy.optimize.problem.ROUNDING", 0.9)
    with pytest.raises(SolverError, match="breaks a constraint: energy"):
        solved(CASES[0], "published")


def test_bad_arguments_are_named():
    network = draw_network(Scenario(users=8), 0)
    for scenario, options, message in [
        (Scenario(), {"method": "best"}, "method must be 'search' or 'published'"),
        (Scenario(), {"spend_surplus": "false"}, "spend_surplus must be True or False"),
        (Scenario(rate=[1, 2]), {}, "one for each of the 8 users"),
        (Scenario(pilot_length=1), {}, "2 different pilots, but pilot_length is 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            solve(network, scenario, **options)
    perpetual = Scenario(efficiency=1, user_self_gain_db=0)
    with pytest.raises(ValueError, match="physically impossible"):
        solve(draw_network(perpetual), perpetual)


def test_import_is_light():
    code = "import sys; from cellfree_energy import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "matplotlib", "pandas"} & set(loaded)


START_HIGHS = """
import highspy
def started_with(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
"""


SOLVE = """
from cellfree_energy import Scenario, draw_network, solve
scenario = Scenario(rate=3.5)
result = solve(draw_network(scenario, (0, 5)), scenario, {})
assert not result.outage and result.lower_bound_w > 0
"""


@pytest.mark.parametrize("options", ["'search'", "'global', max_nodes=2", "solver='cvxpy'"])
def test_highs_takes_one_thread_unless_other_code_started_it(options):
    solve = SOLVE.format(options)
    theirs_first = f"{START_HIGHS}assert started_with(3){solve}"
    # HiGHS refuses any count but the one that it started with, which shows what that was.
    ours_first = f"{START_HIGHS}{solve}assert not started_with(3) and started_with(1)"
    for code in theirs_first, ours_first:
        subprocess.run([sys.executable, "-c", code], check=True)
