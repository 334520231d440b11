"""Compare network by network: the best of some cases, and the difference of two curves."""

import numpy as np
import pandas as pd

from ..columns import SHARES
from .means import case_columns, network_columns, numbered, summarize
from .tables import in_step_with


def best_of(
    runs: pd.DataFrame, *over: str, by: str | None = None, highest: bool | None = None
) -> pd.DataFrame:
    """Keep each network's best case over these axes.

    That is the one with the least of the column `by`, or with `highest` the most. By default it is
    the least `battery_mean_w`, and in a sweep with `limit_of` the `limit_value` that goes furthest.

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
    by, highest = _yardstick(runs, by, highest)
    case = pd.Series(numbered(runs, [*keys, *network_columns(runs)]))
    ranked = runs[by].sort_values(ascending=not highest, kind="stable").index
    best = case[ranked].drop_duplicates().sort_values().index
    return runs.loc[best, list(dict.fromkeys([*keys, "drop", *runs]))].reset_index(drop=True)


def paired(
    runs: pd.DataFrame,
    rival: pd.DataFrame,
    column: str | None = None,
    *,
    highest: bool | None = None,
    tie: float = 1e-3,
) -> pd.DataFrame:
    """The lead of each case in `runs` over `rival` on the same networks, as `summarize` gives it.

    The lead is positive where `runs` has less of `column`, or with `highest` more. The defaults
    are those of `best_of`. Its mean is over the networks that both serve.

    The further columns `wins`, `ties` and `losses` are shares of the networks that either serves,
    and an outage loses to an allocation. Two values tie if they differ by at most the share `tie`
    of the larger.

    Rows are matched on the case columns that both tables have, other than those that name the two
    curves. To hold one rival against a whole axis, drop that column from it.

    >>> runs = sweep(grid(Scenario(), ["search", "batteries"], rate=[2, 3]), drops=3)
    >>> ours, alone = runs.query("method == 'search'"), runs.query("method == 'batteries'")
    >>> paired(ours, alone)["wins"].tolist()
    [1.0, 1.0]
    """
    column, highest = _yardstick(pd.concat([runs, rival]), column, highest)
    names, network = case_columns(runs), network_columns(runs)
    shared = [name for name in case_columns(rival) if name in names]
    keys = [name for name in shared if name == "seed" or not _names_the_curves(name, runs, rival)]
    keys += [name for name in network if name in rival]
    if rival.duplicated(keys).any():
        raise ValueError(f"rival must be one curve, but has several rows with the same {keys}")
    ours = runs[[*names, *network]].assign(_ours=_cost(runs, column, highest))
    theirs = rival[keys].assign(_theirs=_cost(rival, column, highest))
    pairs = ours.merge(theirs, how="left", on=keys, indicator=True)
    if len(alone := pairs[pairs["_merge"] == "left_only"]):
        missing = alone[keys].iloc[0].to_dict()
        raise ValueError(f"rival has no row for {missing}; both must have the same networks")
    lead = pairs["_theirs"] - pairs["_ours"]  # infinite beside one outage, and blank for two
    margin = tie * pairs[["_ours", "_theirs"]].abs().max(axis=1).replace(np.inf, 0)
    outcome = np.sign(lead) * (lead.abs() > margin)
    table = summarize(pairs.assign(_lead=lead.where(np.isfinite(lead))), "_lead")
    for name, sign in zip(SHARES, (1, 0, -1), strict=True):
        share = outcome.eq(sign).astype(float).where(outcome.notna())
        table[name] = summarize(pairs.assign(_share=share), "_share")["mean"]
    return table


def _yardstick(runs: pd.DataFrame, column: str | None, highest: bool | None) -> tuple[str, bool]:
    """The column to compare and whether more of it is better, where the caller has not said so."""
    column = column or ("limit_value" if "limit_value" in runs else "battery_mean_w")
    if column != "limit_value" or highest is not None:
        return column, bool(highest)
    served = runs[runs["battery_mean_w"].notna()]
    # A limit's bound lies beyond its value, and so shows the direction.
    directions = np.sign(served["limit_bound"] - served["limit_value"])
    if directions.nunique(dropna=False) > 1:
        raise ValueError("not all rows are limits of one setting; name the column to compare")
    return column, bool((directions > 0).all())


def _cost(runs: pd.DataFrame, column: str, highest: bool) -> pd.Series:
    """The column such that less is better, and infinite in an outage that it has no value for."""
    cost = runs[column].astype(float) * (-1 if highest else 1)
    blank = cost.isna() | (column in ("iterations", "lower_bound_w"))
    return cost.mask(blank & runs.get("outage", True), np.inf)


def _names_the_curves(name: str, runs: pd.DataFrame, rival: pd.DataFrame) -> bool:
    if rival[name].nunique(dropna=False) > 1:
        return False
    of_the_scheme = name in ("scheme", "method", "energy_samples")
    return of_the_scheme or rival[name].isna().all() or runs[name].nunique(dropna=False) == 1
