"""The notebooks as users run them. nbval compares their stored output separately."""

import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import pandas as pd
import pytest
import yaml
from helpers import DATA, ROOT, wait_until
from nbclient import NotebookClient
from papermill import inspect_notebook
from PIL import Image

from cellfree_energy import Scenario
from cellfree_energy.bundle import FIGURES, STUDIES
from cellfree_energy.bundle.commands.runner import make_figures
from cellfree_energy.bundle.commands.verify import differences, verify
from cellfree_energy.bundle.experiment import Experiment
from cellfree_energy.bundle.parameters import SETTINGS, reject_unknown_parameters
from cellfree_energy.cli import main
from cellfree_energy.sweep import grid

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def for_papermill(name):
    """papermill's own command and inspector take a path for a format string."""
    return str(ROOT / f"notebooks/{name}.ipynb").replace("{", "{{").replace("}", "}}")


def papermill(tmp_path, name, *arguments, **env):
    command = [sys.executable, "-m", "papermill", for_papermill(name)]
    return subprocess.run(
        [*command, tmp_path / "out.ipynb", *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"} | env,
    )


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_committed_executed_and_clean(path):
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert code[0].metadata["tags"] == ["parameters"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not [out for cell in code for out in cell.outputs if out.get("name") == "stderr"]
    assert f"({path.name})" in (ROOT / "notebooks/index.ipynb").read_text() or path.stem == "index"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dorps", 3], "unknown parameter 'dorps'. Did you mean 'drops'?"),
        (["efficiency", "nan"], "efficiency must be a number in [0, 1]"),
    ],
)
def test_papermill_fails_on_a_bad_parameter(tmp_path, arguments, message):
    done = papermill(tmp_path, "outage", "-p", *arguments)
    assert done.returncode != 0
    assert message in done.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drops": 0}, "drops must be a whole number from 1"),
        ({"drops": "5"}, "drops must be .* the string"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"output_dir": 5}, "output_dir must be the path of a folder"),
        ({"output_dir": ROOT / "README.md" / "x"}, "README.md is a file"),
    ],
)
def test_bad_run_parameters_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        Experiment("x", **{"drops": 1, "seed": 0, "output_dir": None} | changes)


def test_lists_arrive_as_text():
    scenario = Experiment("x", 1e1, 0, None).scenario(users=2, rate="[1, 2]")
    assert scenario.rate == (1, 2)
    assert [case.scenario.rsi_db for case in grid(scenario, rsi_db="[-90,-1e2,-90]")] == [-90, -100]
    for bad in ("[1,", "[nan]", "[]", "['1']", "1e-3x"):
        with pytest.raises(ValueError, match="efficiency must be"):
            grid(scenario, efficiency=bad)


@pytest.mark.parametrize("name", ["convergence", "battery_vs_rsi", "se_vs_rsi"])
def test_total_outage_is_a_gap(tmp_path, name):
    listed = ["-p", "rsi_db", "[-90,-80]"] if name != "convergence" else []
    done = papermill(
        tmp_path, name, "-p", "rate", 20, "-p", "drops", 2, "-p", "output_dir", tmp_path, *listed
    )
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / f"{name}.csv")
    assert len(table) > 1
    assert table["mean"].isna().all()
    assert (table["drops"] == 0).all()


def test_verify_passes_then_catches_an_altered_csv(tmp_path, monkeypatch):
    # A registered kernel of the same name must not be the one that runs.
    kernel = tmp_path / "jupyter/kernels/python3"
    kernel.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "wrong", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("CELLFREE_CACHE", str(tmp_path / "cache"))

    make_figures(["convergence"], tmp_path, drops=3)
    assert (tmp_path / "convergence.pdf").read_bytes().startswith(b"%PDF")
    provenance = json.loads((tmp_path / "convergence.provenance.json").read_text())
    assert (provenance["drops"], provenance["parameters"]["rsi_db"]) == (3, -90)

    # A cache of well-formed but wrong entries: verify must not read it.
    entries = list(tmp_path.rglob("*.json.gz"))
    wrong = entries[0].read_bytes()
    for entry in entries:
        entry.write_bytes(wrong)
    assert verify(["convergence"], tmp_path) == []
    older = {name: one for name, one in provenance.items() if name != "code"} | {
        "versions": {"numpy": "1.0"}
    }
    (tmp_path / "convergence.provenance.json").write_text(json.dumps(older))
    assert verify(["convergence"], tmp_path) == []  # only numbers can fail it
    (tmp_path / "convergence.provenance.json").write_text(json.dumps(provenance))

    table = pd.read_csv(tmp_path / "convergence.csv")
    table.loc[1, "mean"] *= 1.01
    table.to_csv(tmp_path / "convergence.csv", index=False)
    (found,) = verify(["convergence"], tmp_path)
    assert found.startswith("convergence.csv line 3, mean") and "Since" not in found

    provenance |= {"code": "0123", "versions": provenance["versions"] | {"numpy": "1.0"}}
    (tmp_path / "convergence.provenance.json").write_text(json.dumps(provenance))
    (found,) = verify(["convergence"], tmp_path)
    assert "source was 0123 and is now" in found and "numpy was 1.0 and is now" in found


