"""`make figures` runs its notebooks at once, within its cores, and stops them together."""

import json
import os
import signal
import subprocess
import sys
import tempfile

import nbformat
import pytest
from cellfree_energy.bundle.commands import kernels, runner
from helpers import wait_until

from cellfree_energy.bundle.runner import make_figures
from cellfree_energy.cli import main

pytestmark = pytest.mark.slow
START = """
import json, os, time
from pathlib import Path
from cellfree_energy import Scenario, solve
from cellfree_energy.sweep import grid, sweep

def busy(log={log!r}):
    start = time.time()
    time.sleep(0.3)
    with open(log, "a") as file:
        print(json.dumps([start, time.time(), os.getpid()]), file=file)

def method(network, scenario):
    busy()
    return solve(network, scenario)
"""


@pytest.fixture
def notebook(tmp_path, monkeypatch):
    """Writes a notebook, into a folder whose name papermill could take for a format string."""
    folder = tmp_path / "{notebooks}"
    folder.mkdir()
    monkeypatch.setattr(runner, "NOTEBOOKS", folder)

    def write(name, code):
        first = nbformat.v4.new_code_cell("workers = None\noutput_dir = None")
        first.metadata["tags"] = ["parameters"]
        second = nbformat.v4.new_code_cell(START.format(log=str(tmp_path / "log")) + code)
        kernel = {"name": "python3", "display_name": "Python", "language": "python"}
        content = nbformat.v4.new_notebook(cells=[first, second], metadata={"kernelspec": kernel})
        nbformat.write(content, folder / f"{name}.ipynb")
        return name

    return write


@pytest.mark.parametrize("workers", [1, 2])
def test_no_more_cores_are_busy_than_workers(notebook, tmp_path, workers):
    code = "busy(); sweep(grid(Scenario(aps=4), method), 4, workers=workers); busy()"
    make_figures([notebook(name, code) for name in "abc"], tmp_path / "out", workers=workers)
    spans = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    at_once = [sum(start <= time < end for start, end, _ in spans) for time, _, _ in spans]
    assert len(spans) == 18 and max(at_once) == workers


@pytest.mark.parametrize(
    ("failure", "message"),
    [
        ("sweep(grid(Scenario(), lambda *_: 1 / 0), 2)", "b.ipynb failed.*ZeroDivisionError"),
        ("sweep(grid(Scenario(), lambda *_: os._exit(1)), 2)", "a worker was lost"),
        ("os._exit(1)", "b.ipynb lost its kernel"),
    ],
)
def test_a_failure_stops_all_and_replaces_nothing(notebook, tmp_path, failure, message):
    endless = "Path(output_dir, 'a.csv').touch(); sweep(grid(Scenario(aps=4), method), 5000)"
    wait = f"while not os.path.exists({str(tmp_path / 'log')!r}): time.sleep(0.1)\n"
    with pytest.raises(RuntimeError, match=message):
        make_figures(
            [notebook("a", endless), notebook("b", wait + failure)], tmp_path / "out", workers=2
        )
    assert not (tmp_path / "out").exists()
    workers = {json.loads(line)[2] for line in (tmp_path / "log").read_text().splitlines()}
    states = ["ps", "-o", "stat=", "-p", ",".join(map(str, workers))]
    assert set(subprocess.run(states, capture_output=True).stdout.split()) <= {b"Z", b"Zs"}


def test_the_figures_do_not_depend_on_the_workers(tmp_path, capfd):
    for workers in 1, 3:
        out = tmp_path / str(workers)
        make_figures(["convergence", "outage"], out, drops=49, workers=workers, cache=False)
    one, three = ({p.name: p.read_bytes() for p in tmp_path.glob(f"{n}/*.*")} for n in "13")
    assert len(one) == 10 and one == three
    assert not capfd.readouterr().err  # CELLFREE_PROGRESS is off


def test_spare_cores_are_divided_and_a_log_gets_plain_lines(notebook, tmp_path, monkeypatch, capfd):
    (deep := tmp_path / ("{long}" * 30)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    monkeypatch.setenv("TMPDIR", str(deep))
    monkeypatch.delenv("CELLFREE_PROGRESS")
    names = [
        notebook(name, f"Path(output_dir, '{name}').write_text(str(workers))") for name in "ab"
    ]
    make_figures(names, tmp_path / "out", workers=5)
    assert [(tmp_path / "out" / name).read_text() for name in names] == ["3", "2"]
    assert capfd.readouterr().err.splitlines() == ["[1/2] a", "[2/2] b"]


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


def test_sigterm_stops_the_notebooks(notebook, tmp_path):
    name = notebook("a", "while True: busy()")
    code = "from pathlib import Path; from cellfree_energy.bundle.commands import runner\n"
    code += f"runner.NOTEBOOKS = Path({str(runner.NOTEBOOKS)!r})\n"
    code += f"runner.make_figures([{name!r}], Path({str(tmp_path / 'out')!r}))"
    with subprocess.Popen([sys.executable, "-c", code], start_new_session=True) as process:
        wait_until(lambda: (tmp_path / "log").exists() and (tmp_path / "log").read_text())
        process.terminate()
    kernel = json.loads((tmp_path / "log").read_text().splitlines()[0])[2]
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(kernel)], capture_output=True).stdout
    if alive := state.strip() not in (b"", b"Z", b"Zs"):
        os.kill(kernel, signal.SIGKILL)
    assert not alive


def test_a_kernel_that_dies_as_it_starts_is_started_again(notebook, tmp_path, monkeypatch):
    """That is how one ends that finds its port taken."""
    (tmp_path / "flaky.py").write_text(
        "import os, runpy\n"
        f"if not os.path.exists(mark := {str(tmp_path / 'died')!r}):\n"
        "    open(mark, 'w').close()\n"
        "    os._exit(1)\n"
        "runpy.run_module('ipykernel_launcher', run_name='__main__')\n"
    )
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}{os.pathsep}{os.getenv('PYTHONPATH', '')}")
    monkeypatch.setattr(
        kernels, "LAUNCHER", kernels.LAUNCHER.replace("ipykernel_launcher", "flaky")
    )
    make_figures([notebook("a", "Path(output_dir, 'done').touch()")], tmp_path / "out")
    assert (tmp_path / "died").exists() and (tmp_path / "out/done").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--aps 5000", "aps must be"),
        ("--aps 4000 --users 200", "aps * users**2 must be"),
        ("--pilot-length 200", "must be below coherence_length"),
    ],
)
def test_what_cannot_run_is_refused_before_a_kernel_starts(
    flags, message, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(runner, "execute_all", lambda *_, **__: pytest.fail("a kernel started"))
    with pytest.raises(SystemExit):
        main(["figures", "--out", str(tmp_path), *flags.split()])
    assert message in capsys.readouterr().err


def test_too_many_rows_are_refused_by_the_sweep(tmp_path):
    with pytest.raises(RuntimeError, match=r"cases \* drops must be"):
        make_figures(["outage"], tmp_path, drops=1_000_000)
