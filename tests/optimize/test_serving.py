"""Serving sets, and settings with a value for each AP."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, assert_allocation_is_valid, battery, checked_search_w, link_of, read

from cellfree_energy import (
    Scenario,
    draw_network,
    evaluate,
    find_limit,
    load_network,
    load_networks,
    paper,
    save_network,
    save_networks,
    solve,
    solve_with,
)
from cellfree_energy.cli import main
from cellfree_energy.model.simulation import simulate
from cellfree_energy.sweep import grid, sweep

ALL_THREE = Scenario(
    aps=6,
    users=3,
    area_m=25,
    rate=0.5,
    efficiency=0.02,
    serving_aps=4,
    ap_power_max_w=[0, 1, 0.01, 0.5, 0, 2],
    rsi_db=[-110, -70, -90, -100, -60, -80],
)
NETWORK = draw_network(ALL_THREE, 2)
SERVES = NETWORK.serving_sets(4)


def test_against_a_separate_implementation():
    ours = known = 0
    for case in read("serving.json"):
        network = load_network(DATA / case["network"])
        scenario = Scenario(serving_aps=case["serving_aps"], **case["settings"])
        theirs = solve(network, scenario, "published")
        switching = solve(network, replace(scenario, energy_samples=25))
        for name, watts in {
            "batteries_only_w": solve(network, scenario, "batteries").battery_mean_w,
            "published_first_w": np.nan if theirs.outage else theirs.history_w[0],
            "time_switching_25_w": switching.battery_mean_w,
        }.items():
            expected = np.nan if case[name] is None else case[name]
            assert watts == pytest.approx(expected, rel=1e-4, abs=1e-13, nan_ok=True), name
        ours += checked_search_w(network, scenario, case["best_known_w"])
        known += case["best_known_w"]
    assert ours <= 1.02 * known


def test_the_closed_forms_agree_with_the_simulation():
    rng = np.random.default_rng(0)
    eta, power = rng.uniform(1e-7, 1e-6, 3), rng.uniform(0, 0.3, (6, 3))
    link, ones = link_of(NETWORK, ALL_THREE), np.ones((6, 3))
    for filters in ones, link.best_filters(eta, power):
        simulated = simulate(NETWORK, ALL_THREE, eta, power, filters, 60_000)
        error = link.sinr(eta, power, filters) - simulated.sinr
        assert (abs(error) < 5 * simulated.sinr_error).all()
    error = link.received(eta, power) - simulated.received_power_w
    assert (abs(error) < 5 * simulated.received_power_error_w).all()
    for one in {"serving_aps": None}, {"rsi_db": -90}:  # each would be noticed
        other = link_of(NETWORK, replace(ALL_THREE, **one))
        best = other.sinr(eta, power, other.best_filters(eta, power))
        assert (abs(best - simulated.sinr) > 10 * simulated.sinr_error).any()


def test_the_printed_algorithm_has_them_too():
    printed, fast = paper.algorithm1(NETWORK, ALL_THREE), solve(NETWORK, ALL_THREE, "published")
    assert printed.history[0] == pytest.approx(fast.history_w[0], rel=1e-5)
    assert printed.history[-1] == pytest.approx(fast.history_w[-1], rel=1e-3)
    assert not printed.alpha[~SERVES].any() and not printed.p[[0, 4]].any()


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"energy_samples": 30},
        {"ap_total_max_w": 0.7},
        {"beams": "coherent"},
        {"antennas": 2, "inter_ap_db": -75},
        {"saturation_w": [2e-8, None, 1e-6]},
        {"saturation_w": [2e-8, None, 1e-6], "rectifier_threshold_dbm": -35},
        {"efficiency": 0.5, "rate": 0.1},
    ],
    ids=str,
)
def test_every_method_and_solver_follows_them(settings):
    given = NETWORK, replace(ALL_THREE, **settings)
    results = [solve(*given, solver=name) for name in ("highs", "clarabel", "cvxpy")]
    results += [solve(*given, "global", max_nodes=5), solve(*given, spend_surplus=True)]
    results += [solve_with(*given), evaluate(*given, results[0].ap_power_w)]
    for result in results:
        assert_allocation_is_valid(*given, result)
        assert not result.filters[~SERVES].any() and not result.ap_power_w[[0, 4]].any()
        assert battery(result) == pytest.approx(battery(results[0]), rel=0.03, abs=1e-15)
        assert result.lower_bound_w <= min(map(battery, results)) * (1 + 1e-6)


def test_the_best_time_switching_and_a_limit_follow_them():
    scenario = replace(ALL_THREE, coherence_length=40, saturation_w=[2e-8, None, 1e-6])
    each = (solve(NETWORK, replace(scenario, energy_samples=n)) for n in range(1, 38))
    least = np.nanmin([one.battery_mean_w for one in each])
    assert solve(NETWORK, scenario, "best_time_switching").battery_mean_w == pytest.approx(least)
    limit = find_limit(NETWORK, scenario, "rate")
    assert_allocation_is_valid(NETWORK, replace(scenario, rate=limit.limit_value), limit)


@pytest.mark.parametrize("ending", ["json", "npz", "mat"])
def test_own_sets_are_used_and_saved_as_format_2(tmp_path, ending):
    own, scenario = replace(NETWORK, serving=SERVES), replace(ALL_THREE, serving_aps=None)
    assert battery(solve(own, scenario)) == battery(solve(NETWORK, ALL_THREE))
    save_network(own, path := tmp_path / f"n.{ending}")
    assert load_network(path) == own != NETWORK
    if ending == "json":
        assert json.loads(path.read_text())["format"] == 2
        save_network(NETWORK, path)
        assert json.loads(path.read_text())["format"] == 1
    save_networks([own, own], path)
    assert load_networks(path) == [own, own]
    with pytest.raises(ValueError, match="serving sets of its own"):
        solve(own, ALL_THREE)
    with pytest.raises(ValueError, match=r"user 0 .* any AP that serves it"):
        replace(NETWORK, serving=SERVES * [0, 1, 1])


def test_lists_in_sweeps_and_on_the_command_line(capsys):
    assert len(sweep(grid(ALL_THREE, rsi_db=[-90, ALL_THREE.rsi_db]), 1)) == 2
    for name in "rsi_db", "ap_power_max_w":
        with pytest.raises(ValueError, match=f"{name} .* the 6 APs; got a list of 2"):
            sweep(grid(ALL_THREE, **{name: [[0, 0]]}), 1)
    flags = "--aps 3 --users 2 --rate 0.1 --ap-power-max-w [0,1,0] --saturation-w [null,1e-6]"
    main(["solve", "--json", "--serving-aps", "2", *flags.split()])
    assert json.loads(capsys.readouterr().out)["settings"]["saturation_w"] == [None, 1e-6]


def test_the_papers_joules_can_be_given():
    network, joules = draw_network(Scenario()), Scenario(rate=3.5, battery_energy=0.2 * 20e6)
    result, usual = solve(network, joules), solve(network, Scenario(rate=3.5))
    assert battery(result) == pytest.approx(battery(usual), rel=1e-6)
    assert result.lower_bound_w == pytest.approx(usual.lower_bound_w, rel=1e-3)
