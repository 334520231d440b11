"""A figure as the bytes of a file, whole or one panel at a time."""

import io
import pickle

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.atomic import write_atomically
from ..files.paths import FilePath, as_path, file_type
from .style import COLUMN_IN, OWN_STYLE, legend_below

# Without a date, the same figure gives the same file.
METADATA: dict[str, dict[str, None]] = {
    ".pdf": {"CreationDate": None},
    ".png": {},
    ".svg": {"Date": None},
}


def rendered(figure: Figure, ending: str) -> bytes:
    buffer = io.BytesIO()
    with plt.style.context(OWN_STYLE):
        figure.savefig(buffer, format=ending[1:], dpi=300, metadata=METADATA[ending])
    return buffer.getvalue()


def alone(ax: Axes) -> Figure:
    """A copy of one panel, a column wide, with its axes and legend but no title or caption."""
    whole = ax.figure.figure  # the root, should the panel be in a subfigure
    figure: Figure = pickle.loads(pickle.dumps(whole))
    plt.close(figure)  # the copy is not one for pyplot to show
    panel = figure.axes[whole.axes.index(ax)]
    siblings = panel.get_shared_y_axes().get_siblings(panel)
    ylabel = panel.get_ylabel() or max((one.get_ylabel() for one in siblings), key=len)
    for other in list(figure.axes):
        if other is not panel:
            figure.delaxes(other)
    panel.set_subplotspec(figure.add_gridspec()[0])
    panel.set(title="", ylabel=ylabel)
    panel.tick_params(labelleft=True)
    with plt.style.context(OWN_STYLE):
        for legend in list(figure.legends):  # one that all panels shared
            names = [text.get_text() for text in legend.get_texts()]
            figure.legends.remove(legend)
            legend_below(panel, legend.legend_handles, names)
    if figure.get_supxlabel():
        figure.supxlabel("").set_in_layout(False)
    figure.set_size_inches(COLUMN_IN, 3.1)
    return figure


def save_panel(ax: Axes, path: FilePath) -> None:
    """Save one panel alone as .pdf, .png or .svg, for a column of your own paper.

    >>> figure, (left, right) = plots.panels("Paper", "Ours")
    >>> save_panel(right, "ours.pdf")
    """
    write_atomically(as_path(path), rendered(alone(ax), file_type(path, METADATA)))
