"""Each fact that the README, the docs and the studies' notebooks state, on the committed CSVs."""

import json

import numpy as np
import pytest
from helpers import ROOT

from cellfree_energy.bundle.documents import read_tables
from cellfree_energy.sweep.stats import crossing

TABLES = read_tables(ROOT / "figures")
RECYCLING, SWITCHING = "scheme == 'recycling'", "scheme != 'recycling'"


def percent(table, *conditions, by=None):
    rows = TABLES[table].query(" and ".join(conditions) or "drops >= 0")
    return 100 * (rows.set_index(by)["mean"] if by else rows["mean"].item())


def assert_said(notebook, *phrases, in_docs=True):
    """The phrases are made from the CSVs, and must stand in the conclusion and in studies.md."""
    last = json.loads((ROOT / f"notebooks/{notebook}.ipynb").read_text())["cells"][-1]
    texts = ["".join(last["source"])]
    if in_docs:
        texts.append((ROOT / "docs/studies.md").read_text())
    for text in texts:
        for phrase in phrases:
            assert phrase.replace(" -", " −") in " ".join(text.split())


def test_the_start_is_most_of_the_gain():
    cell = percent("search_headline", by=["panel", "rate", "method"]).sort_index()
    assert not cell["outage"].drop("published", level="method").any()
    theirs, restarted = cell["battery_fraction", 2.5][["published", "restarted"]]
    search, restart = cell["battery_of_ours", 3.5][["search", "restarted"]]
    assert_said(
        "search",
        f"from {theirs:.0f}% to {restarted:.1f}%",
        f"needs {search:.0f}% from batteries, where the restarted algorithm needs {restart:.0f}%",
        in_docs=False,
    )
    assert 0.4 < search / restart < 0.6 and cell["battery_of_ours", 2.5].max() < theirs / 20
    assert_said("search", "from {:.0f}% to {:.0f}%".format(*percent("search_pilots", by="panel")))


def test_the_search_leads_in_watts_but_not_in_the_fraction_at_high_rsi():
    watts, share = (
        percent(name, by=["rate", "rsi_db", "method"]).unstack()
        for name in ("search_watts", "search_start")
    )
    assert (watts["search"] <= 1.0001 * watts.min(axis=1)).all()
    share, watts = (one.query("rsi_db >= -60") for one in (share, watts))
    assert (share["restarted"] - share["search"]).max() < 3
    assert (watts["restarted"] - watts["search"]).max() / 100 < 0.2e-6
    assert (share.loc[3.5].idxmin(axis=1) == "strongest_ap").all()


def test_what_is_certified():
    proof = TABLES["search_proof"].query("drops > 0")
    closed, already = (
        100 * np.average(rows["mean"], weights=rows["drops"])
        for rows in (proof[proof["panel"] == name] for name in ("closed", "search_within_gap"))
    )
    assert_said("search", f"in {closed:.1f}% of", f"in {already:.0f}% the", in_docs=False)
    free = percent("search", "panel == 'no_battery' and variant == 'rate' and rate == 2.5")
    assert f"that is {free:.1f}% of them" in (ROOT / "docs/global.md").read_text()


def test_half_duplex_keeps_most_of_the_gain():
    cell = percent("half_duplex", RECYCLING, by=["rate", "rsi_db", "inter_ap_db"]).sort_index()
    switching = percent("half_duplex", SWITCHING, by="rate")
    assert_said(
        "half_duplex",
        f"need {cell[3.5, 0, -90]:.1f}% from batteries at 3.5",
        f"APs need {cell[3.5, -90, -90]:.1f}%, and time switching {switching[3.5]:.0f}%",
        f"falls to {cell[3.5, -110, -90]:.1f}%",
    )
    assert round(cell[2.5, 0, -90], 1) == round(cell[2.5, -90, -90], 1) == 0.1
    for rate, level in switching.items():
        assert list(cell[rate, 0] < level) == list(cell[rate, 0].index <= -65)


