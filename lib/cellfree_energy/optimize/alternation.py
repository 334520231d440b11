"""The paper's Algorithm 1: alternate between a program for the powers and the best filters."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..model.link import solve_linear
from ..model.network import Array
from .problem import SLACK, Problem, Program, Solution

Solver = Callable[[Program], Solution | None]


@dataclass(frozen=True)
class Point:
    """Powers that meet the rate targets, the best filters for them, and what they cost."""

    user_power: Array
    ap_power: Array
    filters: Array
    battery: Array
    cost: float
    solution: Solution


class Descent:
    """Lowers the summed battery power from given filters.

    `best` is the best point of all steps so far, and `history` its cost after each step.
    """

    best: Point
    least_cost = 0.0  # reaching it ends the descent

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
        self.overdraft = 0.0
        self.history: list[float] = []

    @cached_property
    def solver(self) -> Solver:
        return self.solver_class(self.problem)

    def fresh(self, problem: Problem | None = None) -> "Descent":
        """The same settings, with no memory of earlier steps."""
        problem = problem or self.problem
        return Descent(problem, self.solver_class, self.tolerance, self.max_iterations)

    def adopt(self, point: Point) -> Point:
        """Record powers that were found elsewhere, at what they cost here."""
        return self.record(self._point(point.user_power, point.ap_power, point.solution))

    def overdrawn(self, point: Point) -> bool:
        return bool(self.overdraft and self.problem.overdrawn(point.battery))

    def beats_best(self, point: Point) -> bool:
        """A point within the batteries' limits beats any that overdraws them."""
        return (self.overdrawn(point), point.cost) < (self.overdrawn(self.best), self.best.cost)

    def record(self, point: Point) -> Point:
        if not hasattr(self, "best") or self.beats_best(point):
            self.best = point
        if not self.overdrawn(self.best):
            self.history.append(self.best.cost)
        return point

    def step(self, filters: Array) -> Point | None:
        """Lines 4 and 5: solve for the powers, then update the filters. None if infeasible."""
        program = self.problem.program(filters, self.target)
        if program is None:
            return None
        if self.overdraft:
            program = replace(program, overdraft=self.overdraft)
        solution = self.solver(program)
        if solution is None:
            return None
        # The solver meets its rows to a tolerance. Solve for the powers that meet them exactly.
        ap_power = self._within_limits(solution.ap_power)
        floor = program.floor + program.ap.reshape(len(program.floor), -1) @ ap_power.ravel()
        user_power = solve_linear(
            program.user, np.maximum(floor, program.user @ solution.user_power)
        )
        return self.record(self._point(user_power, ap_power, solution))

    def run(self, filters: Array) -> Point | None:
        """Lines 2 to 7: step until the cost settles. None if the first step is infeasible."""
        first = self.step(filters)
        return None if first is None else self.settle(first)

    def settle(self, point: Point) -> Point:
        for _ in range(self.max_iterations - 1):
            if point.cost <= self.least_cost:
                break
            # The old powers stay feasible under the new filters, so only rounding can fail here.
            new = self.step(point.filters)
            if new is None or new.cost >= point.cost:
                break
            point, previous = new, point
            if not self.improves(point, previous):
                break
        return point

    def improves(self, new: Point, old: Point) -> bool:
        return old.cost - new.cost >= self.tolerance * abs(old.cost) and new.cost < old.cost

    def _within_limits(self, ap_power: Array) -> Array:
        ap_power = np.maximum(ap_power, 0)
        load = ap_power.sum(axis=1, keepdims=True) / (self.problem.ap_max or 1)
        return ap_power / np.maximum(load, 1)

    def _point(self, user_power: Array, ap_power: Array, solution: Solution) -> Point:
        user_power = np.maximum(user_power, 0)
        battery = self.problem.battery(user_power, ap_power)
        cost = float(battery.sum())
        if self.overdraft:
            cost += self.overdraft * self.problem.overdrawn(battery)
        filters = self.problem.best_filters(user_power, ap_power)
        return Point(user_power, ap_power, filters, battery, cost, solution)


class Ascent(Descent):
    """The rule for ties: with battery use held, raise the lowest spectral efficiency.

    The cost is minus the lowest SE. Each step maximizes the margin of the users at that level,
    which is Dinkelbach's method for a max-min ratio, and then updates the filters.
    """

    least_cost = -np.inf

    def __init__(self, descent: Descent, start: Point) -> None:
        super().__init__(
            descent.problem, descent.solver_class, descent.tolerance, descent.max_iterations
        )
        self.budget = float(start.battery.sum())
        self.best = self._rated(start)

    def step(self, filters: Array) -> Point | None:
        problem, level = self.problem, -self.best.cost
        self.target = problem.sinr_for(np.maximum(problem.rate, max(level, 1e-3)))
        program = problem.program(filters, self.target)
        if program is None:
            return None
        lift = program.unit * (problem.rate <= level + 0.01)
        solution = self.solver(replace(program, lift=lift, budget=self.budget))
        if solution is None:
            return None
        ap_power = self._within_limits(solution.ap_power)
        return self.record(self._rated(self._point(solution.user_power, ap_power, solution)))

    def _rated(self, point: Point) -> Point:
        problem = self.problem
        sinr = problem.sinr(point.user_power, point.ap_power, point.filters)
        allowed = (
            (sinr >= problem.target * (1 - SLACK / 10)).all()
            and point.battery.sum() <= self.budget * (1 + SLACK / 10)
            and not problem.overdrawn(point.battery)
        )
        return replace(point, cost=-problem.spectral_efficiency(sinr).min() if allowed else np.inf)
