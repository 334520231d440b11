"""Compare network by network: the best of some cases, and the difference of two curves."""

import numpy as np
import pandas as pd

from ..columns import SHARES
from .means import case_columns, summarize
from .tables import in_step_with


def best_of(
    runs: pd.DataFrame, *over: str, by: str = "battery_mean_w", highest: bool = False
) -> pd.DataFrame:
    """Keep each network's best case over these axes, which is the one with the least of `by`.

    The axes move behind `drop`, where they say what was chosen. An outage is kept only if there is
    nothing else. Over "energy_samples", all of time switching becomes `time_switching_best`.

    >>> runs = sweep(grid(Scenario(rate=3.5), rsi_db=[-100, -60]), drops=2)
    >>> best_of(runs, "rsi_db")["rsi_db"].tolist()
    [-100.0, -100.0]
    """
    names = case_columns(runs)
    if not over or not set(over) <= set(runs):
        raise ValueError(f"name one or more of the axes {', '.join(names)}; got {list(over)}")
    tied = (in_step_with(runs[names], axis) for axis in over if axis in names)
    chosen = set(over).union(*tied)  # such as a battery limit that grows with the pilots' power
    keys = [name for name in names if name not in chosen]
    runs = runs.reset_index(drop=True)
    if "energy_samples" in over:
        runs["scheme"] = runs["scheme"].mask(runs["energy_samples"] > 0, "time_switching_best")
    case = runs.groupby([*keys, "drop"], dropna=False, sort=False).ngroup()
    ranked = runs[by].sort_values(ascending=not highest, kind="stable").index
    best = case[ranked].drop_duplicates().sort_values().index
    return runs.loc[best, list(dict.fromkeys([*keys, "drop", *runs]))].reset_index(drop=True)


def paired(
    runs: pd.DataFrame,
    rival: pd.DataFrame,
    column: str = "battery_mean_w",
    *,
    highest: bool = False,
    tie: float = 1e-3,
) -> pd.DataFrame:
    """The lead of each case in `runs` over `rival` on the same networks, as `summarize` gives it.

    The lead is positive where `runs` has less of `column`, or with `highest` more. The further
    columns `wins`, `ties` and `losses` are shares of the networks on which both have a value.
    Two values tie if they differ by at most the share `tie` of the larger.

    Rows are matched on the case columns that both tables have, other than those that name the two
    curves. To hold one rival against a whole axis, drop that column from it.

    >>> runs = sweep(grid(Scenario(), ["search", "batteries"], rate=[2, 3]), drops=3)
    >>> ours, alone = runs.query("method == 'search'"), runs.query("method == 'batteries'")
    >>> paired(ours, alone)["wins"].tolist()
    [1.0, 1.0]
    """
    names = case_columns(runs)
    shared = [name for name in case_columns(rival) if name in names]
    keys = [*(name for name in shared if not _names_the_curves(name, runs, rival)), "drop"]
    if rival.duplicated(keys).any():
        raise ValueError(f"rival must be one curve, but has several rows with the same {keys}")
    theirs = rival[keys].assign(_rival=rival[column])
    pairs = runs[[*names, "drop", column]].merge(theirs, how="left", on=keys, indicator=True)
    if len(alone := pairs[pairs["_merge"] == "left_only"]):
        raise ValueError(f"rival has no row for {alone[keys].iloc[0].to_dict()}")
    pairs["_lead"] = (pairs["_rival"] - pairs[column]) * (-1 if highest else 1)
    margin = tie * pairs[["_rival", column]].abs().max(axis=1)
    outcome = np.sign(pairs["_lead"]) * (pairs["_lead"].abs() > margin)
    table = summarize(pairs, "_lead")
    for name, sign in zip(SHARES, (1, 0, -1), strict=True):
        share = outcome.eq(sign).astype(float).where(outcome.notna())
        table[name] = summarize(pairs.assign(_share=share), "_share")["mean"]
    return table


def _names_the_curves(name: str, runs: pd.DataFrame, rival: pd.DataFrame) -> bool:
    if rival[name].nunique(dropna=False) > 1:
        return False
    of_the_scheme = name in ("scheme", "method", "energy_samples")
    return of_the_scheme or rival[name].isna().all() or runs[name].nunique(dropna=False) == 1
