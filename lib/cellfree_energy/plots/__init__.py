"""Figures in this project's style."""

from .lines import AXIS_LABELS, curves, log_axis, on_all_networks, root_axis, scheme_label
from .looks import look_of
from .panel import save_panel
from .style import COLUMN_IN, LOOKS, STYLE, legend_below, one_legend, panels

__all__ = [
    "AXIS_LABELS",
    "COLUMN_IN",
    "LOOKS",
    "STYLE",
    "curves",
    "legend_below",
    "log_axis",
    "look_of",
    "on_all_networks",
    "one_legend",
    "panels",
    "root_axis",
    "save_panel",
    "scheme_label",
]
