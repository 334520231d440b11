"""The package installed outside the checkout. The git URL installs what is committed."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT, assert_links_work

from cellfree_energy import __version__
from cellfree_energy.bundle import FIGURES
from cellfree_energy.bundle.record import environment

pytestmark = pytest.mark.install


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_package_solves_and_draws(tmp_path, source):
    def run(*command):
        env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return subprocess.check_output(list(map(str, command)), cwd=tmp_path, env=env, text=True)

    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--quiet", "--constraint", ROOT / "requirements.lock", package)
    (installed,) = tmp_path.glob("env/lib/*/site-packages/cellfree_energy")
    assert (installed / "py.typed").exists()

    program = tmp_path / "env/bin/cellfree-energy"
    assert __version__ in run(program, "--version")
    if source == "wheel":
        code = "from cellfree_energy.bundle.record import *; print(environment()['code'])"
        assert run("env/bin/python", "-c", code).strip() == environment()["code"]
    assert json.loads(run(program, "solve", "--json"))["status"] == "optimal"
    assert "jupyterlab" in run(program, "copy", "my copy")
    assert_links_work(tmp_path / "my copy")
    assert "optimal" in run(program, "solve", "my copy/examples/network.mat", "--rate", 1)
    run(program, "figures", "--out", "my figures", "--drops", 5)
    for name in FIGURES:
        for ending in "pdf", "png", "csv", "provenance.json":
            assert (tmp_path / f"my figures/{name}.{ending}").stat().st_size > 100


def test_a_copied_or_renamed_checkout_runs_its_own_code(tmp_path):
    def make(folder, *arguments):
        env = {
            k: v for k, v in os.environ.items() if not k.startswith(("PYTHONPATH", "MAKE", "CONDA"))
        }
        command = ["make", "figures", "ONLY=outage", "DROPS=1", f"PYTHON={sys.executable}"]
        return subprocess.run(
            [*command, *arguments], cwd=folder, env=env, capture_output=True, text=True
        )

    def state(folder):
        return {path: path.lstat().st_mtime_ns for path in folder.rglob("*") if not path.is_dir()}

    original, copy = tmp_path / "original", tmp_path / "a copy"
    shutil.copytree(ROOT, original, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
    assert make(original).returncode == 0
    before = state(original)
    subprocess.run(["cp", "-a", original, copy], check=True)
    with (copy / "lib/cellfree_energy/plots/style.py").open("a") as file:
        file.write("raise ValueError('the edit took effect')")
    assert "the edit took effect" in make(copy).stderr
    where = [
        copy / ".venv/bin/python",
        "-I",
        "-c",
        "import cellfree_energy as c; print(c.__file__)",
    ]
    assert subprocess.check_output(where, text=True).startswith(str(copy))
    assert state(original) == before

    # The original's environment stands in for a conda one that both checkouts use.
    shared = "CONDA=1", f"CONDA_PREFIX={original / '.venv'}"
    assert "the edit took effect" in make(copy, *shared).stderr
    assert state(original) == before
    assert make(original.rename(tmp_path / "renamed")).returncode == 0
