"""A notebook that is edited and run by hand, as in JupyterLab."""

import json
import re

import nbformat
import pandas as pd
from helpers import ROOT

from cellfree_energy.bundle import FIGURES, subfolder


class Lab:
    """One notebook's code cells in a namespace of their own, on a few networks."""

    def __init__(self, name, folder, cells=None):
        stored = nbformat.read(ROOT / "notebooks" / subfolder(name) / f"{name}.ipynb", 4).cells
        self.cells = cells or [cell.source for cell in stored if cell.cell_type == "code"]
        self.name, self.folder, self.names = name, folder, {}
        self.set(drops=2 if name in FIGURES else 1, workers=1, output_dir=str(folder))

    def set(self, **values):
        """Change these lines of the parameters cell, or add them."""
        for name, value in values.items():
            line = f"{name} = {value!r}"
            self.cells[0], found = re.subn(rf"(?m)^{name} = .*$", line, self.cells[0])
            self.cells[0] += "" if found else f"\n{line}"
        return self

    def edit(self, old, new):
        assert any(old in cell for cell in self.cells)
        self.cells = [cell.replace(old, new) for cell in self.cells]
        return self

    def run(self, *containing):
        for cell in self.cells:
            if not containing or any(text in cell for text in containing):
                exec(cell, self.names)
        return self

    def provenance(self):
        return json.loads((self.folder / f"{self.name}.provenance.json").read_text())

    def table(self, part=""):
        return pd.read_csv(self.folder / f"{self.name}{part}.csv")

    def caption(self):
        return self.names["figure"].get_supxlabel().replace("\n", " ")
