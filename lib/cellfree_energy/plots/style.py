"""The look of the figures: IEEE column widths, and curves that stay distinct in greyscale."""

import re
import sys
from typing import Any, Literal

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

COLUMN_IN = 3.5
HALF_WIDTH = 27  # the characters of a legend entry that fit in half a column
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
    "ps.fonttype": 42,
}
OWN_STYLE: list[Any] = ["default", STYLE]  # so that a user's matplotlibrc plays no part
# Colour (Okabe and Ito's palette), dash and marker all differ from one curve to the next.
LOOKS: list[dict[str, Any]] = [
    {"color": "#000000", "linestyle": "-", "marker": "o"},
    {"color": "#0072B2", "linestyle": "--", "marker": "s", "markerfacecolor": "white"},
    {"color": "#D55E00", "linestyle": "-.", "marker": "^"},
    {"color": "#009E73", "linestyle": ":", "marker": "D", "markerfacecolor": "white"},
    {"color": "#CC79A7", "linestyle": (0, (5, 1, 1, 1, 1, 1)), "marker": "v"},
    {"color": "#777777", "linestyle": (0, (7, 2)), "marker": "x"},
]


def own_style() -> Any:
    """A context, or a decorator, in which new artists get this style. No global setting changes.

    >>> figure, (ax,) = panels("Mine")
    >>> with own_style():
    ...     ax.text(0, 0, "in the panel's font").get_fontsize()
    9.0
    """
    return plt.style.context(OWN_STYLE)


def _show_in_notebooks() -> None:
    """MPLBACKEND=Agg, often set for scripts, would leave a notebook without its pictures."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel") and plt.get_backend().lower() in ("agg", "pdf", "ps", "svg"):
        shell.run_line_magic("matplotlib", "inline")  # type: ignore[union-attr]
    plt.draw_if_interactive()  # this loads the backend, whose settings a style's context would undo


def panels(
    *titles: str, columns: int = 2, sharey: bool | Literal["row"] = True
) -> tuple[Figure, list[Axes]]:
    """A figure with one panel for each title, each an IEEE column wide.

    >>> figure, (left, right) = panels("Paper", "Ours")
    >>> right.get_title()
    '(b) Ours'
    """
    _show_in_notebooks()
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    size = COLUMN_IN * columns, 3.1 * rows + 0.15
    with own_style():
        figure = plt.figure(figsize=size, layout="constrained")
        grid = figure.subplots(rows, columns, sharey=sharey, squeeze=False)
        for letter, ax, title in zip("abcdefgh", grid.flat, titles, strict=False):
            ax.set_title(f"({letter}) {title}" if len(titles) > 1 else title)
            for axis in ax.xaxis, ax.yaxis:  # later ticks take after the first
                axis.get_major_ticks(1), axis.get_minor_ticks(1)
    return figure, list(grid.flat)


@own_style()
def legend_below(ax: Axes, *entries: list[Any]) -> None:
    """Put the legend under the panel, where it hides no data whatever the parameters.

    `entries` are the handles and the labels, if they are not those of the panel's curves.

    >>> figure, (ax,) = panels("One line")
    >>> _ = ax.plot([1, 2], label="mine")
    >>> legend_below(ax)
    >>> ax.get_legend().get_texts()[0].get_text()
    'mine'
    """
    handles, labels = entries or ax.get_legend_handles_labels()
    longest = max(map(len, re.sub(r"\$.*?\$", "x", "\n".join(labels)).split("\n")))
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4}
    ax.legend(handles, labels, ncols=2 if longest <= HALF_WIDTH else 1, columnspacing=0.8, **place)


@own_style()
def one_legend(figure: Figure, columns: int = 4, in_order: bool = False) -> None:
    """Replace the panels' legends by one above them all, which names each curve once.

    The names are sorted, or with `in_order` listed as they were drawn.

    >>> figure, axes = panels("Paper", "Ours")
    >>> lines = [ax.plot([1, 2], label="baseline") for ax in axes]
    >>> one_legend(figure)
    >>> len(figure.legends[0].get_texts())
    1
    """
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    labels = list(entries) if in_order else sorted(entries)
    handles = [entries[label] for label in labels]
    figure.legend(handles, labels, loc="outside upper center", ncols=columns, columnspacing=1.2)
