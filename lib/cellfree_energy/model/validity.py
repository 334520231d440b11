"""Doubts about an input that is allowed, but is probably not what its author meant."""

import math

import numpy as np

from .network import Position, SitePlan
from .scenario import Scenario

RANGE = "the indoor channel model holds for 2 to 6 GHz and links up to about 150 m"
FAR_GHZ, FAR_M = (1.5, 8), 225  # what counts as far outside that range


def _width(nodes: tuple[Position, ...]) -> float:
    x, y, _ = zip(*nodes, strict=True)
    return math.hypot(max(x) - min(x), max(y) - min(y))


def doubts_about_links(scenario: Scenario, plan: SitePlan | None, ours: bool = True) -> list[str]:
    """What makes the gains of a drawn network unreliable. `ours` says that our channel draws them.

    No text depends on the seed, so a sweep can say each once.
    """
    doubts = [_outside_range(scenario, plan)] if ours else []
    if plan and _shortest_link(plan, scenario.height_m) < scenario.min_distance_m:
        doubts.append(
            f"the site plan has links shorter than min_distance_m = {scenario.min_distance_m:g} m, "
            "which get the gain of that distance. Lower it if your channel model holds there"
        )
    return [doubt for doubt in doubts if doubt]


def _shortest_link(plan: SitePlan, height_m: float) -> float:
    nodes = np.vstack(plan.positions(height_m))
    return min(np.linalg.norm(nodes[:i] - nodes[i], axis=1).min() for i in range(1, len(nodes)))


def _outside_range(scenario: Scenario, plan: SitePlan | None) -> str:
    floor = _width(plan.aps + plan.users) if plan else scenario.area_m * math.sqrt(2)
    if scenario.wrap_around and not plan:
        floor /= 2
    longest = math.hypot(floor, 0 if plan else scenario.height_m)
    found = [f"links of up to {longest:.0f} m"] if longest > FAR_M else []
    if not FAR_GHZ[0] <= scenario.carrier_ghz <= FAR_GHZ[1]:
        found.append(f"a carrier of {scenario.carrier_ghz:g} GHz")
    effect = "Its laws were not fitted to such links, so the gains are an extrapolation"
    return f"{RANGE}, but this network has {' and '.join(found)}. {effect}" if found else ""
