"""A picture of one allocation: who transmits, who listens, and who shares a pilot."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..model.network import Network
from ..optimize.result import Result
from .style import own_style

SENDS, LISTENS = "#D55E00", "#0072B2"
PILOT_MARKERS = "^sDvP<X>ph*d"
FLOOR_AXES: dict[str, Any] = {"xlabel": "x (m)", "ylabel": "y (m)", "aspect": "equal"}


@own_style()
def draw_floor(ax: Axes, network: Network, result: Result) -> None:
    """Draw each AP as a disc, by its radiated power, and a ring, by its weight in the filters.

    Discs grow up to 1 W, or to the strongest AP's power if that is more, from a size that is still
    visible. An AP's weight is the largest share that it has in any user's combined signal.

    >>> network = draw_network(Scenario(), seed=(0, 17))
    >>> figure, (ax,) = plots.panels("Network 17")
    >>> draw_floor(ax, network, solve(network, Scenario()))
    """
    if network.ap_position_m is None or network.user_position_m is None:
        raise ValueError("a floor map needs a network with ap_position_m and user_position_m")
    (x, y), users = network.ap_position_m.T[:2], network.user_position_m[:, :2]
    ax.scatter(x, y, s=4, color="0.45", linewidths=0, zorder=3)
    if result.outage:
        box = {"facecolor": "white", "edgecolor": "0.6"}
        note = "Outage: the method found nothing"
        ax.text(0.5, 0.5, note, transform=ax.transAxes, ha="center", bbox=box, zorder=5)
    else:
        power, weight = result.ap_power_w.sum(axis=1), np.abs(result.signal_share).max(axis=1)
        size = np.where(power > 1e-6 * power.max(), 24 + 130 * power / max(power.max(), 1), 0)
        ax.scatter(x, y, s=size, color=SENDS, linewidths=0, zorder=3)
        ax.scatter(x, y, s=900 * weight, facecolors="none", edgecolors=LISTENS, linewidths=0.8)
    for k, (position, pilot) in enumerate(zip(users, network.pilot, strict=True)):
        marker = PILOT_MARKERS[pilot % len(PILOT_MARKERS)]
        ax.scatter(
            position[0],
            position[1],
            marker=marker,
            s=42,
            facecolors="none",  # so that an AP right above the user still shows
            edgecolors="black",
            linewidths=0.8,
            zorder=4,
        )
        ax.annotate(str(k), position, xytext=(6, 5), textcoords="offset points", weight="bold")
    nodes = np.vstack([network.ap_position_m[:, :2], users])
    margin = 0.04 * np.ptp(nodes, axis=0).max()
    ax.update_datalim([nodes.min(axis=0) - margin, nodes.max(axis=0) + margin])
    ax.set(**FLOOR_AXES)
    ax.grid(False)


@own_style()
def floor_legend(network: Network) -> list[Line2D]:
    """Legend handles for `draw_floor`. Pilots are listed one by one if there are few.

    >>> floor_legend(draw_network(Scenario()))[0].get_label()
    'AP transmits (size: power)'
    """

    def key(label: str, marker: str, face: str, edge: str, size: float) -> Line2D:
        return Line2D([], [], ls="", marker=marker, mfc=face, mec=edge, ms=size, label=label)

    pilots = np.unique(network.pilot)
    if len(pilots) <= 4:
        users = {f"User on pilot {one}": PILOT_MARKERS[one % len(PILOT_MARKERS)] for one in pilots}
    else:
        users = {"User (shape: its pilot)": PILOT_MARKERS[0]}
    return [
        key("AP transmits (size: power)", "o", SENDS, "none", 8),
        key("AP listens (size: filter weight)", "o", "none", LISTENS, 8),
        *(key(label, marker, "none", "k", 5) for label, marker in users.items()),
    ]