def test_what_each_source_is_worth():
    most = percent("energy_sources_change", by="variant").groupby("variant").max()
    worth = f"at most {most['no self-recycling']:.1f} p"
    assert_said("energy_sources", worth)
    assert_said("energy_sources", f"up to {most['short harvest']:.0f} points", in_docs=False)
    assert worth in (ROOT / "README.md").read_text() and most["no user-to-user"] < 0.01


def test_the_pilots_cost():
    free = percent("sensitivity_pilots", by=["pilot_power_w", "scheme", "method"]).unstack([1, 2])
    assert not free.loc[0.1].any()
    enough = 1e6 * free.index[free["recycling", "search"] >= 90]
    switching, theirs = free.max()[[("time_switching_25", "search"), ("recycling", "published")]]
    assert_said(
        "sensitivity",
        f"pilots of {enough.min():g} to {enough.max():g} µW",
        f"reaches {switching:.0f}% at best, and Algorithm 1 reaches {theirs:.0f}%",
    )


def test_the_crossover_follows_the_self_gain_under_algorithm_1_only():
    db = (
        percent("sensitivity", "panel == 'ap_self_gain_db'", by=["value", "method"]).unstack() / 100
    )
    theirs, (ours,) = db["published"], set(db["search"].round())
    assert np.diff(theirs) == pytest.approx(-np.diff(db.index), abs=1)
    assert_said(
        "sensitivity", f"from {theirs.max():.0f} to {theirs.min():.0f} dB", f"at {ours:.0f} dB"
    )


def test_real_rectifiers_and_coherent_beams():
    keys = ["panel", "variant", "rsi_db"]
    curves = percent("rectifiers_and_beams", RECYCLING, by=keys).unstack()
    levels = percent("rectifiers_and_beams", SWITCHING, by=keys).unstack().max(axis=1)
    assert (curves.min(axis=1) < levels).all()
    crossovers = curves.sub(levels, axis=0).apply(lambda y: crossing(y.index, y.to_numpy()), axis=1)
    assert crossovers.unstack(0).sub(crossovers.unstack(0).loc["linear"]).abs().max().max() < 2
    weak = "ours", "12.3 µW circuit"
    coherent = percent(
        "rectifiers_and_beams_coherent", SWITCHING, "beams == 'coherent'", by="panel"
    )
    assert_said(
        "rectifiers_and_beams",
        f"from {levels['ours', 'linear']:.1f}% to {levels[weak]:.1f}%",
        f"stays at {curves.loc[weak].min():.1f}%",
        f"at most {coherent.max():.1f}% from batteries",
    )


def test_several_antennas():
    keys = ["variant", "estimator", "antennas"]
    ours, theirs = (
        percent("antennas", "panel == 'battery'", scheme, by=keys).groupby(keys).first()
        for scheme in (RECYCLING, SWITCHING)
    )
    assert theirs["added", "lmmse", 4] < 0.05
    assert list(ours["gathered", "lmmse"].nsmallest(2).index) == [4, 2]
    assert_said(
        "antennas",
        f"takes {ours['added', 'lmmse', 1]:.0f}% from batteries",
        f"time switching {theirs['added', 'lmmse', 1]:.0f}%",
        f"With two, time switching takes {theirs['added', 'lmmse', 2]:.0f}%",
        f"up to {(ours[:, 'ls'] - ours[:, 'lmmse']).max():.0f} points",
    )


def test_the_baseline_in_its_own_setting():
    rows = "panel == 'least' and variant == 'saturating'"
    cdf = percent("antennas_max_min", rows, by=["scheme", "method", "se"]).unstack()
    ours, simple, best = (crossing(cdf.columns, one - 50) for one in cdf.to_numpy())
    assert_said("antennas", f"from {simple:.1f} to {best:.1f} bit/s/Hz", f"adds {ours - best:.1f}")
