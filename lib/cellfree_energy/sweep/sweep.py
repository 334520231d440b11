"""Solve many cases on many random networks, in parallel, and never the same one twice."""

import itertools
import os
import warnings
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from ..files import load_site_plan
from ..files.paths import FilePath
from ..fingerprint import CODE_IN_USE, code_on_disk
from ..model import checks
from ..model.network import Network, SitePlan
from ..model.scenario import DEPLOYMENT
from ..model.validity import doubts_about_links
from ..optimize.own_method import OVERRULED
from .cache import Cache, cache_folder
from .cases import Case, NetworkMaker, Record
from .labels import labelled
from .workers import Task, answers_to, usable_cores

BLOCK = 25  # networks in one entry of the cache
MAX_DROPS = 1_000_000
MAX_ROWS = 20_000_000


def checked_options(
    drops: Any, seed: Any, workers: Any, cache: Any, scheduler: Any
) -> tuple[int, int, int | None, Path | None]:
    """Check the arguments of `sweep`. Return drops, seed, workers and the cache's folder."""
    if scheduler is not None and not (isinstance(scheduler, str) and ":" in scheduler):
        checks.refuse("scheduler", "None, or an address such as 'tcp://host:8786'", scheduler)
    workers = usable_cores() if workers == -1 else workers
    return (
        checks.integer("drops", drops, 1, MAX_DROPS),
        checks.integer("seed", seed, 0),
        None if workers is None else checks.integer("workers", workers, 1, 1024),
        cache_folder(cache),
    )


def check_cases(cases: Any) -> None:
    if not (checks.is_sequence(cases) and cases and all(isinstance(c, Case) for c in cases)):
        checks.refuse("cases", "a list of at least one case, from grid", cases)


def sweep(
    cases: Sequence[Case],
    drops: int,
    seed: int = 0,
    *,
    workers: int | None = None,
    cache: bool | str | Path = True,
    scheduler: str | None = None,
    site_plan: FilePath | SitePlan | None = None,
    networks: NetworkMaker | Sequence[Network] | None = None,
) -> pd.DataFrame:
    """Solve every case on networks `(seed, 0)` to `(seed, drops - 1)`: one row for each.

    workers: processes on this machine. None uses every core for our methods, and keeps a sweep
        with a method or networks of your own in this process. -1 uses every core for those too.
    cache: a folder for finished work, True for the default one, or False for none.
    scheduler: the address of a Dask scheduler, whose workers then do the work.
    site_plan: a CSV's path, or a loaded plan. The networks keep its positions.
    networks: a function of (scenario, seed) that takes the place of `draw_network`, or a list of
        networks, of which the first `drops` are used. A function must give the same network
        whenever it gets the same arguments.

    Only the last two change the result. The columns before `drop` tell the cases apart, and
    `drop` and `seed` say which network a row has.

    >>> sweep(grid(Scenario(), rate=[2, 9]), drops=1)[["rate", "drop", "status"]]
       rate  drop      status
    0   2.0     0     optimal
    1   9.0     0  infeasible
    """
    drops, seed, workers, folder = checked_options(drops, seed, workers, cache, scheduler)
    check_cases(cases)
    if len(cases) * drops > MAX_ROWS:
        checks.refuse("cases * drops", f"at most {MAX_ROWS:,}", len(cases) * drops)
    if site_plan is not None:
        plan = site_plan if isinstance(site_plan, SitePlan) else load_site_plan(site_plan)
        cases = [replace(case, site_plan=plan) for case in cases]
    for plan in {case.site_plan for case in cases if case.site_plan}:
        on_it = [case for case in cases if case.site_plan == plan]
        _refuse_axes(on_it, plan.decides, "with a site plan, which decides it")
    if networks is not None:
        _check_networks(networks, cases, drops)
    else:  # here, as a cached case draws no network
        _warn_of_links(cases)
    if not callable(networks):  # only a user's function knows the sizes of its networks
        _check_lists(cases, networks[:drops] if networks else ())
    if code_on_disk() != CODE_IN_USE:  # which workers would load, and the cache's name assumes
        cause = "the model's code changed after it was imported"
        effect = "this sweep runs in one process and without the cache"
        warnings.warn(f"{cause}, so {effect}. Restart Python or the kernel.", stacklevel=2)
        workers, folder, scheduler = 1, None, None

    # A user's function for networks may read any setting, and stays out of the cache.
    named = labelled(cases)
    work = [case if callable(networks) else case.essential() for case, _ in named]
    store = Cache(None if callable(networks) else folder)
    records = _records(list(dict.fromkeys(work)), drops, seed, networks, store, workers, scheduler)
    runs = pd.DataFrame(
        labels | {"drop": drop, "seed": seed} | record
        for case, (_, labels) in zip(work, named, strict=True)
        for drop, record in enumerate(records[case])
    )
    _warn_of_audits(runs)
    return runs


