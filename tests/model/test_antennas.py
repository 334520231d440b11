"""Several antennas per AP, the LS estimator, and the baseline's max-min problem."""

from dataclasses import fields, replace

import numpy as np
import pytest
from helpers import (
    array_coefficients,
    assert_allocation_is_valid,
    battery,
    link_of,
    network_of,
    read,
)
from hypothesis import given
from hypothesis import strategies as st
from test_search import assert_methods_are_ordered

from cellfree_energy import Scenario, draw_network, evaluate, solve
from cellfree_energy.model.coherence import concave_terms, is_concave
from cellfree_energy.model.network import SitePlan


def scenario_of(case, **changes):
    return Scenario(
        **{one.name: case[one.name] for one in fields(Scenario) if one.name in case} | changes
    )


@pytest.mark.parametrize("case", read("multi-antenna-moments.json"))
def test_closed_forms_match_outside_values(case):
    network, scenario = network_of(case), scenario_of(case, efficiency=1)
    link, powers = link_of(network, scenario), (case["ap_power_w"], case["user_power_w"])
    # The cases of half duplex have no leakage, which takes a tiny self gain.
    leaking = replace(network, ap_ap=network.ap_ap + 1e-30 * np.eye(network.aps))
    best = evaluate(leaking, scenario, *powers)
    coherent = evaluate(leaking, replace(scenario, beams="coherent"), *powers)
    ours = {
        "signal_gain": (link.signal / link.amplitude) ** 2,
        "sinr": evaluate(leaking, scenario, *powers, case["unit_filters"] / link.amplitude).sinr,
        "sinr_with_optimal_filters": best.sinr,
        "received_power_w": best.harvested_power_w,
        "received_power_coherent_w": coherent.harvested_power_w,
    }
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(ours[name], expected, rtol=1e-9, err_msg=name)


@given(st.integers(2, 17), st.sampled_from(["lmmse", "ls"]), st.integers(1, 3), st.integers(0, 999))
def test_gram_forms_equal_the_definitions(antennas, estimator, pilots, seed):
    scenario = Scenario(
        aps=3, users=5, area_m=40, pilot_length=pilots, antennas=antennas, estimator=estimator
    )
    network = draw_network(scenario, seed)
    # Equal and opposite end-fire angles, where a ratio of sines is 0/0
    angles = np.vstack([np.array([1, 1, -1, 0, -1]) * np.pi / 2, network.ap_user_angle_rad[1:]])
    network = replace(network, ap_user_angle_rad=angles)
    ours, (gamma, *arrays) = (
        link_of(network, scenario).coefficients,
        array_coefficients(network, scenario),
    )
    np.testing.assert_allclose(ours.estimate_variance, gamma, rtol=1e-8)
    for mine, theirs in zip((ours.mean, ours.variance, ours.leakage), arrays, strict=True):
        np.testing.assert_allclose(mine.swapaxes(0, 1), theirs, 1e-7, 1e-9 * np.abs(theirs).max())


@pytest.mark.parametrize("case", read("max-min.json"))
def test_max_min_reaches_the_global_optimum(case):
    network, expected = network_of(case), case["expected"]
    scenario = scenario_of(case, rate=0, battery_energy=0, charge_pilots=True)
    variants = {
        "max_min_se": scenario,
        "max_min_se_ls": replace(scenario, estimator="ls"),
        "max_min_se_saturating": replace(scenario, saturation_w=expected["saturation_w"]),
    }
    for name, one in variants.items():
        result = solve(network, one, spend_surplus=True)
        assert_allocation_is_valid(network, one, result)
        assert result.spectral_efficiency.min() == pytest.approx(expected[name], rel=2e-5), name

    amplitude = link_of(network, scenario).amplitude
    power = scenario.ap_power_max_w * amplitude / amplitude.sum(axis=1, keepdims=True)
    spare = evaluate(network, scenario, power).harvested_power_w - 5e-7 / scenario.data_samples
    fractional = evaluate(network, scenario, power, spare)
    np.testing.assert_allclose(fractional.spectral_efficiency, expected["fractional_se"], rtol=1e-6)


@pytest.mark.parametrize("method", ["published", "search"])
def test_with_one_antenna_both_estimators_are_the_papers(method):
    network = draw_network(Scenario(), 1)
    lmmse, ls = (solve(network, Scenario(rate=2, estimator=e), method) for e in ("lmmse", "ls"))
    assert not ls.outage and (lmmse.ap_power_w == ls.ap_power_w).all()


def test_angles_follow_the_geometry():
    scenario = Scenario(aps=30, antennas=2)
    wrapped = draw_network(scenario, 0)
    offset = (wrapped.user_position_m - wrapped.ap_position_m[:, None] + 50) % 100 - 50
    np.testing.assert_allclose(wrapped.angles(), np.arctan2(offset[..., 1], offset[..., 0]))
    site = draw_network(scenario, 0, SitePlan(((0, 0, None),), ((90, 90, None),)))
    assert site.angles() == replace(site, ap_user_angle_rad=None).angles() == np.pi / 4

    blind = replace(wrapped, ap_user_angle_rad=None, ap_position_m=None)
    with pytest.raises(ValueError, match="neither ap_user_angle_rad nor"):
        solve(blind, scenario)
    rayleigh = replace(blind, ap_user_los=0 * blind.ap_user_los)
    assert not solve(rayleigh, replace(scenario, rate=0.5)).outage


def test_a_link_without_gain():
    scenario = Scenario(aps=4, area_m=30, antennas=3, rate=0.5)
    network = draw_network(scenario, 0)
    gains = {
        name: getattr(network, name) * (1 - np.eye(4)) for name in ("ap_user_los", "ap_user_nlos")
    }
    for estimator in "lmmse", "ls":
        assert not solve(replace(network, **gains), replace(scenario, estimator=estimator)).outage


def test_negative_means_keep_answers_and_bounds_valid():
    scenario = Scenario(aps=4, users=5, area_m=25, pilot_length=1, antennas=2, beams="coherent")
    scenario, rng, seen = replace(scenario, rate=0.2, efficiency=0.002), np.random.default_rng(0), 0
    for seed in range(25):
        network = draw_network(scenario, seed)
        if is_concave(link := link_of(network, scenario)):
            continue
        seen += 1
        for power in rng.random((20, 4, 5)) ** 4:
            low, high = (
                (linear * power).sum(axis=(1, 2)) + ((a * power**0.5).sum(axis=1) ** 2).sum(axis=1)
                for linear, a in (concave_terms(link, False), concave_terms(link, True))
            )
            assert (low <= link.from_aps(power) * (1 + 1e-12)).all()
            assert (link.from_aps(power) <= high * (1 + 1e-12)).all()
        for energy_samples in 0, 25:
            result = assert_methods_are_ordered(
                network, replace(scenario, energy_samples=energy_samples)
            )
            assert "exactly" not in result.reason and battery(result) < np.inf
    assert seen >= 3
