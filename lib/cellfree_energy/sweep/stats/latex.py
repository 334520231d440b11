"""A table as LaTeX. pandas escapes the text, and leaves a few symbols to us."""

import re
from typing import Any

import pandas as pd

from ..names import as_label

SYMBOLS = {
    "τd": r"$\tau_\mathrm{d}$",
    "τ": r"$\tau$",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
    "·": r"$\cdot$",
    "–": "--",
    "−": "$-$",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # which would be an option of the line break before it
}


def to_latex(table: pd.DataFrame, **options: Any) -> str:
    """A table from `wide`, or several joined, as pdflatex compiles it with the package booktabs.

    All text stays text. The options are those of pandas' `Styler.to_latex`.

    >>> table = stats.summarize(sweep(grid(Scenario(), circuit_power_w=[1e-7]), drops=1), "outage")
    >>> "scheme & method & networks & 1e-07" in to_latex(stats.wide(table, "circuit_power_w"))
    True
    """
    top = table.columns.name or ""
    flat = pd.concat({top: table}, axis=1).reset_index(col_level=1).fillna("")
    escaped: dict[str, Any] = {"formatter": _symbols, "escape": "latex"}
    styler = flat.style.hide().format(**escaped).format_index(axis=1, **escaped)
    return styler.to_latex(**{"hrules": True, "multicol_align": "c"} | options)


def _symbols(cell: Any) -> str:
    text = re.sub(r"(?<!\w)-(?=\d)", "−", as_label(cell))
    return re.sub("|".join(map(re.escape, SYMBOLS)), lambda match: SYMBOLS[match[0]], text)
