import json
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.io import savemat

from cellfree_energy import Network, Scenario, solve
from cellfree_energy.bundle.claims import FAILS, HOLDS, IN_PART
from cellfree_energy.bundle.readings import outcomes
from cellfree_energy.model.link import Link
from cellfree_energy.model.moments import compute_moments
from cellfree_energy.model.scenario import EXTENSIONS
from cellfree_energy.paper import ClosedForms

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"


def read(name):
    return json.loads((DATA / name).read_text())


def verdict(claim, study):
    """The word of docs/claims.md: the outcome that all readings share, or else `depends`."""
    first, *others = set(outcomes(claim, study)["outcome"])
    return "depends" if others else {HOLDS: "holds", IN_PART: "partly", FAILS: "fails"}[first]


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


def array_coefficients(network, scenario):
    """γ, s, c and y from their definitions, with N×N matrices. The last three are [m, k, j]."""
    size, e = scenario.antennas, scenario.pilot_length * scenario.pilot_power_w
    same, one = network.pilot[:, None] == network.pilot, np.eye(size)
    steering = np.exp(1j * np.pi * np.sin(network.angles())[..., None] * np.arange(size))
    h = np.sqrt(network.ap_user_los)[..., None] * steering
    r = np.einsum("mka,mkb->mkab", h, h.conj()) + network.ap_user_nlos[..., None, None] * one
    psi = e * np.einsum("kj,mjab->mkab", same, r) + scenario.noise_w * one
    a = np.sqrt(e) * r @ np.linalg.inv(psi) if scenario.estimator == "lmmse" else one + 0 * psi
    x, covariance = a.conj().mT @ a, a @ psi @ a.conj().mT
    gamma = np.einsum("mkaa->mk", covariance).real

    def traces(left, right):
        return np.einsum("mkab,mjba->mkj", left, right).real

    def forms(matrices):
        return np.einsum("mja,mkab,mjb->mkj", h.conj(), matrices, h)

    s = same * np.sqrt(e) * traces(a.conj().mT, r) / np.sqrt(gamma)[..., None]
    c = (traces(covariance, r) - same * e * np.abs(forms(a)) ** 2) / gamma[..., None]
    steady = forms(x).real * same
    y = same * (traces(x @ psi, x @ psi) - e**2 * steady @ steady.mT)
    return gamma, s, c, y / gamma[..., None] / gamma[:, None]


def array_sinr(network, scenario, eta, power, filters):
    gamma, s, c, y = array_coefficients(network, scenario)
    rsi = 10 ** (np.reshape(scenario.rsi_db, (-1, 1)) / 10) * (scenario.energy_samples == 0)
    w_ap = network.ap_ap
    own = w_ap.diagonal()[:, None] * np.einsum("mkj,mj->mk", y, power)
    diffuse = scenario.noise_w + c @ eta + rsi * ((w_ap @ power.sum(axis=1))[:, None] + own)
    heard = np.einsum("mk,mkj->kj", filters * np.sqrt(gamma), s) ** 2 * eta
    others = (heard * (1 - np.eye(len(eta)))).sum(axis=1)
    return heard.diagonal() / ((filters**2 * gamma * diffuse).sum(axis=0) + others)


def with_one_suppression(network, scenario):
    """The same leakage without `inter_ap_db`: the weaker suppression, and smaller gains."""
    db = np.where(np.eye(network.aps), np.reshape(scenario.rsi_db, (-1, 1)), scenario.inter_ap_db)
    scaled = replace(network, ap_ap=network.ap_ap * 10 ** ((db - db.max()) / 10))
    return scaled, replace(scenario, rsi_db=db.max(), inter_ap_db=None)


def dense_sinr(network, scenario, eta, power, filters):
    """The SINR (18) from the paper's M×M matrices, which share no code with the fast path."""
    if scenario.inter_ap_db is not None:
        network, scenario = with_one_suppression(network, scenario)
    if scenario.antennas > 1:
        return array_sinr(network, scenario, eta, power, filters)
    plain = {name: getattr(Scenario, name) for name in EXTENSIONS}  # no other changes it
    plain |= {"efficiency": 0.5, "battery_energy": 0.2}
    forms = ClosedForms(network, replace(scenario, **plain))
    terms = [forms.sinr_terms(k, a, power / forms.gamma, eta) for k, a in enumerate(filters.T)]
    return np.divide(*np.transpose(terms))


def assert_allocation_is_valid(network, scenario, result):
    eta, power, battery = result.user_power_w, result.ap_power_w, result.battery_power_w
    sinr = dense_sinr(network, scenario, eta, power, result.filters)
    se = scenario.data_samples / scenario.coherence_length * np.log2(1 + sinr)
    dbm = np.array(scenario.rectifier_threshold_dbm, float)  # None becomes NaN
    above = link_of(network, scenario).received(eta, power) - np.nan_to_num(10 ** (dbm / 10 - 3))
    harvested = np.array(scenario.efficiency) * np.maximum(above, 0)
    harvested /= 1 + harvested / np.nan_to_num(np.array(scenario.saturation_w, float), nan=np.inf)
    harvested *= scenario.energy_samples / scenario.data_samples or 1
    after_pilots = scenario.coherence_length - scenario.pilot_length
    fixed = scenario.charge_pilots * scenario.pilot_length * scenario.pilot_power_w
    fixed += np.array(scenario.circuit_power_w) * after_pilots
    radiated = power.sum() * (scenario.energy_samples / after_pilots or 1)
    assert scenario.ap_total_max_w is None or radiated <= scenario.ap_total_max_w * (1 + 1e-9)
    np.testing.assert_allclose(result.spectral_efficiency, se, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(result.harvested_power_w, harvested, rtol=1e-12, atol=1e-19)
    assert (se >= np.array(scenario.rate) * (1 - 1e-6)).all()
    assert (eta + fixed / scenario.data_samples <= (battery + harvested) * (1 + 1e-6)).all()
    assert (battery * scenario.data_samples <= np.array(scenario.battery_energy) * (1 + 1e-6)).all()
    assert (power.sum(axis=1) <= np.array(scenario.ap_power_max_w) * (1 + 1e-9)).all()
    assert min(eta.min(), power.min(), battery.min()) >= 0
    assert result.method == "solve_with" or (np.diff(result.history_w) <= 0).all()


def checked_search_w(network, scenario, best_known_w):
    """The search's battery power. Its allocation must be valid, and its bound true."""
    result = solve(network, scenario)
    assert_allocation_is_valid(network, scenario, result)
    assert result.lower_bound_w <= best_known_w * (1 + 1e-6)
    return result.battery_mean_w


def assert_links_work(root):
    pages = [*root.glob("*.md"), *root.glob("[df]*/*.md"), *root.glob("notebooks/*.ipynb")]
    pages += root.glob("notebooks/studies/*.ipynb")
    assert len(pages) > 20
    for page in pages:
        text = page.read_text()
        if page.suffix == ".ipynb":
            cells = json.loads(text)["cells"]
            text = "".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
                ids = [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
                assert anchor in ids, f"{page.name}: {target}#{anchor}"


def write(path, variables):
    if path.suffix == ".json":
        lists = {name: np.asarray(value).tolist() for name, value in variables.items()}
        path.write_text(json.dumps({"format": 1} | lists))
    elif path.suffix == ".npz":
        np.savez(path, **variables)
    else:
        savemat(path, variables)
    return path
