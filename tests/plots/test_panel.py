"""One panel by itself, and the pictures of one network."""

import io
import logging

import pytest
from PIL import Image

from cellfree_energy import Scenario, draw_network, plots, solve
from cellfree_energy.plots.dashboard import Dashboard
from cellfree_energy.plots.floor_map import draw_floor
from cellfree_energy.plots.panel import single_panel
from cellfree_energy.sweep import grid, stats, sweep


@pytest.fixture
def right_panel():
    runs = sweep(grid(Scenario(), ["published", "search"], rate=[2, 3]), 3, workers=1)
    figure, axes = plots.panels("Left", "Right")
    for ax, ylabel in zip(axes, ["Outage", ""], strict=True):
        plots.curves(ax, stats.summarize(runs, "outage"), "rate", ylabel)
    plots.one_legend(figure)
    return axes[1]


def test_a_single_panel_has_the_shared_label_and_legend_and_no_title(right_panel):
    (ax,) = single_panel(right_panel).axes
    assert (ax.get_ylabel(), ax.get_title(), len(ax.get_legend().get_texts())) == ("Outage", "", 2)
    assert len(right_panel.figure.axes) == 2 and right_panel.get_title()


def test_a_panel_is_saved_in_every_format(right_panel, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "matplotlib"):
        for ending in ".eps", ".svg", ".jpg", ".tiff":
            plots.save_panel(right_panel, tmp_path / f"panel{ending}")
    assert len(list(tmp_path.glob("panel.*"))) == 4 and "transparency" not in caplog.text
    assert (tmp_path / "panel.eps").read_bytes().startswith(b"%!PS")


def test_the_floor_map_has_a_disc_for_each_ap_that_transmits():
    network = draw_network(Scenario(), 0)
    result, (_, (ax,)) = solve(network, Scenario()), plots.panels("Floor")
    draw_floor(ax, network, result)
    sends = result.ap_power_w.sum(axis=1) > 1e-6
    assert sends.any() and ((ax.collections[1].get_sizes() > 0) == sends).all()


def test_the_dashboard_follows_the_result_and_keeps_its_size():
    network, scenarios = draw_network(Scenario(), 0), [Scenario(rate=rate) for rate in (2, 9, 2)]
    served, outage, again = (Dashboard().png(network, s, solve(network, s)) for s in scenarios)
    assert served == again != outage
    assert Image.open(io.BytesIO(served)).size == Image.open(io.BytesIO(outage)).size
