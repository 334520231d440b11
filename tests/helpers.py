import json
import time
from pathlib import Path

import numpy as np

from cellfree_energy import Network
from cellfree_energy.model.link import Link
from cellfree_energy.model.moments import compute_moments

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"


def read(name):
    return json.loads((DATA / name).read_text())


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def network_of(case):
    return Network(**{name: value for name, value in case["network"].items() if name != "format"})


def link_of(network, scenario):
    return Link(compute_moments(network, scenario), scenario)


def battery(result):
    return np.inf if result.outage else result.battery_power_w.sum()


def dense_sinr(network, scenario, eta, power, filters):
    """The SINR from full M×M matrices, sharing no code with the library."""
    los, beta, w_ap = network.ap_user_los, network.ap_user_nlos, network.ap_ap
    w, e = los + beta, scenario.pilot_length * scenario.pilot_power_w
    same = network.pilot[:, None] == network.pilot
    psi = e * w @ same + scenario.noise_w
    a = e * w / psi
    gamma, v = a * w, 2 * beta * los + beta**2
    rsi = 0 if scenario.energy_samples else 10 ** (scenario.rsi_db / 10)
    sinr = []
    for k in range(network.users):
        b = gamma[:, k]
        matrix = np.diag(b * (scenario.noise_w + rsi * w_ap @ power.sum(axis=1)))
        for j in range(network.users):
            matrix += eta[j] * np.diag(b * w[:, j] - same[k, j] * (a[:, k] * los[:, j]) ** 2)
            if not same[k, j]:
                continue
            u = a[:, k] * w[:, j]
            matrix += eta[j] * np.outer(u, u) * (j != k)
            x = b * (1 - e**2 * (los**2 @ same[k]) / psi[:, k] ** 2)
            if scenario.rsi_formula == "printed":
                x = (a[:, k] ** 2 * v[:, j] + b * (w[:, j] - gamma[:, j])) / gamma[:, j]
            matrix += np.diag(rsi * w_ap.diagonal() * power[:, j] * x)
        alpha = filters[:, k]
        sinr.append(eta[k] * (alpha @ b) ** 2 / (alpha @ matrix @ alpha))
    return np.array(sinr)


def assert_allocation_is_valid(network, scenario, result):
    eta, power, battery = result.user_power_w, result.ap_power_w, result.battery_power_w
    sinr = dense_sinr(network, scenario, eta, power, result.filters)
    se = scenario.data_samples / scenario.coherence_length * np.log2(1 + sinr)
    harvested = scenario.efficiency * link_of(network, scenario).received(eta, power)
    harvested /= 1 + harvested / (scenario.saturation_w or np.inf)
    harvested *= scenario.energy_samples / scenario.data_samples or 1
    pilots = scenario.charge_pilots * scenario.pilot_length * scenario.pilot_power_w
    np.testing.assert_allclose(result.spectral_efficiency, se, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(result.harvested_power_w, harvested, rtol=1e-12)
    assert (se >= np.array(scenario.rate) * (1 - 1e-6)).all()
    assert (eta + pilots / scenario.data_samples <= (battery + harvested) * (1 + 1e-6)).all()
    assert (battery * scenario.data_samples <= scenario.battery_energy * (1 + 1e-6)).all()
    assert (power.sum(axis=1) <= scenario.ap_power_max_w * (1 + 1e-9)).all()
    assert min(eta.min(), power.min(), battery.min()) >= 0
    assert (np.diff(result.history_w) <= 0).all()
