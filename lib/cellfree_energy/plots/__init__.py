"""Figures in this project's style."""

from .lines import AXIS_LABELS, curves, scheme_label
from .panel import save_panel
from .style import COLUMN_IN, LOOKS, STYLE, legend_below, panels

__all__ = [
    "AXIS_LABELS",
    "COLUMN_IN",
    "LOOKS",
    "STYLE",
    "curves",
    "legend_below",
    "panels",
    "save_panel",
    "scheme_label",
]
