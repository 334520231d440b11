"""Solve networks on this machine's cores or on a Dask cluster, and yield the records in order."""

import inspect
import os
import pickle
import sys
import threading
import warnings
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from itertools import islice
from typing import Any, NamedTuple
from unittest.mock import patch

import joblib
from threadpoolctl import ThreadpoolController

from ..fingerprint import CODE_IN_USE
from ..model.network import Network
from .cases import Case, NetworkMaker, Record, SweepError, solve_drop
from .own_code import SHARED_GENERATOR, OwnCode, random_state


class Task(NamedTuple):
    """The work on one network: the arguments of `solve_drop`."""

    cases: Sequence[Case]
    seed: int
    drop: int
    source: Network | NetworkMaker | None = None


class Answer(NamedTuple):
    """What a task gave: a record for each case, and the warnings with their places."""

    records: list[Record]
    warnings: list[tuple[str, type[Warning], str, int]]


class WorkerError(SweepError):
    """The workers failed, and no network or function of the user's is to blame."""


Job = tuple[Task, list[Any] | None]  # with the generators that a user's functions in it can reach
Answers = Generator[Answer, None, None]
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
_RECORDER = threading.Lock()


def solve_task(expected: str, job: Job | bytes) -> Answer:
    if signature() != expected:
        raise WorkerError(
            f"a worker has {signature()}, but the sweep has {expected}. Install the same "
            "versions everywhere, and restart the workers."
        )
    task, generators = pickle.loads(job) if isinstance(job, bytes) else job
    # One BLAS thread: the cores are taken, and sums must not depend on how they are split.
    with _thread_pools().limit(limits=1):
        if generators is None:  # only our own methods, which have nothing to warn of
            return Answer(solve_drop(*task), [])
        before = random_state(generators)
        with _recorded_warnings() as caught:
            records = solve_drop(*task)
    said = [(str(one.message), one.category, one.filename, one.lineno) for one in caught]
    if random_state(generators) != before:
        said.append((SHARED_GENERATOR, UserWarning, __file__, 0))
    return Answer(records, said)


@contextmanager
def _recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Python has one recorder for all threads, so a second thread goes on without it."""
    if not _RECORDER.acquire(blocking=False):
        yield []
        return
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield caught
    finally:
        _RECORDER.release()


def _job_here(task: Task, own: OwnCode | None) -> Job:
    return task, list(own.generators.values()) if own else None


def _job_to_send(task: Task, own: OwnCode | None) -> Job | bytes:
    """A user's functions travel as they are now. All else is left to the workers' library."""
    job = _job_here(task, own)
    return own.pickled(job) if own else job


def with_warnings(answers: Iterable[Answer]) -> Records:
    """Yield the records, and repeat each distinct warning once, under this process's filters."""
    said = set()
    for answer in answers:
        for text, category, file, line in answer.warnings:
            if (text, category.__name__) not in said:  # a worker may send a copy of the class
                said.add((text, category.__name__))
                warnings.warn_explicit(text, _made_from_text(category), file, line, _module(file))
        yield answer.records


def _module(file: str) -> str:
    """The name by which a filter knows this file."""
    files = {
        getattr(one, "__dict__", {}).get("__file__"): name
        for name, one in sys.modules.copy().items()
    }
    return files.get(file, "__main__")


def _made_from_text(category: type[Warning]) -> type[Warning]:
    """The class, or a subclass if it has a constructor or a text of its own."""
    plain = {name: getattr(Warning, name) for name in ("__init__", "__str__")}
    if any(inspect.isfunction(getattr(category, name)) for name in plain):
        return type(category.__name__, (category,), plain | {"__module__": category.__module__})
    return category


def usable_cores() -> int:
    """The cores of this process. A Slurm job may have fewer than its affinity says."""
    granted = os.getenv("SLURM_CPUS_PER_TASK", "")
    cores = joblib.cpu_count()
    return min(cores, int(granted) or cores) if granted.isdecimal() else cores


def in_this_process(tasks: Sequence[Task], own: OwnCode | None) -> Answers:
    return (solve_task(signature(), _job_here(task, own)) for task in tasks)


def from_processes(tasks: Sequence[Task], own: OwnCode | None, count: int) -> Answers:
    # joblib starts new workers whenever these change. So a user's code gets its own, in today's
    # folder and environment. Idle ones time out, as they would outlive a killed kernel.
    start = {"initializer": _start_worker, "initargs": (sys.path.copy(), own and own.sweep_id)}
    with joblib.parallel_config("loky", idle_worker_timeout=20, **start):
        parallel = joblib.Parallel(count, return_as="generator")
    calls = (joblib.delayed(solve_task)(signature(), _job_to_send(task, own)) for task in tasks)
    # As a worker starts, a signal.py in the working folder must not hide Python's own.
    with patch.dict(os.environ, PYTHONSAFEPATH="1"):
        answers = parallel(calls)
    try:
        yield from answers
    except BrokenExecutor as error:
        raise WorkerError(LOST_WORKER) from error


def _start_worker(path: list[str], _sweep: object) -> None:
    sys.path[:] = path
    os.environ.pop("PYTHONSAFEPATH", None)


def from_cluster(tasks: Sequence[Task], own: OwnCode | None, scheduler: str) -> Answers:
    """Dask's scheduler gives the networks of a worker that dies to the others."""
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise WorkerError(
            "scheduler needs the dask extra. In a checkout: pip install '.[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkerError(f"no Dask scheduler answers at {scheduler!r}: {error}") from None
    with client:
        futures = (
            client.submit(solve_task, signature(), _job_to_send(task, own), pure=False)
            for task in tasks
        )
        try:
            running = deque(islice(futures, AHEAD))
            try:  # only now, as an adaptive cluster starts workers for the tasks that it has
                client.wait_for_workers(1, timeout=WAIT_S)
            except TimeoutError:
                raise WorkerError(f"the Dask scheduler at {scheduler!r} has no workers") from None
            while running:
                yield running.popleft().result()
                running.extend(islice(futures, 1))
        except (CancelledError, KilledWorker, OSError, ClosedClientError) as error:
            cause = f"the Dask cluster at {scheduler!r} dropped the work ({type(error).__name__})"
            raise WorkerError(f"{cause}, perhaps in a restart. {RESUMES}") from None
