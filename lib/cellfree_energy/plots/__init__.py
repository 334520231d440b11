"""Figures in this project's style."""

from .line_styles import look_of
from .lines import AXIS_LABELS, curves, on_all_networks, root_axis, scheme_label
from .panel import save_panel
from .style import LOOKS, legend_below, one_legend, own_style, panels
