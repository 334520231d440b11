"""Solve many cases on many random networks, in parallel, and never the same one twice."""

import os
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..files import FilePath, load_site_plan
from ..fingerprint import CODE_IN_USE, code_on_disk
from ..model import checks
from ..model.network import SitePlan
from .cache import BLOCK, Cache, cache_folder
from .cases import Case, Record, SweepError, grid
from .workers import Task, on_cluster, on_cores

__all__ = ["SweepError", "grid", "sweep"]
MAX_DROPS = 1_000_000
MAX_ROWS = 20_000_000


def checked_options(
    drops: Any, seed: Any, workers: Any, cache: Any, scheduler: Any
) -> tuple[int, int, int | None, Path | None]:
    """Check the arguments of `sweep`. Return drops, seed, workers and the cache's folder."""
    if scheduler is not None and not (isinstance(scheduler, str) and ":" in scheduler):
        checks.refuse("scheduler", "None, or an address such as 'tcp://host:8786'", scheduler)
    return (
        checks.integer("drops", drops, 1, MAX_DROPS),
        checks.integer("seed", seed, 0),
        None if workers is None else checks.integer("workers", workers, 1, 1024),
        cache_folder(cache),
    )


def sweep(
    cases: Sequence[Case],
    drops: int,
    seed: int = 0,
    *,
    workers: int | None = None,
    cache: bool | str | Path = True,
    scheduler: str | None = None,
    site_plan: FilePath | SitePlan | None = None,
) -> pd.DataFrame:
    """Solve every case on networks `(seed, 0)` to `(seed, drops - 1)`: one row for each.

    workers: processes on this machine. None uses every core.
    cache: a folder for finished work, True for the default one, or False for none.
    scheduler: the address of a Dask scheduler, whose workers then do the work.
    site_plan: a CSV's path, or a loaded plan. The networks keep its positions.

    Only the last changes the result.
    """
    drops, seed, workers, folder = checked_options(drops, seed, workers, cache, scheduler)
    if not (checks.is_sequence(cases) and cases and all(isinstance(c, Case) for c in cases)):
        checks.refuse("cases", "a list of at least one case, from grid", cases)
    if len(cases) * drops > MAX_ROWS:
        checks.refuse("cases * drops", f"at most {MAX_ROWS:,}", len(cases) * drops)
    if site_plan is not None:
        plan = site_plan if isinstance(site_plan, SitePlan) else load_site_plan(site_plan)
        cases = [replace(case, site_plan=plan) for case in cases]
    if code_on_disk() != CODE_IN_USE:
        warnings.warn(
            "the model's code changed after it was imported, so this sweep runs in one process "
            "and without the cache. Restart Python or the kernel.",
            stacklevel=2,
        )
        workers, folder, scheduler = 1, None, None

    distinct = list(dict.fromkeys(case.essential() for case in cases))
    store = Cache(folder, seed)
    # blocks[b][case] holds the case's records from network b * BLOCK on.
    blocks = [{case: store.read(case, b) for case in distinct} for b in range(-(-drops // BLOCK))]
    tasks: list[Task] = []
    for drop in range(drops):
        known = blocks[drop // BLOCK]
        if todo := [case for case, records in known.items() if len(records) <= drop % BLOCK]:
            tasks.append((distinct if len(todo) == len(distinct) else todo, seed, drop))

    if tasks:
        solved = on_cluster(tasks, scheduler) if scheduler else on_cores(tasks, workers)
        with closing(solved), _progress(drops, drops - len(tasks)) as bar:
            for (missing, _, drop), records in zip(tasks, solved, strict=True):
                block = drop // BLOCK
                for case, record in zip(missing, records, strict=True):
                    blocks[block][case].append(record)
                    if drop + 1 in (drops, (block + 1) * BLOCK):
                        store.write(case, block, blocks[block][case])
                bar.update()

    def rows(case: Case) -> list[Record]:
        key = case.essential()
        records = [record for block in blocks for record in block[key]][:drops]
        return [case.labels | {"drop": drop} | record for drop, record in enumerate(records)]

    return pd.DataFrame(row for case in cases for row in rows(case))


def _progress(total: int, done: int) -> Any:
    """A widget in JupyterLab and text elsewhere. CELLFREE_PROGRESS can say `text` or `off`."""
    from tqdm import auto, std

    mode = os.getenv("CELLFREE_PROGRESS")
    bar = std.tqdm if mode in ("text", "off") else auto.tqdm
    return bar(
        total=total,
        initial=done,
        unit=" networks",
        mininterval=1,
        smoothing=0,
        disable=mode == "off",
    )
