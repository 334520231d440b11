"""The commands that run notebooks, with real kernels."""

import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from helpers import ROOT, wait_until

from cellfree_energy.bundle.runner import make_figures

pytestmark = pytest.mark.slow


def test_a_failure_replaces_nothing(tmp_path):
    (tmp_path / "convergence.csv").write_text("old")
    with pytest.raises(RuntimeError, match=r"outage.ipynb failed: .*efficiency must be"):
        make_figures(["convergence", "outage"], tmp_path, drops=1, efficiency=[0.3, 0.5])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_process_and_no_file(tmp_path, stop):
    command = sys.executable, "-m", "cellfree_energy", "figures", "se_vs_rsi"
    with subprocess.Popen(
        [*command, "--out", tmp_path / "out"],
        env=os.environ | {"CELLFREE_CACHE": str(tmp_path / "cache")},
        stderr=subprocess.PIPE,
        text=True,
        # A script's background job ignores SIGINT, and a child would inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until(lambda: list(tmp_path.rglob("output.pkl")))
        started = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "rerun resumes" in said and "Traceback" not in said
    assert started and not (tmp_path / "out").exists()
    wait_until(lambda: not any(map(is_alive, started)), seconds=10)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_only_a_full_run_replaces_the_committed_figures_and_says_if_they_agree(tmp_path):
    def make(*arguments):
        # The checkout's own Python stands in for the one that make would set up.
        command = ["make", *arguments, f"PY={sys.executable}", "STAMP=ready", "ONLY=convergence"]
        env = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "PYTHONPATH"))}
        return subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)

    ignored = shutil.ignore_patterns(".[!c]*", ".cache", "build", "results", "tests", "__pycache__")
    shutil.copytree(ROOT, tmp_path, ignore=ignored, dirs_exist_ok=True)
    (tmp_path / "ready-core").touch()
    table = tmp_path / "figures/convergence_iterations.csv"
    committed = table.read_text()
    table.write_text(spoiled := committed.replace("recycling", "spoiled", 1))
    assert "holds the committed" in make("figures", "OUT=figures", "DROPS=2").stderr
    assert make("figures", "DROPS=1", "SETTINGS=--aps 8").returncode == 0
    assert table.read_text() == spoiled
    assert "DIFFER" in make("figures").stdout and "spoiled" not in table.read_text()
    assert "numbers agree" in make("figures").stdout

    (mine := tmp_path / "build/mine").mkdir(parents=True)
    assert make("clean").returncode == 0
    assert mine.exists() and (tmp_path / "results/own-settings/convergence.csv").exists()
