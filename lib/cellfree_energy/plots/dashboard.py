"""The explorer's picture: the floor map, and each user's energy by source and SE."""

import io

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from PIL import Image

from ..model.network import Network
from ..model.scenario import Scenario
from ..optimize.result import Result
from .floor_map import FLOOR_AXES, SENDS, draw_floor, floor_legend
from .style import OWN_STYLE

SOURCES = {
    "APs": SENDS,
    "Other users": "#F0E442",
    "Self-recycling": "#009E73",
    "Battery": "#333333",
}


class Dashboard:
    """Draws random networks. It reuses the pixels of its axes, to keep up with a slider."""

    def __init__(self) -> None:
        with matplotlib.style.context(OWN_STYLE):
            self.figure = Figure(figsize=(9.6, 4.2), dpi=100)
        self.canvas = FigureCanvasAgg(self.figure)
        self.frame: tuple[object, ...] = ()

    def png(self, network: Network, scenario: Scenario, result: Result) -> bytes:
        rates = scenario.rates(network.users)
        highest = np.ceil(np.nanmax([*result.spectral_efficiency, *rates, 5.5]) + 0.1)
        with matplotlib.style.context([*OWN_STYLE, {"font.size": 10, "axes.titlesize": 10}]):
            frame = scenario.area_m, network.users, set(network.pilot), highest
            if frame != self.frame:
                self._draw_frame(network, scenario.area_m, highest)
                self.frame = frame
            self.canvas.restore_region(self.background)
            self._clear()
            floor, energy, speed = self.figure.axes
            draw_floor(floor, network, result)
            users = np.arange(network.users)
            speed.vlines(rates, users - 0.45, users + 0.45, color="black", zorder=3)
            if result.outage:
                energy.text(50, users.mean(), "Outage", ha="center", va="center", size=16)
            else:
                self._draw_bars(result)
            for ax in self.figure.axes:
                for artist in sorted([*ax.collections, *ax.texts], key=lambda one: one.zorder):
                    ax.draw_artist(artist)
        buffer = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
        pixels.save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def _draw_bars(self, result: Result) -> None:
        _, energy, speed = self.figure.axes
        # A surplus goes unused, so the sources share what is spent in proportion.
        harvest = np.array([result.from_aps_w, result.from_users_w, result.from_self_w])
        used = (1 - result.battery_fraction) / np.maximum(harvest.sum(axis=0), 1e-300)
        shares = 100 * np.vstack([harvest * used, result.battery_fraction])
        for k, (share, se) in enumerate(zip(shares.T, result.spectral_efficiency, strict=True)):
            spans = list(zip(share.cumsum() - share, share, strict=True))
            energy.broken_barh(spans, (k - 0.35, 0.7), facecolors=list(SOURCES.values()))
            speed.broken_barh([(0, se)], (k - 0.35, 0.7), facecolors="#56B4E9")

    def _clear(self) -> None:
        for ax in self.figure.axes:
            for artist in *ax.collections, *ax.texts:
                artist.remove()

    def _draw_frame(self, network: Network, area_m: float, highest: float) -> None:
        if not self.figure.axes:
            for left, width in (0.06, 0.33), (0.46, 0.27), (0.78, 0.2):
                self.figure.add_axes((left, 0.23, width, 0.7))
        floor, energy, speed = self.figure.axes
        self._clear()
        side = -0.05 * area_m, 1.05 * area_m
        floor.set(title="Roles and pilots", xlim=side, ylim=side, **FLOOR_AXES)
        floor.grid(False)
        energy.set(title="Energy by source", xlabel="Share of what is spent (%)", xlim=(0, 100))
        speed.set(title="SE, and its target", xlabel="bit/s/Hz", xlim=(0, highest))
        energy.set(ylabel="User")
        for ax in energy, speed:
            ax.set(ylim=(network.users - 0.5, -0.5))
            ax.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        self.figure.legends.clear()
        sources = [Patch(color=colour, label=name) for name, colour in SOURCES.items()]
        style = {"fontsize": 9, "handlelength": 1, "columnspacing": 1}
        self.figure.legend(handles=floor_legend(network), loc="lower left", ncols=3, **style)
        self.figure.legend(handles=sources, loc=(0.48, 0.06), ncols=4, **style)
        self.canvas.draw()
        self.background = self.canvas.copy_from_bbox(self.figure.bbox)
