"""Summaries as curves and as tables for reading."""

import numpy as np
import pandas as pd

from ...model.scenario import Scenario
from ..columns import POINT, SHARES
from ..names import SETTING_LABELS, as_label, scheme_name
from .means import numbered

SMALL = 0.01  # `wide` writes a table with an exponent if all its numbers are below this


def curve_columns(table: pd.DataFrame, x: str) -> list[str]:
    """The columns of a summary that tell its curves over `x` apart.

    A setting that moves in step with x over three or more points is part of the axis.
    """
    keys = [column for column in table.columns if column not in (*POINT, *SHARES, x)]
    if "scheme" in keys and "energy_samples" in keys:  # they say the same
        keys.remove("energy_samples")
    return [key for key in keys if key not in in_step_with(table, x)]


def in_step_with(table: pd.DataFrame, x: str) -> list[str]:
    points = table[x].nunique(dropna=False)
    return [
        name
        for name in table.columns
        if name != x
        and name in Scenario.__dataclass_fields__
        and 3
        <= points
        == table[name].nunique(dropna=False)
        == len(table[[x, name]].drop_duplicates())
    ]


def with_axis(table: pd.DataFrame, x: str) -> pd.DataFrame:
    """The table with x fit for an axis: as numbers, or else as text."""
    if x == "energy_samples" and "scheme" in table:  # one curve runs through all values of τd
        table = table.assign(scheme=table["scheme"].mask(table[x] > 0, "time_switching"))
    has_none = getattr(Scenario, x, 0) is None and table[x].hasnans  # a setting that may be None
    numeric = table[x].dtype.kind in "iuf" and not has_none
    return table if numeric else table.assign(**{x: table[x].map(as_label)})


def stack(**panels: pd.DataFrame) -> pd.DataFrame:
    """Join the tables of a figure's panels into one, with a `panel` column.

    >>> table = stats.summarize(sweep(grid(Scenario()), drops=1), "outage")
    >>> stack(left=table, right=table)["panel"].tolist()
    ['left', 'right']
    """
    table = pd.concat([part.assign(panel=name) for name, part in panels.items()], ignore_index=True)
    keys = [column for column in table.columns if column not in (*POINT, *SHARES, "panel")]
    return table[["panel", *keys, *POINT, *table.columns.intersection(SHARES)]]


def wide(
    table: pd.DataFrame,
    across: str,
    digits: int | None = None,
    scale: float = 1,
    *,
    names: bool = False,
    intervals: bool = False,
) -> pd.DataFrame:
    """The means for reading: one row for each curve, one column for each value of `across`.

    The means are multiplied by `scale`, and have `digits` decimals. The default is three, or an
    exponent where all are small, as powers in watts are. With `names`, curves and settings are
    called as in a figure. With `intervals`, each mean is followed by its 95% interval.
    Each row names its count of networks. Where that varies along a row, each mean has its own.

    >>> table = stats.summarize(sweep(grid(Scenario(), rate=[2, 9]), drops=1), "outage")
    >>> wide(table, "rate", digits=1).to_numpy().tolist()
    [['0.0', '1.0']]
    """
    table = with_axis(table, across)
    keys = curve_columns(table, across)
    text = table[keys].astype(str).mask(table[keys].isna(), "")
    if names and {"scheme", "method"} <= set(keys):
        text = text.drop(columns="method").assign(scheme=table.apply(scheme_name, axis=1))
    counts = table["drops"].where(table["drops"] > 0).groupby(numbered(table, keys))
    spans = zip(counts.transform("min").fillna(0), counts.transform("max").fillna(0), strict=True)
    text["networks"] = [int(a) if a == b else f"{a:.0f}–{b:.0f}" for a, b in spans]
    rows, curves = pd.MultiIndex.from_frame(text).factorize()
    columns, points = pd.factorize(table[across], use_na_sentinel=False)
    small = 0 < (table["mean"] * scale).abs().max() < SMALL
    form = f"z.{digits}f" if digits is not None else "z.2e" if small else "z.3f"
    cells = np.full((len(curves), len(points)), "", object)
    numbers = table.reindex(columns=POINT).to_numpy(float) * [scale, scale, scale, 1]
    for row, column, (mean, low, high, count) in zip(rows, columns, numbers, strict=True):
        cell = "–" if np.isnan(mean) else format(mean, form)
        if intervals and not np.isnan(low):
            cell += f" [{low:{form}}, {high:{form}}]"
        if count and isinstance(curves[row][-1], str):
            cell += f" (n = {count:.0f})"
        if cells[row, column] not in ("", cell):
            raise ValueError(f"no column tells apart two means at {across} = {points[column]}")
        cells[row, column] = cell
    *titles, top = (SETTING_LABELS.get(name, name) if names else name for name in [*text, across])
    return pd.DataFrame(cells, curves.set_names(titles), points.rename(top))
