"""Each number that the README and the docs state, read from its sentence and held to the CSVs."""

import re

import numpy as np
import pytest
from documents import read_tables
from helpers import ROOT

from cellfree_energy.bundle.claims import CLAIMS
from cellfree_energy.bundle.readings import verdict

TABLES = read_tables(ROOT / "figures")
README, STUDIES, GLOBAL = (
    (ROOT / name).read_text() for name in ("README.md", "docs/studies.md", "docs/global.md")
)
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


POINTS = TABLES["search_saving"]
POINTS = POINTS.assign(name=POINTS["method"].where(POINTS["scheme"] == OURS, POINTS["scheme"]))
SAVING = 1e6 * POINTS.pivot(index=["rsi_db", "rate"], columns="name", values="mean")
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


def test_the_map():
    says(STUDIES, "on the same # networks", *set(MAP["drops"]))
    limit = wins_up_to("The paper's assumptions", 2.5, 3.5)
    says(STUDIES, "wins at both rates up to an RSI of # dB", limit)
    says(STUDIES, "the limit of # dB is one on the leakage between APs", limit)
    assert wins_up_to("1 W in all", 2.5, 3.5) == wins_up_to("10 W in all", 2.5, 3.5) == limit

    def winners(rows):
        return set(MAP.query(rows)["winner"])

    lead = means("when_it_pays_cells", "rate", "rsi_db", "variant").unstack()
    assert winners("variant == 'The same, Algorithm 1'") == {"TS"}
    assert (lead["Circuits of 5 µW"] > lead["The paper's assumptions"]).all()
    says(STUDIES, "still wins up to # dB at the higher rate", wins_up_to("Peak of 4 W", 3.5))
    assert OURS not in winners("variant == 'Any peak, equal mean'")
    says(
        STUDIES,
        "wins up to # dB with a threshold of −25 dBm, and only at # dB with one of −20 dBm",
        wins_up_to("Threshold of −25 dBm", 2.5),
        wins_up_to("Threshold of −20 dBm", 2.5),
    )
    quietest = lead.loc[2.5, -110]
    assert (quietest.filter(like="Threshold") > quietest["The paper's assumptions"]).all()

    diodes = list(lead.filter(like="diodes"))
    says(STUDIES, "At 2.5 recycling leads by at most # µW", lead.loc[2.5, diodes].max(axis=None))
    says(STUDIES, "with both diodes up to # dB", min(wins_up_to(row, 3.5) for row in diodes))
    greatest = means("when_it_pays", "rate", "rsi_db", "variant", where="panel == 'greatest_lead'")
    assert (greatest.unstack() >= lead - 1e-6).all(axis=None)
    assert MAP["certain"].any() and not MAP["certain"][MAP["variant"].isin(diodes)].any()


def test_what_runs_without_a_battery():
    allowed = means("battery_free", "rate", "panel", "variant", "scheme").unstack()
    ratio = allowed[OURS] / allowed[BEST]
    sentence = "differ by at most #%, and at 2 recycling allows at least # times as much"
    says(
        STUDIES, sentence, 100 * (ratio[0.1] - 1).abs().max(), np.floor(10 * ratio[2.0].min()) / 10
    )
    says(README, "at # bit/s/Hz recycling allows more than twice as much", 2)
    assert ratio[2.0].min() > 2
    sentence = "circuits of # µW on the paper's floor, and # µW on the dense one"
    says(STUDIES, sentence, *(allowed[OURS][1.0, floor, "measured"] for floor in ("wide", "dense")))
    says(STUDIES, "with no battery, on # networks", *set(TABLES["battery_free"]["drops"]))


