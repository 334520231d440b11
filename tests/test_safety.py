"""No run loses or mixes a user's files, and none ends without a word."""

import errno
import os
import pty
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import highspy
import pytest
from helpers import ROOT, wait_until

from cellfree_energy import Scenario, draw_network, load_network, plots, save_network
from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.commands.runner import make_figures
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.outputs import outputs
from cellfree_energy.cli import main
from cellfree_energy.files.atomic import write_together
from cellfree_energy.optimize.solvers import highs

PLAN = ROOT / "examples/site_plan.csv"
COMMAND = [sys.executable, "-m", "cellfree_energy"]


def hear_ctrl_c():
    """A script's background job ignores SIGINT, and a child would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("link", [shutil.copy, os.link, os.symlink], ids=lambda f: f.__name__)
def test_no_writer_replaces_an_input(home, link, capsys):
    shutil.copy(PLAN, "mine.csv")
    for name in "site_plan_result.csv", "outage.csv":
        link("mine.csv", name)

    def plan(name):
        return f"~/{name}" if link is shutil.copy else "mine.csv"

    for arguments in (
        ["solve", plan("outage.csv"), "--out=~/new/../outage.csv"],
        ["figures", "--site-plan", plan("outage.csv"), "--out", "."],
    ):
        with pytest.raises(SystemExit):
            main(arguments)
        assert "would be overwritten" in capsys.readouterr().err
    with pytest.raises(ValueError, match="would be overwritten"):
        Experiment("site_plan", 1, 0, ".", site_plan=plan("site_plan_result.csv")).path(
            "_result.csv"
        )
    assert {path.read_bytes() for path in home.iterdir()} == {PLAN.read_bytes()}


def test_the_list_of_outputs_is_complete():
    known = {path for name in FIGURES + STUDIES for path in outputs(name, ROOT / "figures")}
    assert set((ROOT / "figures").glob("*.*")) <= known


def test_figures_never_replace_the_notebooks():
    with pytest.raises(ValueError, match=r"notebooks .* would be overwritten"):
        make_figures(["outage"], ROOT, drops=1)


def test_a_tilde_is_the_home_folder(home):
    Experiment("x", 1, 0, "~/mine").save(plots.panels("x")[0], None)
    assert [path.name for path in home.iterdir()] == ["mine"]


def test_a_full_disk_leaves_all_old_files(home, monkeypatch):
    def sync(_descriptor):
        if len(list(home.glob(".*.tmp"))) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    write_together({home / "a": b"old", home / "b": b"old"})
    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match=r"No space left.*/b"):
        write_together({home / "a": b"new", home / "b": b"new"})
    assert [path.read_bytes() for path in home.iterdir()] == [b"old", b"old"]


def test_a_read_only_folder_is_named_before_computing(home, monkeypatch):
    tries = []

    def refuse(path, *_):  # permissions would not stop root
        tries.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(ValueError, match=f"folder {home}: Permission denied"):
        make_figures(["outage"], Path("new"))
    assert len(tries) == 1


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_is_open_elsewhere_leaves_the_old_set_whole(home, monkeypatch, hard_links):
    def refusing(function, position):
        def call(*arguments, **options):
            if Path(arguments[position]).name == "outage.csv":
                raise PermissionError(errno.EACCES, "Permission denied")
            return function(*arguments, **options)

        return call

    write_together({home / "a": b"old", home / "outage.csv": b"old"})
    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    if not hard_links:
        monkeypatch.setattr(os, "link", Mock(side_effect=OSError))
    with pytest.raises(PermissionError, match=r"denied: '[^']*outage.csv'$"):
        write_together({home / name: b"new" for name in ("a", "added", "outage.csv")})
    assert [path.read_bytes() for path in home.iterdir()] == [b"old", b"old"]
    monkeypatch.setattr(Path, "open", refusing(Path.open, 0))
    with pytest.raises(ValueError, match=r"outage.csv cannot be replaced.*close any program"):
        make_figures(["outage"], home)


def test_saving_keeps_links_and_permissions(home):
    (home / "real.json").touch(0o640)
    (home / "link.json").symlink_to("real.json")
    save_network(network := draw_network(Scenario(aps=2)), "link.json")
    assert (home / "link.json").is_symlink() and load_network("real.json") == network
    assert (home / "real.json").stat().st_mode & 0o777 == 0o640


def test_running_out_of_memory_is_one_line_and_no_retry(monkeypatch, capsys):
    runs = []

    class Starved(highspy.Highs):
        def getModelStatus(self):
            runs.append(1)
            return highspy.HighsModelStatus.kMemoryLimit

    monkeypatch.setattr(highs._INSTANCE, "highs", Starved())
    with pytest.raises(SystemExit) as stop:
        main(["solve"])
    (line,) = capsys.readouterr().err.splitlines()
    assert (stop.value.code, len(runs)) == (1, 1) and "out of memory" in line


def test_a_long_solve_shows_progress_and_stops_on_ctrl_c():
    ours, theirs = pty.openpty()
    flags = ["solve", "--aps", "1500", "--users", "60", "--pilot-length", "30", "--rsi-db", "-50"]
    env = os.environ | {"CELLFREE_PROGRESS": "text"}
    with subprocess.Popen(
        [*COMMAND, *flags], stderr=theirs, env=env, preexec_fn=hear_ctrl_c
    ) as process:
        try:
            assert select.select([ours], [], [], 120)[0] and b"Solving for" in os.read(ours, 999)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()


def test_ctrl_c_in_figures_says_that_a_rerun_resumes(tmp_path):
    env = os.environ | {"CELLFREE_CACHE": str(tmp_path / "cache")}
    command = [*COMMAND, "figures", "--out", tmp_path / "out"]
    with subprocess.Popen(
        command,
        env=env,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=hear_ctrl_c,
    ) as process:
        wait_until(lambda: list(tmp_path.rglob("*.json.gz")))
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "rerun resumes" in said and "Traceback" not in said
    assert not (tmp_path / "out").exists()
