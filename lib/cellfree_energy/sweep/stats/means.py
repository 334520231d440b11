"""From a sweep's rows to plotted points: means with 95% intervals."""

import json
import re

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from ...model.network import Array
from ...model.scenario import Scenario
from ..columns import LISTS, NEVER_NEGATIVE, POINT, RESULTS

RESAMPLES = 1000
LABELS = {*Scenario.__dataclass_fields__, "scheme", "method", "variant", "spend_surplus", "solver"}
LABELS |= {"limit_of"}
ROW_NUMBER = re.compile(r"Unnamed: \d+(\.\d+)?|index|level_\d+")  # from read_csv and reset_index


def network_columns(runs: pd.DataFrame) -> list[str]:
    """The columns that say which network a row has. A table may have been saved without `seed`."""
    return ["drop", "seed"] if "seed" in runs.loc[:, "drop":] else ["drop"]


def numbered(runs: pd.DataFrame, columns: list[str]) -> Array:
    """A number for each row, which it shares with those that agree in these columns."""
    return runs.groupby(columns, dropna=False, sort=False).ngroup().to_numpy()


def case_columns(runs: pd.DataFrame) -> list[str]:
    """The columns that name a case, which are those before `drop` but for pandas' row numbers.

    Joining two sweeps puts the settings that only the second has behind it. They count too.
    """
    columns = list(runs.columns)
    if "drop" not in columns:
        raise ValueError(
            "runs must have the column 'drop' of a sweep; if it is the index, reset that"
        )
    before, behind = columns[: columns.index("drop")], columns[columns.index("drop") + 1 :]
    names = [name for name in before if not ROW_NUMBER.fullmatch(str(name))]
    network = network_columns(runs)
    behind = [name for name in behind if name not in network]
    if runs.duplicated([*names, *network]).any():
        names += [name for name in behind if name in LABELS]
    if runs.duplicated([*names, *network]).any():
        names += [name for name in behind if name not in names and _is_joined_parameter(runs[name])]
    return names


def _is_joined_parameter(column: pd.Series) -> bool:
    """A method's parameter is blank in the rows of other sweeps, and repeats for each network."""
    return column.name not in RESULTS and column.hasnans and column.duplicated(keep=False).all()


def solved_by_all(runs: pd.DataFrame, *within: str) -> pd.DataFrame:
    """Keep the networks that every case solves, so that all curves share their networks.

    A case that solves no network has no say in this, and becomes a gap in its curve. With the
    names of columns, such as "rate", only the cases that agree in those share their networks.

    >>> runs = sweep(grid(Scenario(), ["published", "search"]), drops=6)
    >>> solved_by_all(runs).groupby("method")["battery_w"].count().to_dict()
    {'published': 5, 'search': 5}
    """
    if within:
        groups = runs.groupby(list(within), dropna=False, sort=False)
        return pd.concat(solved_by_all(rows) for _, rows in groups)
    names = case_columns(runs)
    case, network = numbered(runs, names), numbered(runs, network_columns(runs))
    solved = runs["outage"].eq(False).groupby([network, case]).all()
    solved = solved.unstack(fill_value=False)  # a row for each network, a column for each case
    solved = solved.loc[:, solved.any()]
    shared = np.isin(network, solved.index[solved.all(axis=1)])
    lost = ~(shared & np.isin(case, solved.columns))
    # Rows are blanked and not removed, so that a case left without networks keeps its place.
    kept = runs.copy()
    for name in runs.columns.difference([*names, "drop", "seed", "outage"]):
        kind = runs[name].dtype.kind
        if kind in "biuf" or name in LISTS:
            kept[name] = (
                runs[name].astype({"b": "boolean", "O": object}.get(kind, float)).mask(lost)
            )
    return kept


def by_iteration(runs: pd.DataFrame) -> pd.DataFrame:
    """One row for each iteration, with its `battery_w`. A finished run keeps its last value.

    >>> runs = pd.DataFrame({"drop": [0, 1], "history_w": [[3.0, 2.0], [1.0]]})
    >>> by_iteration(runs)["battery_w"].tolist()
    [3.0, 2.0, 1.0, 1.0]
    """
    histories = [_as_list(steps) or [np.nan] for steps in runs["history_w"]]
    length = max(map(len, histories))
    rows = runs[case_columns(runs)].iloc[np.arange(len(runs)).repeat(length)]
    return rows.assign(
        iteration=np.tile(np.arange(1, length + 1), len(runs)),
        **{name: runs[name].to_numpy().repeat(length) for name in network_columns(runs)},
        battery_w=np.concatenate(
            [np.pad(steps, (0, length - len(steps)), "edge") for steps in histories]
        ),
    ).reset_index(drop=True)


