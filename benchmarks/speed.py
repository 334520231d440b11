"""Measure speed and memory. docs/performance.md has the method."""

import json
import os
import platform
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import joblib
import numpy as np
from against_release import ROOT, SEED, compare, figure_seconds
from threadpoolctl import threadpool_limits

from cellfree_energy import (
    Network,
    Scenario,
    draw_network,
    find_limit,
    load_network,
    solve,
    solve_with,
)
from cellfree_energy.model.devices import DIODES
from cellfree_energy.optimize.problem import problem_of
from cellfree_energy.sweep import grid, sweep

SIZES = [(64, 4), (160, 10), (320, 20), (640, 40)]
PROOFS = [(3.5, -90), (4, -100), (3.5, -80)]  # the rate, and the RSI in dB


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def row(work: str, measured: str) -> None:
    print(f"| {work} | {measured} |", flush=True)


def peak_mb() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    if os.path.exists("/proc/self/status"):  # on Linux, ru_maxrss starts from the parent's peak
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) * unit / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def in_new_process(function: str, *arguments: float) -> list[float]:
    """Call a function of this file where earlier work cannot count towards its peak memory."""
    code = f"import json, speed; print(json.dumps(speed.{function}{arguments!r}))"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=os.path.dirname(__file__))
    return json.loads(output)


def solvers() -> None:
    from cellfree_energy.paper import algorithm1

    scenario = Scenario()
    networks = [draw_network(scenario, (SEED, i)) for i in range(500)]
    methods: dict[str, Callable[..., Any]] = {
        "plain": algorithm1,
        "published": partial(solve, method="published"),
        "search": solve,
    }
    seconds = dict.fromkeys(methods, 0.0)
    results: dict[str, list[Any]] = {name: [] for name in methods}
    with threadpool_limits(1):
        for method in methods.values():
            method(networks[0], scenario)
        for start in range(0, len(networks), 25):  # in turns, so that all meet the same load
            for name, method in methods.items():
                begun = time.perf_counter()
                results[name] += [method(one, scenario) for one in networks[start : start + 25]]
                seconds[name] += time.perf_counter() - begun
    np.testing.assert_allclose(
        [one.history[0] if one else np.nan for one in results["plain"]],
        [np.nan if one.outage else one.history_w[0] for one in results["published"]],
        rtol=1e-4,
        atol=1e-13,
        err_msg="the plain version must solve the same problem",
    )
    ms = {name: 1e3 * total / len(networks) for name, total in seconds.items()}
    for name, label in ("published", "Algorithm 1"), ("search", "`search`"):
        ratio = ms["plain"] / ms[name]
        row(f"{label} on one network", f"{ms[name]:.1f} ms, {ratio:.0f}× as fast as plain cvxpy")


def reference_cases(name: str) -> list[tuple[Network, Scenario, dict[str, Any]]]:
    """The cases of a file of expected values, each with its network and the paper's problem."""
    folder = ROOT / "tests/data"
    return [
        (
            load_network(folder / case["network"]),
            Scenario(rate=case["rate"], rsi_db=case["rsi_db"]),
            case,
        )
        for case in json.loads((folder / name).read_text())
    ]


def energy_bill() -> None:
    plain_s = billed_s = ours_w = known_w = 0.0
    with threadpool_limits(1):
        for network, plain, case in 3 * reference_cases("ap-budget.json"):
            billed = replace(
                plain, ap_total_max_w=case["ap_total_w"], circuit_power_w=case["circuit_w"]
            )
            plain_s += timed(partial(solve, network, plain))[0]
            seconds, result = timed(partial(solve, network, billed))
            billed_s += seconds
            ours_w += result.battery_mean_w
            known_w += case["best_known_w"]
    text = (
        f"{billed_s / plain_s:.2f}× the time without them; {ours_w / known_w:.3f}× the best known"
    )
    row("`search` with a cap on the APs and a circuit power", text)


