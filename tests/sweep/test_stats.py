import numpy as np
import pandas as pd
import pytest
import scipy.stats

from cellfree_energy import Scenario, plots
from cellfree_energy.sweep import grid, stats, sweep


def test_intervals_match_scipy():
    values = np.array([3.0, 4, 6, 5, 7])
    runs = pd.DataFrame({"scheme": "a", "drop": range(5), "x": values, "outage": values > 5})
    student, wilson = (stats.summarize(runs, name).iloc[0] for name in ("x", "outage"))
    expected = scipy.stats.ttest_1samp(values, 0).confidence_interval()
    assert (student.ci_low, student.ci_high) == pytest.approx(tuple(expected))
    expected = scipy.stats.binomtest(2, 5).proportion_ci(method="wilson")
    assert (wilson.ci_low, wilson.ci_high) == pytest.approx(tuple(expected))


def test_curves_share_their_networks_and_a_hopeless_point_is_a_gap():
    runs = sweep(grid(Scenario(), "published", rate=[1, 2.5, 9]), drops=8, workers=1)
    hard = (~runs.query("rate == 2.5")["outage"]).sum()
    assert 0 < hard < 8
    table = stats.summarize(stats.solved_by_all(runs), "battery_fraction")
    assert table["drops"].tolist() == [hard, hard, 0]
    assert table["mean"].isna().tolist() == [False, False, True]
    _, (ax,) = plots.panels("gap")
    plots.curves(ax, table, "rate")
    assert np.isnan(ax.lines[0].get_ydata()[-1])
    assert ax.get_xlim()[1] >= 9
    assert f"n = {hard}" in ax.get_title()


def test_a_finished_run_keeps_its_last_value():
    runs = pd.DataFrame({"scheme": "a", "drop": [0, 1], "history_w": [[4.0, 2, 1], [3.0]]})
    table = stats.summarize(stats.by_iteration(runs), "battery_w")
    assert table["mean"].tolist() == [3.5, 2.5, 2]


def test_crossover_is_interpolated_and_is_a_gap_off_the_axis():
    rng = np.random.default_rng(0)
    rows = [(drop, x, (x + 100) / 20) for drop in range(200) for x in (-100, -90, -80)]
    recycling = pd.DataFrame(rows, columns=["drop", "rsi_db", "battery_fraction"])
    level = pd.DataFrame({"drop": range(200), "battery_fraction": rng.normal(0.25, 0.1, 200)})
    found = stats.crossover(recycling, level)
    assert found["mean"] == pytest.approx(-100 + 20 * level["battery_fraction"].mean())
    assert found["ci_high"] - found["ci_low"] == pytest.approx(2 * 1.96 * 2 / 200**0.5, rel=0.15)
    for fraction, drops in (2, 200), (np.nan, 0):
        gap = stats.crossover(recycling, level.assign(battery_fraction=fraction))
        assert np.isnan(gap["mean"])
        assert gap["drops"] == drops
