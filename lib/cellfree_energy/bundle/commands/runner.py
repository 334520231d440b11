"""Make figures: run their notebooks side by side, and replace the files once all have succeeded."""

import re
import sys
import tempfile
import threading
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...files.atomic import write_atomically, write_together
from ...files.paths import as_path, check_outputs
from ...sweep.shared import SharedCores
from ...sweep.workers import usable_cores
from .. import NOTEBOOKS
from ..outputs import DESTINATION, is_checkout, outputs, refuse_committed, warn_of_leftovers
from ..parameters import RUN_OPTIONS
from .kernels import WIDGET as WIDGET
from .kernels import cleaned, execute, execute_all

PROGRESS = "{n} of {total} networks solved in the sweeps so far [{elapsed}] "


def make_figures(names: Sequence[str], out: Path, **parameters: Any) -> None:
    """Run the named notebooks, and only once all have succeeded replace their files in `out`.

    The executed notebooks go to `out/notebooks`.
    """
    out, notebooks = as_path(out), [NOTEBOOKS / f"{name}.ipynb" for name in dict.fromkeys(names)]
    if plan := parameters.get("site_plan"):  # the executed notebooks need it from their own folder
        parameters["site_plan"] = str(as_path(plan).absolute())
    if plan or set(parameters) - set(RUN_OPTIONS):
        refuse_committed(out)
    if is_checkout(out):
        raise ValueError(
            f"the notebooks in {out / 'notebooks'} would be overwritten; write elsewhere"
        )
    copies = [out / "notebooks" / one.name for one in notebooks]
    figures = [path for one in notebooks for path in outputs(one.stem, out)]
    check_outputs([*figures, *copies], [plan, *notebooks])

    with tempfile.TemporaryDirectory() as staging:
        executed = _run(notebooks, parameters | {"output_dir": staging}, out)
        files = {out / one.name: one.read_bytes() for one in Path(staging).iterdir()}
    for copy, notebook in zip(copies, executed, strict=True):
        files[copy] = cleaned(_without_output_dir(notebook), keep_stderr=False)
    write_together(files)
    warn_of_leftovers(figures, files)


def _run(notebooks: list[Path], parameters: dict[str, Any], out: Path) -> list[Any]:
    """With several cores on this machine, the notebooks share those and one line of progress."""

    def announce(notebook: Path) -> None:
        line = f"[{notebooks.index(notebook) + 1}/{len(notebooks)}] {notebook.stem}"
        tqdm.write(line, sys.stderr)

    environment = {DESTINATION: str(out.absolute()), "CELLFREE_PROGRESS": "text"}
    cores = parameters.get("workers") or usable_cores()
    if cores == 1 or parameters.get("scheduler"):
        return execute_all(notebooks, parameters, environment, threading.Semaphore(), announce)
    bar = tqdm(total=0, bar_format=PROGRESS, mininterval=1, miniters=1, leave=False)
    with bar, closing(SharedCores(cores, bar)) as shared:
        environment |= shared.environment | {"CELLFREE_PROGRESS": "off"}
        return execute_all(notebooks, parameters, environment, shared.free, announce)


def _without_output_dir(notebook: Any) -> Any:
    """Forget the staging folder, so that the notebook reruns as it is and saves nothing."""
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(
                r'(?ms)^output_dir = [^"]*"[^\n]*"(\s*\))?', "output_dir = None", cell.source
            )
    return notebook


def refresh_notebooks(names: Sequence[str]) -> None:
    """Execute the named notebooks, or all, in place and with their default parameters."""
    for path in [NOTEBOOKS / f"{name}.ipynb" for name in names] or sorted(
        NOTEBOOKS.glob("*.ipynb")
    ):
        print(path.name, file=sys.stderr, flush=True)
        write_atomically(path, execute(path, {}))
