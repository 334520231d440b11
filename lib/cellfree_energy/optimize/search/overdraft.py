"""The search's alternation, in which batteries may go beyond their limits at a steep price.

Where the batteries alone cannot meet the targets, the first filters may admit no feasible powers.
An overdraft gives the search a point to improve from, until harvest closes the gap.
"""

from dataclasses import replace

import numpy as np

from ...model.network import Array
from ..alternation import Alternation, Point
from ..problem import Problem
from ..program import Program
from ..uplink import adapted_filters

OVERDRAFT = 1e4  # the cost of a watt beyond a battery's limit, while looking for a feasible point


class Descent(Alternation):
    """With `overdraft` at 0 this is the plain alternation."""

    overdraft = 0.0  # the cost of a watt beyond a battery's limit

    def fresh(self, problem: Problem | None = None) -> "Descent":
        """The same settings, with no overdraft and no memory of earlier steps but failures."""
        problem = problem or self.problem
        descent = Descent(problem, self.solver_class, self.tolerance, self.max_iterations)
        descent.failures = self.failures
        return descent

    def adopt(self, point: Point) -> Point:
        """Record powers that were found elsewhere, at what they cost here."""
        return self.record(self._point(point.user_power, point.ap_power, point.solution))

    def adapted_filters(self, user_power: Array, ap_power: Array) -> Array:
        return adapted_filters(self.problem, user_power, ap_power)

    def overdrawn(self, point: Point) -> bool:
        return bool(self.overdraft and self.problem.overdrawn(point.battery))

    def beats_best(self, point: Point) -> bool:
        """A point within the batteries' limits beats any that overdraws them."""
        if self.best is None:
            return True
        return (self.overdrawn(point), point.cost) < (self.overdrawn(self.best), self.best.cost)

    @property
    def allocation(self) -> Point | None:
        """The best point, if there is one within the batteries' limits."""
        return None if self.best is None or self.overdrawn(self.best) else self.best

    @property
    def battery_w(self) -> float:
        """The allocation's battery power, which is infinite while there is none."""
        return self.allocation.battery_w if self.allocation else np.inf

    def record(self, point: Point) -> Point:
        super().record(point)
        if self.allocation is None:  # the history holds feasible points only
            self.history.pop()
        return point

    def _program(self, filters: Array) -> Program | None:
        program = super()._program(filters)
        return replace(program, overdraft=self.overdraft) if program and self.overdraft else program

    def _cost(self, battery: Array) -> float:
        excess = self.problem.overdrawn(battery) if self.overdraft else 0
        return super()._cost(battery) + self.overdraft * excess
