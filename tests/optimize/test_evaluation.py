"""A researcher's own allocation."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_allocation_is_valid

from cellfree_energy import (
    Scenario,
    draw_network,
    evaluate,
    solve,
)

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1)


NETWORK = draw_network(SMALL, 3)


POWER = np.full((12, 3), 0.01)


def test_evaluate_repeats_an_answer_of_solve():
    theirs = solve(NETWORK, replace(SMALL, rate=1.5))
    given = theirs.ap_power_w.tolist(), theirs.user_power_w.tolist(), theirs.filters.tolist()
    ours = evaluate(NETWORK, replace(SMALL, rate=1.5), *given)
    for name in "sinr", "battery_power_w", "harvested_power_w", "spectral_efficiency":
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-12)


@pytest.mark.parametrize("filters", [None, evaluate(NETWORK, SMALL, POWER * 2).filters])
def test_missing_user_powers_just_meet_the_targets(filters):
    result = evaluate(NETWORK, SMALL, POWER, filters=filters)
    assert_allocation_is_valid(NETWORK, SMALL, result)
    np.testing.assert_allclose(result.spectral_efficiency, 1)
    hopeless = evaluate(NETWORK, replace(SMALL, rate=9), POWER, filters=filters)
    assert hopeless.outage and "rate targets" in hopeless.reason


@pytest.mark.parametrize(
    ("ap_power", "user_power", "name"),
    [
        (POWER, [1e-12] * 3, "rate target"),
        (POWER, [1] * 3, "battery"),
        (100 * POWER, None, "AP power"),
    ],
)
def test_a_broken_constraint_is_named_and_keeps_its_numbers(ap_power, user_power, name):
    result = evaluate(NETWORK, SMALL, ap_power, user_power)
    assert result.outage and name in result.reason
    assert np.isfinite([result.sinr, result.battery_power_w]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([POWER.T], "ap_power_w .* transposed"),
        ([-POWER], "ap_power_w is negative"),
        ([POWER * np.nan], "ap_power_w has NaN"),
        ([POWER, [1, -1, 1]], r"user_power_w is negative at index \[1\]"),
        ([POWER, None, 0 * POWER], "filters must pick up each user"),
    ],
)
def test_bad_allocations_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate(NETWORK, SMALL, *arguments)
