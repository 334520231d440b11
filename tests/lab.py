"""A notebook that is edited and run by hand, as in JupyterLab."""

import json
import os
import re
from unittest.mock import patch

import nbformat
import pandas as pd
from helpers import ROOT
from IPython.core.interactiveshell import InteractiveShell
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from cellfree_energy.bundle import FIGURES


class Lab:
    """One notebook, open in a shell of this process, on a few networks."""

    def __init__(self, name, folder):
        cells = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4).cells
        self.cells = [cell.source for cell in cells if cell.cell_type == "code"]
        self.name, self.folder, self.names, self.history = name, folder, {}, []
        self.set(drops=2 if name in FIGURES else 1, workers=1, output_dir=str(folder))

    def set(self, **values):
        for name, value in values.items():
            line = f"{name} = {value!r}"
            self.cells[0], found = re.subn(rf"(?m)^{name} = .*$", line, self.cells[0])
            assert found

    def edit(self, old, new):
        assert any(old in cell for cell in self.cells)
        self.cells = [cell.replace(old, new) for cell in self.cells]

    def run(self, *containing):
        shell = InteractiveShell.instance()
        shell.user_ns["In"] = self.history
        for cell in self.cells:
            if not containing or any(text in cell for text in containing):
                # IPython's compiler keeps the source, as it does in a kernel.
                self.history.append(cell)
                exec(compile(cell, shell.compile.cache(cell), "exec"), self.names)
        return self

    def provenance(self):
        return json.loads((self.folder / f"{self.name}.provenance.json").read_text())

    def table(self, part=""):
        return pd.read_csv(self.folder / f"{self.name}{part}.csv")

    def caption(self):
        return self.names["figure"].get_supxlabel()


def execute_here(jobs, at_once, progress, **variables):
    """`execute_all` without kernels, whose start is most of the time of a small run."""
    executed = {}
    for path, parameters in jobs.items():
        notebook = load_notebook_node(str(path))
        executed[path] = parameterize_notebook(notebook, parameters | {"workers": 1})
        lab = Lab(path.stem, parameters["output_dir"])
        lab.cells = [cell.source for cell in executed[path].cells if cell.cell_type == "code"]
        with patch.dict(os.environ, variables):
            lab.run()
    return executed
