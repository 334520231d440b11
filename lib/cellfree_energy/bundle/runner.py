"""Run the notebooks through papermill, always in the Python that runs this module."""

import logging
import os
import re
import signal
import sys
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from ..files.atomic import write_atomically, write_together
from ..files.paths import as_path, check_outputs
from ..sweep.workers import RESUMES
from . import NOTEBOOKS
from .outputs import is_checkout, outputs, refuse_committed
from .parameters import RUN_OPTIONS

INLINE = "module://matplotlib_inline.backend_inline"
WIDGET = "application/vnd.jupyter.widget-view+json"


def _run_papermill(notebook: Path, parameters: dict[str, Any], environment: dict[str, str]) -> Any:
    """Run a notebook in a thread, so that Ctrl-C reaches us and not papermill's own handlers."""
    kernels: list[Any] = []

    class ThisPython(AsyncKernelManager):
        """With no registered kernels in sight, the name `python3` means `sys.executable`."""

        def __init__(self, **options: Any) -> None:
            super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
            kernels.append(self)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"env": os.environ | environment})

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            papermill.execute_notebook,
            str(notebook),
            None,
            parameters=parameters,
            kernel_name="python3",
            kernel_manager_class=ThisPython,
            extra_arguments=["--IPKernelApp.log_level=ERROR"],
            progress_bar=False,
            stderr_file=sys.stderr,
        )
        try:
            while not wait([running], timeout=0.2).done:  # Windows cannot interrupt a plain wait
                pass
        except KeyboardInterrupt:
            logging.disable()
            while not wait([running], timeout=0.1).done:  # the kernel may still be starting
                for kernel in kernels:
                    _terminate(kernel)
            logging.disable(logging.NOTSET)
            raise
        return running.result()


def _terminate(kernel: Any) -> None:
    """Stop a kernel, and on POSIX its workers with it."""
    with suppress(OSError, AttributeError):  # it has not started, or is already gone
        if hasattr(os, "killpg"):
            os.killpg(kernel.provisioner.pid, signal.SIGTERM)
        else:
            kernel.provisioner.process.terminate()


def execute(notebook: Path, parameters: dict[str, Any], progress: bool = False) -> bytes:
    """Run a notebook and return the executed copy, without timings or progress bars."""
    environment = {"CELLFREE_PROGRESS": "text" if progress else "off", "MPLBACKEND": INLINE}
    try:
        executed = _run_papermill(notebook, parameters, environment)
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{notebook.name} failed: {error.ename}: {error.evalue}") from error
    except DeadKernelError:
        raise RuntimeError(
            f"{notebook.name} lost its kernel, perhaps for lack of memory. {RESUMES}"
        ) from None
    executed.metadata = {
        "kernelspec": executed.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in executed.cells:
        cell.metadata = {key: one for key in ("jupyter", "tags") if (one := cell.metadata.get(key))}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)  # it would be dead, and hide the picture
        if progress and cell.cell_type == "code":
            cell.outputs = [one for one in cell.outputs if one.get("name") != "stderr"]
    return (nbformat.writes(nbformat.from_dict(executed)) + "\n").encode()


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
        files = {}
        for index, (notebook, copy) in enumerate(zip(notebooks, copies, strict=True), 1):
            print(f"[{index}/{len(notebooks)}] {notebook.stem}", file=sys.stderr, flush=True)
            executed = execute(notebook, parameters | {"output_dir": staging}, progress=True)
            files[copy] = _without_output_dir(executed)
        write_together(
            {out / one.name: one.read_bytes() for one in Path(staging).iterdir()} | files
        )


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
