"""A sweep of a user's functions gives the same numbers and warnings with any number of workers."""

import os
import random
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from cellfree_energy import Scenario, draw_network, evaluate, solve
from cellfree_energy.sweep import grid, sweep

SMALL = Scenario(aps=6, users=2, area_m=30, rate=0.5)
both_counts = pytest.mark.parametrize("workers", [1, 2])


def at(watts, network, scenario):
    return evaluate(network, scenario, np.full((network.aps, network.users), watts))


def random_powers(network, scenario, rng):
    return at(rng.uniform(0, 0.01), network, scenario)


@both_counts
def test_a_generator_outside_the_function_for_networks(workers):
    rng = np.random.default_rng(0)

    def my_networks(scenario, seed):
        return draw_network(scenario, int(rng.integers(10**6)))

    with pytest.warns(UserWarning, match=r"shares between networks.*default_rng\(seed\)") as said:
        sweep(grid(SMALL), 3, workers=workers, networks=my_networks)
    assert len(said) == 1


@pytest.mark.parametrize(
    ("rng", "workers"),
    [
        (np.random, 1),
        (np.random, 2),
        (random, 2),
        (np.random.RandomState(0), 1),
        (random.Random(), 1),
    ],
)
def test_a_shared_generator_in_a_method(rng, workers):
    with pytest.warns(UserWarning, match=r"my_method\(network, scenario, rng\)"):
        sweep(grid(SMALL, partial(random_powers, rng=rng)), 2, workers=workers)


@pytest.mark.filterwarnings("error")
def test_a_methods_own_generator_differs_by_network_and_not_by_workers():
    unused = np.random.default_rng(0)

    def through_cvxpy(network, scenario, rng=unused):
        assert isinstance(rng, np.random.Generator)
        return solve(network, scenario, solver="cvxpy")

    one, two = (sweep(grid(SMALL, [random_powers, through_cvxpy]), 4, workers=n) for n in (1, 2))
    assert one.equals(two) and one["ap_power_w"][:4].nunique() == 4
    again = solve(draw_network(SMALL, (0, 3)), SMALL, random_powers)
    assert again.ap_power_w.sum() == one["ap_power_w"][3]


@both_counts
def test_the_folder_the_path_and_the_environment_are_todays(workers, tmp_path, monkeypatch):
    def method(network, scenario):
        import my_level

        levels = Path("level.txt").read_text(), my_level.LEVEL, os.environ["MY_LEVEL"]
        return at(1e-4 * sum(map(float, levels)), network, scenario)

    for level in "1", "2":
        (folder := tmp_path / level / "code").mkdir(parents=True)
        (folder / "my_level.py").write_text(f"LEVEL = {level}")
        (folder.parent / "level.txt").write_text(level)
        monkeypatch.chdir(folder.parent)
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("MY_LEVEL", level)
        sys.modules.pop("my_level", None)
        runs = sweep(grid(SMALL, method), 3, workers=workers)
        np.testing.assert_allclose(runs["ap_power_w"], 12 * 3e-4 * int(level))


@both_counts
def test_each_distinct_warning_reaches_the_callers_filters_once(workers):
    def method(network, scenario):
        warnings.warn(f"rate {scenario.rate}", FutureWarning, stacklevel=1)
        return at(0, network, scenario)

    cases = grid(SMALL, method, rate=[0.1, 0.2], carrier_ghz=28)
    with warnings.catch_warnings(record=True, action="always") as said:
        warnings.filterwarnings("ignore", "rate 0.2", module=__name__)
        sweep(cases, 4, workers=workers)
    assert [one.category for one in said] == [UserWarning, FutureWarning]
    with pytest.raises(FutureWarning), warnings.catch_warnings(action="error"):
        sweep(grid(SMALL, method), 2, workers=workers)


def test_a_users_signal_py_does_not_stop_the_workers(tmp_path):
    (tmp_path / "signal.py").write_text("SNR = 3")
    code = "from cellfree_energy import Scenario; from cellfree_energy.sweep import grid, sweep\n"
    code += "print(len(sweep(grid(Scenario()), 2, workers=2, cache=False)))"
    done = subprocess.run([sys.executable, "-P", "-c", code], cwd=tmp_path, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"2", b"")


def test_sweeps_in_threads_leave_the_warnings_alone():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))
    steps = {0.1: (first_in, second_in), 0.2: (second_in, first_out)}

    def method(network, scenario):
        mine, other = steps[scenario.rate]
        mine.set()
        assert other.wait(60)
        return at(0, network, scenario)

    with (
        warnings.catch_warnings(record=True, action="always") as said,
        ThreadPoolExecutor() as pool,
    ):
        first = pool.submit(sweep, grid(SMALL, method, rate=0.1), 1)
        first_in.wait(60)
        second = pool.submit(sweep, grid(SMALL, method, rate=0.2), 1)
        first.result()
        first_out.set()
        second.result()
        warnings.warn("still heard", stacklevel=1)
    assert [str(one.message) for one in said] == ["still heard"]