def _as_list(cell: object) -> list[float]:
    """A list from a table, where a CSV has made it text, Parquet an array, or a mask NaN."""
    cell = json.loads(cell) if isinstance(cell, str) else cell
    return list(cell) if isinstance(cell, list | np.ndarray) else []


def summarize(runs: pd.DataFrame, column: str) -> pd.DataFrame:
    """The mean of `column` for each case, with a 95% interval and the count of networks.

    Blank values are left out. The interval is Wilson's for a yes-or-no column, and otherwise
    Student's. That is cut at 0 for a sweep's own powers and SE, and at 0 and 1 for a column whose
    name ends in `fraction`, unless the values themselves lie beyond.

    >>> runs = pd.DataFrame({"rate": 2, "drop": range(4), "outage": [True, False, False, False]})
    >>> summarize(runs, "outage").round(2)
       rate  mean  ci_low  ci_high  drops
    0     2  0.25    0.05      0.7      4
    """
    names, values = case_columns(runs), runs[column].astype(float)
    groups = runs[names].assign(_value=values).groupby(names, dropna=False, sort=False)["_value"]
    table = groups.agg(["mean", "std", "count"]).astype(float)
    centre, mean, n = table["mean"], table["mean"], table["count"]
    half = stdtrit(n - 1, 0.975) * table["std"] / np.sqrt(n)
    floor, ceiling = -np.inf, np.inf
    if pd.api.types.infer_dtype(runs[column].dropna()) == "boolean":
        z2, floor, ceiling = ndtri(0.975) ** 2, 0, 1
        centre = (mean + z2 / (2 * n)) / (1 + z2 / n)
        half = np.sqrt(z2 * (mean * (1 - mean) + z2 / (4 * n)) / n) / (1 + z2 / n)
    elif column.endswith("fraction") and values.dropna().between(0, 1).all():
        floor, ceiling = 0, 1
    elif column in NEVER_NEGATIVE and not values.lt(0).any():
        floor = 0
    points = {
        "mean": mean,
        "ci_low": np.minimum((centre - half).clip(lower=floor), mean),
        "ci_high": np.maximum((centre + half).clip(upper=ceiling), mean),
        "drops": n.astype(int),
    }
    return pd.DataFrame(points).reset_index()


def crossing(x: Array, y: Array) -> float:
    """The x above which y stays positive, by linear interpolation. NaN if it is off the axis."""
    below = np.flatnonzero(y <= 0)
    if len(below) == 0 or below[-1] == len(y) - 1:
        return np.nan
    pair = slice(below[-1], below[-1] + 2)
    return float(np.interp(0, y[pair], x[pair]))


def crossover(recycling: pd.DataFrame, switching: pd.DataFrame) -> dict[str, float]:
    """The RSI above which recycling has a higher mean battery fraction than time switching.

    `recycling` holds one curve over `rsi_db`, and `switching` one case. The 95% interval comes from
    resampling the networks that both solve. An end that is off the axis is NaN.

    >>> recycling = pd.DataFrame({"drop": 0, "rsi_db": [-90, -80], "battery_fraction": [0, 0.4]})
    >>> crossover(recycling, pd.DataFrame({"drop": [0], "battery_fraction": 0.2}))["mean"]
    -85.0
    """
    keys = [name for name in network_columns(recycling) if name in switching]
    curve = recycling.pivot(index=keys, columns="rsi_db", values="battery_fraction")
    level = switching[[*keys, "battery_fraction"]].drop_duplicates().set_index(keys).iloc[:, 0]
    if not level.index.is_unique:
        raise ValueError("switching must hold one case, but has several values for a network")
    excess = curve.dropna(axis=1, how="all").sub(level, axis=0).dropna()
    x, y = excess.columns.to_numpy(float), excess.to_numpy()
    if not y.size or np.isnan(mean := crossing(x, y.mean(axis=0))):
        return dict(zip(POINT, [np.nan, np.nan, np.nan, len(y) if y.size else 0], strict=True))
    rng = np.random.default_rng(0)
    means = np.array([rng.choice(y, len(y)).mean(axis=0) for _ in range(RESAMPLES)])
    found = np.array([crossing(x, sample) for sample in means])
    found = np.where(np.isnan(found), np.where(means[:, -1] > 0, -np.inf, np.inf), found)
    ends = np.quantile(found, [0.025, 0.975], method="nearest")
    return dict(zip(POINT, [mean, *np.where(np.isinf(ends), np.nan, ends), len(y)], strict=True))
