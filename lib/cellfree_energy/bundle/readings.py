"""Whether a claim holds under each reasonable reading of what the paper leaves open."""

import itertools
from typing import Any

import pandas as pd

from .claims import Claim, NoData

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
