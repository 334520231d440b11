"""Where a sweep runs, and what that means for a user's functions."""

import os
import subprocess
import sys
import warnings

import joblib
import numpy as np
import pytest

from cellfree_energy import Scenario, draw_network, evaluate, solve
from cellfree_energy.sweep import grid, sweep
from cellfree_energy.sweep.workers import usable_cores

SMALL = Scenario(aps=6, users=2, area_m=30, rate=0.5)


def random_powers(network, scenario, rng):
    return evaluate(network, scenario, np.full((6, 2), rng.uniform(0, 0.01)))


def test_a_users_function_stays_in_this_process_by_default():
    rng, processes = np.random.default_rng(0), []

    def method(network, scenario):
        processes.append(os.getpid())
        warnings.warn("mine", FutureWarning, stacklevel=1)
        return random_powers(network, scenario, rng)

    with warnings.catch_warnings(record=True, action="always") as said:
        runs = sweep(grid(SMALL, method), 4)
    assert processes == [os.getpid()] * 4 and runs["ap_power_w"].nunique() == 4
    assert [one.category for one in said] == [FutureWarning] * 4


def test_workers_that_are_asked_for_are_fresh_and_give_the_same_table(tmp_path, monkeypatch):
    def method(network, scenario, rng):
        import my_level

        assert os.getpid() != here
        drawn = random_powers(network, scenario, rng)
        return evaluate(network, scenario, my_level.LEVEL * drawn.ap_power_w)

    here = os.getpid()
    monkeypatch.syspath_prepend(tmp_path)
    expected = sweep(grid(SMALL, random_powers), 4)["ap_power_w"]
    for level in 1, 0.5:
        (tmp_path / "my_level.py").write_text(f"LEVEL = {level}")
        assert sweep(grid(SMALL, method), 4, workers=2)["ap_power_w"].equals(level * expected)
    assert solve(draw_network(SMALL, (0, 3)), SMALL, random_powers).ap_mean_w == expected[3]


@pytest.mark.parametrize("rng", [np.random.default_rng(0), None])
def test_networks_that_do_not_follow_from_their_seed_are_refused(rng):
    def my_networks(scenario, seed):
        return draw_network(scenario, int(np.random.default_rng(rng).integers(10**12)))

    with pytest.raises(ValueError, match=r"two different networks.*default_rng\(seed\)"):
        sweep(grid(SMALL), 2, networks=my_networks)


@pytest.mark.slow
def test_a_users_signal_py_does_not_stop_the_workers(tmp_path):
    (tmp_path / "signal.py").write_text("SNR = 3")
    code = "from cellfree_energy import Scenario; from cellfree_energy.sweep import grid, sweep\n"
    code += "print(len(sweep(grid(Scenario()), 2, workers=2, cache=False)))"
    done = subprocess.run([sys.executable, "-P", "-c", code], cwd=tmp_path, capture_output=True)
    assert (done.stdout.strip(), done.stderr) == (b"2", b"")


@pytest.mark.parametrize(("granted", "cores"), [("4", 4), ("500", 128), ("", 128), ("0", 128)])
def test_slurm_limits_the_default_workers(monkeypatch, granted, cores):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 128)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert usable_cores() == cores