def best_switching() -> None:
    """The yardstick solves eight values of τd, and stops at one that needs no battery."""

    def eight_values(network: Network, scenario: Scenario) -> None:
        problem = problem_of(network, scenario)
        solve(network, scenario, "batteries", _problem=problem)
        for samples in 2, 5, 10, 15, 25, 35, 50, 75:
            one = problem.changed(energy_samples=samples)
            if solve(network, one.scenario, _problem=one).battery_mean_w == 0:
                break

    points: dict[str, dict[str, Any]] = {
        "": {},
        ", at 3.5 bit/s/Hz": {"rate": 3.5},
        ", at 0.5 bit/s/Hz with circuits of 5 µW": {"rate": 0.5, "circuit_power_w": 5e-6},
    }
    for label, settings in points.items():
        scenario, all_s, eight_s = Scenario(**settings), 0.0, 0.0
        with threadpool_limits(1):
            for network in (draw_network(scenario, (SEED, i)) for i in range(100)):
                all_s += timed(partial(solve, network, scenario, "best_time_switching"))[0]
                eight_s += timed(partial(eight_values, network, scenario))[0]
        text = f"{10 * all_s:.0f} ms, {all_s / eight_s:.1f}× the time of trying eight values of τd"
        row(f"`best_time_switching`{label}", text)


def own_problem() -> None:
    import cvxpy as cp

    def priced(x: Any) -> Any:
        return cp.sum(x.battery_uw) + 0.3 * cp.sum(x.ap_power_w)

    cases = reference_cases("changed-problem.json")
    own_s = search_s = ours = known = 0.0
    with threadpool_limits(1):
        for network, scenario, case in cases:
            search_s += timed(partial(solve, network, scenario))[0]
            seconds, result = timed(partial(solve_with, network, scenario, priced))
            own_s += seconds
            ours += 1e6 * result.battery_mean_w + 0.3 * result.ap_mean_w
            known += case["best_known"]
    speed = f"{own_s / len(cases):.2f} s, {own_s / search_s:.0f}× the search's time"
    row("`solve_with` on one network", f"{speed}; {ours / known:.3f}× the best known")


