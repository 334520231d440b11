"""The paper as printed, against outside values, and the fast path against it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from helpers import DATA, link_of, network_of, read

from cellfree_energy import Scenario, draw_network, load_network, solve
from cellfree_energy.paper import ClosedForms, algorithm1

SOLVERS = ["HIGHS", "CLARABEL"]


@pytest.mark.parametrize("formula", ["exact", "printed"])
@pytest.mark.parametrize("case", read("full-duplex-moments.json"))
def test_closed_forms_match_outside_values(case, formula):
    names = "pilot_length", "pilot_power_w", "noise_dbm", "rsi_db"
    scenario = Scenario(**{name: case[name] for name in names}, rsi_formula=formula)
    forms, expected = ClosedForms(network_of(case), scenario), case["expected"]
    eta, p = np.array(case["user_power_w"]), case["ap_power_w"] / forms.gamma
    for k, alpha in enumerate(np.transpose(case["filters"])):
        name = "sinr" if formula == "exact" else "sinr_printed_formula"
        ours = {
            name: np.divide(*forms.sinr_terms(k, alpha, p, eta)),
            "received_power_w": forms.harvest(k, p, eta) / (0.5 * scenario.data_samples),
        }
        if formula == "exact":
            best = forms.sinr_terms(k, forms.best_filter(k, p, eta), p, eta)
            ours["sinr_with_optimal_filters"] = np.divide(*best)
        for name, value in ours.items():
            np.testing.assert_allclose(value, expected[name][k], rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("solver", SOLVERS)
def test_first_program_matches_outside_values(solver):
    for case in read("battery-power.json")[::5]:
        scenario = Scenario(rsi_db=case["rsi_db"], rate=case["rate"])
        found = algorithm1(load_network(DATA / case["network"]), scenario, solver, max_iterations=1)
        assert (found is None) == (case["published_first_w"] is None)
        if found:
            assert found.history == pytest.approx([case["published_first_w"]], 1e-5, 1e-13)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    "changes",
    [{}, {"rsi_db": -105}, {"rsi_db": -70}, {"rsi_formula": "printed"}, {"energy_samples": 10}],
    ids=str,
)
def test_fast_path_follows_the_paper(changes, solver):
    scenario, solved = Scenario(aps=24, area_m=60, rate=1.6, **changes), 0
    for seed in range(8):
        network = draw_network(scenario, seed)
        paper, fast = algorithm1(network, scenario, solver), solve(network, scenario, "published")
        assert (paper is None) == fast.outage
        if paper:
            solved += 1
            eta, link = paper.eta_e + paper.eta_b, link_of(network, scenario)
            power = np.maximum(paper.p * link.coefficients.estimate_variance, 0)
            assert (link.sinr(eta, power, paper.alpha) >= link.sinr_for(1.6) * (1 - 1e-4)).all()
            for step in 0, -1:
                assert abs(paper.history[step] - fast.history_w[step]) < 3e-4 * eta.sum()
    assert solved >= 2


def test_extensions_are_refused():
    scenario = Scenario(aps=4)
    for changes in {"beams": "coherent"}, {"saturation_w": 1e-5}, {"self_recycling": False}:
        with pytest.raises(ValueError, match="use solve"):
            algorithm1(draw_network(scenario), replace(scenario, **changes))


def test_a_given_start_repairs_a_false_outage():
    scenario = Scenario(aps=24, area_m=60, rate=2.5)
    network = draw_network(scenario, 0)
    assert algorithm1(network, scenario) is None and solve(network, scenario, "published").outage
    start = solve(network, replace(scenario, efficiency=0)).filters
    paper = algorithm1(network, scenario, start=start)
    fast = solve(network, scenario, "published", start=start)
    assert paper.history[0] == pytest.approx(fast.history_w[0], rel=1e-5)
    assert "given filters" in fast.reason


def test_all_ones_is_the_default_start():
    scenario = Scenario(rate=1.5)
    network = draw_network(scenario, 0)
    given = solve(network, scenario, "published", start=np.ones((64, 4)))
    assert given.history_w.tolist() == solve(network, scenario, "published").history_w.tolist()


@pytest.mark.parametrize("run", [algorithm1, partial(solve, method="published")])
@pytest.mark.parametrize(
    ("start", "message"),
    [
        (np.ones((4, 6)), r"start must have shape \(6, 4\).*transposed"),
        (np.full((6, 4), np.nan), "start has NaN"),
        (np.ones((6, 4)) * [1, 1, 0, 1], "column of user 2 is all zero"),
    ],
)
def test_a_bad_start_is_named(run, start, message):
    with pytest.raises(ValueError, match=message):
        run(draw_network(Scenario(aps=6)), Scenario(), start=start)


@pytest.mark.parametrize("method", ["search", "global", solve])
def test_a_method_with_no_use_for_a_start_refuses_it(method):
    with pytest.raises(ValueError, match="start is for method='published' only"):
        solve(draw_network(Scenario()), Scenario(), method, start=np.ones((64, 4)))
