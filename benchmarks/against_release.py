"""Run the last release and the current code in turns, on the same networks.

Each lives in a process of its own, which this file also serves. It uses only what both offer.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

RELEASE = "e193bce"
ROOT = Path(__file__).parents[1]
SEED = 2026
TURN = 5  # networks

Work = tuple[dict[str, Any], dict[str, Any]]  # the arguments of Scenario, and those of solve


def serve() -> None:
    """For each request, reply with each solve's seconds, mean battery fraction and least SE."""
    from cellfree_energy import Scenario, draw_network, solve

    if sys.platform == "linux":  # cores can differ in speed, so both versions take the same one
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for line in sys.stdin:
        work, drops = json.loads(line)
        rows = []
        for drop in drops:
            for settings, options in work:
                scenario = Scenario(**settings)
                network = draw_network(scenario, (SEED, drop))
                start = time.perf_counter()
                result = solve(network, scenario, **options)
                seconds = time.perf_counter() - start
                rows.append(
                    [seconds, result.battery_fraction.mean(), result.spectral_efficiency.min()]
                )
        print(json.dumps(rows), flush=True)


@contextmanager
def _server(source: Path) -> Iterator[Any]:
    env = os.environ | {"PYTHONPATH": str(source / "lib"), "OMP_NUM_THREADS": "1"}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, __file__], env=env, **pipes) as process:
        yield process


def _ask(server: Any, work: Sequence[Work], drops: range) -> list[list[float]]:
    print(json.dumps([work, list(drops)]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def in_turns(work: Sequence[Work], drops: int) -> tuple[np.ndarray, np.ndarray]:
    """The release's measurements and ours, each indexed by network, piece of work and quantity."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "lib"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(scratch, filter="data")
        with _server(Path(scratch)) as released, _server(ROOT) as current:
            rows: dict[Any, list[list[float]]] = {released: [], current: []}
            for server in rows:
                _ask(server, work, range(drops, drops + 2))  # to load what is imported late
            for first in range(0, drops, TURN):
                for server in rows:
                    rows[server] += _ask(server, work, range(first, min(first + TURN, drops)))
    old, new = (np.reshape(one, (drops, len(work), 3)) for one in rows.values())
    return old, new


if __name__ == "__main__":
    serve()
