"""Programs written against releases e193bce to a15d38f work, and their files open."""

import ast
import inspect
import json
import pickle
import subprocess
import sys
from functools import reduce
from importlib import import_module

import nbformat
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, ROOT, read
from scipy.io import loadmat

from cellfree_energy import Scenario, draw_network, load_network, save_result, solve
from cellfree_energy.cli import main
from cellfree_energy.sweep import grid, sweep

pytestmark = pytest.mark.slow
SAVED = DATA / "release-1"
INTERFACES = [read(f"release-{number}/interface.json") for number in (1, 5)]
RELEASES = "release-1", "release-2", "release-3", "release-5"
MODULES = {
    f"{release}/{module}": names
    for release in RELEASES
    for module, names in read(f"{release}/interface.json")["modules"].items()
}
NOTEBOOKS = {
    f"{release}/{name}": cells
    for release in (*RELEASES, "release-4")  # which added only `own_style` to the interface
    for name, cells in read(f"{release}/notebook-code.json").items()
}
SCENARIO = Scenario(aps=8, users=3, area_m=40, rate=1.5)


def assert_takes(function, arguments):
    """Each old call binds as it did: by position, by name, and without its optional arguments."""
    now = inspect.signature(function)
    named = [one for one in arguments.split() if not one.startswith("*")]
    positional = [one.rstrip("=") for one in named if not one.startswith(":")]
    assert list(now.parameters)[: len(positional)] == positional
    now.bind(*positional, **{one.strip(":="): 0 for one in named if one.startswith(":")})
    now.bind(**{one.strip(":"): 0 for one in named if not one.endswith("=")})
    assert {one for one in arguments.split() if one.startswith("*")} <= {
        str(one).partition(":")[0] for one in now.parameters.values()
    }


@pytest.mark.parametrize("module", MODULES)
def test_old_names_import_and_take_their_old_arguments(module):
    imported = import_module(module.partition("/")[2])
    for name, arguments in MODULES[module].items():
        found = reduce(getattr, name.split("."), imported)
        if arguments is not None:
            assert_takes(found, arguments)


@pytest.mark.parametrize("command", ["solve", "figures"])
def test_old_flags_exist(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    flags = {flag for interface in INTERFACES for flag in interface["flags"][command]}
    assert flags <= set(capsys.readouterr().out.replace(",", "").split())


def test_old_make_targets_exist():
    for interface in INTERFACES:
        subprocess.run(["make", "--dry-run", *interface["targets"]], cwd=ROOT, check=True)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_old_notebook_parameters_exist(name):
    def assigned(cell):
        return {statement.targets[0].id for statement in ast.parse(cell).body}

    cells = nbformat.read(ROOT / f"notebooks/{name.partition('/')[2]}.ipynb", 4).cells
    (now,) = (cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    assert assigned(NOTEBOOKS[name][0]) <= assigned(now.source)


# A notebook that two releases share runs once.
@pytest.mark.parametrize("name", {tuple(cells): name for name, cells in NOTEBOOKS.items()}.values())
def test_old_notebook_code_runs(name, tmp_path):
    parameters, *cells = NOTEBOOKS[name]
    names = {"display": print}  # which a kernel has built in
    exec(parameters, names)
    names |= {"drops": 2, "workers": 1, "blocks": 40_000, "output_dir": tmp_path}
    for cell in cells:
        exec(cell.replace("drops=100", "drops=2"), names)
    if "output_dir" in parameters:
        assert pd.read_csv(tmp_path / f"{name.partition('/')[2]}.csv")["drops"].max() > 0
    if name in ("release-5/threshold", "release-5/when_it_pays"):
        saved = DATA / f"{name}.csv"
        then, now = pd.read_csv(saved), pd.read_csv(tmp_path / saved.name)
        assert list(now) == list(then)
        np.testing.assert_allclose(now["mean"], then["mean"], rtol=1e-3, atol=1e-10)


@pytest.mark.parametrize("ending", ["json", "npz", "mat"])
def test_a_seed_gives_the_network_that_the_release_saved(ending):
    saved, drawn = load_network(SAVED / f"network.{ending}"), draw_network(SCENARIO, (3, 1))
    assert saved == load_network(SAVED / "network.json")
    for name, value in read("release-1/network.json").items():
        if name != "format":
            np.testing.assert_array_equal(getattr(saved, name), value)
            np.testing.assert_allclose(getattr(drawn, name), value, rtol=1e-13)


def test_a_site_plan_gives_the_network_that_the_release_saved():
    drawn = load_network(SAVED / "site_plan.csv", SCENARIO, 2)
    for name, value in read("release-1/site_network.json").items():
        if name != "format":
            np.testing.assert_allclose(getattr(drawn, name), value, rtol=1e-13)


@pytest.mark.parametrize("release", ["release-1", "release-5"])
def test_results_keep_their_fields_in_order(release, tmp_path):
    result = solve(load_network(SAVED / "network.json"), Scenario(rate=1.2, energy_samples=2))
    for ending in "json", "csv", "mat":
        save_result(result, tmp_path / f"result.{ending}")
    readers = {
        "json": lambda path: json.loads(path.read_text()),
        "csv": pd.read_csv,
        "mat": lambda path: {k: v for k, v in loadmat(path).items() if not k.startswith("_")},
    }
    for ending, reader in readers.items():
        old, new = (reader(folder / f"result.{ending}") for folder in (DATA / release, tmp_path))
        assert list(new)[: len(list(old))] == list(old)
        for name in "user_power_w", "battery_power_w", "spectral_efficiency":
            np.testing.assert_allclose(new[name], old[name], rtol=1e-6)


def test_old_paths_give_the_same_objects_in_a_worker_process():
    code = """
import pickle, joblib, cellfree_energy
from cellfree_energy.scenario import Scenario

def same():
    from cellfree_energy.network import Network
    old_pickle = b"ccellfree_energy.scenario\\nScenario\\n."
    return Network is cellfree_energy.Network and pickle.loads(old_pickle) is Scenario

assert Scenario is cellfree_energy.Scenario and same()
assert joblib.Parallel(2)(joblib.delayed(same)() for _ in range(2)) == [True, True]
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("release", ["release-2", "release-5"])
def test_objects_that_a_release_pickled_still_work(release):
    old = pickle.loads((DATA / release / "objects.pickle").read_bytes())
    assert old["scenario"] == SCENARIO
    assert release != "release-2" or old["allocation"].p.shape == (8, 3)
    result = solve(old["network"], old["scenario"])
    np.testing.assert_allclose(result.user_power_w, old["result"].user_power_w, rtol=1e-6)
    mixed = sweep(old["cases"] + grid(SCENARIO, inter_ap_db=[-60]), 1, workers=1)
    assert len(mixed) == 3 and mixed["inter_ap_db"].count() == 1
