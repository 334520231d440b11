"""No run loses or mixes a user's files, and none ends without a word."""

import errno
import os
import shutil
from pathlib import Path
from unittest.mock import Mock

import pytest
from helpers import ROOT

from cellfree_energy import Scenario, draw_network, load_network, plots, save_network
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.runner import make_figures
from cellfree_energy.cli import main
from cellfree_energy.files.paths import write_atomically

PLAN = ROOT / "examples/site_plan.csv"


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


def test_figures_never_replace_the_notebooks():
    with pytest.raises(ValueError, match=r"notebooks .* would be overwritten"):
        make_figures(["outage"], ROOT, drops=1)


def test_a_tilde_is_the_home_folder(home):
    Experiment("x", 1, 0, "~/mine").save(plots.panels("x")[0], None)
    assert [path.name for path in home.iterdir()] == ["mine"]


@pytest.mark.parametrize("step", [(Path, "write_bytes"), (os, "replace")])
def test_a_failed_write_leaves_the_old_file_whole(home, monkeypatch, step):
    write_atomically("a", b"old")
    monkeypatch.setattr(*step, Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")))
    with pytest.raises(OSError, match=r"No space left.*'a'"):
        write_atomically("a", b"new")
    assert [path.read_bytes() for path in home.iterdir()] == [b"old"]


def test_a_read_only_folder_is_named_before_computing(home, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # permissions would not stop root
    with pytest.raises(ValueError, match=f"{home} is read-only"):
        make_figures(["outage"], Path("new"))


def test_saving_keeps_links_and_permissions(home):
    (home / "real.json").touch(0o640)
    (home / "link.json").symlink_to("real.json")
    save_network(network := draw_network(Scenario(aps=2)), "link.json")
    assert (home / "link.json").is_symlink() and load_network("real.json") == network
    assert (home / "real.json").stat().st_mode & 0o777 == 0o640
