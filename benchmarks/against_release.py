"""Compare this code's speed and answers with those of a commit: against_release.py [COMMIT].

The two take turns on the same networks. Each lives in a process of its own, which this file also
serves, and which uses only what every release offers.
"""

import compileall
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

RELEASE = "4483e77"
ROOT = Path(__file__).parents[1]
SEED = 2026
TURN = 5  # networks
# A name, the networks, the repeats, and whether it finds the cache that the first job filled
FIGURE_JOBS = [
    ("500 networks, empty cache", 500, 2, False),
    ("500 networks, full cache", 500, 4, True),
    ("30 networks, empty cache", 30, 2, False),
]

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
    with subprocess.Popen([sys.executable, __file__, "--serve"], env=env, **pipes) as process:
        yield process


def _ask(server: Any, work: Sequence[Work], drops: range) -> list[list[float]]:
    print(json.dumps([work, list(drops)]), file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def in_turns(other: Path, work: Sequence[Work], drops: int) -> tuple[np.ndarray, np.ndarray]:
    """The other code's measurements and ours, indexed by network, piece of work and quantity."""
    with _server(other) as released, _server(ROOT) as current:
        rows: dict[Any, list[list[float]]] = {released: [], current: []}
        for server in rows:
            _ask(server, work, range(drops, drops + 2))  # to load what is imported late
        for first in range(0, drops, TURN):
            for server in rows:
                rows[server] += _ask(server, work, range(first, min(first + TURN, drops)))
    old, new = (np.reshape(one, (drops, len(work), 3)) for one in rows.values())
    return old, new


def compare_solves(other: Path, label: str, work: Sequence[Work], drops: int) -> None:
    """The speed, and the change in quality on the solves that both versions serve."""
    old, new = in_turns(other, work, drops)
    _, fraction, se = np.nanmean(new - old, axis=(0, 1))
    lost = (np.isnan(new[..., 1]) & ~np.isnan(old[..., 1])).sum()
    ratio = old[..., 0].sum() / new[..., 0].sum()
    print(f"| {label} | {ratio:.2f}× | {fraction:+.4f} | {se:+.4f} | {lost} |", flush=True)


def figure_seconds(*sources: Path) -> Iterator[tuple[str, list[float]]]:
    """For each job, each source's mean time for the command behind `make figures`, on two cores."""

    def seconds(source: Path, drops: int, cache: str) -> float:
        env = {"PYTHONPATH": str(source / "lib"), "CELLFREE_CACHE": f"{scratch}/{cache}"}
        flags = ["--out", f"{scratch}/out", "--drops", str(drops), "--workers", "2"]
        command = [sys.executable, "-m", "cellfree_energy", "figures", *flags]
        start = time.perf_counter()
        subprocess.run(command, env=os.environ | env, check=True, capture_output=True)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as scratch:
        for label, drops, turns, cached in FIGURE_JOBS:
            times: dict[Path, list[float]] = {source: [] for source in sources}
            for turn in range(turns):
                # The order alternates, so that a machine that drifts in speed favours neither.
                for source in reversed(sources) if turn % 2 else sources:
                    cache = f"{drops}-{sources.index(source)}-{0 if cached else turn}"
                    times[source].append(seconds(source, drops, cache))
            yield label, [float(np.mean(one)) for one in times.values()]


def compare(commit: str = RELEASE) -> None:
    archive = subprocess.check_output(["git", "archive", "--end-of-options", commit], cwd=ROOT)
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(other := Path(scratch), filter="data")
        compileall.compile_dir(other / "lib", quiet=1)
        print(f"| solves | speed against {commit} | battery fraction | least SE | new outages |")
        print("| --- | --- | --- | --- | --- |")
        compare_solves(other, "Algorithm 1", [({}, {"method": "published"})], 500)
        for ties, label in (False, "search along RSI"), (True, "the same with the rule for ties"):
            work = [({"rsi_db": db}, {"spend_surplus": ties}) for db in range(-110, -49, 10)]
            compare_solves(other, label, work, 200)
        compare_solves(other, "coherent beams", [({"beams": "coherent", "rate": 4}, {})], 100)

        print(f"\n| four figures | speed against {commit} | seconds |\n| --- | --- | --- |")
        for job, (before, now) in figure_seconds(other, ROOT):
            print(f"| {job} | {before / now:.2f}× | {now:.1f} against {before:.1f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        compare(*sys.argv[1:2])
