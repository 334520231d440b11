"""Each number that the README and the docs state, read from its sentence and held to the CSVs."""

import re

import numpy as np
import pytest
from documents import read_tables
from helpers import ROOT, verdict

from cellfree_energy.bundle.claims import CLAIMS

TABLES = read_tables(ROOT / "figures")
README, STUDIES = ((ROOT / name).read_text() for name in ("README.md", "docs/studies.md"))
ALONE, BEST, OURS = "batteries", "time_switching_best", "recycling"


def says(page, sentence, *values):
    """The page has this sentence, with each # a number that is its value, to the digits shown."""
    pattern = re.escape(sentence).replace(r"\#", r"(−?\d+(?:\.\d+)?)")
    (found,) = re.finditer(pattern, " ".join(page.replace("*", "").split()))
    for text, value in zip(found.groups(), values, strict=True):
        assert text == f"{value:.{len(text.partition('.')[2])}f}".replace("-", "−"), sentence


def test_an_edited_number_or_sentence_fails():
    says("It saves 1.57 µW.", "saves # µW", 1.5749)
    with pytest.raises(AssertionError):
        says("It saves 1.75 µW.", "saves # µW", 1.5749)
    with pytest.raises(ValueError, match="not enough values"):
        says("It costs 1.57 µW.", "saves # µW", 1.5749)


def means(table, *by, where="drops >= 0", scale=1e6):
    return scale * TABLES[table].query(where).set_index(list(by))["mean"].sort_index()


SAVING = means("search", "rsi_db", "rate", "method").unstack()
MAP = TABLES["when_it_pays_cells"]


def wins_up_to(row, *rates):
    """The highest RSI at which recycling wins a row of the map, as it does at all lower ones."""
    cells = MAP[(MAP["variant"] == row) & MAP["rate"].isin(rates)]
    wins = cells["winner"].eq(OURS).groupby(cells["rsi_db"]).all()
    assert wins.is_monotonic_decreasing
    return wins.index[wins].max()


def test_the_count_of_verdicts():
    words = [verdict(claim, TABLES["readings"]) for claim in CLAIMS]
    sentence = "Of its # claims, # hold outright, and the other # [depend"
    says(README, sentence, len(words), words.count("holds"), words.count("depends"))
    assert set(words) == {"holds", "depends"}


def test_the_readmes_settings_have_a_win_and_a_loss_at_equal_energy():
    table = TABLES["when_it_pays_settings_table"].set_index("setting").astype(float)
    lead = table["time switching (µW)"] - table["recycling (µW)"]
    assert len(table) == 6 and lead.min() < 0 < lead.max()
    assert table.filter(like="(W)").iloc[1:].max(axis=None) <= 10


def test_what_runs_without_a_battery():
    table = TABLES["battery_free"]
    allowed = 1e6 * table.set_index(["floor", "rectifier", "rate", "scheme"])["median"].unstack()
    dense = allowed.loc["dense", "measured"][[OURS, BEST]]
    says(STUDIES, "rate of 2 allows # µW under recycling, and # µW under TS", *dense.loc[2])
    says(STUDIES, "At a rate of 0.1 they allow # and # µW", *dense.loc[0.1])
    wide = allowed.loc["wide", "measured"][[BEST, OURS]]
    assert (wide[BEST] >= wide[OURS]).all()
    says(STUDIES, "which is # µW against # at a rate of 0.1", *wide.loc[0.1])
    says(STUDIES, "both schemes may radiate # W in all", table["median_ap_mean_w"].max())


def test_random_settings():
    draws = TABLES["random_settings_draws"]
    counts = TABLES["random_settings_rates_table"][["wins", "ties", "loses"]].astype(int)
    assert counts.sum(axis=None).sum() == len(draws)
    says(STUDIES, "draws # settings", draws["draw"].max() + 1)
    says(STUDIES, "outcomes in the # draws", len(draws))
    says(STUDIES, "In # of the ties", len(draws.query("recycling_w + switching_w == 0")))


def test_the_map():
    limit = wins_up_to("The paper's assumptions", 2.5, 3.5)
    says(STUDIES, "wins at both rates up to an RSI of # dB", limit)
    winners = MAP.groupby("variant")["winner"].agg(set)
    assert winners["The same, Algorithm 1"] == {"TS"}
    assert OURS not in winners["Any peak, equal mean"]

    lead = means("when_it_pays_cells", "rate", "rsi_db", "variant").unstack()
    diodes = list(lead.filter(like="diodes"))
    says(STUDIES, "it leads by at most # µW", lead.loc[2.5, diodes].max(axis=None))
    says(STUDIES, "with both diodes up to # dB", min(wins_up_to(row, 3.5) for row in diodes))
    greatest = means("when_it_pays", "rate", "rsi_db", "variant", where="panel == 'greatest_lead'")
    assert (greatest.unstack() >= lead - 1e-6).all(axis=None)
    assert MAP["certain"].any() and not MAP["certain"][MAP["variant"].isin(diodes)].any()


