"""The best of some cases, paired differences, and tables for a paper."""

import numpy as np
import pandas as pd
import pytest

from cellfree_energy import Scenario, plots
from cellfree_energy.model.scenario import SETTINGS
from cellfree_energy.sweep import grid, stats, sweep

SMALL = Scenario(aps=8, users=2, area_m=30, rate=1, efficiency=0.02)


def rows(method, watts, **labels):
    return pd.DataFrame(
        {"method": method, **labels, "drop": range(len(watts)), "battery_mean_w": watts}
    )


def test_the_best_case_of_each_network():
    tries = [[1, np.nan, 5, np.nan], [2, 3, 4, np.nan], [9, 9, 9, np.nan]]
    runs = pd.concat(
        rows("a", watts, pilot_power_w=i, battery_energy=2 * i) for i, watts in enumerate(tries)
    )
    best = stats.best_of(runs, "pilot_power_w")
    assert best["pilot_power_w"].tolist() == [0, 1, 1, 0]
    assert stats.summarize(best, "battery_mean_w")[["mean", "drops"]].to_numpy().tolist() == [
        [8 / 3, 3]
    ]
    assert stats.best_of(runs, "pilot_power_w", highest=True)["battery_mean_w"].sum() == 27
    with pytest.raises(ValueError, match="axes method, pilot_power_w"):
        stats.best_of(runs, "pilots")


def test_the_best_tau_is_one_curve_beside_recycling():
    runs = sweep(grid(SMALL, energy_samples=[0, 10, 40]), 3, workers=1)
    means = stats.summarize(stats.best_of(runs, "energy_samples"), "battery_mean_w")
    least = runs.query("energy_samples > 0").groupby("drop")["battery_mean_w"].min().mean()
    assert means.set_index("scheme")["mean"]["time_switching_best"] == pytest.approx(least)
    assert len(means) == 2


def test_paired_matches_networks_and_settings_and_counts_ties():
    ours = pd.concat([rows("a", [1, 0, 5, np.nan], rate=1), rows("a", [1, 1, 1, 1], rate=2)])
    rival = pd.concat([rows("b", [2, 2, 2, 1.0001], rate=2), rows("b", [4, 0, 4, 7], rate=1)])
    table = stats.paired(ours, rival[::-1]).set_index("rate")
    assert table.loc[1, ["mean", "drops", *stats.SHARES]].tolist() == [
        2 / 3,
        3,
        1 / 3,
        1 / 3,
        1 / 3,
    ]
    assert table.loc[2, stats.SHARES].tolist() == [0.75, 0.25, 0]
    assert stats.paired(ours, rival, highest=True)["losses"][1] == 0.75
    assert stats.wide(stats.stack(lead=table.reset_index()), "rate").shape == (1, 2)
    with pytest.raises(ValueError, match="rival has no row"):
        stats.paired(ours, rival.query("rate == 1"))
    with pytest.raises(ValueError, match="one curve"):
        stats.paired(ours.drop(columns="rate")[:4], rival)
    assert len(stats.paired(ours, rival.query("rate == 1").drop(columns="rate"))) == 2


def test_a_table_for_a_paper():
    methods = ["search", "best_time_switching"]
    cases = grid(SMALL, methods, variant="50%_more", circuit_power_w=[1e-7, 2e-7])
    table = stats.summarize(sweep(cases, 3, workers=1), "battery_mean_w")
    plain = stats.wide(table, "circuit_power_w")
    latex = plain.droplevel("networks").rename(index={"search": r"$\pi$"}).to_latex()
    for text in "1e-07 & 2e-07", r"time\_switching\_best", r"50\%\_more", r"$\pi$":
        assert text in latex
    assert float(plain[1e-7].iloc[0]) == pytest.approx(table["mean"][0], rel=0.01)

    named = stats.wide(table, "circuit_power_w", 2, 1e6, names=True, intervals=True)
    mean, low, high = 1e6 * table.loc[0, stats.POINT[:3]]
    assert named.iloc[0, 0] == f"{mean:.2f} [{low:.2f}, {high:.2f}]"
    assert r"TS, best $\tau_\mathrm{d}$" in named.to_latex() and named.to_latex().isascii()
    assert named.columns.name == plots.AXIS_LABELS["circuit_power_w"] == "Circuit power (W)"


def test_every_setting_has_a_label():
    assert all(plots.AXIS_LABELS[name][0].isupper() for name in SETTINGS)
