"""Our plots leave the user's other figures, and their own earlier labels, as they were."""

import matplotlib.pyplot as plt
import pandas as pd

from cellfree_energy import Scenario, draw_network, plots, solve
from cellfree_energy.plots.floor_map import draw_floor, floor_legend


def table(method, drops):
    points = {"rate": [1, 2], "mean": [1.0, 2], "ci_low": [0.5, 1], "ci_high": [2.0, 3]}
    return pd.DataFrame({"scheme": "recycling", "method": method, **points, "drops": drops})


def test_the_users_settings_stay(tmp_path):
    scenario = Scenario(aps=12, users=3, area_m=40, rate=1)
    network = draw_network(scenario)
    plt.figure()  # this settles the backend
    with plt.rc_context({"font.size": 23, "axes.grid": False, "lines.linewidth": 7}):
        before = dict(plt.rcParams)
        figure, axes = plots.panels("Curves", "Floor")
        plots.curves(axes[0], table("search", 5), "rate")
        plots.one_legend(figure)
        draw_floor(axes[1], network, solve(network, scenario))
        floor_legend(network)
        plots.save_panel(axes[0], tmp_path / "panel.png")
        assert dict(plt.rcParams) == before
        figure.canvas.draw()
        assert max(text.get_fontsize() for text in axes[0].get_yticklabels()) < 12
        assert axes[0].lines[0].get_linewidth() < 3


def test_a_second_call_keeps_one_count_and_the_y_label():
    _, (ax,) = plots.panels("Mine")
    plots.curves(ax, table("search", 5), "rate", "Watts")
    plots.curves(ax, table("published", 5), "rate")
    assert (ax.get_title(), ax.get_ylabel()) == ("Mine (n = 5 networks)", "Watts")
    plots.curves(ax, table("mine", 3), "rate")
    assert ax.get_title() == "Mine (n = 3–5 networks)"
