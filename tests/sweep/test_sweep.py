"""Sweeps give the same table however they run, resume after a kill, and are never stale."""

import os
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import fields, replace

import pandas as pd
import pytest
from helpers import ROOT, wait_until

from cellfree_energy import Scenario, draw_network, solve
from cellfree_energy.files.paths import write_atomically
from cellfree_energy.sweep import SweepError, cases, grid, stats, sweep, workers

SMALL = Scenario(aps=12, users=3, area_m=40, rate=1.5)
AXES = {"rsi_db": [-100, -70], "energy_samples": [0, 25]}
CASES = grid(SMALL, ["published", "search"], **AXES)


def assert_same(a, b):
    pd.testing.assert_frame_equal(a, b, check_exact=True)


@pytest.fixture
def solved(monkeypatch):
    """The (drop, case) pairs that get solved in this process."""
    pairs = []

    def spy(some, seed, drop, source):
        pairs.extend((drop, case) for case in some)
        return cases.solve_drop(some, seed, drop, source)

    monkeypatch.setattr(workers, "solve_drop", spy)
    return pairs


def test_workers_order_and_cache_change_nothing(tmp_path):
    alone = sweep(CASES, 23, 7, workers=1, cache=False)
    assert_same(sweep(CASES, 23, 7, workers=2, cache=tmp_path), alone)
    assert_same(sweep(CASES, 23, 7, cache=tmp_path), alone)
    for index, case in enumerate(CASES):
        result = solve(draw_network(SMALL, (7, 22)), case.scenario, case.method)
        assert alone["history_w"][23 * index + 22] == result.history_w.tolist()


def test_outage_only_finds_the_same_outages():
    axes = {"rate": [1, 2.5, 3, 4], "battery_energy": [1e-5, 0.2], "energy_samples": [0, 25]}
    full, quick = (
        sweep(grid(SMALL, outage_only=only, **axes), 6, workers=1) for only in (False, True)
    )
    assert 0 < full["outage"].mean() < 1
    assert quick["outage"].equals(full["outage"])


def test_only_new_work_is_done(tmp_path, solved):
    sweep(CASES[:1], 28, workers=1, cache=tmp_path)
    solved.clear()
    assert len(sweep(CASES[:1], 25, workers=1, cache=tmp_path)) == 25
    assert not solved
    more = sweep(CASES[:1] + CASES[-1:], 31, workers=1, cache=tmp_path)
    assert [drop for drop, case in solved if case == CASES[0]] == list(range(25, 31))
    assert len(solved) == 6 + 31
    assert_same(more, sweep(CASES[:1] + CASES[-1:], 31, workers=1, cache=False))


def test_every_setting_is_part_of_the_key(tmp_path, solved):
    def changed(value):
        other = {"exact": "printed", "noncoherent": "coherent", None: 1e-5, "lmmse": "ls"}
        other |= {"random": "balanced"}
        if isinstance(value, bool):
            return not value
        return other.get(value) or (value + 1 if isinstance(value, int) else value * (1 + 1e-12))

    (base,) = grid(SMALL)
    variants = [base, replace(base, method="published"), replace(base, spend_surplus=True)]
    for one in fields(Scenario):
        special = {"inter_ap_db": -80, "circuit_power_w": 1e-9, "serving_aps": 6}
        value = special.get(one.name) or changed(getattr(SMALL, one.name))
        scenario = replace(SMALL, **{one.name: value})
        variants.append(replace(base, scenario=scenario))
    for case in variants:
        sweep([case], 1, workers=1, cache=tmp_path)
    sweep([base], 1, seed=1, workers=1, cache=tmp_path)
    assert len(solved) == len(variants) + 1


@pytest.mark.parametrize(
    "damage",
    [lambda b: b"", lambda b: b[:-9], lambda b: b[:40], lambda b: b[:60] + b"\0\0\0" + b[63:]],
)
def test_damaged_entry_is_recomputed(tmp_path, solved, damage):
    first = sweep(CASES[:1], 20, workers=1, cache=tmp_path)
    (entry,) = tmp_path.rglob("output.pkl")
    entry.write_bytes(damage(entry.read_bytes()))
    solved.clear()
    assert_same(sweep(CASES[:1], 20, workers=1, cache=tmp_path), first)
    assert [drop for drop, _ in solved] == list(range(20))


def test_unwritable_cache_loses_no_result(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="without the cache"):
        assert len(sweep(CASES[:1], 3, workers=1, cache=tmp_path / "file")) == 3