def test_the_readmes_conclusions_hold_in_nine_of_ten_draws():
    draws = TABLES["random_settings_draws"]
    text = " ".join(README.replace("*", "").split())

    def number(sentence):
        return float(re.search(re.escape(sentence).replace(r"\#", r"([\d.]+)"), text)[1])

    quiet = f"not threshold and rsi_db <= -{number('their leakage by # dB')}"
    peak = f"ap_power_max_w == {number('Under a peak of # W')}"
    high = f"rate >= {number('from # bit/s/Hz up')}"
    small = f"area_m <= {number('up to # m wide')}"
    frugal = f"circuit_power_w <= {number('sensors of # µW')}e-6"
    slow = f"rate <= {number('and # bit/s/Hz without')}"
    stated = {
        f"rate <= {number('At # bit/s/Hz or less')}": "lead <= 0.02",
        quiet: "lead >= -0.01",
        f"{quiet} and {peak} and {high} and switching_w > 0": "lead > 0.01",
        f"{small} and {frugal} and {slow}": "switching_w + recycling_w == 0",
        f"area_m >= {number('From # m up')}": f"saved_w / users <= {number('more than # µW')}e-6",
        "no_self_w > 0": f"1 - recycling_w / no_self_w <= {number('saves at most #%')} / 100",
    }
    for condition, test in stated.items():
        holds = draws.query(condition).eval(test)
        assert len(holds) >= 15 and holds.mean() >= 0.9, condition
    shares = TABLES["random_settings_sentences_table"]["holds in"].str[:-1].astype(int)
    assert shares.index[shares < 90].tolist() == [1, 7, 8] and len(shares) == len(stated) + 3
    counts = TABLES["random_settings_rates_table"][["wins", "ties", "loses"]].astype(int)
    assert (
        counts["ties"].sum() > len(draws) / 2 and counts["wins"].iloc[-1] > counts["wins"].sum() / 2
    )


def test_the_price():
    rows = "panel == 'battery'"
    watts = means("when_it_pays_price", "ap_total_max_w", "rate", "scheme", where=rows).unstack()
    saved = watts[ALONE] - watts[OURS]
    sentence = "gets #% of what it saves with 30 W. At a rate of 3.5 it gets #%"
    says(STUDIES, sentence, *(100 * saved[1.0] / saved[30.0]))
    assert saved[1.0].between(0.5, 2).all()
    assert (TABLES["when_it_pays_price"].query("panel == 'lead'")["ci_low"] > 0).all()


def test_the_device():
    says(STUDIES, "supplies # µW for the ten years", 1e6 * 0.225 * 3 / (10 * 365.25 * 24))
    drain = TABLES["when_it_pays_device_table"].set_index("rectifier").astype(float)
    saved = (drain["batteries alone"] - drain[OURS]).groupby("rectifier").max()
    sentence = "saves a user at most # µW, and # µW with the measured rectifier"
    says(STUDIES, sentence, np.ceil(saved.max()), np.ceil(saved["measured"]))


def test_what_the_scheme_saves():
    saved = 100 * (1 - SAVING.loc[-90].div(SAVING.loc[-90][ALONE], axis=0))
    says(STUDIES, "#% of the battery power at a rate of 2.5, and #% at 3.5", *saved["search"])
    says(STUDIES, "TS at its best saves #% and #%", *saved[BEST])
    alone = TABLES["search_saving"].query("scheme == 'batteries' and rate == 3.5").iloc[0]
    sentence = "# µW on batteries alone is uncertain by # µW"
    says(STUDIES, sentence, 1e6 * alone["mean"], 1e6 * (alone["ci_high"] - alone["mean"]))
    says(STUDIES, "it has # networks", *set(TABLES["search_saving"]["drops"]))


def test_why_algorithm_1_loses_to_time_switching_and_wins_in_fig_2():
    watts = means("search_same_terms", "panel", "scheme", where="rsi_db == -110")
    assert watts["solved_by_algorithm_1", OURS] == 0 < watts["solved_by_algorithm_1", BEST]
    assert (SAVING["published"] > SAVING[BEST]).all()
    says(STUDIES, "Its # µW here are all from", watts["all_networks", OURS])
    says(STUDIES, "the same all-ones filters, it needs # µW", watts["from_all_ones", BEST])


