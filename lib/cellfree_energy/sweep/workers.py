"""Solve networks here, on this machine's cores or on a Dask cluster, and yield them in order."""

import os
import uuid
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from functools import cache
from importlib.metadata import version
from itertools import islice
from typing import NamedTuple
from unittest.mock import patch

import joblib
from threadpoolctl import ThreadpoolController

from ..fingerprint import CODE_IN_USE
from ..model.network import Network
from .cases import Case, NetworkMaker, Record, SweepError, solve_drop

Answers = Generator[list[Record], None, None]  # for each task, a record for each of its cases
NUMERICS = ("numpy", "scipy", "highspy", "cvxpy", "clarabel")
RESUMES = "A rerun resumes from the networks that are in the cache."
WAIT_S = 30  # for a Dask scheduler, and for its first worker
AHEAD = 2000  # networks that are on a cluster at one time


class Task(NamedTuple):
    """The work on one network: the arguments of `solve_drop`."""

    cases: Sequence[Case]
    seed: int
    drop: int
    source: Network | NetworkMaker | None = None


def answers_to(tasks: Sequence[Task], workers: int | None, scheduler: str | None) -> Answers:
    """Solve the tasks. A user's functions stay in this process, unless workers are asked for."""
    if scheduler:
        return _from_cluster(tasks, scheduler)
    first = tasks[0]  # a user's functions are never cached, so they are in every task
    own_code = callable(first.source) or any(callable(case.method) for case in first.cases)
    count = min(workers or (1 if own_code else usable_cores()), len(tasks))
    if count == 1:
        return (solve_task(signature(), task) for task in tasks)
    return _from_processes(tasks, count, fresh=own_code)


def usable_cores() -> int:
    """The cores of this process. A Slurm job may have fewer than its affinity says."""
    granted = os.getenv("SLURM_CPUS_PER_TASK", "")
    cores = joblib.cpu_count()
    return min(cores, int(granted) or cores) if granted.isdecimal() else cores


@cache
def signature() -> str:
    """The code and the libraries that decide the numbers."""
    return ", ".join([f"code {CODE_IN_USE}", *(f"{name} {version(name)}" for name in NUMERICS)])


_thread_pools = cache(ThreadpoolController)


def solve_task(expected: str, task: Task) -> list[Record]:
    if signature() != expected:
        raise SweepError(
            f"a worker has {signature()}, but the sweep has {expected}. Install the same "
            "versions everywhere, and restart the workers."
        )
    # One BLAS thread: the cores are taken, and sums must not depend on how they are split.
    with _thread_pools().limit(limits=1):
        return solve_drop(*task)


def _from_processes(tasks: Sequence[Task], count: int, fresh: bool) -> Answers:
    # joblib starts new workers whenever their initializer's arguments change. Idle ones time out,
    # as they would outlive a killed kernel.
    start = {"initializer": _start_worker, "initargs": (fresh and uuid.uuid4(),)}
    with joblib.parallel_config("loky", idle_worker_timeout=20, **start):
        parallel = joblib.Parallel(count, return_as="generator")
    # As a worker starts, a signal.py in the working folder must not hide Python's own.
    with patch.dict(os.environ, PYTHONSAFEPATH="1"):
        answers = parallel(joblib.delayed(solve_task)(signature(), task) for task in tasks)
    try:
        yield from answers
    except BrokenExecutor as error:
        cause = "a worker was lost, perhaps for lack of memory, or could not load your function"
        raise SweepError(f"{cause}. {RESUMES}") from error


def _start_worker(_sweep: object) -> None:
    os.environ.pop("PYTHONSAFEPATH", None)


def _from_cluster(tasks: Sequence[Task], scheduler: str) -> Answers:
    """Dask's scheduler gives the networks of a worker that dies to the others."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise SweepError(
            "scheduler needs the dask extra. In a checkout: pip install '.[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SweepError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        futures = (client.submit(solve_task, signature(), task, pure=False) for task in tasks)
        try:
            running = deque(islice(futures, AHEAD))
            try:  # only now, as an adaptive cluster starts workers for the tasks that it has
                client.wait_for_workers(1, timeout=WAIT_S)
            except TimeoutError:
                raise SweepError(f"the Dask scheduler at {scheduler!r} has no workers") from None
            while running:
                yield running.popleft().result()
                running.extend(islice(futures, 1))
        except (CancelledError, KilledWorker, OSError, ClosedClientError) as error:
            cause = f"the Dask cluster at {scheduler!r} dropped the work ({type(error).__name__})"
            raise SweepError(f"{cause}, perhaps in a restart. {RESUMES}") from None
