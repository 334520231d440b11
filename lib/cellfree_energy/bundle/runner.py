"""Make figures: run their notebooks side by side, and replace the files once all have succeeded."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...files.paths import as_path, check_outputs, write_atomically
from ...sweep.workers import usable_cores
from .. import NOTEBOOKS
from ..outputs import (
    DESTINATION,
    is_checkout,
    outputs,
    refuse_committed,
)
from ..parameters import RUN_OPTIONS
from .kernels import cleaned, execute_all
from .settings_block import write_settings

# These start before the others, so that no core is left alone with a long one at the end.
LONGEST = (
    "se_vs_rsi",
    "battery_vs_rsi",
    "when_it_pays",
    "antennas",
    "search",
    "battery_free",
    "rectifiers_and_beams",
)


def make_figures(names: Sequence[str], out: Path, **parameters: Any) -> None:
    """Run the named notebooks, and only once all have succeeded replace their files in `out`.

    The executed notebooks go to `out/notebooks`.
    """
    out, names = as_path(out), list(dict.fromkeys([*(n for n in LONGEST if n in names), *names]))
    notebooks = [NOTEBOOKS / f"{name}.ipynb" for name in names]
    if plan := parameters.get("site_plan"):  # the executed notebooks need it from their own folder
        parameters["site_plan"] = str(as_path(plan).absolute())
    if plan or set(parameters) - set(RUN_OPTIONS):
        refuse_committed(out)
    if is_checkout(out):
        raise ValueError(
            f"the notebooks in {out / 'notebooks'} would be overwritten; write elsewhere"
        )
    copies = {path: out / "notebooks" / path.name for path in notebooks}
    figures = [path for name in names for path in outputs(name, out)]
    check_outputs([*figures, *copies.values()], [plan, *notebooks])

    cores = parameters.get("workers") or usable_cores()
    at_once = min(cores, len(notebooks))
    with tempfile.TemporaryDirectory() as staging:
        shares = (len(range(i % at_once, cores, at_once)) for i in range(len(notebooks)))
        jobs = {
            path: parameters | {"workers": share, "output_dir": staging}
            for path, share in zip(notebooks, shares, strict=True)
        }
        executed = execute_all(jobs, at_once, True, **{DESTINATION: str(out.absolute())})
        files = {out / path.name: path.read_bytes() for path in Path(staging).iterdir()}
    for path, notebook in executed.items():
        files[copies[path]] = cleaned(_without_staging(notebook), keep_stderr=False)
    check_outputs(files, [plan])
    for path, content in files.items():
        write_atomically(path, content)


def _without_staging(notebook: Any) -> Any:
    """Forget this run's folder and cores, so that the notebook reruns as it is, saving nothing."""
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            assignment = r'(?ms)^(output_dir|workers) = (\d+|[^"]*"[^\n]*"(\s*\))?)'
            cell.source = re.sub(assignment, r"\1 = None", cell.source)
    return notebook


def execute(notebook: Path, parameters: dict[str, Any], progress: bool = False) -> bytes:
    """Run one notebook, and return the executed copy."""
    return cleaned(execute_all({notebook: parameters}, 1, progress)[notebook], keep_stderr=True)


def refresh_notebooks(names: Sequence[str]) -> None:
    """Execute the named notebooks, or all, in place and with their default parameters."""
    named = [NOTEBOOKS / f"{name}.ipynb" for name in names]
    for path in named or sorted(NOTEBOOKS.glob("*.ipynb")):
        write_settings(path)
        write_atomically(path, execute(path, {}, progress=True))
