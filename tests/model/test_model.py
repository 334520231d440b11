from dataclasses import replace

import numpy as np
import pytest
from helpers import link_of, network_of, read

from cellfree_energy import Network, Scenario, draw_network
from cellfree_energy.model.channel import distances, draw_gains
from cellfree_energy.model.simulation import simulate

MOMENTS = read("half-duplex-moments.json") + read("full-duplex-moments.json")


def unpack(case, **changes):
    names = ("pilot_length", "pilot_power_w", "noise_dbm", "rsi_db")
    scenario = Scenario(**{name: case[name] for name in names if name in case} | changes)
    allocation = [np.array(case[name]) for name in ("user_power_w", "ap_power_w", "filters")]
    return network_of(case), scenario, *allocation


@pytest.mark.parametrize("case", MOMENTS)
def test_closed_forms_match_outside_values(case):
    network, scenario, eta, power, filters = unpack(case)
    link = link_of(network, scenario)
    printed = link_of(network, replace(scenario, rsi_formula="printed"))
    coherent = link_of(network, replace(scenario, beams="coherent"))
    ours = {
        "estimate_variance": link.coefficients.estimate_variance,
        "sinr": link.sinr(eta, power, filters),
        "sinr_with_optimal_filters": link.sinr(eta, power, link.best_filters(eta, power)),
        "sinr_printed_formula": printed.sinr(eta, power, filters),
        "received_power_w": link.received(eta, power),
        "received_power_coherent_w": coherent.received(eta, power),
    }
    for name, expected in case["expected"].items():
        np.testing.assert_allclose(ours[name], expected, rtol=1e-9, err_msg=name)


@pytest.mark.parametrize("formula", ["exact", "printed"])
def test_linear_coefficients_reproduce_the_closed_forms(formula):
    network, scenario, eta, power, filters = unpack(MOMENTS[-1], rsi_formula=formula)
    link = link_of(network, scenario)
    noise, users, weight = link.uplink_coefficients(filters)
    leakage = (link.leakage_coefficients(weight) * power).sum(axis=(1, 2))
    np.testing.assert_allclose(
        eta / (noise + users @ eta + leakage), link.sinr(eta, power, filters)
    )
    delivered = (link.delivery * power).sum(axis=(1, 2)) + link.user_user @ eta
    np.testing.assert_allclose(delivered, link.received(eta, power))


def simulation_case(seed, **changes):
    scenario = Scenario(aps=5, users=3, area_m=25, **changes)
    network, rng = draw_network(scenario, seed), np.random.default_rng(seed)
    eta, power = rng.uniform(1e-5, 1e-4, 3), rng.uniform(0, 0.3, (5, 3))
    link = link_of(network, scenario)
    filters = link.best_filters(eta, power)
    simulated = simulate(network, scenario, eta, power, filters, blocks=200_000, seed=seed)
    return network, scenario, (eta, power, filters), simulated


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"pilot_length": 1},
        {"energy_samples": 25},
        {"pilot_power_w": 1e-7},
        {"beams": "coherent"},
        {"beams": "coherent", "pilot_length": 1},
        {"antennas": 3},
        {"antennas": 2, "beams": "coherent", "pilot_length": 1},
        {"antennas": 2, "estimator": "ls", "beams": "coherent", "pilot_power_w": 1e-6},
    ],
    ids=str,
)
def test_closed_forms_agree_with_simulation(changes):
    network, scenario, (eta, power, filters), simulated = simulation_case(1, **changes)
    link = link_of(network, scenario)
    for closed, mean, error in (
        (link.sinr(eta, power, filters), simulated.sinr, simulated.sinr_error),
        (link.received(eta, power), simulated.received_power_w, simulated.received_power_error_w),
    ):
        assert (np.abs(closed - mean) < 4 * error).all()
        assert (error < 0.03 * mean).all()