def script(cache, drops, out=None, count=2):
    code = (
        "from cellfree_energy import Scenario; from cellfree_energy.sweep import grid, sweep;"
        f"cases = grid({SMALL!r}, ['published', 'search'], **{AXES});"
        f"table = sweep(cases, {drops}, workers={count}, cache={str(cache)!r});"
    )
    code += f"table.to_pickle({str(out)!r})" if out else "print(table['battery_w'].sum())"
    return [sys.executable, "-c", code]


@pytest.mark.slow
def test_killed_sweep_resumes(tmp_path, solved):
    process = subprocess.Popen(script(tmp_path, 5000), start_new_session=True)
    try:
        wait_until(lambda: len(list(tmp_path.rglob("output.pkl"))) > len(CASES))
    finally:
        os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    resumed = sweep(CASES, 40, workers=1, cache=tmp_path)
    assert all(drop >= 25 for drop, _ in solved)
    assert_same(resumed, sweep(CASES, 40, workers=1, cache=False))


@pytest.mark.slow
def test_two_runs_at_once_share_a_cache(tmp_path):
    outputs = [tmp_path / "a.pickle", tmp_path / "b.pickle"]
    processes = [subprocess.Popen(script(tmp_path / "cache", 45, out, 1)) for out in outputs]
    assert [process.wait() for process in processes] == [0, 0]
    expected = sweep(CASES, 45, workers=1, cache=False)
    for table in *map(pd.read_pickle, outputs), sweep(CASES, 45, cache=tmp_path / "cache"):
        assert_same(table, expected)


@pytest.mark.slow
def test_model_edit_misses_the_cache_and_restyling_hits_it(tmp_path):
    package = shutil.copytree(ROOT / "lib/cellfree_energy", tmp_path / "cellfree_energy")

    def run_after_edit(name, old, new):
        text = (package / name).read_text()
        assert old in text
        (package / name).write_text(text.replace(old, new))
        total = subprocess.check_output(script(tmp_path / "cache", 2, count=1), cwd=tmp_path)
        return float(total), {p: p.stat().st_mtime_ns for p in tmp_path.rglob("output.pkl")}

    before = run_after_edit("plots/style.py", "", "")
    assert run_after_edit("plots/style.py", "#D55E00", "#FF0000") == before
    assert (
        run_after_edit("model/moments.py", "w = los + beta", "w = los + 2 * beta")[0] != before[0]
    )


def test_code_edited_while_running_bypasses_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(sys.modules[sweep.__module__], "code_on_disk", lambda: "edited")
    with pytest.warns(UserWarning, match="Restart"):
        assert len(sweep(CASES[:1], 2, cache=tmp_path)) == 2
    assert not list(tmp_path.iterdir())


def test_worker_with_other_code_is_refused():
    with pytest.raises(SweepError, match="Install the same versions"):
        workers.solve_task("code 0123", (CASES, 0, 0))


def test_error_names_the_seed_and_settings():
    perpetual = replace(SMALL, efficiency=1, user_self_gain_db=0)
    with pytest.raises(SweepError, match=r"(?s)seed=\(9, \d\).*impossible.*user_self_gain_db=0.0"):
        sweep(grid(perpetual), 2, 9, workers=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cache": "false"}, "cache must be True, False or the path"),
        ({"cache": 1}, "cache must be"),
        ({"scheduler": "cluster"}, "scheduler must be None, or an address"),
        ({"workers": 0}, "workers must be"),
        ({"drops": 10**9}, "drops must be a whole number from 1 to 1000000"),
        ({"cases": CASES * 10, "drops": 10**6}, r"cases \* drops must be at most"),
        ({"cases": []}, "cases must be"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        sweep(**{"cases": CASES, "drops": 1} | options)


def test_killed_writer_leaves_a_whole_file(tmp_path):
    path = tmp_path / "figure.png"
    code = (
        "import itertools, pathlib; from cellfree_energy.files.paths import write_atomically\n"
        f"for i in itertools.count(): write_atomically(pathlib.Path({str(path)!r}), b'x' * 10**7)"
    )
    write_atomically(path, b"o" * 10**7)
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        wait_until(lambda: path.read_bytes()[:1] == b"x")
        for _ in range(50):
            assert path.stat().st_size == 10**7
            time.sleep(0.002)
        process.kill()
    assert path.read_bytes() == b"x" * 10**7


def test_each_users_battery_fraction_is_kept_and_shared_like_the_mean():
    runs = sweep(grid(SMALL, ["published", "search"], rate=1.8), 8, workers=1)
    served = runs[~runs["outage"]]
    assert 0 < len(served) < len(runs)
    means = pd.DataFrame(served["user_battery_fraction"].tolist()).mean(axis=1)
    assert means.tolist() == pytest.approx(served["battery_fraction"].tolist())
    shared = stats.solved_by_all(runs)
    assert shared["user_battery_fraction"].isna().equals(shared["battery_fraction"].isna())
