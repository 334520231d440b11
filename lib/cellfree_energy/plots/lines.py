"""Curves with their intervals, and legends that tell them apart."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from ..model.scenario import SETTINGS
from ..sweep.names import RECYCLING, SETTING_LABELS, scheme_name
from ..sweep.stats import POINT, as_label, curve_columns, in_step_with, with_axis
from .line_styles import VARIANTS, first_free, look_of
from .style import legend_below, own_style

TAU = "τd", r"$\tau_\mathrm{d}$"
AXIS_LABELS = {name: label.replace(*TAU) for name, label in SETTING_LABELS.items()}
AXIS_LABELS["rsi_db"] = r"Residual self-interference $\sigma^{\mathrm{RSI}}$ (dB)"
AXIS_LABELS["iteration"] = "Iteration"


def plain(text: object) -> str:
    """Text that matplotlib shows as it is, and does not read as mathematics."""
    return as_label(text).replace("$", r"\$")


def scheme_label(curve: pd.Series) -> str:
    """Name a curve by its scheme, and by whose method drew it.

    >>> scheme_label(pd.Series({"scheme": "recycling", "method": "published"}))
    'Recycling, Algorithm 1'
    """
    return plain(scheme_name(curve)).replace(*TAU)


def _labels(firsts: pd.DataFrame, keys: list[str], label: Callable[[pd.Series], str]) -> list[str]:
    """Name each curve from its first row, and add the settings that the name leaves out.

    The default name gets all that differ. A given one gets those that separate equal names.
    """
    names = pd.Series([label(row) for _, row in firsts.iterrows()])
    default = label is scheme_label
    keys = [key for key in keys if not (default and key in ("scheme", "method"))]
    labels = []
    for index, name in enumerate(names):
        rivals = firsts if default else firsts[(names == name).to_numpy()]
        for key in keys:
            if rivals[key].nunique(dropna=False) > 1:
                value = firsts[key].iloc[index]
                if key not in ("variant", "panel"):
                    name += f", {plain(key)} = {plain(value)}"
                elif pd.notna(value):
                    name += f", {plain(value)}"
        labels.append(name)
    return labels


@own_style()
def root_axis(axes: Sequence[Axes], ticks: Sequence[float]) -> None:
    """Give a shared y axis a square-root scale, which shows small values and zero itself.

    >>> figure, axes = plots.panels("Paper", "Ours")
    >>> root_axis(axes, ticks=[0, 0.1, 0.5, 1])
    >>> axes[1].get_yticks().tolist()
    [0.0, 0.1, 0.5, 1.0]
    """
    top = max(ax.get_ylim()[1] for ax in axes)
    axes[0].set_yscale("function", functions=(_signed_root, _signed_square))
    axes[0].yaxis.set(major_locator=FixedLocator(ticks), major_formatter="{x:g}")
    axes[0].set_ylim(-0.002 * top, 1.05 * top)


def _signed_root(value: Any) -> Any:
    return np.sign(value) * np.sqrt(np.abs(value))


def _signed_square(value: Any) -> Any:
    return value * np.abs(value)


def _marked(mean: np.ndarray, index: int) -> Any:
    """Which points get markers. Flat curves take turns, so that each shows where they coincide."""
    if len(mean) > 21:
        return 0.08  # evenly along the line
    if len(mean) > 5 and np.ptp(mean) == 0:
        return slice(index % 3, None, 3)
    return None


def _level_where_unused(table: pd.DataFrame, x: str) -> pd.DataFrame:
    """Along one method's parameter, a method that does not have it is a level line."""
    if x in SETTINGS or "method" not in table or table[x].isna().all():
        return table
    unused = table[x].isna().groupby(table["method"].to_numpy()).transform("all").to_numpy()
    if not unused.any():
        return table
    levels = table[unused].drop(columns=x).merge(table[~unused][[x]].drop_duplicates(), how="cross")
    return pd.concat([table[~unused], levels], ignore_index=True)


def _note(ax: Axes, text: str) -> None:
    """Write in the panel's top left corner, below any earlier note."""
    place = 4, -4 - 9 * sum(other.get_gid() == "note" for other in ax.texts)
    style: dict[str, Any] = {
        "size": 7,
        "color": "0.3",
        "va": "top",
        "gid": "note",
        "in_layout": False,
    }
    ax.annotate(text, (0, 1), place, xycoords="axes fraction", textcoords="offset points", **style)


