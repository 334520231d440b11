import json
import os
import pty
import select
import signal
import subprocess
import sys

import highspy
import pytest
from helpers import ROOT, assert_links_work
from scipy.io import loadmat

from cellfree_energy import Scenario, __version__, draw_network, load_network, solve
from cellfree_energy.cli import main
from cellfree_energy.optimize.solvers import highs
from cellfree_energy.sweep import grid, sweep

PLAN = str(ROOT / "examples/site_plan.csv")


def test_solve_prints_the_librarys_result_and_saves_it(capsys, tmp_path):
    saves = ["--out", str(tmp_path / "r.json"), "--save-network", str(tmp_path / "n.mat")]
    main(["solve", PLAN, "--rate", "[1,2,1,2]", "--rsi-db", "-80", "--seed", "3", "--json", *saves])
    printed, network = json.loads(capsys.readouterr().out), load_network(PLAN, seed=3)
    expected = solve(network, Scenario(rate=[1, 2, 1, 2], rsi_db=-80))
    assert printed["ap_power_w"] == expected.ap_power_w.tolist()
    assert printed == json.loads((tmp_path / "r.json").read_text())
    assert load_network(tmp_path / "n.mat") == network


def test_solve_without_a_file_and_in_an_outage(capsys):
    main(["solve", "--aps", "40", "--method", "published", "--rate", "1"])
    scenario = Scenario(aps=40, rate=1)
    assert capsys.readouterr().out == f"{solve(draw_network(scenario), scenario, 'published')}\n"
    main(["solve", "--rate", "9"])
    assert "infeasible, an outage. No user powers" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.json"], "absent.json: No such file"),
        (["solve", "--rate", "2,5"], "rate must be a number"),
        (["solve", "--rsi-db", "nan"], "rsi_db must be a number"),
        (["solve", "--aps", "1000000"], "aps must be a whole number from 1 to 4096"),
        (["solve", "--method", "best"], "method must be 'search' or 'published'"),
        (["solve", PLAN, "--pilot-length", "1"], "raise pilot_length to at least 2"),
        (["solve", "mine.csv", "--out", "mine.csv"], "would be overwritten"),
        (["solve", "--out", "r.xlsx"], "must end in .json or .csv or .mat"),
        (["figures", "--out", "x", "--drops", "0"], "drops must be"),
        (["figures", "--out", "x", "fig5"], "NAME must be 'convergence' or"),
        (["figures", "--out", "x", "--efficiency", "[0.5, 2]"], "efficiency must be"),
        (
            ["figures", "--out", str(ROOT / "figures"), "--drops", "2"],
            "holds the committed figures",
        ),
        (["figures", "--out", PLAN], "is a file"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(
    arguments, message, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    (line,) = capsys.readouterr().err.splitlines()
    assert (stop.value.code, list(tmp_path.iterdir())) == (2, [])
    assert message in line


@pytest.mark.parametrize(("flag", "answer"), [("--help", "figures"), ("--version", __version__)])
def test_help_and_version_load_no_numerics(flag, answer):
    command = [sys.executable, "-X", "importtime", "-m", "cellfree_energy", flag]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert answer in done.stdout
    assert "cellfree_energy.cli" in done.stderr
    assert "numpy" not in done.stderr


def test_copy_has_working_links_and_keeps_edits(tmp_path, capsys):
    main(["copy", str(tmp_path)])
    assert_links_work(tmp_path)
    (tmp_path / "notebooks/outage.ipynb").write_text("mine")
    (tmp_path / "README.md").unlink()
    main(["copy", str(tmp_path)])
    assert (tmp_path / "notebooks/outage.ipynb").read_text() == "mine"
    assert (tmp_path / "README.md").exists()
    assert capsys.readouterr().out.count("Kept your version") == 1


def test_a_saved_result_names_its_network_settings_and_version(tmp_path):
    for ending in "json", "mat":
        main(["solve", "--seed", "0,17", "--rate", "3.5", "--out", str(tmp_path / f"r.{ending}")])
    (row,) = sweep(grid(Scenario(rate=3.5)), 18, workers=1).query("drop == 17").itertuples()
    as_json = json.loads((tmp_path / "r.json").read_text())
    for saved in as_json, loadmat(tmp_path / "r.mat", simplify_cells=True):
        assert sum(saved["user_power_w"]) == pytest.approx(row.user_power_w, rel=1e-9)
        assert (saved["version"], saved["settings"]["rate"]) == (__version__, 3.5)
        assert list(saved["settings"]["seed"]) == [0, 17]


COMMAND = [sys.executable, "-m", "cellfree_energy"]


def hear_ctrl_c():
    """A script's background job ignores SIGINT, and a child would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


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


@pytest.mark.slow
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
