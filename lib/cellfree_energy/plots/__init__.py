"""The look of the figures: IEEE column widths, and curves that stay distinct in greyscale."""

from collections.abc import Callable
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..sweep.stats import POINT

COLUMN_IN = 3.5
STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # ships with matplotlib, and matches IEEE's Times
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "figure.dpi": 130,
    "pdf.fonttype": 42,
}
# Colour (Okabe and Ito's palette), dash and marker all differ from one curve to the next.
LOOKS: list[dict[str, Any]] = [
    {"color": "#000000", "linestyle": "-", "marker": "o"},
    {"color": "#0072B2", "linestyle": "--", "marker": "s", "markerfacecolor": "white"},
    {"color": "#D55E00", "linestyle": "-.", "marker": "^"},
    {"color": "#009E73", "linestyle": ":", "marker": "D", "markerfacecolor": "white"},
    {"color": "#CC79A7", "linestyle": (0, (5, 1, 1, 1, 1, 1)), "marker": "v"},
    {"color": "#777777", "linestyle": (0, (7, 2)), "marker": "x"},
]
AXIS_LABELS = {
    "rsi_db": r"Residual self-interference $\sigma^{\mathrm{RSI}}$ (dB)",
    "rate": "Rate target (bit/s/Hz)",
    "iteration": "Iteration",
    "pilot_power_w": "Pilot power (W)",
}


def panels(
    *titles: str, columns: int = 2, sharey: bool | Literal["row"] = True
) -> tuple[Figure, list[Axes]]:
    """A figure with one panel for each title, each an IEEE column wide."""
    plt.rcParams.update(STYLE)
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    figure, grid = plt.subplots(
        rows,
        columns,
        figsize=(COLUMN_IN * columns, 3.1 * rows + 0.15),
        sharey=sharey,
        squeeze=False,
        layout="constrained",
    )
    for letter, ax, title in zip("abcdefgh", grid.flat, titles, strict=False):
        ax.set_title(f"({letter}) {title}" if len(titles) > 1 else title)
    return figure, list(grid.flat)


def scheme_label(curve: pd.Series) -> str:
    """Name a curve by its scheme, and by whose algorithm drew it."""
    published = curve["method"] == "published"
    if curve["scheme"] == "recycling":
        return "Recycling, " + ("Algorithm 1" if published else "search")
    samples = curve["scheme"].rsplit("_", 1)[1]
    return rf"TS, $\tau_\mathrm{{d}}$ = {samples}, " + ("all-ones start" if published else "exact")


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
    keys = [column for column in table.columns if column not in (*POINT, x)]
    for index, (_, curve) in enumerate(table.groupby(keys, dropna=False, sort=False)):
        curve = curve.sort_values(x)
        look = LOOKS[(first_look + index) % len(LOOKS)]
        mean, low, high = (curve[name].to_numpy() * scale for name in POINT[:3])
        spacing = 1 if len(curve) <= 21 else 0.08  # every point, or evenly along the line
        ax.plot(curve[x], mean, label=label(curve.iloc[0]), markevery=spacing, **look)
        ax.fill_between(curve[x], low, high, color=look["color"], alpha=0.15, linewidth=0)
        if np.isnan(mean).any() or len(curve) == 1:  # a band cannot show an isolated point
            ax.vlines(curve[x], low, high, color=look["color"], alpha=0.4)
    # Gaps count towards the axis range.
    ax.update_datalim([(table[x].min(), 0), (table[x].max(), 0)], updatey=False)
    ax.autoscale_view()
    counts = table["drops"][table["drops"] > 0]
    span = "–".join(map(str, sorted({counts.min(), counts.max()}))) if len(counts) else "0"
    ax.set(xlabel=AXIS_LABELS.get(x, x), ylabel=ylabel, title=f"{ax.get_title()} (n = {span})")
    if len(ax.lines) > 1:
        legend_below(ax)


def legend_below(ax: Axes) -> None:
    """Put the legend under the panel, where it hides no data whatever the parameters."""
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2, columnspacing=0.8)
