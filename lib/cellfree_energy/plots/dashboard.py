"""The explorer's picture: the floor map, and each user's energy by source and SE."""

import io

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..model.network import Network
from ..model.scenario import Scenario
from ..optimize.result import Result
from .floor_map import SENDS, draw_floor, floor_legend
from .style import OWN_STYLE

SOURCES = {"APs": SENDS, "Other users": "#F0E442", "Self-recycling": "#009E73", "Battery": "#333"}


class Dashboard:
    @matplotlib.style.context([*OWN_STYLE, {"font.size": 10, "axes.titlesize": 10}])
    def png(self, network: Network, scenario: Scenario, result: Result) -> bytes:
        """Draw a random network's allocation. The axes stay in place as the settings move."""
        figure = Figure(figsize=(9.6, 4.2), dpi=100)
        columns = (0.06, 0.33), (0.46, 0.27), (0.78, 0.2)
        floor, energy, speed = (figure.add_axes((x, 0.23, width, 0.7)) for x, width in columns)
        draw_floor(floor, network, result)
        side = -0.05 * scenario.area_m, 1.05 * scenario.area_m
        floor.set(title="Roles and pilots", xlim=side, ylim=side)

        users, rates = np.arange(network.users), scenario.each("rate", network.users)
        if result.outage:
            energy.text(50, users.mean(), "Outage", ha="center", va="center", size=16)
        else:
            _draw_sources(energy, result)
            speed.barh(users, result.spectral_efficiency, 0.7, color="#56B4E9")
        speed.vlines(rates, users - 0.45, users + 0.45, color="black", zorder=3)
        highest = np.ceil(np.nanmax([*result.spectral_efficiency, *rates, 5.5]) + 0.1)
        speed.set(title="SE, and its target", xlabel="bit/s/Hz", xlim=(0, highest))
        energy.set(title="Energy by source", xlabel="Share of what is spent (%)", xlim=(0, 100))
        energy.set(ylabel="User")
        for ax in energy, speed:
            ax.set(ylim=(network.users - 0.5, -0.5))
            ax.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))

        sources = [Patch(color=colour, label=name) for name, colour in SOURCES.items()]
        style = {"fontsize": 9, "handlelength": 1, "columnspacing": 1}
        figure.legend(handles=floor_legend(network), loc="lower left", ncols=3, **style)
        figure.legend(handles=sources, loc=(0.48, 0.06), ncols=4, **style)
        figure.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()


def _draw_sources(ax: Axes, result: Result) -> None:
    # A surplus goes unused, so the sources share what is spent in proportion.
    harvest = np.array([result.from_aps_w, result.from_users_w, result.from_self_w])
    used = (1 - result.battery_fraction) / np.maximum(harvest.sum(axis=0), 1e-300)
    shares = 100 * np.vstack([harvest * used, result.battery_fraction])
    for share, end, colour in zip(shares, shares.cumsum(axis=0), SOURCES.values(), strict=True):
        ax.barh(range(len(share)), share, 0.7, left=end - share, color=colour)
