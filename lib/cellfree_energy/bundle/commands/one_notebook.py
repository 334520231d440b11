"""The process that kernels.py starts: execute NOTEBOOK in place, with PARAMETERS as JSON."""

import json
import signal
import sys

import papermill

if __name__ == "__main__":
    # Ctrl-C is for the parent. When that terminates us, papermill stops its kernel and workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    path = sys.argv[1].replace("{", "{{").replace("}", "}}")  # papermill formats its paths
    options = {"kernel_name": "python3", "request_save_on_cell_execute": False}
    papermill.execute_notebook(path, path, json.loads(sys.argv[2]), **options)