def test_simulation_rejects_the_printed_formula():
    network, scenario, allocation, simulated = simulation_case(1, pilot_length=1)
    printed = link_of(network, replace(scenario, rsi_formula="printed")).sinr(*allocation)
    assert (simulated.sinr - printed > 10 * simulated.sinr_error).any()


@pytest.mark.parametrize("decades", [-6, 1])
def test_sinr_ignores_a_common_scale(decades):
    network, scenario, *allocation = unpack(MOMENTS[-1])
    gains = network.ap_user_los, network.ap_user_nlos, network.user_user, network.ap_ap
    scaled = Network(*(10.0**decades * one for one in gains), network.pilot)
    louder = replace(scenario, noise_dbm=scenario.noise_dbm + 10 * decades)
    np.testing.assert_allclose(
        link_of(scaled, louder).sinr(*allocation),
        link_of(network, scenario).sinr(*allocation),
        1e-10,
    )


@pytest.mark.parametrize(("d", "share"), [(10, 1), (30, np.exp(-12 / 27)), (60, 0.5)])
def test_channel_statistics(d, share):
    los, nlos = draw_gains(np.full(100_000, float(d)), 3.4, np.random.default_rng(0))
    visible, loss = los > 0, -10 * np.log10(los + nlos) - 20 * np.log10(3.4)

    def assert_normal(samples, mean, std):
        assert (samples.mean(), samples.std()) == pytest.approx((mean, std), abs=0.07)

    assert visible.mean() == pytest.approx(share, abs=0.006)
    assert_normal(loss[visible], 16.9 * np.log10(d) + 32.8, 3)
    assert_normal(10 * np.log10(los[visible] / nlos[visible]), 7, 4)
    if share < 1:
        assert_normal(loss[~visible], 43.3 * np.log10(d) + 11.5, 4)


def test_distances_wrap_around_the_floor_only():
    a, b = np.array([[1.0, 99, 60]]), np.array([[98.0, 3, 0]])
    assert distances(a, b, 100) == pytest.approx(np.sqrt(9 + 16 + 3600))
    assert distances(a, b, None) == pytest.approx(np.sqrt(97**2 + 96**2 + 3600))


def test_drawn_networks_are_seeded_and_reciprocal():
    network = draw_network(Scenario(), 3)
    assert network == draw_network(Scenario(rate=1, rsi_db=-50), 3)
    assert network != draw_network(Scenario(), 4)
    for gains in (network.ap_ap, network.user_user):
        np.testing.assert_array_equal(gains, gains.T)
        np.testing.assert_allclose(gains.diagonal(), 10**-1.5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"efficiency": 1.2}, r"efficiency must be a number in \[0, 1\]"),
        ({"efficiency": True}, "efficiency must be a number"),
        ({"rsi_db": float("nan")}, "rsi_db must be a number"),
        ({"rate": "2.5"}, "rate must be .* the string '2.5'"),
        ({"rate": [1, -1]}, "rate must be a number"),
        ({"rate": []}, "rate must be one number, or one for each user"),
        ({"aps": 2.5}, "aps must be a whole number"),
        ({"aps": 10**6}, "aps must be a whole number from 1 to 4096"),
        ({"aps": 4000, "users": 200}, r"aps \* users\*\*2 must be at most"),
        ({"pilot_length": 200}, "pilot_length .* to leave data samples"),
        ({"energy_samples": 198}, "energy_samples .* to leave data samples"),
        ({"saturation_w": 0}, "saturation_w must be a number"),
        ({"beams": "Coherent"}, "beams must be 'noncoherent' or 'coherent'"),
        ({"charge_pilots": "false"}, "charge_pilots must be True or False"),
        ({"rsi_formula": "printed", "antennas": 2}, "exists for one antenna only"),
        ({"rsi_formula": "Exact"}, "rsi_formula must be 'exact' or 'printed'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**settings)


@pytest.mark.parametrize("seed", [-1, None, "1", 0.5, (0, -1)])
def test_bad_seeds_are_named(seed):
    with pytest.raises(ValueError, match="seed must be a whole number"):
        draw_network(Scenario(), seed)
