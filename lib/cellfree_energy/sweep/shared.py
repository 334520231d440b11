"""One set of cores for the sweeps of several processes, such as notebooks that run side by side.

The process that starts the others holds a `SharedCores`, and they find it through their
environment. Each holds a core while it computes by itself, and lends that to the pool in a sweep.
"""

import json
import os
import secrets
import signal
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import AuthenticationError
from multiprocessing.connection import Client, Connection, Listener
from typing import Any

from joblib.externals.loky import ProcessPoolExecutor

from .cases import Record, SweepError
from .workers import LOST_WORKER, Pack, Records, Task, signature, solve_task

VARIABLE = "CELLFREE_SHARED_CORES"
LARGEST_BATCH = 10  # networks
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


def on_shared_cores(tasks: Sequence[Task], pack: Pack) -> Records:
    address, key = json.loads(os.environ[VARIABLE])
    with Client(address, authkey=key.encode()) as pool:
        pool.send((sys.path, signature(), [pack(task) for task in tasks]))
        waiting = len(tasks)
        while waiting:
            if isinstance(answer := pool.recv(), Exception):
                raise answer
            waiting -= len(answer)
            yield from answer


def _solve_for(path: list[str], expected: str, batch: list[Task]) -> list[list[Record]]:
    sys.path[:] = path  # a user's function may import a module that lies beside its notebook
    return [solve_task(expected, task) for task in batch]


class _InTurn(threading.Semaphore):
    """A thread that lets go cannot take its place again ahead of one that is waiting."""

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self._line = threading.Lock()

    def acquire(self, blocking: bool = True, timeout: float | None = None) -> bool:
        with self._line:
            return super().acquire(blocking, timeout)

    __enter__ = acquire


class SharedCores:
    """Solves other processes' networks on `count` cores, and counts them on a progress `bar`.

    free: holds the cores that are not busy. Take one before starting a process that will sweep.
    environment: what such a process needs in its own.
    """

    def __init__(self, count: int, bar: Any) -> None:
        self.count, self.bar, self.free = count, bar, _InTurn(count)
        ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)  # `close` stops them
        self.workers = ProcessPoolExecutor(
            count, timeout=20, env=ONE_THREAD, initializer=ignore_ctrl_c
        )
        key = secrets.token_hex()
        self.listener = Listener(authkey=key.encode(), backlog=16)
        self.environment = ONE_THREAD | {VARIABLE: json.dumps([self.listener.address, key])}
        threading.Thread(target=self._listen, daemon=True).start()

    def close(self) -> None:
        self.workers.shutdown(kill_workers=True)
        self.listener.close()

    def _listen(self) -> None:
        with suppress(OSError, EOFError, AuthenticationError):  # the run is being stopped
            while True:
                client = self.listener.accept()
                threading.Thread(target=self._serve, args=[client], daemon=True).start()

    def _serve(self, client: Connection) -> None:
        threads = ThreadPoolExecutor(self.count)
        self.free.release()
        with client, suppress(OSError, EOFError):  # the client has been stopped
            try:
                path, expected, tasks = client.recv()
                self.bar.total += len(tasks)
                # A core idles between two batches, but each core needs several to end in step.
                size = max(1, min(LARGEST_BATCH, len(tasks) // (8 * self.count)))
                batches = [tasks[i : i + size] for i in range(0, len(tasks), size)]
                answers = threads.map(partial(self._solve, path, expected), batches)
                for _ in batches[1:]:
                    client.send(next(answers))
                last = next(answers)
            except Exception as error:
                last = SweepError(LOST_WORKER) if isinstance(error, BrokenExecutor) else error
            threads.shutdown(cancel_futures=True)
            self.free.acquire()  # the last answer waits until the client has a core again
            client.send(last)

    def _solve(self, path: list[str], expected: str, batch: list[Task]) -> Any:
        with self.free:
            records = self.workers.submit(_solve_for, path, expected, batch).result()
        self.bar.update(len(batch))
        return records
