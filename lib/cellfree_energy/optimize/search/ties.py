"""Our rule for ties: with battery use held, raise the lowest spectral efficiency.

At zero battery use every SE above the target is optimal for (19), so without a rule the solver's
choice among the optima would decide the SE.
"""

from dataclasses import replace

import numpy as np

from ...model.network import Array
from ..alternation import Alternation, Point
from ..problem import SLACK, SolverError
from ..result import OUTAGES, Finding
from .roles import improve_roles, strongest_beams

LOWEST_LEVEL = 1e-3  # bit/s/Hz. A target of zero has no SINR to raise, so start from this.
NEAR_LEVEL = 0.01  # bit/s/Hz. Users whose own target is further above the level are not raised.
LEAST_GAIN = 0.01  # for a change of roles. A hundredth more power adds less than 0.015 bit/s/Hz.


def spend_on_rate(found: Alternation, finding: Finding, flip_roles: bool) -> Finding:
    """Apply the rule to what a method found. If the rule fails, that answer is still valid."""
    if finding.point is None or finding.status in OUTAGES:
        return finding
    try:
        return replace(finding, point=raise_lowest_se(found, finding.point, flip_roles))
    except SolverError as error:
        note = f"The rule for ties failed ({error}), so this is the allocation before it."
        return replace(finding, reason=f"{finding.reason} {note}")


def raise_lowest_se(found: Alternation, start: Point, flip_roles: bool) -> Point:
    """Apply the rule to `start`.

    With `flip_roles`, a battery-free answer may change roles too, unless its beams are coherent.
    """
    ascent, problem = Ascent(found, start), found.problem
    if flip_roles and problem.rsi and not problem.coherent and not ascent.budget:
        ascent.step(start.filters)  # for the prices of this new aim
        improve_roles(ascent, ascent.best, singles=4, least_gain=LEAST_GAIN)
    else:
        ascent.settle(ascent.best)
    return ascent.best


class Ascent(Alternation):
    """An alternation whose cost is minus the lowest SE, which is called the level.

    Each step maximizes the margin of the users at that level, which is Dinkelbach's method for a
    max-min ratio, and then updates the filters. The margin may not be negative: where the budget is
    all spent on pilots, that would leave the solver a single feasible point to find.
    """

    best: Point
    least_cost = -np.inf

    def __init__(self, descent: Alternation, start: Point) -> None:
        super().__init__(
            descent.problem, descent.solver_class, descent.tolerance, descent.max_iterations
        )
        self.budget = start.battery_w
        self.best = self._rated(start)

    @property
    def level(self) -> float:
        """The lowest SE of the best point."""
        return -self.best.cost

    def step(self, filters: Array) -> Point | None:
        problem, level = self.problem, self.level
        self.target = problem.sinr_for(np.maximum(problem.rate, max(level, LOWEST_LEVEL)))
        program = problem.program(filters, self.target)
        if program is None:
            return None
        if level < LOWEST_LEVEL:  # so low a target says nothing of the powers that will be spent
            harvest = problem.harvested(self.best.user_power, strongest_beams(problem))
            program = replace(program, unit=np.maximum(program.unit, harvest))
        lift = program.unit * (problem.rate <= level + NEAR_LEVEL)
        solution = self.solver(replace(program, lift=lift, budget=self.budget))
        if solution is None:
            return None
        ap_power = problem.within_ap_limits(solution.ap_power)
        return self.record(self._rated(self._point(solution.user_power, ap_power, solution)))

    def adapted_filters(self, user_power: Array, ap_power: Array) -> Array:
        """Here users spend what they harvest, and not what they need, so η takes no Newton step."""
        return self.problem.best_filters(user_power, ap_power)

    def _rated(self, point: Point) -> Point:
        """Cost the point by its level. One that would not pass the audit with room is no use."""
        problem = self.problem
        sinr = problem.sinr(point.user_power, point.ap_power, point.filters)
        allowed = (
            (sinr >= problem.target * (1 - SLACK / 10)).all()
            and point.battery_w <= self.budget * (1 + SLACK / 10)
            and not problem.overdrawn(point.battery)
        )
        return replace(point, cost=-problem.spectral_efficiency(sinr).min() if allowed else np.inf)
