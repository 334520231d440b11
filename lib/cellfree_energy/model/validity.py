"""Doubts about an input that is allowed, but is probably not what its author meant."""

import math
from collections.abc import Sequence

import numpy as np

from .network import Network, Position, SitePlan
from .scenario import Scenario

RANGE = "the indoor channel model holds for 2 to 6 GHz and links up to about 150 m"
FAR_GHZ, FAR_M = (1.5, 8), 225  # what counts as far outside that range
NARROW_M, HIGH_M = 2, 50  # no indoor site is narrower, and no indoor node is higher


def _width(nodes: tuple[Position, ...]) -> float:
    x, y, _ = zip(*nodes, strict=True)
    return math.hypot(max(x) - min(x), max(y) - min(y))


def _length(metres: float) -> str:
    return f"{1000 * metres:.2g} mm" if metres < 0.1 else f"{metres:.4g} m"


def doubt_about_units(plan: SitePlan) -> str | None:
    nodes = plan.aps + plan.users
    side = max(max(axis) - min(axis) for axis in list(zip(*nodes, strict=True))[:2])
    top = max((abs(z) for *_, z in nodes if z is not None), default=0)
    if 0 < side < NARROW_M:
        return (
            f"the site is {_length(side)} wide. Positions are read as metres; if they are degrees "
            "of longitude and latitude, or kilometres, convert them"
        )
    if side > 3 * FAR_M or top > HIGH_M:
        heights = f", with heights up to {_length(top)}" if top > 0 else ""
        return (
            f"the site is {_length(side)} wide{heights}. Positions are read as metres above the "
            "floor; if their unit is centimetres, millimetres or feet, convert them"
        )
    return None


def doubt_about_self_interference(networks: Sequence[Network]) -> str | None:
    if all(network.ap_ap.diagonal().all() for network in networks):
        return None
    return (
        "ap_ap has zeros on its diagonal, so those APs have no self-interference at all, and "
        "battery use will look far too low. Unless you mean that, set the diagonal to the gain "
        "from an AP's transmitter to its own receiver (ours is -15 dB, or 0.0316)"
    )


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