def _count_in_title(ax: Axes, counts: list[int]) -> None:
    """End the title with the range of these counts of networks, and of any that it already has."""
    title, *earlier = re.split(r" \(n = (\d+)–?(\d*) networks?\)", ax.get_title())
    counts = [*filter(None, counts + [int(count or 0) for count in earlier[:2]])] or [0]
    span = "–".join(f"{count:.0f}" for count in sorted({min(counts), max(counts)}))
    ax.set_title(f"{title} (n = {span} {'network' if span == '1' else 'networks'})")


@own_style()
def curves(
    ax: Axes,
    table: pd.DataFrame,
    x: str,
    ylabel: str = "",
    label: Callable[[pd.Series], str] = scheme_label,
    scale: float = 1,
    first_look: int = 0,
) -> None:
    """Draw a table from `summarize` against `x`, with its intervals and its count of networks.

    The other columns tell the curves apart, and `label` names each from its first row. A scheme
    and a method have one style everywhere, and variants of them one for each label.

    >>> table = stats.summarize(sweep(grid(Scenario(), rate=[2, 3]), drops=2), "battery_fraction")
    >>> figure, (ax,) = plots.panels("Search")
    >>> curves(ax, table, "rate", "Energy from the battery (%)", scale=100)
    >>> ax.get_title()
    'Search (n = 2 networks)'
    """
    if x not in table:
        raise ValueError(f"x must be a column of the table: {', '.join(table)}; got {x!r}")
    table = with_axis(_level_where_unused(table, x), x)
    keys, numeric = curve_columns(table, x), table[x].dtype.kind in "iuf"
    groups = [rows for _, rows in table.groupby(keys, dropna=False, sort=False)]
    labels = _labels(pd.concat([rows[:1] for rows in groups]), keys, label)
    methods = [(rows.iloc[0].get("scheme"), rows.iloc[0].get("method")) for rows in groups]
    for index, (curve, name, method) in enumerate(zip(groups, labels, methods, strict=True)):
        no_variants = methods.count(method) == 1 and not first_look
        style = first_free(
            ax, name, [look_of(ax, *method)] if no_variants else VARIANTS[first_look:]
        )
        curve = curve.sort_values(x) if numeric else curve
        at = curve[x] if numeric else list(map(plain, curve[x]))
        mean, low, high = (curve[column].to_numpy() * scale for column in POINT[:3])
        ax.plot(at, mean, label=name, markevery=_marked(mean, index), **style)
        if not curve["drops"].any():
            _note(ax, f"{name}: found nothing to average")
        if not np.isnan(low).all():
            ax.fill_between(at, low, high, color=style["color"], alpha=0.15, linewidth=0)
        if np.isnan(mean).any() or len(curve) == 1:  # a band cannot show an isolated point
            ax.vlines(at, low, high, color=style["color"], alpha=0.4)
    if numeric:  # gaps count towards the axis range
        ax.update_datalim([(table[x].min(), 0), (table[x].max(), 0)], updatey=False)
        ax.autoscale_view()
    _count_in_title(ax, table["drops"].tolist())
    xlabel = ", with ".join([AXIS_LABELS.get(x, x), *in_step_with(table, x)])
    ax.set(xlabel=xlabel, ylabel=ylabel or ax.get_ylabel())
    if len(ax.lines) > 1 or not set(table.get("method", ())) <= set(RECYCLING):
        legend_below(ax)


@own_style()
def on_all_networks(ax: Axes, table: pd.DataFrame, x: str, drops: int, scale: float = 1) -> None:
    """Add the search as a grey curve, on all that it solves of `drops` networks, and say so.

    >>> table = stats.summarize(sweep(grid(Scenario(), rate=[2, 3]), drops=2), "battery_fraction")
    >>> figure, (ax,) = plots.panels("Search")
    >>> on_all_networks(ax, table, "rate", drops=2)
    >>> ax.lines[0].get_label()
    'Search, all 2 networks'
    """
    solved, table = table["drops"].max(), table.sort_values(x)
    count = f"{drops} network" if drops == 1 else f"{drops} networks"
    label = f"Search, all {count}" if solved == drops else f"Search, {solved} of {count}"
    ax.plot(table[x], table["mean"] * scale, color="0.6", zorder=1.5, label=label)
    legend_below(ax)
