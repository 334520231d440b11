"""The verdict on each claim, over all reasonable readings of what the paper leaves open."""

import itertools
from typing import Any

import pandas as pd

from .rules import CLAIMS, FAILS, HOLDS, IN_PART, Claim, NoData, Tables, markdown_table

# The columns of the readings study: what each choice is called, and its options if they need words
CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "solver": ("solver", {"highs": "simplex", "clarabel": "interior point"}),
    "spend_surplus": ("rule for ties", {False: "no rule for ties", True: "our rule for ties"}),
    "rsi_formula": ("RSI term", {}),
    "ap_self_gain_db": ("APs' self gain (dB)", {}),
    "stopping_rule": ("stopping rule", {}),
    "efficiency_range": ("values of μ", {}),
    "baseline": ("baseline's method", {}),
    "samples": ("τd", {}),
}
WORDS = {HOLDS: "holds", IN_PART: "partly", FAILS: "fails"}
# One run is one reading, and so cannot pass a verdict.
IN_ONE_RUN = {HOLDS: "seen", IN_PART: "seen in part", FAILS: "not seen"}


def outcomes(claim: Claim, study: pd.DataFrame) -> pd.DataFrame:
    """One row for each reading that the study has: its choices, and the claim's `outcome`."""
    study = study[study["panel"].str.startswith(claim.figure)]
    if claim.per_baseline:
        samples = study["energy_samples"]
        study = study.assign(samples=samples.map("{:g}".format).where(samples > 0))
    options = {name: study[name].dropna().unique() for name in CHOICES if name in study}
    options = {name: values for name, values in options.items() if len(values) > 1}
    judged = []
    for chosen in itertools.product(*options.values()):
        reading, rows = dict(zip(options, chosen, strict=True)), study
        for name, value in reading.items():
            rows = rows[rows[name].isna() | (rows[name] == value)]  # blank: it plays no part
        if (rows["scheme"] == "recycling").any():
            tables = {str(name): part.assign(panel="paper") for name, part in rows.groupby("panel")}
            judged.append(reading | {"outcome": claim.judge(tables)[0]})
    if not judged:
        raise NoData(claim.figure)
    return pd.DataFrame(judged)


def verdict(claim: Claim, study: pd.DataFrame) -> str:
    """One word: the outcome that all readings share, or else `depends`."""
    first, *others = set(outcomes(claim, study)["outcome"])
    return "depends" if others else WORDS[first]


def claims_table(figure: str, tables: Tables, *, judged: bool = True) -> str:
    """One figure's claims as Markdown, with their rules and that figure's numbers.

    If `judged`, it adds the verdicts where `tables` has the readings, and else what this run shows.
    """
    study, rows = tables.get("readings"), []
    for number, claim in enumerate(CLAIMS, 1):
        if claim.figure != figure:
            continue
        try:
            result, numbers = claim.judge(tables)
            said = verdict(claim, study) if judged and study is not None else IN_ONE_RUN[result]
        except LookupError:
            said, numbers = "not judged", "points are missing"
        rows.append([f"{number}. {claim.statement}", claim.rule, numbers, f"**{said}**"])
    header = ["claim", "rule", "in the figure", "in this run" if study is None else "verdict"]
    width = 4 if judged else 3
    return markdown_table(header[:width], [row[:width] for row in rows])
