"""Sweeps on a real Dask scheduler and workers, on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import wait_until

from cellfree_energy import Scenario, evaluate
from cellfree_energy.sweep import SweepError, grid, sweep, workers

pytestmark = pytest.mark.slow
CASES = grid(Scenario(), ["published", "search"], rsi_db=[-90, -60])
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask(tmp_path):
    """Start `dask` commands, and stop them all after the test."""
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOCAL]
        processes.append(subprocess.Popen(command, cwd=tmp_path))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_cluster_gives_identical_results_when_a_worker_dies(dask, tmp_path, monkeypatch):
    file = tmp_path / "scheduler.json"
    dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    with monkeypatch.context() as patch, pytest.raises(SweepError, match="has no workers"):
        patch.setattr(workers, "WAIT_S", 3)
        sweep(CASES, 1, scheduler=address, cache=False)

    doomed = dask("worker", address, "--nthreads", 1, "--no-nanny")
    with Client(address, set_as_default=False) as client, ThreadPoolExecutor() as pool:
        running = pool.submit(sweep, CASES, 80, scheduler=address, cache=tmp_path / "cache")
        wait_until(lambda: list(tmp_path.rglob("output.pkl")))
        assert any(client.processing().values())
        doomed.kill()
        dask("worker", address, "--nthreads", 2, "--no-nanny")
        table = running.result(timeout=120)
    pd.testing.assert_frame_equal(table, sweep(CASES, 80, cache=False), check_exact=True)

    def mine(network, scenario):
        return evaluate(network, scenario, np.full((64, 4), watts))

    for watts in 1e-3, 2e-3:
        runs = sweep(grid(Scenario(rate=1), mine), 2, scheduler=address)
        np.testing.assert_allclose(runs["ap_power_w"], 256 * watts)

    perpetual = replace(Scenario(), efficiency=1, user_self_gain_db=0)
    with pytest.raises(SweepError, match=r"seed=\(4, 0\)"):
        sweep(grid(perpetual), 1, 4, scheduler=address)


def test_missing_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(workers, "WAIT_S", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        with pytest.raises(SweepError, match=f"no Dask scheduler answers at '{address}'"):
            sweep(CASES, 1, scheduler=address, cache=False)


def test_a_restart_of_the_cluster_is_explained(dask, tmp_path):
    file = tmp_path / "scheduler.json"
    scheduler = dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_until(lambda: file.exists() and file.read_text().endswith("}"))
    address = json.loads(file.read_text())["address"]
    dask("worker", address, "--nthreads", 1, "--no-nanny")
    with ThreadPoolExecutor() as pool:
        running = pool.submit(sweep, CASES, 500, scheduler=address, cache=tmp_path / "cache")
        wait_until(lambda: list(tmp_path.rglob("output.pkl")))
        scheduler.terminate()
        with pytest.raises(SweepError, match="rerun resumes"):
            running.result(timeout=120)


def test_an_adaptive_cluster_gets_tasks_before_it_has_workers():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=0, **options) as cluster:
        cluster.adapt(minimum=0, maximum=1)
        assert len(sweep(CASES, 2, scheduler=cluster.scheduler_address, cache=False)) == 8
