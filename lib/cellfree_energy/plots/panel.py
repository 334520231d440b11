"""A figure as the bytes of a file, whole or one panel at a time."""

import io
import pickle

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from ..files.paths import FilePath, file_type, write_atomically
from .style import COLUMN_IN, legend_below, own_style

# Without a date, the same figure gives the same file.
METADATA: dict[str, dict[str, None]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
ENDINGS = [f".{name}" for name in FigureCanvasBase.get_supported_filetypes()]


@own_style()
def rendered(figure: Figure, ending: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=ending[1:], dpi=300, metadata=METADATA.get(ending))
    return buffer.getvalue()


@own_style()
def single_panel(ax: Axes) -> Figure:
    """A copy of one panel, a column wide, with its axes and legend but no title or caption."""
    whole = ax.figure.figure  # the root, should the panel be in a subfigure
    figure: Figure = pickle.loads(pickle.dumps(whole))
    plt.close(figure)  # the copy is not one for pyplot to show
    panel = figure.axes[whole.axes.index(ax)]
    siblings = panel.get_shared_y_axes().get_siblings(panel)
    ylabel = panel.get_ylabel() or max((other.get_ylabel() for other in siblings), key=len)
    for other in list(figure.axes):
        if other is not panel:
            figure.delaxes(other)
    panel.set_subplotspec(figure.add_gridspec()[0])
    panel.set(title="", ylabel=ylabel)
    panel.tick_params(labelleft=True)
    if not panel.get_legend() and panel.get_legend_handles_labels()[0]:
        legend_below(panel)
    for shared in list(figure.legends):
        figure.legends.remove(shared)
        if not panel.get_legend():  # as in a floor map, whose marks have no labels
            names = [text.get_text() for text in shared.get_texts()]
            legend_below(panel, shared.legend_handles, names)
    if figure.get_supxlabel():
        figure.supxlabel("").set_in_layout(False)
    figure.set_size_inches(COLUMN_IN, 3.1)
    return figure


def _make_opaque(ax: Axes) -> None:
    """PostScript has no transparency, so give each band the colour that it has on white."""
    for band in ax.collections:
        alpha = band.get_alpha()
        if alpha is not None:
            faces, edges = to_rgba_array(band.get_facecolor()), to_rgba_array(band.get_edgecolor())
            faces, edges = (1 - alpha * (1 - rgba[:, :3]) for rgba in (faces, edges))
            band.set(alpha=None, facecolor=faces, edgecolor=edges)


def save_panel(ax: Axes, path: FilePath) -> None:
    """Save one panel alone, for a column of your own paper, in any format that matplotlib has.

    >>> figure, (left, right) = plots.panels("Paper", "Ours")
    >>> save_panel(right, "ours.pdf")
    """
    ending, figure = file_type(path, ENDINGS), single_panel(ax)
    if ending in (".eps", ".ps"):
        _make_opaque(figure.axes[0])
    write_atomically(path, rendered(figure, ending))
