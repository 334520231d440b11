"""A lower bound on the summed battery power. docs/optimizer.md derives it."""

from dataclasses import replace

import numpy as np

from ...model.network import Array
from ..problem import Problem
from ..program import OVERDRAFT, Program, Solution, Solver, units
from .certificate import certified_bound

ROUNDS = 4  # of tangent planes. Each tightens the bound, and costs a linear program.
# A tangent anywhere is valid, but one at a lower share of the sensitivity is too steep to solve.
DEAFEST = 1e-3


def relax(
    problem: Problem, solver: Solver, least: Array, near: Array, ceiling: float = np.inf
) -> Solution | None:
    """Solve a relaxation of the whole problem. Its `value` is a certified lower bound.

    None certifies that the problem is infeasible, which is never said beside a known allocation.

    least (K): the least user powers that meet the targets while the APs are silent.
    near (M×K): AP powers of a good allocation, where the first cuts are placed.
    ceiling: that allocation's battery power, if it is feasible.

    Interference from users is frozen at `least`, leakage between APs is dropped, and an AP's
    sensitivity t = 1/n is replaced by its chord between silence and full power. The power that
    each user needs is then convex in P, so its tangent planes are valid everywhere.
    """
    quiet = problem.disturbance(least, problem.silence)
    leakage = problem.own_leakage
    # The loss of sensitivity at AP m for user k, per watt on beam j, along the chord: K×M×K
    before = quiet.T[:, :, None]
    loss = leakage / (before * (before + problem.ap_limit[:, None] * leakage))

    floors, slopes = [least], [np.zeros_like(loss)]
    unit = units(least + problem.overhead)
    for _ in range(ROUNDS if problem.rsi else 1):  # without leakage, the first plane is exact
        lost = (loss * near).sum(axis=2).T
        disturbance = 1 / np.maximum(1 / quiet - lost, DEAFEST / quiet)
        weight, contamination = problem.weights(problem.filters_against(disturbance, least))
        need = (weight * disturbance).sum(axis=0) + contamination @ least
        gradient = problem.target * weight * disturbance**2
        floors.append(
            problem.target * need - (gradient * (1 / quiet - 1 / disturbance)).sum(axis=0)
        )
        slopes.append(gradient.T[:, :, None] * loss)
        user = np.tile(np.eye(problem.users), (len(floors), 1))
        cuts = np.concatenate(slopes), np.concatenate(floors)
        program = Program(user, *cuts, unit, optimistic=True)
        # "Infeasible" comes with no prices. With an overdraft there are some, which may certify it.
        answer = solver(program) or solver(replace(program, overdraft=OVERDRAFT))
        if answer is None:  # a numerical failure, so all that is known is a bound of 0
            return Solution(least, near, 0.0, np.zeros(len(user)), np.zeros(problem.users))
        solution, near = answer, np.maximum(answer.ap_power, 0)

    bound = certified_bound(problem, program, solution, least * (1 - 1e-9), ceiling)
    if ceiling == np.inf and bound > problem.battery_limit.sum():
        return None
    return solution._replace(value=bound)