def test_the_price():
    rows = "panel == 'battery' and ap_total_max_w == 1"
    watts = means("when_it_pays_price", "rate", "scheme", where=rows).unstack()
    says(STUDIES, "saves # µW at a rate of 2.5, and # µW at 3.5", *watts[ALONE] - watts[OURS])


def test_how_uncertain_the_means_are():
    alone = TABLES["search"].query("scheme == 'batteries' and rate == 3.5").iloc[0]
    sentence = "the # µW on batteries alone is uncertain by # µW"
    says(STUDIES, sentence, 1e6 * alone["mean"], 1e6 * (alone["ci_high"] - alone["mean"]))


def test_why_algorithm_1_loses_to_time_switching_and_wins_in_fig_2():
    watts = means("search_same_terms", "panel", "scheme", where="rsi_db == -110")
    assert watts["solved_by_algorithm_1", OURS] == 0 < watts["solved_by_algorithm_1", BEST]
    assert (SAVING["published"] > SAVING["best_time_switching"]).all()
    says(STUDIES, "its # µW are all from the others", watts["all_networks", OURS])


def test_what_repairs_algorithm_1():
    watts = SAVING.loc[-90]
    start = (watts["published"] - watts["restarted"]) / (watts["published"] - watts["search"])
    says(STUDIES, "#% of what the search saves over Algorithm 1. At 3.5 it gives #%", *100 * start)
    outage = means("search_pilots", "rate", "panel", scale=100).unstack()[["shared", "one_each"]]
    sentence = "fall from #% to #% at a rate of 2.5, and from #% to #% at 3.5"
    says(STUDIES, sentence, *outage.to_numpy().ravel())
    says(README, "finds no allocation on #% of the networks", outage["shared"][2.5])


def test_little_is_left_beyond_the_search():
    certified, already = TABLES["search_proof_table"].iloc[-1].tolist()[2:]
    assert float(certified[:-1]) > 99 and float(already[:-1]) > 80


def test_the_crossover_follows_the_self_gain_under_algorithm_1_only():
    both = means("sensitivity", "panel", "method", "ap_self_gain_db", scale=1)
    theirs = both["crossover", "published"]
    assert np.diff(theirs) == pytest.approx(-np.diff(theirs.index), abs=1)
    says(STUDIES, "almost dB for dB, from # to # dB", theirs.max(), theirs.min())
    says(STUDIES, "it stays at # dB", *set(both["crossover", "search"].round()))
    moved = (both["in_watts"] - both["crossover"]).abs().max()
    says(STUDIES, "both move by at most # dB", np.ceil(moved))


def test_how_many_aps_must_listen():
    watts = means("sensitivity_serving", "scheme", "serving_aps")
    says(STUDIES, "need #% more than with all", 100 * (watts[ALONE, 16] / watts[ALONE, 64] - 1))
    says(STUDIES, "Recycling then needs # µW, and TS # µW", watts[OURS, 16], watts[BEST, 16])


def test_the_pilots_cost():
    watts = means("sensitivity_pilots", "rate", "scheme", "pilot_power_w")
    says(STUDIES, "whose 0.1 W cost the four users # mW", watts[2.5, ALONE, 0.1] / 1000)


def test_half_duplex():
    cell = means("half_duplex", "rsi_db", where="rate == 3.5 and inter_ap_db == -90")
    says(STUDIES, "APs need # µW, and the paper's full-duplex ones #.", cell[0], cell[-90])
    says(STUDIES, "at −110 dB, they need # µW", cell[-110])


def test_what_each_source_is_worth():
    table = TABLES["energy_sources"]
    table = table.fillna({"variant": table["scheme"]})
    watts = table.pivot(index=["rsi_db", "rate"], columns="variant", values="mean")
    assert (watts["short harvest"][-90] >= watts[BEST][-90]).all()
    without = watts["no self-recycling"]
    ours, high = (
        [100 * ((without - watts[variant]) / base).max() for base in (watts[ALONE], without)]
        for variant in ("all sources", "high self gain")
    )
    says(STUDIES, "at most #% of the power on batteries alone, and #% of what", *ours)
    says(STUDIES, "At −5 dB those shares are #% and #%", *high)


def test_saturating_rectifiers_and_coherent_beams():
    watts = means("rectifiers_and_beams", "variant", "rate", "scheme").unstack()
    circuits = watts.loc[["12.3 µW circuit", "484 µW circuit"]]
    assert (circuits[OURS] < circuits[BEST]).all()
    coherent = watts.loc["coherent beams", 3.5]
    sentence = "TS needs #% of the power on batteries alone, and recycling #%"
    says(STUDIES, sentence, *100 * coherent[[BEST, OURS]] / coherent[ALONE])


def test_several_antennas():
    rate = means("antennas", "variant", "antennas", "scheme", scale=1).unstack()
    lead = rate[OURS] - rate[BEST]
    says(STUDIES, "from # with one antenna to # with eight", *lead["added"][[1, 8]])
    says(STUDIES, "in eight APs, it is #.", lead["gathered", 8])


def test_in_fig_4_batteries_alone_fail_as_often_as_the_search():
    outage = means("outage", "rate", "scheme", where="panel == 'ours'").unstack()
    assert outage[ALONE].equals(outage[OURS]) and outage[OURS].any()
