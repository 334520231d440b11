"""Choose where a sweep's tasks run, so that its table does not depend on that choice."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .cases import Record
from .own_code import SHARED_GENERATOR, OwnCode
from .workers import (
    Answer,
    Answers,
    Task,
    WorkerError,
    from_cluster,
    from_processes,
    in_this_process,
    usable_cores,
)

Workers = Callable[[Sequence[Task], OwnCode | None], Answers]


def answers_to(tasks: Sequence[Task], workers: int | None, scheduler: str | None) -> Answers:
    """Solve the tasks, in their order."""
    count = min(workers or usable_cores(), len(tasks))
    elsewhere: Workers | None = None
    if scheduler:
        elsewhere = partial(from_cluster, scheduler=scheduler)
    elif count > 1:
        elsewhere = partial(from_processes, count=count)

    first = tasks[0]  # a user's functions are never cached, so they are in every task
    if not (callable(first.source) or any(callable(case.method) for case in first.cases)):
        yield from (elsewhere or in_this_process)(tasks, None)
        return
    own = OwnCode()
    try:
        own.pickled(first)  # which also finds its random generators
    except Exception as error:  # pickling fails in many ways
        if elsewhere:
            _warn(f"cannot be sent to workers ({error})")
        elsewhere = None
    if elsewhere:
        yield from _after_a_trial(tasks, own, elsewhere)
    else:
        yield from in_this_process(tasks, own)


def _after_a_trial(tasks: Sequence[Task], own: OwnCode, elsewhere: Workers) -> Answers:
    """Solve the first network on a worker and here. The workers get the rest only if both agree.

    A function can depend on this process in more ways than a pickle can follow.
    """
    there: Answer | Exception
    try:
        (there,) = elsewhere(tasks[:1], own)
    except WorkerError:
        raise
    except Exception as error:
        there = error
    (here,) = in_this_process(tasks[:1], own)
    yield here

    if any(text == SHARED_GENERATOR for text, *_ in here.warnings):
        pass  # that warning says it all
    elif isinstance(there, Exception):
        first_line = str(there).partition("\n")[0]
        _warn(f"fails on a worker, but not here ({first_line})")
    elif not all(map(_same, here.records, there.records)):
        _warn("gives other numbers on a worker than here, perhaps through a global variable")
    else:
        yield from elsewhere(tasks[1:], own)
        return
    yield from in_this_process(tasks[1:], own)


def _same(here: Record, there: Record) -> bool:
    """Equal but for rounding, in which the machines of a cluster may differ."""
    return here["status"] == there["status"] and all(
        np.shape(value) == np.shape(there[name])
        and np.allclose(value, there[name], rtol=1e-9, atol=0, equal_nan=True)
        for name, value in here.items()
        if not isinstance(value, str)
    )


def _warn(cause: str) -> None:
    warnings.warn(f"your function {cause}, so it runs in one process", stacklevel=2)
