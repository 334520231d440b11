"""What differs between machines: schedulers, clusters, links, and files that are in use."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import joblib
import pytest

from cellfree_energy import fingerprint
from cellfree_energy.bundle.record import environment
from cellfree_energy.sweep import shipping
from cellfree_energy.sweep.workers import usable_cores

START_HIGHS = """
import highspy
def started_with(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.minimize(highs.addVariable(0, 1))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
"""
SOLVE = """
from cellfree_energy import Scenario, draw_network, solve
scenario = Scenario(rate=3.5)
result = solve(draw_network(scenario, (0, 5)), scenario, {})
assert not result.outage and result.lower_bound_w > 0
"""


@pytest.mark.parametrize("options", ["'search'", "'global', max_nodes=2", "solver='cvxpy'"])
def test_highs_takes_one_thread_unless_other_code_started_it(options):
    solve = SOLVE.format(options)
    theirs_first = f"{START_HIGHS}assert started_with(3){solve}"
    # HiGHS refuses any count but the one that it started with, which shows what that was.
    ours_first = f"{START_HIGHS}{solve}assert not started_with(3) and started_with(1)"
    for code in theirs_first, ours_first:
        subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("granted", "cores"), [("4", 4), ("500", 128), ("", 128), ("0", 128)])
def test_slurm_limits_the_default_workers(monkeypatch, granted, cores):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 128)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert usable_cores() == cores


def test_a_linked_standard_library_is_not_the_users_code(tmp_path, monkeypatch):
    (tmp_path / "opt").symlink_to(os.path.dirname(os.__file__))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path / "opt"))
    is_library = shipping._is_library.__wrapped__
    assert is_library(os.__file__) and is_library(str(tmp_path / "opt/os.py"))
    assert not is_library(__file__)


def test_the_codes_hash_ignores_line_endings_and_notices_an_edit(tmp_path, monkeypatch):
    before, package = environment()["code"], Path(fingerprint.__file__).parent
    shutil.copytree(package, tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(fingerprint, "__file__", str(tmp_path / "fingerprint.py"))
    for path in tmp_path.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert environment()["code"] == before
    (tmp_path / "plots/style.py").write_text("")
    assert environment()["code"] != before