def test_what_repairs_algorithm_1():
    gain = SAVING["published"] - SAVING["search"]
    start = 100 * (SAVING["published"] - SAVING["restarted"]) / gain
    says(STUDIES, "It gives #% of what the search saves", start[-90, 2.5])
    says(STUDIES, "it gives #%, and only #% at an RSI of −70", start[-90, 3.5], start[-70, 3.5])

    outage = means("search_pilots", "rate", "panel", scale=100).unstack()[["shared", "one_each"]]
    sentence = "fall from #% to #% at the lower rate, and from #% to #% at the higher"
    says(STUDIES, sentence, *outage.to_numpy().ravel())
    says(README, "finds no allocation on #% of the networks", outage["shared"][2.5])

    worse = (SAVING["strongest_ap"] > SAVING[ALONE]).unstack()
    assert all(worse[rate].is_monotonic_increasing for rate in worse)
    says(STUDIES, "from # dB up at a rate of 2.5, and from # dB up at 3.5", *worse.idxmax())


def test_what_is_certified():
    certified, already = TABLES["search_proof_table"].iloc[-1].tolist()[2:]
    assert float(certified[:-1]) > 99 and float(already[:-1]) > 80
    free = means("search", "rate", where="panel == 'no_battery' and variant == 'rate'", scale=100)
    says(GLOBAL, "at 2.5 bit/s/Hz that is #% of them", free[2.5])


def test_the_pilots_cost():
    watts = means("sensitivity_pilots_watts", "rate", "scheme", "pilot_power_w")
    says(STUDIES, "Pilots of 0.1 W cost # mW", watts[2.5, ALONE, 0.1] / 1000)
    assert watts.unstack().loc[(slice(None), OURS), :].idxmin(axis=1).between(1e-5, 1e-4).all()
    free = means("sensitivity_pilots", "scheme", "method", "pilot_power_w", scale=100)
    says(STUDIES, "runs #% of the networks without a battery at 100 µW", free[OURS, "search", 1e-4])
    says(STUDIES, "weaker pilots than # µW cost more", 1e6 * watts[3.5, OURS].idxmin())


def test_half_duplex_keeps_most_of_the_gain():
    cell = means(
        "half_duplex_watts", "rate", "rsi_db", "inter_ap_db", where="scheme == 'recycling'"
    )
    for rate in 2.5, 3.5:
        assert cell[rate, 0, -65] == pytest.approx(SAVING["search"][-65, rate], rel=1e-3)
    sentence = "they need # µW at a rate of 3.5, and full-duplex APs #."
    says(STUDIES, sentence, cell[3.5, 0, -90], cell[3.5, -90, -90])
    says(STUDIES, "at −110 dB that power is # µW", cell[3.5, -110, -90])


def test_what_each_source_is_worth():
    table = TABLES["energy_sources_watts"]
    table = table.fillna({"variant": table["scheme"]})
    watts = 1e6 * table.pivot(index=["rsi_db", "rate"], columns="variant", values="mean")
    at_90 = watts.loc[-90]
    assert (at_90["short harvest"] >= at_90[BEST]).all() and (
        at_90["all sources"] < at_90[BEST]
    ).all()
    says(STUDIES, "the two need # and # µW", at_90["short harvest"][3.5], at_90[BEST][3.5])
    says(STUDIES, "it uses the # networks", *set(table.query("rate == 3.5")["drops"]))

    share = 100 * watts.div(watts[ALONE], axis=0)
    saved = share[["all sources", "high self gain"]].rsub(share["no self-recycling"], axis=0).max()
    says(STUDIES, "at most #% of the power on batteries alone at our −15 dB, and #% at −5", *saved)
    own_signal = 100 * (1 - watts["all sources"] / watts["no self-recycling"])
    says(STUDIES, "the first is at most #%", own_signal.max())
    assert (share["no user-to-user"] - share["all sources"]).abs().max() < 0.1


