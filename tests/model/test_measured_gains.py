"""Gains from a measurement or a ray tracer, with the gaps and the shapes that those have."""

from dataclasses import replace

import numpy as np
import pytest

from cellfree_energy import Scenario, draw_network, evaluate, find_limit, paper, solve, solve_with
from cellfree_energy.sweep import SweepError, grid, sweep

SCENARIO = Scenario(aps=6, users=3, area_m=30, rate=0.5)
NETWORK = draw_network(SCENARIO, 0)


def with_entry(name, value):
    gains = getattr(NETWORK, name).copy()
    gains[2, 1] = value
    return {name: gains}


@pytest.mark.parametrize("wrap", [lambda array: array, list])
def test_a_mask_is_never_lost(wrap):
    masked = np.ma.masked_equal(with_entry("ap_user_nlos", 0.5)["ap_user_nlos"], 0.5)
    with pytest.raises(ValueError, match=r"ap_user_nlos is masked at index \[2, 1\].*filled"):
        replace(NETWORK, ap_user_nlos=wrap(masked))
    with pytest.raises(ValueError, match="ap_power_w is masked"):
        evaluate(NETWORK, SCENARIO, wrap(masked))
    assert replace(NETWORK, ap_user_nlos=wrap(np.ma.array(NETWORK.ap_user_nlos))) == NETWORK


@pytest.mark.parametrize("value", [2.7, -60, 1e4])
def test_one_wrong_gain_is_named_by_its_index(value):
    with pytest.raises(ValueError, match=r"index \[2, 1\]") as error:
        replace(NETWORK, **with_entry("ap_user_nlos", value))
    assert "dB" not in str(error.value)


def test_columns_and_boolean_filters():
    assert replace(NETWORK, pilot=NETWORK.pilot[:, None]) == NETWORK
    assert Scenario(rate=np.array([[1], [2]])).rate == (1, 2)
    silent, sent, every_ap = np.zeros((6, 3)), np.full(3, 1e-6), np.ones((6, 3), bool)
    given = evaluate(NETWORK, SCENARIO, silent, sent[:, None], every_ap)
    np.testing.assert_array_equal(
        given.sinr, evaluate(NETWORK, SCENARIO, silent, sent, 1 * every_ap).sinr
    )
    started, plain = (solve(NETWORK, SCENARIO, "published", start=one) for one in (every_ap, None))
    np.testing.assert_array_equal(started.history_w, plain.history_w)


WAYS = [
    solve,
    solve_with,
    paper.algorithm1,
    lambda *given: find_limit(*given, "rate"),
    lambda *given: evaluate(*given, np.zeros((6, 3))),
    lambda network, scenario: sweep(grid(scenario, outage_only=True), 1, networks=[network]),
]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (with_entry("ap_user_nlos", 1), "from user 1 .* physically impossible.*0 dB"),
        (with_entry("user_user", 1), "from user 1 .* physically impossible"),
        (with_entry("ap_ap", 1), "from AP 1 .* physically impossible"),
        ({"user_user": np.eye(3)}, "physically impossible"),
        ({"ap_ap": NETWORK.ap_ap * (1 - np.eye(6))}, "Set the diagonal.*1e-30 for none"),
    ],
)
def test_gains_that_flatter_are_refused(way, changes, message):
    network = replace(NETWORK, **changes)
    with pytest.raises((ValueError, SweepError), match=message):
        way(network, SCENARIO)


def test_an_aps_self_gain_matters_only_to_recycling_and_may_be_anything_but_0():
    deaf = replace(NETWORK, ap_ap=0 * NETWORK.ap_ap)
    assert not solve(deaf, replace(SCENARIO, energy_samples=25)).outage
    assert not solve(deaf, SCENARIO, "best_time_switching").outage
    for own in 1e-30, 1:
        assert not solve(replace(deaf, ap_ap=own * np.eye(6)), SCENARIO).outage
