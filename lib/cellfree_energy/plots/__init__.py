"""Figures in this project's style."""

from .lines import AXIS_LABELS, curves, log_axis, on_all_networks, scheme_label
from .panel import save_panel
from .style import COLUMN_IN, LOOKS, STYLE, legend_below, panels

__all__ = [
    "AXIS_LABELS",
    "COLUMN_IN",
    "LOOKS",
    "STYLE",
    "curves",
    "legend_below",
    "log_axis",
    "on_all_networks",
    "panels",
    "save_panel",
    "scheme_label",
]
