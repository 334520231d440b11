"""The measured rectifiers of our studies, and a pulsed energy signal for them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..model.scenario import Scenario

# Our fits to the data set AMBIENT-6G/dataset-harvesters, by the carrier in MHz. docs/studies.md
# has their limits.
DIODES: dict[int, dict[str, Any]] = {
    912: {"efficiency": 0.436, "rectifier_threshold_dbm": -23.2, "saturation_w": 97e-6},
    2450: {"efficiency": 0.513, "rectifier_threshold_dbm": -19.1, "saturation_w": 277e-6},
}


def pulsed(steady: Scenario, duty: float) -> Scenario:
    """Recycling under a threshold, with APs that radiate in only this share of the samples.

    A rectifier sees 1/duty times the mean input, for that share of the time. In mean powers, that
    is a steady signal with `duty` times the threshold, the saturation and the APs' peak. The users'
    own signals are not pulsed, and are left out.
    """
    if duty == 1:
        return steady
    threshold_dbm = np.asarray(steady.rectifier_threshold_dbm) + 10 * np.log10(duty)
    return replace(
        steady,
        rectifier_threshold_dbm=threshold_dbm.tolist(),
        saturation_w=steady.saturation_w and duty * steady.saturation_w,
        ap_power_max_w=duty * steady.ap_power_max_w,
        self_recycling=False,
        user_to_user=False,
    )
