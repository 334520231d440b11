"""How far a setting can go with no battery."""

import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import DATA, ROOT, assert_allocation_is_valid, read

from cellfree_energy import Scenario, draw_network, evaluate, find_limit, load_network, solve
from cellfree_energy.cli import main
from cellfree_energy.sweep import grid, sweep

SMALL = Scenario(aps=10, users=2, area_m=30, rate=1, efficiency=[0.5, 0.2])
NETWORK = draw_network(SMALL, 1)
HARDER = {"rate": 1, "ap_total_max_w": -1, "circuit_power_w": 1, "rsi_db": 1}


@pytest.mark.parametrize("setting", HARDER)
@pytest.mark.slow
def test_against_a_separate_implementation(setting):
    reached = []
    for case in (case for case in read("limits.json") if case["limit_of"] == setting):
        given = load_network(DATA / case["network"]), Scenario(**case["settings"]), setting
        ours, known = find_limit(*given), case["best_known"]
        assert HARDER[setting] * (ours.limit_bound - known) >= 0
        ratio = (
            10 ** ((ours.limit_value - known) / 10)
            if setting == "rsi_db"
            else ours.limit_value / known
        )
        reached.append(ratio ** HARDER[setting])
        if "best_time_switching" in case:
            switching = find_limit(*given, "best_time_switching")
            close = {"abs": 0.005} if setting == "rate" else {"rel": 0.005}
            assert switching.limit_value == pytest.approx(case["best_time_switching"], **close)
            assert switching.limit_bound == pytest.approx(switching.limit_value, **close)
            assert switching.status == "optimal"
    assert np.mean(reached) >= 0.98


@pytest.mark.parametrize("method", ["published", "search", "global", "best_time_switching"])
@pytest.mark.parametrize("setting", ["rate", "circuit_power_w"])
def test_the_allocation_holds_at_the_value_and_nothing_does_beyond_the_bound(method, setting):
    scenario = replace(SMALL, rate=0.3, rectifier_threshold_dbm=[None, -35])
    result = find_limit(NETWORK, scenario, setting, method, max_nodes=3)
    there = replace(scenario, energy_samples=result.energy_samples, **{setting: result.limit_value})
    assert_allocation_is_valid(NETWORK, there, result)
    assert result.battery_mean_w == 0 and 0 < result.limit_value < result.limit_bound < np.inf
    beyond = solve(NETWORK, replace(scenario, **{setting: result.limit_bound}), method)
    assert beyond.battery_mean_w != 0
    other = find_limit(
        NETWORK, replace(scenario, **{setting: [9, 3]}), setting, method, max_nodes=3
    )
    assert other.limit_value == result.limit_value


def test_no_value_and_every_value():
    none = find_limit(NETWORK, replace(SMALL, circuit_power_w=1e-3), "rate")
    assert none.status == "infeasible" and "No value of rate" in none.reason
    assert np.isnan(none.limit_value)
    every = find_limit(NETWORK, replace(SMALL, rate=0.3), "rsi_db", "best_time_switching")
    assert (every.limit_value, every.limit_bound) == (0, np.inf) and "Every value" in every.reason


def test_a_method_of_ones_own():
    def flat(network, scenario):
        return evaluate(network, scenario, np.full((10, 2), 0.01))

    result = find_limit(NETWORK, SMALL, "rate", flat)
    assert flat(NETWORK, replace(SMALL, rate=result.limit_value + 0.005)).battery_mean_w > 0
    assert (
        0 < result.limit_value < find_limit(NETWORK, SMALL, "rate").limit_value < result.limit_bound
    )


def test_sweeps_and_the_command_line(tmp_path, capsys):
    cases = grid(SMALL, ["search", "best_time_switching"], limit_of="rate")
    runs, cached = (sweep(cases, 2, workers=n, cache=tmp_path) for n in (2, 1))
    assert runs.equals(cached) and (runs["limit_value"] < runs["limit_bound"]).all()
    assert (
        runs["limit_value"][1] == find_limit(draw_network(SMALL, (0, 1)), SMALL, "rate").limit_value
    )
    for wrong in {"limit_of": "aps"}, {"rate": [1, 2]}, {"outage_only": True}:
        with pytest.raises(ValueError, match="limit_of"):
            grid(SMALL, **{"limit_of": "rate"} | wrong)
    main(["solve", str(ROOT / "examples/site_plan.csv"), "--limit-of", "rate", "--json"])
    said = json.loads(capsys.readouterr().out)
    assert min(said["spectral_efficiency"]) >= said["limit_value"] * (1 - 1e-6) > 1
