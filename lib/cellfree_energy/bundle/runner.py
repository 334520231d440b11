"""Run the notebooks through papermill, always in the Python that runs this module."""

import os
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from ..files.atomic import write_atomically
from . import NOTEBOOKS, refuse_committed
from .parameters import RUN_OPTIONS

WIDGET = "application/vnd.jupyter.widget-view+json"


class _ThisPython(AsyncKernelManager):
    """With no registered kernels in sight, the name `python3` means `sys.executable`."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))


def execute(notebook: Path, parameters: dict[str, Any], progress: bool = False) -> bytes:
    """Run a notebook and return the executed copy, without timings or progress bars."""
    previous = os.environ.get("CELLFREE_PROGRESS", "")
    os.environ["CELLFREE_PROGRESS"] = "text" if progress else "off"
    try:
        executed = papermill.execute_notebook(
            str(notebook),
            None,
            parameters=parameters,
            kernel_name="python3",
            kernel_manager_class=_ThisPython,
            extra_arguments=["--IPKernelApp.log_level=ERROR"],
            progress_bar=False,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{notebook.name} failed: {error.ename}: {error.evalue}") from error
    finally:
        os.environ["CELLFREE_PROGRESS"] = previous
    executed.metadata = {
        "kernelspec": executed.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in executed.cells:
        cell.metadata = {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)  # it would be dead, and hide the picture
        if progress and cell.cell_type == "code":
            cell.outputs = [one for one in cell.outputs if one.get("name") != "stderr"]
    return (nbformat.writes(nbformat.from_dict(executed)) + "\n").encode()


def make_figures(names: Sequence[str], out: Path, **parameters: Any) -> None:
    """Run the named notebooks, and only once all have succeeded replace their files in `out`.

    The executed notebooks go to `out/notebooks`.
    """
    if parameters.get("site_plan") or set(parameters) - set(RUN_OPTIONS):
        refuse_committed(out)
    if parameters.get("site_plan"):  # the executed notebooks must find it from their own folder
        parameters["site_plan"] = str(Path(parameters["site_plan"]).expanduser().absolute())
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as staging:
        executed = {}
        for index, name in enumerate(names, 1):
            print(f"[{index}/{len(names)}] {name}", file=sys.stderr, flush=True)
            given = parameters | {"output_dir": staging}
            executed[name] = execute(NOTEBOOKS / f"{name}.ipynb", given, progress=True)
        for file in sorted(Path(staging).iterdir()):
            write_atomically(out / file.name, file.read_bytes())
        for name, content in executed.items():
            write_atomically(out / "notebooks" / f"{name}.ipynb", _without_output_dir(content))


def _without_output_dir(executed: bytes) -> bytes:
    """Forget the staging folder, so that the notebook reruns as it is and saves nothing."""
    notebook = nbformat.reads(executed.decode(), 4)
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(
                r'(?ms)^output_dir = [^"]*"[^\n]*"(\s*\))?', "output_dir = None", cell.source
            )
    return (nbformat.writes(notebook) + "\n").encode()


def refresh_notebooks(names: Sequence[str]) -> None:
    """Execute the named notebooks, or all, in place and with their default parameters."""
    for path in [NOTEBOOKS / f"{name}.ipynb" for name in names] or sorted(
        NOTEBOOKS.glob("*.ipynb")
    ):
        print(path.name, file=sys.stderr, flush=True)
        write_atomically(path, execute(path, {}))
