"""Solve networks on this machine's cores or on a Dask cluster, and yield the records in order."""

import os
import pickle
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from functools import cache
from importlib.metadata import version
from typing import Any

import joblib
from threadpoolctl import ThreadpoolController

from ..fingerprint import CODE_IN_USE
from .cases import Record, SweepError, solve_drop

Task = tuple[Any, ...]  # the arguments of `solve_drop`
Pack = Callable[[Task], Task | bytes]  # prepares a task for another process
Records = Generator[list[Record], None, None]
NUMERICS = ("numpy", "scipy", "highspy", "cvxpy", "clarabel")
RESUMES = "A rerun resumes from the networks that are in the cache."
LOST_WORKER = f"a worker was lost, perhaps for lack of memory. {RESUMES}"
WAIT_S = 30  # for a Dask scheduler, and for its first worker
AHEAD = 2000  # networks that are on a cluster at one time


@cache
def signature() -> str:
    """The code and the libraries that decide the numbers."""
    return ", ".join([f"code {CODE_IN_USE}", *(f"{name} {version(name)}" for name in NUMERICS)])


_thread_pools = cache(ThreadpoolController)


def solve_task(expected: str, task: Task | bytes) -> list[Record]:
    if signature() != expected:
        raise SweepError(
            f"a worker has {signature()}, but the sweep has {expected}. Install the same "
            "versions everywhere, and restart the workers."
        )
    # One BLAS thread: the cores are taken, and sums must not depend on how they are split.
    with _thread_pools().limit(limits=1):
        return solve_drop(*(pickle.loads(task) if isinstance(task, bytes) else task))


def usable_cores() -> int:
    """The cores of this process. A Slurm job may have fewer than its affinity says."""
    granted = os.getenv("SLURM_CPUS_PER_TASK", "")
    cores = joblib.cpu_count()
    return min(cores, int(granted) or cores) if granted.isdecimal() else cores


def on_cores(tasks: Sequence[Task], workers: int | None, pack: Pack = tuple) -> Records:
    jobs = min(workers or usable_cores(), len(tasks))
    # A user's code gets new workers, which know nothing of earlier sweeps. joblib starts those
    # whenever its arguments change. Idle ones time out, as they would outlive a killed kernel.
    anew = {} if pack is tuple else {"initializer": str, "initargs": [uuid.uuid4()]}
    with joblib.parallel_config("loky", idle_worker_timeout=20, **anew):
        parallel = joblib.Parallel(jobs, return_as="generator")
    try:
        yield from parallel(
            joblib.delayed(solve_task)(signature(), task if jobs == 1 else pack(task))
            for task in tasks
        )
    except BrokenExecutor as error:
        raise SweepError(LOST_WORKER) from error


def on_cluster(tasks: Sequence[Task], scheduler: str, pack: Pack = tuple) -> Records:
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
        try:
            client.wait_for_workers(1, timeout=WAIT_S)
        except TimeoutError:
            raise SweepError(f"the Dask scheduler at {scheduler!r} has no workers") from None
        running = deque()  # type: ignore[var-annotated]
        try:
            for task in tasks:
                running.append(client.submit(solve_task, signature(), pack(task), pure=False))
                if len(running) > AHEAD:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        except (CancelledError, KilledWorker, OSError, ClosedClientError) as error:
            cause = f"the Dask cluster at {scheduler!r} dropped the work ({type(error).__name__})"
            raise SweepError(f"{cause}, perhaps in a restart. {RESUMES}") from None
