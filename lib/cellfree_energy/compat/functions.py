"""Functions that older releases offered, and that nothing here calls any more."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes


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
