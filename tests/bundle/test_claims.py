"""The verdicts in docs/claims.md are written by hand, and the committed CSVs bear them out."""

import re

import pytest
from documents import filled, read_tables
from helpers import ROOT, verdict

from cellfree_energy.bundle.claims import CLAIMS, FAILS, HOLDS
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.readings import outcomes

TABLES = read_tables(ROOT / "figures")
STUDY, PAGE = TABLES["readings"], (ROOT / "docs/claims.md").read_text()
CALLED = {
    "solver": "solver",
    "spend_surplus": "rule for ties",
    "rsi_formula": "RSI term",
    "ap_self_gain_db": "self gain",
    "stopping_rule": "stopping rule",
    "efficiency_range": "values of μ",
    "baseline": "baseline's method",
    "samples": "τd",
}
# The readings under which each claim holds, as its sentence states them
HOLDS_WHERE = {
    2: "not (ap_self_gain_db == -25 and efficiency_range == '0.5 to 0.9')",
    3: "ap_self_gain_db == -15 and efficiency_range == '0.1 to 0.5'",
    6: "solver != 'highs' or spend_surplus or ap_self_gain_db == -5",
    7: "ap_self_gain_db != -5",
    8: "spend_surplus or ap_self_gain_db == -5 or (solver != 'highs' and rsi_formula == 'exact')",
    9: "ap_self_gain_db != -5 and (solver == 'highs' or spend_surplus"
    " or (samples == '10' and rsi_formula == 'exact'))",
    10: "solver == 'highs' and not spend_surplus",
    11: "ap_self_gain_db != -5 or spend_surplus",
    14: "baseline != 'exact'",
    15: "baseline != 'exact'",
}


def deciding_choices(readings):
    """The choices in `outcomes` that can change the outcome while all others stay."""
    choices = list(readings.columns[:-1])
    return [
        name
        for name in choices
        if len(readings.drop(columns=name).drop_duplicates())
        > len(readings.assign(**{name: 0})[choices].drop_duplicates())
    ]


@pytest.mark.parametrize("number", range(1, len(CLAIMS) + 1))
def test_each_verdict_has_its_word_and_names_what_decides_it(number):
    claim = CLAIMS[number - 1]
    start = re.escape(f"| {number}. {claim.statement} | **")
    ((word, sentence),) = re.findall(rf"{start}(\w+)\.\*\* (.*) \|", PAGE)
    readings = outcomes(claim, STUDY)
    assert word == verdict(claim, STUDY)
    assert all(CALLED[name] in sentence for name in deciding_choices(readings))
    stated = readings.query(HOLDS_WHERE[number]) if word == "depends" else readings
    assert stated.equals(readings[readings["outcome"] == HOLDS])


def test_the_numbers_beside_the_verdicts():
    at_100 = STUDY.query("panel == 'battery_vs_rsi' and rsi_db == -100")
    assert set(at_100.query("ap_self_gain_db == -5")["mean"].round(2)) == {0.43}
    assert set(at_100.query("scheme == 'time_switching_25'")["mean"].round(2)) == {0.02}
    left = STUDY.query("panel == 'convergence' and ap_self_gain_db == -25 and efficiency >= 0.5")
    assert left["mean"].max() < 0.02 * TABLES["convergence"].query("panel == 'paper'")["mean"].max()
    figure = TABLES["battery_vs_rsi"].query("panel == 'paper' and rsi_db == -95")
    at_95 = figure.set_index("scheme")["mean"]
    assert (at_95 < at_95["recycling"]).sum() == 2
    ours = TABLES["outage"].query("panel == 'ours'").pivot(index="rate", columns="scheme")["mean"]
    assert not ours.loc[2.5].any() and ours["recycling"].equals(ours.min(axis=1))
    assert "not judged" not in PAGE and "points are missing" not in PAGE


def test_verdicts_follow_the_data():
    claim, table = CLAIMS[4], TABLES["battery_vs_rsi"]
    mirrored = TABLES | {"battery_vs_rsi": table.assign(rsi_db=-200 - table["rsi_db"])}
    assert (claim.judge(TABLES)[0], claim.judge(mirrored)[0]) == (HOLDS, FAILS)
    assert filled(PAGE, mirrored) != PAGE

    def study_mirrored(where):
        return STUDY.assign(rsi_db=STUDY["rsi_db"].mask(where, -200 - STUDY["rsi_db"]))

    assert verdict(claim, study_mirrored(STUDY["drops"] > 0)) == "fails"
    by_solver = study_mirrored(STUDY["solver"] == "highs")
    assert verdict(claim, by_solver) == "depends"
    assert deciding_choices(outcomes(claim, by_solver)) == ["solver"]


def test_a_run_gives_numbers_and_no_verdict():
    said = Experiment("outage", 500, 0, None).verdicts(TABLES)
    assert "lead: 0 to" in said and "docs/claims.md" in said and "holds" not in said
