"""From a sweep's rows to what is plotted and printed.

means    means with their intervals, on shared networks
compare  the best of some cases, and the lead of one curve over another
tables   summaries as curves, and as tables for reading
latex    such a table in a paper
"""

from ..columns import POINT, SHARES
from ..names import as_label
from .compare import best_of, paired
from .latex import to_latex
from .means import by_iteration, case_columns, crossing, crossover, solved_by_all, summarize
from .tables import curve_columns, in_step_with, stack, wide, with_axis
