"""The numbers that the README, the docs and the studies' notebooks state, on the committed CSVs."""

import numpy as np
import pytest
from helpers import ROOT

from cellfree_energy.bundle.commands.documents import read_tables

TABLES = read_tables(ROOT / "figures")
ALONE, BEST, OURS = "batteries", "time_switching_best", "recycling"


def means(table, *by, where="drops >= 0", scale=1e6):
    return scale * TABLES[table].query(where).set_index(list(by))["mean"].sort_index()


def cells(table):
    """The first number of each cell, in a table that was written for reading."""
    text = TABLES[table].set_index("scheme").replace(",", "", regex=True)
    return text.apply(lambda column: column.str.extract(r"([\d.]+)")[0].astype(float))


def shown(values, digits):
    return np.round(values, digits).tolist()


POINTS = TABLES["search_saving"]
POINTS = POINTS.assign(name=POINTS["method"].where(POINTS["scheme"] == OURS, POINTS["scheme"]))
SAVING = 1e6 * POINTS.pivot(index=["rsi_db", "rate"], columns="name", values="mean")


def test_what_the_scheme_saves():
    share = 1 - SAVING.loc[-90].div(SAVING.loc[-90][ALONE], axis=0)
    assert shown(share["search"], 2) == [0.99, 0.51] and shown(share[BEST], 2) == [0.82, 0.03]
    assert (SAVING["search"] < SAVING[BEST]).loc[:-65].all()
    assert SAVING["search"][-60, 2.5] > SAVING[BEST][-60, 2.5]
    assert set(TABLES["search_saving"]["drops"]) == {500}
    alone = TABLES["search_saving"].query("scheme == 'batteries' and rate == 3.5").iloc[0]
    assert shown([1e6 * alone["mean"], 1e6 * (alone.ci_high - alone["mean"])], 1) == [7.5, 2.2]


def test_the_aps_radiate_two_million_times_the_saving():
    watts = TABLES["search_saving_table"].set_index("scheme")["APs radiate (W)"]["Search (ours)"]
    microwatts = SAVING[ALONE][-90] - SAVING["search"][-90]
    assert shown(np.array(watts.split(" / "), float) / microwatts, 0) == [2, 2]


def test_the_start_is_most_of_the_gain_and_the_search_pays_at_high_rates():
    at_90, further = SAVING.loc[-90], SAVING["restarted"] - SAVING["search"]
    assert (at_90["published"] - at_90["restarted"] > 1.5 * further[-90]).all()
    assert (round(further[-90, 2.5], 2), round(further[-90, 3.5], 1)) == (0.06, 1.3)
    assert further[-90, 3.5] / at_90["restarted"][3.5] == pytest.approx(0.25, abs=0.02)
    assert further.min() > -1e-3 and further[[-110, -50]].max() < 0.04
    assert (SAVING["strongest_ap"] > SAVING[ALONE]).loc[-55:].all()
    outage = means("search_headline", "method", where="panel == 'outage'")
    assert not outage.drop("published").any()
    assert shown(means("search_pilots", "panel", scale=100), 0) == [3, 41]


def test_what_is_certified():
    certified, already = TABLES["search_proof_table"].iloc[-1].tolist()[2:]
    assert certified == "99.7%" and float(already[:-1]) == pytest.approx(85, abs=1)
    free = means("search", "rate", where="panel == 'no_battery' and variant == 'rate'", scale=100)
    assert free[2.5] == pytest.approx(98.2)