def test_the_crossover_follows_the_self_gain_under_algorithm_1_only():
    db = means("sensitivity", "value", "method", where="panel == 'ap_self_gain_db'", scale=1)
    theirs = db[:, "published"]
    assert np.diff(theirs) == pytest.approx(-np.diff(theirs.index), abs=1)
    says(STUDIES, "almost dB for dB, from # to # dB", theirs.max(), theirs.min())
    says(STUDIES, "it stays at # dB", *set(db[:, "search"].round()))
    again = means("sensitivity_second_look", "rate", "ap_self_gain_db", "method", scale=1)
    moved = max(np.abs(again[rate].to_numpy() - db.to_numpy()).max() for rate in (2, 2.5))
    says(STUDIES, "both move by at most # dB", np.ceil(moved))


def test_rectifiers_with_a_threshold():
    watts = means("threshold", "panel", "rate", "threshold_dbm", "scheme").unstack()
    share = 100 * watts.loc["saved_w"].div(watts.loc["battery_w"][ALONE], axis=0)[[BEST, OURS]]
    leads = (share[OURS] > share[BEST]).unstack().all().cummin()
    nothing = share.max(axis=1).unstack().max() < 0.2
    sentence = "up to a threshold of # dBm, and at # dBm neither scheme saves anything"
    says(STUDIES, sentence, leads.index[leads].max(), nothing.idxmax())
    says(STUDIES, "both schemes for that, on # networks", *set(TABLES["threshold"]["drops"]))
    close = TABLES["threshold"].query("panel == 'lead_w' and rate == 2.5 and threshold_dbm == -20")
    says(STUDIES, "it needs less on #% of the networks", 100 * close["losses"].item())
    says(STUDIES, "Its mean lead of # µW", -1e6 * close["mean"].item())
    cell = "variant == 'Threshold of −20 dBm' and rate == 2.5 and rsi_db == -90"
    assert close["ci_high"].item() < 0 and MAP.query(cell)["winner"].item() == "tie"


def test_saturating_rectifiers_and_coherent_beams():
    watts = means("rectifiers_and_beams_watts", "variant", "rate", "scheme").unstack()
    assert (watts[OURS] < watts[BEST]).all()
    says(STUDIES, "it has # networks", TABLES["rectifiers_and_beams_watts"]["drops"].max())
    share = 100 * watts.div(watts[ALONE], axis=0).loc["coherent beams", [BEST, OURS]]
    assert share[OURS][2.5] == 0
    says(STUDIES, "recycling needs no battery, and TS only #%", share[BEST][2.5])
    says(STUDIES, "TS needs #% of it and recycling #%", *share.loc[3.5])


def test_several_antennas():
    rate = means("antennas_free_rate", "variant", "antennas", "scheme", scale=1).unstack()
    lead = rate[OURS] - rate[BEST]
    assert lead.min() > 0 and (rate.loc["added"].diff().dropna() > 0).all(axis=None)
    says(STUDIES, "from # bit/s/Hz with one antenna to # with eight", *lead["added"][[1, 8]])
    says(STUDIES, "in fewer APs, on # networks", *set(TABLES["antennas_free_rate"]["drops"]))
    says(STUDIES, "halves the lead, to # bit/s/Hz", lead["gathered", 8])
    assert lead["gathered", 8] / lead["gathered", 1] == pytest.approx(0.5, abs=0.05)
    rows = "scheme == 'recycling' and variant == 'gathered' and rate == 3.5 and antennas > 1"
    watts = means("antennas_watts", "estimator", "antennas", where=rows)
    assert (watts["ls"] > 2 * watts["lmmse"]).all()


def test_in_the_baselines_setting_power_control_matters_more_than_recycling():
    fractional, max_min, _, recycling = TABLES["antennas_max_min_table"]["saturating, median"]
    assert float(max_min) - float(fractional) > 3 * (float(recycling) - float(max_min)) > 0


def test_in_fig_4_batteries_alone_fail_as_often_as_the_search():
    outage = means("outage", "rate", "scheme", where="panel == 'ours'").unstack()
    assert outage[ALONE].equals(outage[OURS]) and outage[OURS].any()
