"""The measured rectifiers of our studies, and a pulsed energy signal for them."""

import math
from dataclasses import replace
from typing import Any

from . import checks
from .scenario import Scenario

# Our fits to the data set AMBIENT-6G/dataset-harvesters, by the carrier in MHz
DIODES: dict[int, dict[str, Any]] = {
    912: {"efficiency": 0.436, "rectifier_threshold_dbm": -23.2, "saturation_w": 97e-6},
    2450: {"efficiency": 0.513, "rectifier_threshold_dbm": -19.1, "saturation_w": 277e-6},
}


def measured_rectifier(mhz: int = 912) -> dict[str, Any]:
    """The settings of SMS7630 diodes, as measured at 912 or 2450 MHz. docs/model.md has the limits.

    >>> Scenario(rate=1, **measured_rectifier(912)).rectifier_threshold_dbm
    -23.2
    """
    if mhz not in DIODES:
        checks.refuse("mhz", " or ".join(map(str, DIODES)), mhz)
    return dict(DIODES[mhz])


def pulsed(steady: Scenario, duty: float) -> Scenario:
    """Recycling under a threshold, with APs that radiate in only this share of the samples.

    A rectifier sees 1/duty times the mean input, for that share of the time. In mean powers, that
    is a steady signal with `duty` times the threshold, the saturation and the APs' peak. The users'
    own signals are not pulsed, and are left out.

    >>> pulsed(Scenario(**measured_rectifier(912)), duty=0.1).ap_power_max_w
    0.1
    """
    if duty == 1:
        return steady
    gain_db = 10 * math.log10(duty)
    return replace(
        steady,
        rectifier_threshold_dbm=steady.mapped("rectifier_threshold_dbm", lambda dbm: dbm + gain_db),
        saturation_w=steady.mapped("saturation_w", lambda watts: duty * watts),
        ap_power_max_w=steady.mapped("ap_power_max_w", lambda watts: duty * watts),
        self_recycling=False,
        user_to_user=False,
    )
