import json
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellfree_energy import Network, Scenario
from cellfree_energy.model.link import Link
from cellfree_energy.model.moments import compute_moments
from cellfree_energy.optimize.algorithm1 import ClosedForms

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
EXTENSIONS = "beams", "saturation_w", "charge_pilots", "self_recycling", "user_to_user"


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
    """The SINR (18) from the paper's M×M matrices, which share no code with the fast path."""
    plain = {name: getattr(Scenario, name) for name in EXTENSIONS}  # none changes the SINR
    forms = ClosedForms(network, replace(scenario, **plain))
    terms = [forms.sinr_terms(k, a, power / forms.gamma, eta) for k, a in enumerate(filters.T)]
    return np.divide(*np.transpose(terms))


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


def assert_links_work(root):
    pages = [*root.glob("*.md"), *root.glob("docs/*.md"), *root.glob("notebooks/*.ipynb")]
    assert len(pages) > 20
    for page in pages:
        text = page.read_text()
        if page.suffix == ".ipynb":
            cells = json.loads(text)["cells"]
            text = "".join("".join(c["source"]) for c in cells if c["cell_type"] == "markdown")
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
