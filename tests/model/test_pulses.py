"""The measured rectifiers and the pulses that several studies share."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ROOT

from cellfree_energy import Scenario, draw_network, evaluate
from cellfree_energy.model.devices import DIODES, pulsed


@pytest.mark.parametrize(
    "own", [{}, {"saturation_w": None}, {"rectifier_threshold_dbm": [-30, -25]}]
)
def test_a_pulse_harvests_its_duty_of_what_its_peak_would(own):
    steady = Scenario(aps=9, users=2, area_m=15, **DIODES[912] | own)
    steady = replace(steady, self_recycling=False, user_to_user=False)
    network, peak, silent = draw_network(steady), np.full((9, 2), 0.5), np.zeros(2)
    while_on = evaluate(network, steady, peak, silent).harvested_power_w
    mean = evaluate(network, pulsed(steady, 0.3), 0.3 * peak, silent).harvested_power_w
    assert while_on.min() > 0
    np.testing.assert_allclose(mean, 0.3 * while_on, rtol=1e-9)


def test_the_docs_state_the_fits_that_the_studies_use():
    page = (ROOT / "docs/model.md").read_text().replace("−", "-")
    rows = [line.split("|")[2:5] for line in page.splitlines() if " MHz | 0." in line]
    assert [list(map(float, row)) for row in rows] == [
        list(fit.values()) for fit in DIODES.values()
    ]
