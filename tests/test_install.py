"""The package installed outside the checkout. The git URL installs what is committed."""

import json
import os
import subprocess
import sys

import pytest
from helpers import ROOT, assert_links_work

from cellfree_energy import __version__
from cellfree_energy.bundle import FIGURES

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
    assert json.loads(run(program, "solve", "--json"))["status"] == "optimal"
    assert "jupyterlab" in run(program, "copy", "my copy")
    assert_links_work(tmp_path / "my copy")
    assert "optimal" in run(program, "solve", "my copy/examples/network.mat", "--rate", 1)
    run(program, "figures", "--out", "my figures", "--drops", 5)
    for name in FIGURES:
        for ending in "pdf", "png", "csv", "provenance.json":
            assert (tmp_path / f"my figures/{name}.{ending}").stat().st_size > 100