def test_the_pilots_cost():
    table = cells("sensitivity_pilots_table")
    assert (table.filter(like="strongest") // 1000 == 4).all(axis=None)
    assert table["best pilots at 2.5"].tolist() == [1.57, 0.36, 0.02]
    assert table["best pilots at 3.5"].is_monotonic_decreasing
    assert table.filter(like="no battery").to_numpy().tolist() == [[0, 0], [51, 0], [97, 27]]
    curves = means("sensitivity_pilots_watts", "scheme", "pilot_power_w", where="rate == 2.5")
    assert curves.unstack().idxmin(axis=1).between(3e-6, 3e-5).all()


def test_half_duplex_keeps_most_of_the_gain():
    cell = means(
        "half_duplex_watts", "rate", "rsi_db", "inter_ap_db", where="scheme == 'recycling'"
    )
    switching = means("half_duplex_watts", "rate", where=f"scheme == '{BEST}'")
    assert shown([cell[3.5, own, -90] for own in (0, -90, -110)], 1) == [3.9, 3.7, 2.1]
    assert shown([cell[2.5, own, -90] for own in (0, -90)], 2) == [0.01, 0.01]
    for rate, limit in (2.5, -65), (3.5, -60):
        assert list(cell[rate, 0] < switching[rate]) == list(cell[rate, 0].index <= limit)


def test_what_each_source_is_worth():
    table = TABLES["energy_sources_watts"]
    table = table.fillna({"variant": table["scheme"]})
    watts = 1e6 * table.pivot(index=["rsi_db", "rate"], columns="variant", values="mean")
    low, high = (watts.loc[-90].loc[rate] for rate in (2.5, 3.5))
    assert shown(low[["short harvest", "time_switching_25"]], 2) == [0.61, 0.24]
    assert (round(high["short harvest"], 1), round(high["time_switching_25"])) == (5.4, 32)
    assert high["time_switching_25"] > 3 * high[ALONE]
    assert high[ALONE] - high["short harvest"] < 0.1 * (high[ALONE] - high["all sources"])
    share = watts.div(watts[ALONE], axis=0)
    saved = share[["all sources", "high self gain"]].rsub(share["no self-recycling"], axis=0)
    assert shown(saved.max(), 2) == [0.02, 0.17]
    assert (share["no user-to-user"] - share["all sources"]).abs().max() < 0.001
    assert set(table.query("rate == 3.5")["drops"]) == {481}


def test_the_crossover_follows_the_self_gain_under_algorithm_1_only():
    db = means("sensitivity", "value", "method", where="panel == 'ap_self_gain_db'", scale=1)
    theirs = db[:, "published"]
    assert np.diff(theirs) == pytest.approx(-np.diff(theirs.index), abs=1)
    assert shown([theirs.max(), theirs.min()], 0) == [-78, -107]
    assert set(db[:, "search"].round()) == {-63}
    again = means("sensitivity_second_look", "rate", "ap_self_gain_db", "method", scale=1)
    for rate in 2, 2.5:
        np.testing.assert_allclose(again[rate], db, atol=2)


def test_rectifiers_with_a_threshold():
    watts = means("threshold", "panel", "rate", "threshold_dbm", "scheme").unstack()
    share = watts.loc["saved_w"].div(watts.loc["battery_w"][ALONE], axis=0)[[OURS, BEST]]
    lead = (share[OURS] - share[BEST]).unstack()
    assert (lead.loc[:, :-25] > 0).all(axis=None) and lead[-20][3.5] > 0
    assert shown(share.loc[2.5].loc[[-25, -20]].to_numpy(), 2) == [[0.84, 0.75], [0.14, 0.24]]
    assert share.xs(-15, level=1).max(axis=None) < 0.002
    close = TABLES["threshold"].query("panel == 'saved_w' and rate == 2.5 and threshold_dbm == -20")
    assert close.set_index("scheme")["ci_low"][BEST] > close.set_index("scheme")["ci_high"][OURS]


def test_saturating_rectifiers_and_coherent_beams():
    watts = means("rectifiers_and_beams_watts", "variant", "rate", "scheme").unstack()
    assert (watts[OURS] < watts[BEST]).all()
    share = watts.div(watts[ALONE], axis=0).loc["coherent beams", [BEST, OURS]]
    assert share.loc[2.5].max() < 0.01
    assert shown(share.loc[[3.5, 4]].to_numpy(), 2) == [[0.46, 0.27], [0.92, 0.73]]


def test_several_antennas():
    rate = means("antennas_free_rate", "variant", "antennas", "scheme", scale=1).unstack()
    lead = rate[OURS] - rate[BEST]
    assert lead.min() > 0 and shown(lead["added"][[1, 8]], 1) == [0.7, 1.0]
    assert (rate.loc["added"].diff().dropna() > 0).all(axis=None)
    assert (rate[OURS]["gathered"] - rate[OURS]["gathered", 1]).abs().max() <= 0.2
    rows = "scheme == 'recycling' and variant == 'gathered' and rate == 3.5 and antennas > 1"
    watts = means("antennas_watts", "estimator", "antennas", where=rows)
    assert (watts["ls"] > 3 * watts["lmmse"]).all()


def test_the_baseline_in_its_own_setting():
    median = cells("antennas_max_min_table")["saturating, median"]
    assert shown(median, 1) == [0.8, 1.8, 1.9, 2.0]
