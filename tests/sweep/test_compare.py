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
        1 / 4,
        1 / 4,
        2 / 4,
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
    assert type(plain) is pd.DataFrame
    for joined in plain, pd.concat([plain, plain]):
        for text in "1e-07 & 2e-07", r"time\_switching\_best", r"50\%\_more", r"circuit\_power":
            assert text in stats.to_latex(joined)
    assert plain[2e-7].iloc[0] in plain.to_latex(columns=[2e-7])
    assert float(plain[1e-7].iloc[0]) == pytest.approx(table["mean"][0], rel=0.01)

    named = stats.wide(table, "circuit_power_w", 2, 1e6, names=True, intervals=True)
    mean, low, high = 1e6 * table.loc[0, stats.POINT[:3]]
    assert named.iloc[0, 0] == f"{mean:.2f} [{low:.2f}, {high:.2f}]"
    latex = stats.to_latex(named)
    assert r"TS, best $\tau_\mathrm{d}$" in latex and latex.isascii()
    assert named.columns.name == plots.AXIS_LABELS["circuit_power_w"] == "Circuit power (W)"


def test_every_setting_has_a_label():
    assert all(plots.AXIS_LABELS[name][0].isupper() for name in SETTINGS)


def test_limits_are_compared_by_how_far_they_go():
    floor, both = Scenario(aps=16, area_m=40, rate=1), ["search", "best_time_switching"]
    cases = grid(floor, both, limit_of="circuit_power_w", pilot_power_w=[1e-6, 1e-3])
    best = stats.best_of(sweep(cases, 4, workers=1), "pilot_power_w")
    ours, theirs = (best[best["method"] == method] for method in both)
    assert ours["limit_value"].mean() == pytest.approx(2.88e-6, rel=0.01)
    lead = stats.paired(ours, theirs).iloc[0]
    assert (lead["mean"], lead["wins"]) == (pytest.approx(1.47e-6, rel=0.02), 1)

    cases = grid(floor, limit_of="ap_total_max_w", efficiency=[0.3, 0.6])
    watts = sweep(cases, 2, workers=1)
    assert stats.best_of(watts, "efficiency")["efficiency"].tolist() == [0.6, 0.6]
    with pytest.raises(ValueError, match="limits of one setting"):
        stats.paired(ours, watts.query("efficiency == 0.6"))


@pytest.fixture(scope="module")
def two_seeds():
    cases = grid(Scenario(rate=3), ["published", "search"])
    return [sweep(cases, 10, seed, workers=1) for seed in (0, 1)]


def test_sweeps_of_two_seeds_join(two_seeds):
    joined = pd.concat(two_seeds)
    assert stats.summarize(stats.solved_by_all(joined), "battery_w")["drops"].tolist() == [7, 7]
    assert stats.summarize(stats.by_iteration(joined), "battery_w")["drops"].max() == 20
    assert len(stats.best_of(joined, "method")) == 20
    ours, theirs = (joined[joined["method"] == name] for name in ("search", "published"))
    assert stats.paired(ours, theirs)["drops"].item() == 7
    curve = pd.concat([ours.assign(rsi_db=db, battery_fraction=y) for db, y in [(-9, 0), (-7, 2)]])
    assert stats.crossover(curve, ours.assign(battery_fraction=1))["drops"] == 20
    with pytest.raises(ValueError, match="same networks"):
        stats.paired(*(runs.query("method == 'search'") for runs in two_seeds))


def test_an_outage_loses_to_an_allocation(two_seeds):
    for runs in two_seeds[0], two_seeds[0].drop(columns="seed"):
        ours, theirs = (runs[runs["method"] == name] for name in ("search", "published"))
        lead = stats.paired(ours, theirs).iloc[0]
        assert (lead["drops"], lead["losses"]) == (3, 0) and lead["wins"] >= 0.9
        assert stats.paired(theirs, ours)["losses"].item() == lead["wins"]
        assert stats.paired(ours, theirs, "outage")["mean"].item() == pytest.approx(0.7)


def test_each_mean_has_its_own_count_and_an_axis_may_mix_lists_with_numbers():
    runs = sweep(grid(Scenario(), "published", rate=[1, 3], efficiency=[0.5, [0.2] * 4]), 10)
    table = stats.summarize(runs, "battery_w")
    by_rate, by_efficiency = stats.wide(table, "rate"), stats.wide(table, "efficiency")
    assert by_rate.index[0][-1] == "3–10" and by_rate[3.0].iloc[0].endswith("(n = 3)")
    assert by_efficiency.shape == (2, 2) and [row[-1] for row in by_efficiency.index] == [10, 3]