def _warn_of_links(cases: Sequence[Case]) -> None:
    sites = {(c.site_plan, *(getattr(c.scenario, n) for n in DEPLOYMENT)): c for c in cases}
    doubts = (doubts_about_links(case.scenario, case.site_plan) for case in sites.values())
    for doubt in dict.fromkeys(itertools.chain(*doubts)):
        warnings.warn(doubt, stacklevel=3)


def _check_networks(networks: Any, cases: Sequence[Case], drops: int) -> None:
    if any(case.site_plan for case in cases):
        raise ValueError("give either networks or a site_plan, as each decides the positions")
    if callable(networks):
        return
    if not (isinstance(networks, list | tuple) and all(isinstance(n, Network) for n in networks)):
        allowed = "a function of (scenario, seed), or a list of networks as from load_networks"
        checks.refuse("networks", allowed, type(networks))
    if drops > len(networks):
        checks.refuse("drops", f"at most {len(networks)}, the number of given networks", drops)
    _refuse_axes(cases, DEPLOYMENT, "over a list of networks, which fix it")


def _check_lists(cases: Sequence[Case], networks: Sequence[Network]) -> None:
    """Refuse a list of the wrong length for these networks, or with none, for the drawn ones."""
    listed = {(network.aps, network.users) for network in networks}
    for scenario, plan in {(case.scenario, case.site_plan) for case in cases}:
        drawn = (len(plan.aps), len(plan.users)) if plan else (scenario.aps, scenario.users)
        for size in listed or [drawn]:
            scenario.check_lists(*size)


def _refuse_axes(cases: Sequence[Case], names: Sequence[str], cause: str) -> None:
    for name in names:
        if len({getattr(case.scenario, name) for case in cases}) > 1:
            raise ValueError(f"{name} cannot be swept {cause}")


def _records(
    cases: list[Case],
    drops: int,
    seed: int,
    networks: NetworkMaker | Sequence[Network] | None,
    store: Cache,
    workers: int | None,
    scheduler: str | None,
) -> dict[Case, list[Record]]:
    """Each case's record on each network: from the cache, or else solved and then stored."""
    listed = None if callable(networks) else networks
    blocks = [range(start, min(start + BLOCK, drops)) for start in range(0, drops, BLOCK)]
    keys = [joblib.hash([listed[i] for i in one] if listed else (seed, one)) for one in blocks]
    found = [{case: store.read(case, key) for case in cases} for key in keys]
    tasks = []
    for block, known in zip(blocks, found, strict=True):
        if missing := [case for case in cases if not known[case]]:
            sources: Any = listed or dict.fromkeys(block, networks)
            tasks += [Task(missing, seed, drop, sources[drop]) for drop in block]

    if tasks:
        answers = answers_to(tasks, workers, scheduler)
        with closing(answers), _progress(drops, drops - len(tasks)) as bar:
            for task, records in zip(tasks, answers, strict=True):
                number = task.drop // BLOCK
                for case, record in zip(task.cases, records, strict=True):
                    found[number][case].append(record)
                    if task.drop == blocks[number][-1]:
                        store.write(case, keys[number], found[number][case])
                bar.update()
    return {case: [record for known in found for record in known[case]] for case in cases}


def _warn_of_audits(runs: pd.DataFrame) -> None:
    """Say once for each method if the table differs from what that method answered."""
    overruled = runs[runs["reason"].str.startswith(OVERRULED)]
    for method, rows in overruled.groupby("method", sort=False):
        first, answers = rows.iloc[0], (runs["method"] == method).sum()
        warnings.warn(
            f"the table differs from {len(rows)} of the {answers} answers of {method!r}. "
            f"On network {first['drop']}: {first['reason']} A sweep keeps only a method's powers, "
            "filters and rectifier, and rates them on the network and scenario that the method was "
            "given. Put other pilots or gains in sweep(networks=...), other settings in grid, and "
            "another rectifier in evaluate(rectifier=...). The column 'reason' has each case",
            stacklevel=3,
        )


def _progress(total: int, done: int) -> Any:
    """A widget in JupyterLab and text elsewhere. CELLFREE_PROGRESS can say `text` or `off`."""
    mode = os.getenv("CELLFREE_PROGRESS")
    return import_module("tqdm" if mode in ("text", "off") else "tqdm.auto").tqdm(
        total=total,
        initial=done,
        unit=" networks",
        mininterval=1,
        smoothing=0,
        disable=mode == "off",
    )
