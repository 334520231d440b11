"""Execute notebooks, each in a papermill process, and always in the Python that runs this."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat

from ...sweep.workers import RESUMES
from .one_notebook import NO_START

KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
LAUNCHER = "-m ipykernel_launcher -f {connection_file} --IPKernelApp.log_level=ERROR"
SETTINGS = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", "CELLFREE_PROGRESS": "off"}
WIDGET = "application/vnd.jupyter.widget-view+json"


def execute_all(
    jobs: Mapping[Path, dict[str, Any]], at_once: int, progress: bool, **variables: str
) -> dict[Path, Any]:
    """Run notebooks with their parameters, in the given order. A failure or a signal stops all."""
    waiting, running, executed = list(jobs), dict[Path, subprocess.Popen](), dict[Path, Any]()
    with _sigterm_as_ctrl_c(), tempfile.TemporaryDirectory() as scratch:
        # A kernel in JUPYTER_PATH comes before any other of its name.
        (spec := Path(scratch, "kernels/python3")).mkdir(parents=True)
        argv = [sys.executable, *LAUNCHER.split()]
        (spec / "kernel.json").write_text(json.dumps(KERNEL | {"argv": argv}))
        environment = os.environ | SETTINGS | variables | {"JUPYTER_PATH": scratch}
        try:
            while waiting or running:
                while waiting and len(running) < at_once:
                    path = waiting.pop(0)
                    running[path] = _start(path, jobs[path], Path(scratch, path.name), environment)
                    if progress and os.getenv("CELLFREE_PROGRESS") != "off":
                        count = f"[{len(jobs) - len(waiting)}/{len(jobs)}]"
                        print(count, path.stem, file=sys.stderr, flush=True)
                time.sleep(0.05)
                for path in [path for path in running if running[path].poll() is not None]:
                    executed[path] = _outcome(Path(scratch, path.name), running.pop(path))
        finally:
            for process in running.values():
                process.terminate()
            for process in running.values():
                process.wait()
    return executed


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """A batch system ends a job with SIGTERM, which would leave the notebooks computing."""
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _start(path: Path, parameters: Any, copy: Path, environment: Any) -> subprocess.Popen:
    copy.write_bytes(path.read_bytes())
    script = Path(__file__).with_name("one_notebook.py")
    command = [sys.executable, "-P", str(script), str(copy), json.dumps(parameters, default=str)]
    with copy.with_suffix(".log").open("wb") as log:
        return subprocess.Popen(command, env=environment, stderr=log)


def _outcome(copy: Path, process: subprocess.Popen) -> Any:
    """The executed notebook. Its warnings are repeated here, and its error is raised."""
    notebook = nbformat.read(copy, 4)
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        if output.get("name") == "stderr":
            print(output.text, end="", file=sys.stderr)
        elif process.returncode and output.output_type == "error":
            raise RuntimeError(f"{copy.name} failed: {output.ename}: {output.evalue}")
    if process.returncode:
        said = copy.with_suffix(".log").read_text(errors="replace").strip().rpartition("\n")[2]
        if any(words in said for words in NO_START):
            raise RuntimeError(f"{copy.name} could not start its kernel ({said})")
        cause = f"lost its kernel, perhaps for lack of memory ({said})"
        raise RuntimeError(f"{copy.name} {cause}. {RESUMES}")
    return notebook


def cleaned(executed: Any, keep_stderr: bool) -> bytes:
    """An executed notebook as a file, without what changes from run to run."""
    executed.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for cell in executed.cells:
        cell.metadata = {k: cell.metadata[k] for k in ("jupyter", "tags") if cell.metadata.get(k)}
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)  # it would be dead, and hide the picture
        if not keep_stderr and cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return (nbformat.writes(nbformat.from_dict(executed)) + "\n").encode()
