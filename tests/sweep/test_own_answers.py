"""A sweep reports what a user's method answered, or says why it does not."""

import functools
import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cellfree_energy import Scenario, evaluate, plots
from cellfree_energy.sweep import grid, stats, sweep

SMALL = Scenario(aps=6, users=3, area_m=30, rate=0.5, efficiency=0.01)


def equal_power(network, scenario, watts, mode="none"):
    assert mode == "none"
    return evaluate(network, scenario, np.full((network.aps, network.users), watts))


def test_a_methods_parameter_is_an_axis():
    cases = grid(SMALL, ["search", equal_power], watts="[0.01, 0.1, 0.1]", mode="none")
    runs = sweep(cases, 3)
    mine = runs.query("method == 'equal_power'")
    assert len(runs) == 9 and np.allclose(mine["ap_power_w"], 18 * mine["watts"])
    _, (ax,) = plots.panels("Along watts")
    plots.curves(ax, stats.summarize(runs.drop(columns="mode"), "ap_power_w"), "watts")
    assert [list(line.get_xdata()) for line in ax.lines] == [[0.01, 0.1]] * 2


def test_parameters_that_are_arrays_or_functions_and_names_that_cannot_be():
    def shaped(network, scenario, shares, rectifier, drops=0):
        return evaluate(network, scenario, np.tile(shares, (6, 1)), rectifier=rectifier)

    rectifiers = [lambda watts: 0.001 * watts, lambda watts: 0.01 * watts]
    runs = sweep(
        grid(SMALL, shaped, shares=np.outer([0.1, 0.2], np.ones(3)), rectifier=rectifiers),
        1,
        workers=1,
    )
    assert stats.summarize(runs, "battery_w")["mean"].nunique() == 4
    with pytest.raises(ValueError, match=r"'shares'.*got the string 'share'"):
        grid(SMALL, shaped, share=1)
    with pytest.raises(ValueError, match="'drops' is a column"):
        grid(SMALL, shaped, drops=1)


def test_joined_sweeps_keep_a_methods_parameter_apart():
    parts = grid(SMALL), grid(SMALL, equal_power, watts=[0.01, 0.1])
    joined = pd.concat([sweep(cases, 3, workers=1) for cases in parts])
    assert stats.summarize(joined, "ap_power_w")["drops"].tolist() == [3, 3, 3]


def test_each_overruled_method_gets_one_warning():
    def own_pilots(network, scenario):
        apart = replace(network, pilot=[0, 1, 2])
        return equal_power(apart, replace(scenario, pilot_length=3), 0.01)

    def better_rectifier(network, scenario):
        return equal_power(network, replace(scenario, efficiency=0.02), 0.01)

    methods = [
        own_pilots,
        better_rectifier,
        functools.partial(equal_power, watts=0.5),
        lambda *_: None,
    ]
    with pytest.warns(UserWarning) as said:
        runs = sweep(grid(SMALL, methods), 4, workers=1)
    pilots, rectifier = (str(one.message) for one in said)
    assert "4 of the 4 answers of 'own_pilots'" in pilots and "networks=" in pilots
    assert "to an outage" in pilots and "W of battery power to" in rectifier
    reasons = runs.groupby("method")["reason"].first()
    assert "(by 0.5 W)" in reasons["equal_power"] and "found nothing" in reasons["<lambda>"]


def through_a_csv(runs):
    return pd.read_csv(io.StringIO(runs.to_csv()))


@pytest.mark.parametrize(
    "trip",
    [through_a_csv, pd.DataFrame.reset_index, lambda runs: through_a_csv(through_a_csv(runs))],
)
def test_runs_that_were_saved_or_renumbered(trip):
    runs = sweep(grid(SMALL, ["published", "search"], rate=[0.5, 1.2]), 5, workers=1)
    assert runs["outage"].any()
    for step in stats.solved_by_all, stats.by_iteration:
        expected, got = (stats.summarize(step(one), "battery_w") for one in (runs, trip(runs)))
        pd.testing.assert_frame_equal(got, expected)
