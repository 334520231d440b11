"""The notebooks as users run them. nbval compares their stored output separately."""

import json
import os
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
import yaml
from helpers import DATA, ROOT
from nbclient import NotebookClient
from PIL import Image

from cellfree_energy import Scenario
from cellfree_energy.cli import main
from cellfree_energy.sweep import grid

NOTEBOOKS = sorted((ROOT / "notebooks").glob("[!.]*/*.ipynb")) + sorted(
    (ROOT / "notebooks").glob("*.ipynb")
)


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
    assert max(len(cell.source.splitlines()) for cell in code[1:]) <= 45
    assert f"{path.name})" in (ROOT / "notebooks/index.ipynb").read_text() or path.stem == "index"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dorps", 3], "unknown parameter 'dorps'. Did you mean 'drops'?"),
        (["efficiency", "nan"], "efficiency must be a number in [0, 1]"),
    ],
)
@pytest.mark.slow
def test_papermill_fails_on_a_bad_parameter(tmp_path, arguments, message):
    done = papermill(tmp_path, "outage", "-p", *arguments)
    assert done.returncode != 0
    assert message in done.stderr


@pytest.mark.parametrize("name", ["convergence", "battery_vs_rsi", "se_vs_rsi"])
@pytest.mark.slow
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


@pytest.mark.slow
def test_own_settings_are_used_and_labelled(tmp_path):
    flags = "--noise-dbm -80 --no-user-to-user --rate [1,2] --drops 2 --save-runs --save-panels"
    main(["figures", "outage", "--out", str(tmp_path), *flags.split()])
    provenance = json.loads((tmp_path / "outage.provenance.json").read_text())
    assert provenance["departures"] == "noise_dbm = -80, rsi_db = -100, user_to_user = False"
    assert provenance["parameters"]["noise_dbm"] == -80
    runs, table = (pd.read_csv(tmp_path / f"outage{part}.csv") for part in ("_runs", ""))
    runs = runs.query("sweep == 0")
    assert len(runs) == 2 * len(table) and runs["outage"].mean() == table["mean"].mean()
    assert Image.open(tmp_path / "outage_b.png").width == 3.5 * 300

    exported = tmp_path / "notebooks/outage.ipynb"
    assert "user_to_user = False" in exported.read_text()
    before = sorted(tmp_path.rglob("*"))
    NotebookClient(nbformat.read(exported, 4)).execute(cwd=exported.parent)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.slow
def test_own_settings_never_replace_the_committed_figures(tmp_path):
    main(["copy", str(tmp_path)])
    out = ["-p", "output_dir", tmp_path / "figures"]
    done = papermill(tmp_path, "outage", "-p", "self_recycling", "false", *out)
    assert "holds the committed figures" in done.stderr
    command = ["make", "--dry-run", "figures", "SETTINGS=--aps 8"]
    assert '--out "results/own-settings"' in subprocess.check_output(command, cwd=ROOT, text=True)


@pytest.mark.slow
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
