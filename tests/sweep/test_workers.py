"""What differs between machines: schedulers, and where libraries lie."""

import os
import sysconfig

import joblib
import pytest

from cellfree_energy.sweep import own_code
from cellfree_energy.sweep.workers import usable_cores


@pytest.mark.parametrize(("granted", "cores"), [("4", 4), ("500", 128), ("", 128), ("0", 128)])
def test_slurm_limits_the_default_workers(monkeypatch, granted, cores):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 128)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    assert usable_cores() == cores


def test_a_linked_standard_library_is_not_the_users_code(tmp_path, monkeypatch):
    (tmp_path / "opt").symlink_to(os.path.dirname(os.__file__))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path / "opt"))
    is_library = own_code._is_library.__wrapped__
    assert is_library(os.__file__) and is_library(str(tmp_path / "opt/os.py"))
    assert not is_library(__file__)
