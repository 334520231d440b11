"""A suppression of its own between APs, of which half duplex is a special case."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_allocation_is_valid, battery, link_of, with_one_suppression

from cellfree_energy import Scenario, draw_network, solve
from cellfree_energy.model.simulation import simulate
from cellfree_energy.sweep import grid, sweep

SMALL = Scenario(aps=12, users=3, area_m=50, rate=2, efficiency=0.1)


@pytest.mark.parametrize("method", ["published", "search", "global"])
@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(("own", "between"), [(-110, -60), (0, -90)])
def test_it_equals_scaled_gains_between_the_aps(method, antennas, own, between):
    scenario = replace(SMALL, rate=1.3, antennas=antennas, efficiency=0.01)
    scenario = replace(scenario, rsi_db=own, inter_ap_db=between)
    network = draw_network(scenario, 3)
    ours = solve(network, scenario, method, max_nodes=0)
    scaled = solve(*with_one_suppression(network, scenario), method, max_nodes=0)
    assert_allocation_is_valid(network, scenario, ours)
    assert battery(ours) == pytest.approx(battery(scaled), rel=1e-6, abs=0)
    assert ours.lower_bound_w == pytest.approx(scaled.lower_bound_w, rel=1e-5, abs=0)


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_simulation_agrees_and_tells_the_two_suppressions_apart(antennas):
    scenario = Scenario(aps=4, users=2, area_m=20, antennas=antennas, rsi_db=-100, inter_ap_db=-45)
    network, eta, power = draw_network(scenario, 1), np.full(2, 1e-5), np.full((4, 2), 0.2)
    link = link_of(network, scenario)
    allocation = eta, power, link.best_filters(eta, power)
    simulated = simulate(network, scenario, *allocation, blocks=40_000)
    ignored = link_of(network, replace(scenario, inter_ap_db=None)).sinr(*allocation)
    assert (np.abs(link.sinr(*allocation) - simulated.sinr) < 4 * simulated.sinr_error).all()
    assert (ignored - simulated.sinr > 10 * simulated.sinr_error).all()


def test_a_half_duplex_ap_either_sends_or_listens():
    scenario = Scenario(rate=3.5, rsi_db=0, inter_ap_db=-90)
    result = solve(draw_network(scenario, 0), scenario)
    sends = result.ap_power_w.sum(axis=1) > 1e-3
    assert sends.any() and np.abs(result.signal_share[sends]).max() < 1e-6


def test_a_sweep_tells_its_values_apart_and_none_is_rsi_db():
    runs = sweep(grid(Scenario(rate=3.5), inter_ap_db=[None, -90, -50]), 2, workers=1)
    none, same, worse = runs["battery_w"].to_numpy().reshape(3, 2)
    assert (none == same).all() and (worse > same).all()