def devices() -> None:
    """A measured rectifier, with its threshold and without."""
    measured = Scenario(**DIODES[912], pilot_assignment="balanced")
    for users, rate, count in (4, 3.5, 20), (20, 1.5, 3):
        real = replace(measured, users=users, pilot_length=users // 2, rate=rate)
        plain, plain_s, real_s = replace(real, rectifier_threshold_dbm=None), 0.0, 0.0
        with threadpool_limits(1):
            for network in (draw_network(plain, (SEED, i)) for i in range(count)):
                plain_s += timed(partial(solve, network, plain))[0]
                real_s += timed(partial(solve, network, real))[0]
        text = f"{real_s / count:.2f} s, {real_s / plain_s:.0f}× the time without its threshold"
        row(f"`search` with a measured rectifier, {users} users", text)
    (linear, _), (seconds, mb) = (in_new_process("solve_crowd", watts) for watts in (0, 12.3e-6))
    text = f"{seconds:.1f} s, {seconds / linear:.1f}× the time with a linear one; {mb:.0f} MB"
    row("`search` with a saturating rectifier, 40 users", text)


def large_threshold() -> None:
    seconds, mb = in_new_process("solve_large_threshold")
    row("`search` with a threshold, 640 APs × 40 users", f"{seconds:.0f} s, {mb:.0f} MB")


def solve_large_threshold() -> list[float]:
    scenario = Scenario(aps=640, users=40, pilot_length=20, pilot_assignment="balanced", rate=1)
    scenario = replace(scenario, circuit_power_w=6e-5, rectifier_threshold_dbm=-20)
    with threadpool_limits(1):
        return [timed(partial(solve, draw_network(scenario), scenario))[0], peak_mb()]


def solve_crowd(saturation_w: float) -> list[float]:
    scenario = Scenario(users=40, pilot_length=40, pilot_assignment="balanced", rate=0.7)
    scenario = replace(
        scenario, circuit_power_w=2e-6, efficiency=0.2796, saturation_w=saturation_w or None
    )
    with threadpool_limits(1):
        return [timed(partial(solve, draw_network(scenario, SEED), scenario))[0], peak_mb()]


def limits() -> None:
    scenario, limit_s, solve_s = Scenario(rate=4), 0.0, 0.0
    with threadpool_limits(1):
        for network in (draw_network(scenario, (SEED, i)) for i in range(30)):
            limit_s += timed(partial(find_limit, network, scenario, "rate"))[0]
            solve_s += timed(partial(solve, network, scenario))[0]
    text = f"{limit_s / 30:.2f} s, {limit_s / solve_s:.0f}× a solve at 4 bit/s/Hz"
    row("`find_limit` of the rate", text)


def figures() -> None:
    full, cached, preview = (seconds for _, (seconds,) in figure_seconds(ROOT))
    row("`make figures`", f"{full:.0f} s")
    row("the same again, from the cache", f"{cached:.0f} s ({full / cached:.0f}× as fast)")
    row("`make figures DROPS=30`", f"{preview:.0f} s ({full / preview:.0f}× as fast)")


def workers() -> None:
    cases = grid(Scenario(), ["published", "search"], rsi_db=[-110, -100, -90, -80, -70, -60])
    seconds = {1: 0.0, 2: 0.0}
    for turn in range(5):
        for count in seconds:
            work = partial(sweep, cases, 100, SEED + turn, workers=count, cache=False)
            seconds[count] += timed(work)[0]
    ratio = seconds[1] / seconds[2]
    row("two workers against one", f"{ratio:.2f}× as fast")


def solve_size(aps: int, users: int, rate: float = 1.5, rsi_db: float = -90) -> list[float]:
    scenario = Scenario(aps=aps, users=users, pilot_length=users // 2, rate=rate, rsi_db=rsi_db)
    with threadpool_limits(1):
        seconds = [
            timed(lambda i=i: solve(draw_network(scenario, (SEED, i)), scenario))[0]  # type: ignore[misc]
            for i in range(5)
        ]
    return [float(np.mean(seconds)), max(seconds), peak_mb()]


def sizes() -> None:
    measured = {size: in_new_process("solve_size", *size) for size in SIZES}
    base = measured[SIZES[0]]
    for (aps, users), (mean, _, mb) in measured.items():
        text = f"{mean:.3f} s ({mean / base[0]:.0f}×), {mb:.0f} MB ({mb / base[2]:.1f}×)"
        row(f"`search`, {aps} APs × {users} users", text)
    mean, worst, mb = in_new_process("solve_size", *SIZES[-1], 2.5, -50)
    row("the same at 2.5 bit/s/Hz and −50 dB", f"{mean:.1f} s, at worst {worst:.1f} s, {mb:.0f} MB")


def complexity() -> None:
    """The paper gives O((MK + 2K)^3.5) for one iteration of Algorithm 1."""
    measured = {}
    for aps, users in SIZES:
        scenario = Scenario(aps=aps, users=users, pilot_length=users // 2, rate=1, efficiency=0.01)
        networks = [draw_network(scenario, (SEED, i)) for i in range(10)]
        with threadpool_limits(1):
            solve(networks[0], scenario, "published")
            runs = [timed(partial(solve, one, scenario, "published")) for one in networks]
        served = [(seconds, len(result.history_w)) for seconds, result in runs if not result.outage]
        seconds, iterations = np.sum(served, axis=0)
        measured[aps * users + 2 * users] = seconds / iterations
    (small, quick), *_, (large, slow) = measured.items()
    exponent = np.polyfit(np.log(list(measured)), np.log(list(measured.values())), 1)[0]
    allowed = (large / small) ** 3.5 / 1e6
    text = f"{slow / quick:.0f}× the time, where the paper's order allows {allowed:.0f} million"
    row(f"an iteration of Algorithm 1, MK + 2K from {small} to {large:,}", text)
    row("the fitted exponent, against the paper's 3.5", f"{exponent:.1f}")


def solve_antennas(antennas: int, rate: float) -> list[float]:
    scenario = Scenario(aps=36, users=20, pilot_length=5, antennas=antennas, rate=rate)
    networks = [draw_network(scenario, (SEED, i)) for i in range(10)]
    with threadpool_limits(1):
        runs = [timed(partial(solve, network, scenario)) for network in networks]
    seconds = [one for one, _ in runs]
    needy = sum(result.battery_power_w.sum() > 0 for _, result in runs)
    return [float(np.mean(seconds)), max(seconds), peak_mb(), int(needy)]


def antennas() -> None:
    for rate in 2.5, 3.5:
        few, many = (in_new_process("solve_antennas", count, rate) for count in (8, 80))
        text = f"{few[0]:.2f} s, at worst {few[1]:.2f} s; {few[3]} of 10 need a battery"
        row(f"`search`, 36 APs × 8 antennas × 20 users, rate {rate}", text)
        time_ratio, memory = many[0] / few[0], many[2] / few[2]
        text = f"{time_ratio:.2f}× the time, {memory:.2f}× the memory"
        row("the same with 80 antennas", text)


def proof_of(scenario: Scenario, drop: int, **options: Any) -> tuple[float, float, float]:
    """The seconds, the battery share and the gap of `global` on one network."""
    network = draw_network(scenario, (SEED, drop))
    seconds, result = timed(partial(solve, network, scenario, "global", **options))
    battery, total = result.battery_power_w.sum(), result.user_power_w.sum()
    return (
        seconds,
        battery / total,
        0 if result.status == "infeasible" else (battery - result.lower_bound_w) / total,
    )


def proofs() -> None:
    count = 200
    for rate, rsi_db in PROOFS:
        work = partial(proof_of, Scenario(rate=rate, rsi_db=rsi_db))
        runs = joblib.Parallel(-1)(joblib.delayed(work)(drop) for drop in range(count))
        seconds, share, gap = np.transpose(runs)
        closed, median = np.mean(gap <= 0.01), np.median(seconds[share > 0])
        text = f"{closed:.1%} of {count} closed to one point; median {median:.2f} s"
        row(f"`global`, {rate} bit/s/Hz, {rsi_db} dB".replace("-", "−"), text)


def high_rsi() -> None:
    for rate, rsi_db, cap in (3.5, -70, 500), (3.5, -60, 100), (2.5, -50, 100):
        work = partial(proof_of, Scenario(rate=rate, rsi_db=rsi_db), max_nodes=cap)
        _, share, gap = np.transpose(
            joblib.Parallel(-1)(joblib.delayed(work)(i) for i in range(20))
        )
        gap = gap[share > 0]
        text = f"{(gap <= 0.01).sum()} of {len(gap)} closed; mean gap {100 * gap.mean():.0f} points"
        row(f"`global`, {rate} bit/s/Hz, {rsi_db} dB, {cap} nodes".replace("-", "−"), text)


def sweep_drops(drops: int) -> list[float]:
    work = grid(Scenario(), ["published", "search"])
    sweep(work, 10, workers=1, cache=False)
    seconds, table = timed(partial(sweep, work, drops, SEED, workers=1, cache=False))
    return [seconds, peak_mb(), len(table)]


def drops() -> None:
    few = np.mean([in_new_process("sweep_drops", 500) for _ in range(3)], axis=0)
    many = in_new_process("sweep_drops", 5000)
    ratio, per_row = many[0] / few[0], 1e3 * (many[1] - few[1]) / (many[2] - few[2])
    row("5,000 networks against 500: time", f"{ratio:.1f}×")
    measured = f"{many[1] / few[1]:.2f}×, or {per_row:.1f} kB per result"
    row("the same: peak memory", measured)


PARTS = {
    part.__name__: part
    for part in (
        figures,
        solvers,
        energy_bill,
        best_switching,
        own_problem,
        devices,
        large_threshold,
        limits,
        workers,
        sizes,
        complexity,
        antennas,
        proofs,
        high_rsi,
        drops,
    )
}

if __name__ == "__main__":
    if sys.argv[1:] == ["release"]:
        compare()
        sys.exit()
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no benchmark is named {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    os.environ["CELLFREE_PROGRESS"] = "off"
    print(f"{joblib.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| work | measured |\n| --- | --- |")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
