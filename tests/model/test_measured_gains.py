"""Gains from a measurement or a ray tracer, with the gaps and the shapes that those have."""

from dataclasses import replace

import numpy as np
import pytest

from cellfree_energy import Scenario, draw_network, evaluate, solve

SCENARIO = Scenario(aps=6, users=3, area_m=30, rate=0.5)
NETWORK = draw_network(SCENARIO, 0)


def with_entry(name, value):
    gains = getattr(NETWORK, name).copy()
    gains[2, 1] = value
    return {name: gains}


@pytest.mark.parametrize(
    ("name", "node"), [("ap_user_nlos", "user 1"), ("user_user", "user 1"), ("ap_ap", "AP 1")]
)
def test_a_placeholder_of_0_db_is_named(name, node):
    with pytest.warns(UserWarning, match=f"from {node} .* physically impossible.*0 dB"):
        replace(NETWORK, **with_entry(name, 1))


@pytest.mark.filterwarnings("error")
def test_a_self_gain_of_0_db_is_possible():
    draw_network(replace(SCENARIO, ap_self_gain_db=0, user_self_gain_db=0))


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
