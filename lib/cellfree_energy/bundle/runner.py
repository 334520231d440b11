"""Run notebooks through papermill, and replace their files once all have succeeded."""

import logging
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from papermill.translators import translate_parameters

from ..files.paths import as_path, check_outputs, write_atomically
from . import NOTEBOOKS, refuse_committed, subfolder

KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
WIDGET = "application/vnd.jupyter.widget-view+json"


class ThisPython(AsyncKernelManager):
    """It knows no registered kernels, and so starts one in the Python that runs this."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


def make_figures(names: Sequence[str], out: Path, **parameters: Any) -> None:
    """Run the named notebooks in turn, and then put their files in `out`.

    The executed notebooks go to `out/notebooks`, where they rerun as they are, and save nothing.
    """
    out = as_path(out)
    refuse_committed(out)
    if (out / "notebooks/index.ipynb").exists():
        raise ValueError(f"the notebooks in {out / 'notebooks'} would be overwritten; name another")
    if plan := parameters.get("site_plan"):
        parameters["site_plan"] = str(as_path(plan).absolute())
    check_outputs([out / f"{name}.csv" for name in set(names)], [plan])
    files: dict[Path, bytes] = {}
    with tempfile.TemporaryDirectory() as staging:
        for name in dict.fromkeys(names):
            if os.getenv("CELLFREE_PROGRESS") != "off":
                print(f"[{len(files) + 1}/{len(set(names))}] {name}", file=sys.stderr, flush=True)
            path = NOTEBOOKS / subfolder(name) / f"{name}.ipynb"
            notebook = execute(path, parameters | {"output_dir": staging})
            for cell in notebook.cells:
                if "injected-parameters" in cell.metadata.get("tags", []):
                    cell.source = translate_parameters("python3", "python", parameters)
                if cell.cell_type == "code":
                    cell.outputs = [one for one in cell.outputs if not _is_about_this_run(one)]
            files[out / "notebooks" / path.name] = nbformat.writes(notebook).encode()
        files |= {out / path.name: path.read_bytes() for path in Path(staging).iterdir()}
    check_outputs(files, [plan])
    for path, content in files.items():
        write_atomically(path, content)


def _is_about_this_run(output: Any) -> bool:
    return output.get("name") == "stderr" or output.get("text", "").startswith("Wrote to ")


def execute(path: Path, parameters: dict[str, Any]) -> Any:
    """The executed notebook, without what changes from run to run. Its warnings are shown here."""
    # It remarks on each setting that the parameters cell does not list, and passes it all the same.
    logging.getLogger("papermill").setLevel(logging.ERROR)
    logging.getLogger("asyncio").setLevel(logging.CRITICAL)  # it would trace a cell that Ctrl-C cut
    progress = os.getenv("CELLFREE_PROGRESS") or ("text" if sys.stderr.isatty() else "off")
    variables = {
        "CELLFREE_PROGRESS": progress,
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
    }
    try:
        with patch.dict(os.environ, variables):
            notebook = papermill.execute_notebook(
                nbformat.read(path, 4),
                None,
                parameters,
                kernel_name="python3",
                kernel_manager_class=ThisPython,
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
                progress_bar=False,
                stderr_file=sys.stderr,
            )
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{path.name} failed: {error.ename}: {error.evalue}") from None
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in notebook.cells:
        cell.metadata = {k: cell.metadata[k] for k in ("jupyter", "tags") if cell.metadata.get(k)}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)  # it would be dead, and hide the picture
    return nbformat.from_dict(notebook)
