"""Execute notebooks through papermill, always in the Python that runs this module."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from ...sweep.workers import RESUMES

INLINE = "module://matplotlib_inline.backend_inline"
WIDGET = "application/vnd.jupyter.widget-view+json"


def execute(notebook: Path, parameters: dict[str, Any], progress: bool = False) -> bytes:
    """Run a notebook and return the executed copy, without timings or progress bars."""
    environment = {"CELLFREE_PROGRESS": "text" if progress else "off"}
    (executed,) = execute_all([notebook], parameters, environment, threading.Semaphore())
    return cleaned(executed, keep_stderr=not progress)


def execute_all(
    notebooks: Sequence[Path],
    parameters: dict[str, Any],
    environment: Mapping[str, str],
    cores: threading.Semaphore,
    announce: Callable[[Path], None] = lambda _: None,
) -> list[Any]:
    """Run each notebook once it gets one of the `cores`. A failure or Ctrl-C stops them all.

    Each has a thread, so that Ctrl-C reaches us and not papermill's own handlers.
    """
    kernels: list[Any] = []
    manager = _kernel_manager(kernels, {**os.environ, **environment, "MPLBACKEND": INLINE})
    sources, stopping = [nbformat.read(one, 4) for one in notebooks], threading.Event()

    def run(notebook: Path, source: Any) -> Any:
        with cores:
            if stopping.is_set():
                raise CancelledError
            announce(notebook)
            try:
                return _run_papermill(notebook.name, source, parameters, manager)
            except Exception:
                stopping.set()  # before the next notebook gets this core
                raise

    with ThreadPoolExecutor(max(len(notebooks), 1)) as threads:
        running = [threads.submit(run, *one) for one in zip(notebooks, sources, strict=True)]
        try:
            while True:  # with a timeout, as Windows cannot interrupt a plain wait
                done, waiting = wait(running, 0.2, FIRST_EXCEPTION)
                for one in done:
                    with suppress(CancelledError):
                        one.result()
                if not waiting:
                    return [one.result() for one in running]
        except BaseException:
            stopping.set()
            logging.disable()
            while wait(running, 0.1).not_done:  # a kernel may still be starting
                for kernel in kernels:
                    _terminate(kernel)
            logging.disable(logging.NOTSET)
            raise


def _kernel_manager(kernels: list[Any], environment: dict[str, str]) -> type:
    class ThisPython(AsyncKernelManager):
        """With no registered kernels in sight, the name `python3` means `sys.executable`."""

        def __init__(self, **options: Any) -> None:
            super().__init__(**options, kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
            kernels.append(self)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options | {"env": environment})

        async def _async_interrupt_kernel(self) -> None:
            """A shutdown starts with an interrupt, which an idle kernel may report as Ctrl-C."""

    return ThisPython


def _run_papermill(name: str, source: Any, parameters: dict[str, Any], manager: type) -> Any:
    try:
        return papermill.execute_notebook(
            source,  # and not its path, which papermill would take for a format string
            None,
            parameters=parameters,
            kernel_name="python3",
            kernel_manager_class=manager,
            extra_arguments=["--IPKernelApp.log_level=ERROR"],
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        raise RuntimeError(f"{name} failed: {error.ename}: {error.evalue}") from error
    except DeadKernelError:
        raise RuntimeError(
            f"{name} lost its kernel, perhaps for lack of memory. {RESUMES}"
        ) from None


def _terminate(kernel: Any) -> None:
    """Stop a kernel, and on POSIX its workers with it."""
    with suppress(OSError, AttributeError):  # it has not started, or is already gone
        if kernel.has_kernel and hasattr(os, "killpg"):
            os.killpg(kernel.provisioner.pid, signal.SIGTERM)
        else:
            kernel.provisioner.process.terminate()


def cleaned(executed: Any, keep_stderr: bool) -> bytes:
    """An executed notebook as a file, without what changes from run to run."""
    executed.metadata = {
        "kernelspec": executed.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in executed.cells:
        cell.metadata = {key: one for key in ("jupyter", "tags") if (one := cell.metadata.get(key))}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)  # it would be dead, and hide the picture
        if not keep_stderr and cell.cell_type == "code":
            cell.outputs = [one for one in cell.outputs if one.get("name") != "stderr"]
    return (nbformat.writes(nbformat.from_dict(executed)) + "\n").encode()
