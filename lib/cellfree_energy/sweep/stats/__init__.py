"""From a sweep's rows to what is plotted and printed.

means    means with their intervals, on shared networks
tables   those as curves, and as tables for reading
"""

from ..columns import POINT
from .means import (
    RESAMPLES,
    by_iteration,
    case_columns,
    crossing,
    crossover,
    solved_by_all,
    summarize,
)
from .tables import as_label, curve_columns, in_step_with, stack, wide, with_axis
