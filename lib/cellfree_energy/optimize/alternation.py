"""The loop of Algorithm 1 on the fast path: a program for the powers, then the best filters.

../paper.py is the same method as the paper prints it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.link import solve_linear
from ..model.network import Array
from .problem import Problem, SolverError
from .program import Program, Solution, Solver
from .uplink import adapted_filters


@dataclass(frozen=True)
class Point:
    """Powers that meet the rate targets, and the best filters for them.

    `cost` is what the alternation at hand lowers. In Algorithm 1 that is `battery_w`. The search
    adds a price for overdrafts, and the rule for ties and `solve_with` have other aims.
    """

    user_power: Array
    ap_power: Array
    filters: Array
    battery: Array
    cost: float
    solution: Solution

    @property
    def battery_w(self) -> float:
        """The summed battery power."""
        return float(self.battery.sum())


def unpriced_point(problem: Problem, user_power: Array, ap_power: Array, filters: Array) -> Point:
    """Powers that no program chose, so that nothing has a price."""
    battery = np.where(np.isnan(user_power), np.nan, problem.battery(user_power, ap_power))
    cost, no_price = float(battery.sum()), np.zeros(problem.users)
    solution = Solution(user_power, ap_power, cost, no_price, no_price)
    return Point(user_power, ap_power, filters, battery, cost, solution)


def silent_point(problem: Problem, user_power: Array) -> Point:
    """These user powers beside silent APs, with the best filters."""
    filters = problem.best_filters(user_power, problem.silence)
    return unpriced_point(problem, user_power, problem.silence, filters)


class Alternation:
    """Lowers the summed battery power from given filters.

    `best` is the best point of all steps so far or None, and `history` its battery power after each
    step. `failures` has the solver's message for each step that was lost to a numerical failure.

    Our search may set `overdraft`, which lets batteries exceed their limits at that steep price.
    Where the first filters admit no feasible powers, that gives it a point to improve from.
    """

    best: Point | None = None
    least_cost = 0.0  # reaching it ends the alternation
    overdraft = 0.0

    def __init__(
        self,
        problem: Problem,
        solver_class: Callable[[Problem], Solver],
        tolerance: float,
        max_iterations: int,
    ) -> None:
        self.problem, self.solver_class = problem, solver_class
        self.tolerance, self.max_iterations = tolerance, max_iterations
        self.target = problem.target
        self.history: list[float] = []
        self.failures: list[str] = []

    @cached_property
    def solver(self) -> Solver:
        return self.solver_class(self.problem)

    @property
    def allocation(self) -> Point | None:
        """The best point, if there is one within the batteries' limits."""
        return None if self.best is None or self.overdrawn(self.best) else self.best

    @property
    def battery_w(self) -> float:
        """The allocation's battery power, which is infinite while there is none."""
        return self.allocation.battery_w if self.allocation else np.inf

    def fresh(self, problem: Problem | None = None) -> "Alternation":
        """The same settings, with no overdraft and no memory of earlier steps but failures."""
        problem = problem or self.problem
        other = Alternation(problem, self.solver_class, self.tolerance, self.max_iterations)
        other.failures = self.failures
        return other

    def run(self, filters: Array) -> Point | None:
        """Lines 2 to 7, from the filters of line 1. None if the first step is infeasible."""
        first = self.step(filters)
        return None if first is None else self.settle(first)

    def step(self, filters: Array) -> Point | None:
        """Lines 3 to 5: solve for the powers, then update the filters. None if infeasible."""
        program = self._program(filters)
        if program is None or (solution := self.try_to_solve(program)) is None:
            return None
        # The solver meets its rows to a tolerance. Solve for the powers that meet them exactly.
        ap_power = self.problem.within_ap_limits(solution.ap_power)
        floor = program.floor + program.ap.reshape(len(program.floor), -1).dot(ap_power.ravel())
        floor = np.maximum(floor, program.user.dot(solution.user_power))
        point = self._point(solve_linear(program.user, floor), ap_power, solution)
        if self.problem.overdrawn(point.battery) and not program.overdraft:
            return None  # the program was feasible only within the solver's tolerance
        return self.record(point)

    def try_to_solve(self, program: Program) -> Solution | None:
        """A numerical failure costs only this program. It is noted in `failures`."""
        try:
            return self.solver(program)
        except SolverError as error:
            self.failures.append(str(error))
            return None

    def settle(self, point: Point, roughly: float = 0.0) -> Point:
        """Lines 6 and 7: step on until the cost settles to the tolerance, or only to `roughly`."""
        for _ in range(self.max_iterations - 1):
            if point.cost <= self.least_cost:
                break
            # The old powers stay feasible under the new filters, so only rounding can fail here.
            new = self.step(point.filters)
            if new is None or new.cost >= point.cost:
                break
            point, previous = new, point
            if not self.improves(point, previous, roughly):
                break
        return point

    def improves(self, new: Point, old: Point, by: float = 0.0) -> bool:
        gain = old.cost - new.cost
        return gain > 0 and gain >= max(self.tolerance, by) * abs(old.cost)

    def record(self, point: Point) -> Point:
        if self.beats_best(point):
            self.best = point
        if self.allocation:
            self.history.append(self.battery_w)
        return point

    def adopt(self, point: Point) -> Point:
        """Record powers that were found elsewhere, at what they cost here."""
        return self.record(self._point(point.user_power, point.ap_power, point.solution))

    def beats_best(self, point: Point) -> bool:
        """A point within the batteries' limits beats any that overdraws them."""
        if self.best is None:
            return True
        return (self.overdrawn(point), point.cost) < (self.overdrawn(self.best), self.best.cost)

    def overdrawn(self, point: Point) -> bool:
        return bool(self.overdraft and self.problem.overdrawn(point.battery))

    def adapted_filters(self, user_power: Array, ap_power: Array) -> Array:
        return adapted_filters(self.problem, user_power, ap_power)

    def _program(self, filters: Array) -> Program | None:
        program = self.problem.program(filters, self.target)
        return replace(program, overdraft=self.overdraft) if program and self.overdraft else program

    def _cost(self, battery: Array) -> float:
        excess = self.problem.overdrawn(battery) if self.overdraft else 0
        return float(battery.sum()) + self.overdraft * excess

    def _point(self, user_power: Array, ap_power: Array, solution: Solution) -> Point:
        user_power = np.maximum(user_power, 0)
        battery = self.problem.battery(user_power, ap_power)
        filters = self.problem.best_filters(user_power, ap_power)
        return Point(user_power, ap_power, filters, battery, self._cost(battery), solution)
