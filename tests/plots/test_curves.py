"""Curves, their styles and their legends."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from cellfree_energy import (
    Scenario,
    draw_network,
    evaluate,
    plots,
    save_result,
    solve,
)
from cellfree_energy.plots.floor_map import draw_floor, floor_legend
from cellfree_energy.sweep import grid, stats, sweep

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1)


NETWORK = draw_network(SMALL, 3)


def equal_power(network, scenario, watts=0.01):
    return evaluate(network, scenario, np.full((network.aps, network.users), watts))


def legend(cases, x):
    table = stats.summarize(sweep(cases, 3, workers=1), "outage")
    assert (table["drops"] == 3).all()
    figure, (ax,) = plots.panels("test")
    plots.curves(ax, table, x)
    figure.canvas.draw()
    assert stats.wide(table, x).shape[0] == len(ax.lines)
    return sorted(line.get_label() for line in ax.lines)


@pytest.mark.parametrize("order", [1, -1])
def test_whatever_differs_tells_cases_apart(order):
    axis = {"rsi_db": [-90, -60]}
    cases = grid(SMALL, **axis) + grid(replace(SMALL, noise_dbm=-80), **axis)
    assert legend(cases[::order], "rsi_db") == [
        f"Recycling, search, noise_dbm = {n}" for n in (-80, -96)
    ]
    cases = grid(SMALL) + grid(SMALL, energy_samples=25, rate=[1, 3.5]) + grid(SMALL)
    assert len(legend(cases[::order], "rate")) == 2
    cases = grid(SMALL, **axis) + grid(SMALL, spend_surplus=True, **axis)
    cases += grid(SMALL, [partial(equal_power, watts=w) for w in (0.01, 0.02)], **axis)
    assert len(set(legend(cases[::order], "rsi_db"))) == 4


@pytest.mark.parametrize(
    "axis",
    [
        {"energy_samples": [10, 25]},
        {"saturation_w": [None, 1e-5]},
        {"rsi_formula": ["exact", "printed"]},
        {"self_recycling": [True, False]},
        {"rate": [1, [1, 0.5, 1]]},
    ],
    ids=str,
)
def test_any_swept_setting_is_an_axis(axis):
    assert len(legend(grid(SMALL, **axis), *axis)) == 1


def test_a_name_stays_text(tmp_path):
    method = partial(equal_power)
    method.__name__ = r"=1+$\bad{$<b>"
    assert len(legend(grid(SMALL, method, rate=[0.5, 1]), "rate")) == 1
    result = solve(NETWORK, SMALL, method)
    assert "<b>" not in result._repr_html_()
    save_result(result, tmp_path / "r.csv")
    assert pd.read_csv(tmp_path / "r.csv")["method"][0].startswith("'=1")


def look(line):
    return line.get_color(), line.get_linestyle(), line.get_marker()


def test_a_curve_has_one_look_in_every_figure():
    table = stats.summarize(
        sweep(grid(Scenario(), ["published", "search"], rate=[1], energy_samples=[0, 7]), 1),
        "outage",
    )
    drawn = []
    for rows in table, table[::-1], table[-1:]:
        _, (ax,) = plots.panels("")
        plots.curves(ax, rows, "rate")
        drawn.append({line.get_label(): look(line) for line in ax.lines})
    assert drawn[0] == drawn[1] and drawn[2].items() <= drawn[0].items()
    assert len(set(drawn[0].values())) == 4


def test_a_map_names_an_outage_and_has_users_in_its_legend_with_many_pilots():
    scenario = Scenario(aps=4, users=6, pilot_length=6, pilot_assignment="balanced", rate=9)
    network = draw_network(scenario)
    _, (ax,) = plots.panels("Map")
    draw_floor(ax, network, solve(network, scenario))
    assert "Outage" in ax.texts[0].get_text() and "User" in floor_legend(network)[-1].get_label()
