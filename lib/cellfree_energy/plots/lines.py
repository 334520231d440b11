"""Curves with their intervals, and legends that tell them apart."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..sweep.stats import POINT, along, as_label, curve_columns, in_step_with
from .style import LOOKS, legend_below

AXIS_LABELS = {
    "rsi_db": r"Residual self-interference $\sigma^{\mathrm{RSI}}$ (dB)",
    "inter_ap_db": "Leakage between APs (dB)",
    "rate": "Rate target (bit/s/Hz)",
    "antennas": "Antennas per AP",
    "aps": "Number of APs",
    "energy_samples": r"Energy samples $\tau_\mathrm{d}$",
    "iteration": "Iteration",
    "pilot_power_w": "Pilot power (W)",
}


COINCIDENT = 0.015  # of the range of all curves
RECYCLING = {"published": "Algorithm 1", "search": "search", "global": "branch and bound"}
SWITCHING = {"published": "all-ones start", "search": "exact", "global": "exact (global)"}


def plain(text: object) -> str:
    """Text that matplotlib shows as it is, and does not read as mathematics."""
    return as_label(text).replace("$", r"\$")


def scheme_label(curve: pd.Series) -> str:
    """Name a curve by its scheme, and by whose method drew it."""
    scheme, method = curve["scheme"], curve["method"]
    if scheme == "recycling":
        return f"Recycling, {RECYCLING.get(method, plain(method))}"
    samples = scheme.removeprefix("time_switching").lstrip("_")
    tau = rf"$\tau_\mathrm{{d}}$ = {samples}, " if samples else ""
    return f"TS, {tau}{SWITCHING.get(method, plain(method))}"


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


def _look(index: int) -> dict[str, Any]:
    """Once the looks run out, the colours come round again with other dashes and markers."""
    count = len(LOOKS)
    return LOOKS[(index + index // count) % count] | {"color": LOOKS[index % count]["color"]}


def _reveal_covered(ax: Axes, mean: np.ndarray, tolerance: float) -> None:
    """Widen an earlier curve that the next would hide, so that it shows on both sides."""
    for line in ax.lines:
        y = np.asarray(line.get_ydata(), float)
        if y.shape == mean.shape and (np.abs(y - mean) < np.minimum(tolerance, 0.05 * y)).all():
            line.set(linewidth=3.5, markersize=7.5, alpha=0.5)


def log_axis(axes: Sequence[Axes], floor: float) -> None:
    """Make a shared y axis logarithmic. Curves below `floor` run along it, at a tick marked ≤."""
    top = 10 * floor
    for line in (line for ax in axes for line in ax.lines):
        line.set_ydata(y := np.maximum(np.asarray(line.get_ydata(), float), floor))
        top = np.nanmax([top, *y])
    axes[0].set(ylim=(floor / 1.3, 1.5 * top), yscale="log")
    axes[0].yaxis.set_major_formatter(partial(_tick, floor))


def _tick(floor: float, value: float, _position: int) -> str:
    return f"≤ {value:g}" if np.isclose(value, floor) else f"{value:g}"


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

    The other columns tell the curves apart, and `label` names each from its first row.
    """
    if x not in table:
        raise ValueError(f"x must be a column of the table: {', '.join(table)}; got {x!r}")
    table = along(table, x)
    keys, numeric = curve_columns(table, x), table[x].dtype.kind in "iuf"
    groups = [one for _, one in table.groupby(keys, dropna=False, sort=False)]
    labels = _labels(pd.concat([one[:1] for one in groups]), keys, label)
    span_y = np.nan_to_num(table["mean"].max() - table["mean"].min()) * scale
    for index, (curve, name) in enumerate(zip(groups, labels, strict=True)):
        curve, look = curve.sort_values(x) if numeric else curve, _look(first_look + index)
        at = curve[x] if numeric else list(map(plain, curve[x]))
        mean, low, high = (curve[column].to_numpy() * scale for column in POINT[:3])
        spacing = 1 if len(curve) <= 21 else 0.08  # every point, or evenly along the line
        _reveal_covered(ax, mean, COINCIDENT * span_y)
        ax.plot(at, mean, label=name, markevery=spacing, **look)
        ax.fill_between(at, low, high, color=look["color"], alpha=0.15, linewidth=0)
        if np.isnan(mean).any() or len(curve) == 1:  # a band cannot show an isolated point
            ax.vlines(at, low, high, color=look["color"], alpha=0.4)
    if numeric:  # gaps count towards the axis range
        ax.update_datalim([(table[x].min(), 0), (table[x].max(), 0)], updatey=False)
        ax.autoscale_view()
    counts = table["drops"][table["drops"] > 0]
    span = "–".join(map(str, sorted({counts.min(), counts.max()}))) if len(counts) else "0"
    xlabel = ", with ".join([AXIS_LABELS.get(x, x), *in_step_with(table, x)])
    ax.set(xlabel=xlabel, ylabel=ylabel, title=f"{ax.get_title()} (n = {span} networks)")
    if len(ax.lines) > 1 or not set(table.get("method", ())) <= set(RECYCLING):
        legend_below(ax)


def on_all_networks(ax: Axes, table: pd.DataFrame, x: str, drops: int, scale: float = 1) -> None:
    """Add the search as a grey curve, on all that it solves of `drops` networks, and say so."""
    solved, table = table["drops"].max(), table.sort_values(x)
    label = f"Search, {'all' if solved == drops else f'{solved} of'} {drops} networks"
    ax.plot(table[x], table["mean"] * scale, color="0.6", linewidth=2.2, zorder=1.5, label=label)
    legend_below(ax)
