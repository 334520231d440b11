"""The verdict on each claim, over all reasonable readings of what the paper leaves open."""

import itertools
from collections.abc import Iterator
from typing import Any

import pandas as pd

from .claims import CLAIMS, FAILS, HOLDS, IN_PART, Claim, Tables, markdown_table

# The columns of the readings study: what each choice is called, and each of its options
CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "solver": ("the solver", {"highs": "simplex", "clarabel": "interior point"}),
    "spend_surplus": ("the rule for ties", {False: "no rule for ties", True: "our rule for ties"}),
    "rsi_formula": (
        "the RSI term",
        {"exact": "the exact RSI term", "printed": "the printed RSI term"},
    ),
}
FACTORS = [*(name for name, _ in CHOICES.values()), "τd"]
# One run is one reading, and so cannot pass a verdict.
IN_ONE_RUN = {HOLDS: "seen", IN_PART: "seen in part", FAILS: "not seen"}
Reading = tuple[str, ...]  # an option for each of FACTORS


def _readings(study: pd.DataFrame, per_baseline: bool) -> Iterator[tuple[Reading, Tables]]:
    """Each reading, with its part of the study in the form of the figures' own tables."""
    baselines = [one for one in study["scheme"].unique() if one != "recycling"]
    axes: list[Any] = [options.items() for _, options in CHOICES.values()]
    axes.append(baselines if per_baseline else [""])
    for *chosen, baseline in itertools.product(*axes):
        rows = study[study["scheme"].isin(["recycling", *([baseline] if baseline else baselines)])]
        for column, (value, _) in zip(CHOICES, chosen, strict=True):
            rows = rows[rows[column].isna() | (rows[column] == value)]  # blank: it plays no part
        tables = {str(name): one.assign(panel="paper") for name, one in rows.groupby("panel")}
        tau = f"τd = {baseline.rsplit('_', 1)[1]}" if baseline else ""
        yield (*(words for _, words in chosen), tau), tables


def verdict(claim: Claim, study: pd.DataFrame) -> str:
    """The common outcome of all readings, or else what the outcome depends on."""
    outcome = {key: claim.judge(one)[0] for key, one in _readings(study, claim.per_baseline)}
    if len(set(outcome.values())) == 1:
        common = next(iter(outcome.values()))
        return f"**{common}** under {'any' if common == FAILS else 'every'} reading"

    def matters(index: int) -> bool:
        others = {(key[:index] + key[index + 1 :], result) for key, result in outcome.items()}
        return len(others) > len({rest for rest, _ in others})

    deciding = [index for index in range(len(FACTORS)) if matters(index)]
    outcome = {tuple(key[i] for i in deciding): result for key, result in outcome.items()}
    best, *others = (one for one in (HOLDS, IN_PART, FAILS) if one in outcome.values())
    return (
        f"**depends on {_and([FACTORS[index] for index in deciding])}.** "
        f"It {best} with {'; or with '.join(_shortest(outcome, best))}. "
        f"Otherwise it {' or '.join(others).replace(FAILS, 'fails')}."
    )


def _shortest(outcome: dict[Reading, str], result: str) -> list[str]:
    """The readings with this result, as few and as short conditions as will cover them."""
    left = [key for key in outcome if outcome[key] == result]
    conditions = []
    for size in range(1, len(next(iter(outcome))) + 1):
        for part in dict.fromkeys(c for key in left for c in itertools.combinations(key, size)):
            covered = [key for key in outcome if set(part) <= set(key)]
            if all(outcome[key] == result for key in covered) and set(covered) & set(left):
                conditions.append(_and(list(part)))
                left = [key for key in left if key not in covered]
    return conditions


def _and(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def claims_table(figure: str, tables: Tables) -> str:
    """One figure's claims as Markdown, with the numbers of that figure.

    With the readings study among the tables it gives verdicts, and otherwise what this run shows.
    """
    study, rows = tables.get("readings"), []
    for claim in (one for one in CLAIMS if one.figure == figure):
        try:
            result, numbers = claim.judge(tables)
            said = f"**{IN_ONE_RUN[result]}**" if study is None else verdict(claim, study)
        except LookupError:
            said, numbers = "**not judged**", "It needs points that this sweep does not have."
        rows.append([claim.statement, said, numbers, claim.rule])
    header = ["claim", "in this run" if study is None else "verdict", "in our figure", "rule"]
    return markdown_table(header, rows)
