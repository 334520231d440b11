"""The process that kernels.py starts: execute NOTEBOOK in place, with PARAMETERS as JSON."""

import json
import signal
import sys
from typing import Any

STARTS = 4
NO_START = ("Kernel died before replying", "Kernel didn't respond")  # jupyter_client's words


def execute(notebook: str, parameters: dict[str, Any]) -> None:
    """Kernels that start side by side can pick the same port, so one that fails gets more tries.

    That is an open fault of jupyter_client: nteract/papermill#511.
    """
    import papermill

    path = notebook.replace("{", "{{").replace("}", "}}")  # papermill formats its paths
    options = {"kernel_name": "python3", "request_save_on_cell_execute": False}
    for start in range(1, STARTS + 1):
        try:
            papermill.execute_notebook(path, path, parameters, **options)
            return
        except RuntimeError as error:
            if start == STARTS or not str(error).startswith(NO_START):
                raise


if __name__ == "__main__":
    # Ctrl-C is for the parent. When that terminates us, papermill stops its kernel and workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    execute(sys.argv[1], json.loads(sys.argv[2]))
