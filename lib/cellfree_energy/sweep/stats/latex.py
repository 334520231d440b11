"""A table of ours as LaTeX. pandas would print a label of 1e-7 as 0, and leave names unescaped."""

import re
from typing import Any, ClassVar

import pandas as pd

from ..names import as_label

REPLACED = {symbol: "\\" + symbol for symbol in "_%&#${}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "τd": r"$\tau_\mathrm{d}$",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
    "·": r"$\cdot$",
    "–": "--",
    "−": "$-$",
    "-": "$-$",
}
SPECIAL = re.compile("|".join([*(re.escape(s) for s in REPLACED if s != "-"), r"(?<!\w)-(?=\d)"]))


class Printable(pd.DataFrame):
    """It escapes the texts that it was made with. Those that a user puts in later may be LaTeX."""

    _metadata: ClassVar = ["own_texts"]
    own_texts: frozenset[Any] = frozenset()

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Printable":
        cells = table.reset_index(allow_duplicates=True)
        printable = cls(table)
        printable.own_texts = frozenset([*cells, *cells.to_numpy().flat, table.columns.name])
        return printable

    @property
    def _constructor(self) -> type["Printable"]:
        return Printable

    def to_latex(self, *arguments: Any, **options: Any) -> Any:
        if options.get("escape"):
            return super().to_latex(*arguments, **options)

        def latex(label: Any) -> Any:
            if label is None or label not in self.own_texts:
                return label
            return SPECIAL.sub(lambda match: REPLACED[match[0]], as_label(label))

        table = pd.DataFrame(self).map(latex).rename(index=latex, columns=latex)
        table = table.rename_axis(index=latex, columns=latex)
        return table.to_latex(*arguments, **{"multirow": False} | options)
