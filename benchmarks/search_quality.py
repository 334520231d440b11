"""Compare `search` with an exhaustive role search that tries every single flip.

The exhaustive one starts from each user's strongest AP, flips one AP's role at a time, alternates
to convergence after each, and repeats until no flip helps.
"""

import time

import numpy as np
from joblib import Parallel, delayed

from cellfree_energy import Scenario, draw_network, solve
from cellfree_energy.model.moments import compute_moments
from cellfree_energy.model.network import Array
from cellfree_energy.optimize.alternation import Alternation, Point
from cellfree_energy.optimize.problem import Problem
from cellfree_energy.optimize.search.roles import strongest_beams, try_powers
from cellfree_energy.optimize.solve import MAX_ITERATIONS, TOLERANCE
from cellfree_energy.optimize.solvers.highs import HighsSolver
from cellfree_energy.optimize.uplink import least_powers

NETWORKS = 100
SEED = 2026
POINTS = [(2.5, -90), (3.5, -90), (4.0, -100), (3.0, -80), (2.5, -60)]


def every_flip(problem: Problem) -> float:
    descent = Alternation(problem, HighsSolver, TOLERANCE, MAX_ITERATIONS)
    least = least_powers(problem)
    if least is None:
        return np.nan

    def alternate(user_power: Array, ap_power: Array) -> Point | None:
        start = try_powers(descent, user_power, ap_power)
        return start and descent.settle(start)

    point = alternate(least, strongest_beams(problem)) or alternate(least, problem.silence)
    if point is None:
        return np.nan
    for _ in range(50):
        before = point
        for ap in range(problem.aps):
            if point.cost == 0:
                return 0.0
            power = point.ap_power.copy()
            listening = power[ap].sum() < 0.5 * problem.ap_max
            power[ap] = 0
            power[ap, problem.coefficients.gain[ap].argmax()] = listening * problem.ap_max
            new = alternate(point.user_power, power)
            if new is not None and descent.improves(new, point):
                point = new
        if point is before:
            break
    return point.cost


def compare(scenario: Scenario, drop: int) -> tuple[float, ...]:
    network = draw_network(scenario, (SEED, drop))
    start = time.perf_counter()
    ours = solve(network, scenario).battery_power_w.sum()
    middle = time.perf_counter()
    theirs = every_flip(Problem(compute_moments(network, scenario), scenario))
    return ours, theirs, middle - start, time.perf_counter() - middle


def main() -> None:
    print("| rate | RSI | battery power, ratio | better / worse by 1% | at zero | time, ratio |")
    print("| --- | --- | --- | --- | --- | --- |")
    for rate, rsi_db in POINTS:
        scenario = Scenario(rate=rate, rsi_db=rsi_db)
        rows = np.array(Parallel(-1)(delayed(compare)(scenario, i) for i in range(NETWORKS)))
        ours, theirs, our_time, their_time = rows[~np.isnan(rows[:, 1])].T
        ratio = f"{ours.sum() / theirs.sum():.3f}" if theirs.any() else "both zero"
        print(
            f"| {rate} | {rsi_db} dB | {ratio} "
            f"| {(ours < 0.99 * theirs).sum()} / {(ours > 1.01 * theirs).sum()} "
            f"| {(ours == 0).sum()} against {(theirs == 0).sum()} "
            f"| {our_time.sum() / their_time.sum():.2f} |"
        )


if __name__ == "__main__":
    main()