def test_killed_or_failed_run_leaves_the_previous_figures(tmp_path):
    out, cache = tmp_path / "figures", tmp_path / "cache"
    out.mkdir()
    (out / "convergence.csv").write_text("previous")
    command = [sys.executable, "-m", "cellfree_energy", "figures", "--out", out]
    env = os.environ | {"CELLFREE_CACHE": str(cache)}
    process = subprocess.Popen(command, env=env, start_new_session=True)
    try:
        wait_until(lambda: list(cache.rglob("*.json.gz")))
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    with pytest.raises(FileNotFoundError):
        make_figures(["convergence", "absent"], out, drops=1)
    assert {path.name: path.read_text() for path in out.iterdir()} == {
        "convergence.csv": "previous"
    }


@pytest.mark.parametrize(
    "alter",
    [
        lambda table: table.iloc[1:],
        lambda table: table.assign(drops=table["drops"] + 1),
        lambda table: table.assign(ci_low=float("nan")),
        lambda table: table.assign(mean="text"),
        lambda table: table.drop(columns="scheme"),
    ],
)
def test_any_change_to_a_csv_is_a_difference(tmp_path, alter):
    original = ROOT / "figures/outage.csv"
    alter(pd.read_csv(original)).to_csv(tmp_path / "outage.csv", index=False)
    assert differences(tmp_path / "outage.csv", original)
    assert not differences(original, original)


@pytest.mark.parametrize("name", [*FIGURES, *STUDIES, "site_plan"])
def test_every_setting_is_a_parameter(name):
    declared = inspect_notebook(for_papermill(name))
    assert {*SETTINGS, "save_runs", "save_panels"} <= set(declared)


def test_own_settings_are_used_and_labelled_and_pass_no_verdict(tmp_path):
    flags = "--noise-dbm -80 --no-user-to-user --rate [1,2] --drops 2 --save-runs --save-panels"
    main(["figures", "outage", "--out", str(tmp_path), *flags.split()])
    provenance = json.loads((tmp_path / "outage.provenance.json").read_text())
    assert provenance["changes"] == {"noise_dbm": -80, "user_to_user": False, "rate": [1, 2]}
    assert provenance["parameters"]["noise_dbm"] == -80
    runs, table = (pd.read_csv(tmp_path / f"outage{part}.csv") for part in ("_runs", ""))
    runs = runs.query("sweep == 0")
    assert len(runs) == 2 * len(table) and runs["outage"].mean() == table["mean"].mean()
    assert Image.open(tmp_path / "outage_b.png").width == 3.5 * 300

    exported = tmp_path / "notebooks/outage.ipynb"
    assert "No verdict on the paper" in exported.read_text()
    assert "seen**" not in exported.read_text()
    before = sorted(tmp_path.rglob("*"))
    NotebookClient(nbformat.read(exported, 4)).execute(cwd=exported.parent)
    assert sorted(tmp_path.rglob("*")) == before


def test_own_settings_never_replace_the_committed_figures(tmp_path):
    main(["copy", str(tmp_path)])
    out = ["-p", "output_dir", tmp_path / "figures"]
    done = papermill(tmp_path, "outage", "-p", "self_recycling", "false", *out)
    assert "holds the committed figures" in done.stderr
    command = ["make", "--dry-run", "figures", "SETTINGS=--aps 8"]
    assert '--out "build/own-settings"' in subprocess.check_output(command, cwd=ROOT, text=True)


def test_yaml_exponents_injected_paths_and_a_users_matplotlib_settings(tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nsavefig.bbox: tight\n")
    (tmp_path / "p.yaml").write_text("drops: 1\nrate: [1]\npilot_power_w: 1e-3\n")
    flags = "-f", tmp_path / "p.yaml", "--inject-paths", "-p", "output_dir", tmp_path
    done = papermill(tmp_path, "outage", *flags, MPLBACKEND="Agg", MATPLOTLIBRC=str(tmp_path))
    assert done.returncode == 0, done.stderr
    assert "image/png" in (tmp_path / "out.ipynb").read_text()
    assert Image.open(tmp_path / "outage.png").width == 7 * 300
    axis = yaml.safe_load((DATA / "inputs/exponent.yaml").read_text())["pilot_power_w"]
    assert grid(Scenario(), pilot_power_w=axis)[0].scenario.pilot_power_w == 1e-5


@pytest.mark.parametrize("between", [[], ["x = 1"], ["seed = 0\nrate = 1"]])
def test_a_parameter_added_by_hand_to_the_injected_cell(monkeypatch, between):
    def run(added):
        cells = ["seed = 0\nrate = 1", "# Parameters\nseed = 1\n", *between]
        shell = SimpleNamespace(user_ns={"In": [*cells, f"# Parameters\nseed = 1\n{added} = 2"]})
        monkeypatch.setattr("IPython.get_ipython", lambda: shell)
        reject_unknown_parameters()

    run("rate")
    with pytest.raises(ValueError, match="unknown parameter 'rat'"):
        run("rat")
