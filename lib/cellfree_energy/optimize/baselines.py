"""What every scheme is compared with: batteries alone, and time switching at its best.

Each changes the scenario, so it returns its own work, whose problem describes its finding.
"""

from dataclasses import replace

import numpy as np

from .alternation import silent_point
from .result import NO_BATTERY, OUTAGES, Finding
from .search.overdraft import Descent
from .search.steps import search
from .uplink import least_powers

ENERGY_SAMPLES = (2, 5, 10, 15, 25, 35, 50, 75)  # the values of τd that time switching may choose


def batteries_alone(descent: Descent) -> tuple[Descent, Finding]:
    """Nobody harvests, the APs are silent, and users send the least that meets their targets."""
    alone = descent.fresh(descent.problem.changed(efficiency=0))
    least = least_powers(alone.problem)
    point = None if least is None else silent_point(alone.problem, least)
    if point is None or alone.problem.overdrawn(point.battery):
        return alone, Finding(None, "unsolved", "The batteries alone cannot meet the rate targets.")
    if alone.record(point).battery_w == 0:
        return alone, Finding(point, "optimal", NO_BATTERY)
    return alone, Finding(point, "feasible", "Nobody harvests, and the APs are silent.")


def best_time_switching(descent: Descent) -> tuple[Descent, Finding]:
    """The τd that needs the least battery energy. It may be 0, which is batteries alone.

    Of equally good ones it takes the smallest.
    """
    whole = descent.problem.changed(energy_samples=0)
    best = batteries_alone(descent.fresh(whole))
    for samples in ENERGY_SAMPLES:
        if samples < whole.scenario.data_samples and _mean_battery_w(*best) > 0:
            work = descent.fresh(whole.changed(energy_samples=samples))
            best = min(best, (work, search(work)), key=lambda tried: _mean_battery_w(*tried))
    work, finding = best
    samples = work.problem.scenario.energy_samples
    choice = f"The best τd is {samples}." if samples else "No τd does better than batteries alone."
    return work, replace(finding, reason=f"{choice} {finding.reason}")


def _mean_battery_w(work: Descent, finding: Finding) -> float:
    if finding.point is None or finding.status in OUTAGES:
        return np.inf
    return finding.point.battery_w * work.problem.scenario.data_share
