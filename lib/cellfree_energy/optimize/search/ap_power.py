"""Our default among battery-free allocations: one in which the APs radiate least.

Problem (19) ranks all of them alike, so without a rule the solver would decide the APs' power.
"""

from dataclasses import replace

import numpy as np

from ...model.network import Array
from ..alternation import Alternation, Point
from ..problem import SLACK, Problem
from ..program import Program, Solution
from ..uplink import least_powers
from .roles import improve_roles

LEAST_GAIN = 0.1  # for a change of roles, as a share of the worth of all that the users spend


def least_ap_power(found: Alternation, concave: Problem, start: Point | None) -> Point | None:
    """The best battery-free point of a search for less AP power, or else `start`.

    It is exact for time switching, and local for recycling. `concave` is the problem with its set
    of charged users, and `found` has the solver and its settings.
    """
    least = least_powers(concave)
    if least is None:
        return start
    thrift, listening = Thrift(found, concave, least), concave.best_filters(least, concave.silence)
    # Little power leaks little, so the filters for silent APs are often the better start.
    first = thrift.step(listening)
    if start and concave.rsi and (first is None or first.cost > start.ap_power.sum()):
        first = thrift.step(start.filters)
    if first and concave.rsi and first.cost < np.inf:
        improve_roles(thrift, first, singles=2, least_gain=LEAST_GAIN)
    best = thrift.best
    return best if best and best.cost < (start.ap_power.sum() if start else np.inf) else start


class Thrift(Alternation):
    """An alternation whose cost is the APs' summed power, and infinite if a battery is needed."""

    def __init__(self, found: Alternation, problem: Problem, least: Array) -> None:
        super().__init__(problem, found.solver_class, found.tolerance, found.max_iterations)
        # The optimum leaves no user any surplus, so the solver aims at a little more than the need.
        margin = SLACK * (least + problem.overhead) * problem.scenario.data_share
        circuits = margin + problem.scenario.circuit_power_w
        self.solver = self.solver_class(problem.changed(circuit_power_w=circuits))

    def _program(self, filters: Array) -> Program | None:
        program = super()._program(filters)
        return program and replace(program, least_ap_power=True, budget=0)

    def _point(self, user_power: Array, ap_power: Array, solution: Solution) -> Point:
        priced = solution._replace(ap_price=solution.ap_price + 1)  # each watt is a cost here
        point = super()._point(user_power, ap_power, priced)
        return replace(point, cost=np.inf if point.battery_w else float(ap_power.sum()))
