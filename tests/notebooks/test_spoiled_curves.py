"""nbval ignores pictures. So each curve must be in a table too, or a wrong one would pass."""

import subprocess
import sys
from xml.etree import ElementTree

import nbformat
import pytest
from helpers import ROOT

from cellfree_energy.bundle import FIGURES

pytestmark = pytest.mark.slow
FAMILIES = {
    "Algorithm 1": "panel == 'paper' and scheme == 'recycling'",
    "search": "panel == 'ours' and scheme == 'recycling'",
    "time switching": "panel == 'ours' and scheme != 'recycling'",
    "time switching on the left": "panel == 'paper' and scheme != 'recycling'",
    "grey": "panel == 'all'",
}
ABSENT = {"convergence": ["grey"], "outage": ["grey"]}


@pytest.mark.parametrize("name", FIGURES)
def test_nbval_fails_for_each_halved_family_of_curves(name, tmp_path):
    """Run the notebook up to its table, and then that cell again with each family spoiled."""
    notebook = nbformat.read(ROOT / f"notebooks/{name}.ipynb", 4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    (figure,) = (i for i, cell in enumerate(cells) if "run.save(figure, table" in cell.source)
    notebook.cells, table = cells[: figure + 2], cells[figure + 1]
    notebook.cells.append(nbformat.v4.new_code_cell("sound = table", execution_count=1))
    spoiled = []
    for family, rows in FAMILIES.items():
        if family not in ABSENT.get(name, []):
            spoil = f"table = sound.copy()\ntable.loc[table.eval({rows!r}), 'mean'] /= 2\n"
            spoiled.append(len(notebook.cells))
            notebook.cells.append(nbformat.from_dict(table | {"source": spoil + table.source}))
            notebook.cells[-1].id = f"spoiled-{len(spoiled)}"
    nbformat.write(notebook, tmp_path / "spoiled.ipynb")

    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    subprocess.run([*command, "--junitxml=report.xml", "."], cwd=tmp_path)
    report = ElementTree.parse(tmp_path / "report.xml")
    failed = [case.get("name") for case in report.findall(".//testcase[failure]")]
    assert failed == [f"Cell {index}" for index in spoiled]
    for failure in report.iter("failure"):
        assert "Cell outputs differ" in failure.text
