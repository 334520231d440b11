"""A `Program` with a user's objective and constraints, as `solve_with` needs it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from ...model import checks
from ..problem import Problem, SolverError
from ..program import Program, Solution
from .reference import CONIC, LINEAR, CvxpySolver, run

MICRO = 1e-6


@dataclass(frozen=True)
class Quantities:
    """What an objective and constraints can speak of, as cvxpy expressions. See `solve_with`."""

    ap_power_w: cp.Expression
    user_power_uw: cp.Expression
    battery_uw: cp.Expression
    harvest_uw: cp.Expression
    received_uw: cp.Expression


Objective = Callable[[Quantities], cp.Expression]
Constraints = Callable[[Quantities], Iterable[cp.Constraint]]


class OwnProgram(CvxpySolver):
    """The paper's statement of each program, with the user's objective and constraints."""

    def __init__(
        self, problem: Problem, objective: Objective | None, constraints: Constraints | None
    ) -> None:
        super().__init__(problem)
        self.objective = objective or _summed_battery
        self.constraints = constraints or _no_constraints
        self.beams = np.arange(problem.users)  # the user may care which beam has the power

    def __call__(self, program: Program) -> Solution | None:
        paper = self.statement(program)
        received = paper.received / MICRO
        if self.problem.coherent:  # It is concave, which the cones behind it hide from cvxpy.
            received = cp.minimum(received, received)
        x = Quantities(
            ap_power_w=paper.ap_power,
            user_power_uw=paper.user_power / MICRO,
            battery_uw=paper.battery / MICRO,
            harvest_uw=paper.harvest / MICRO,
            received_uw=received,
        )
        objective = _checked_objective(self.objective(x))
        step = cp.Problem(objective, paper.constraints + _checked_constraints(self.constraints(x)))
        try:
            if not run(step, _attempts(step)):
                return None
        except SolverError:
            if step.status == cp.UNBOUNDED:
                raise ValueError(
                    "the objective has no least value; bound your own variables"
                ) from None
            raise
        no_price = np.zeros(self.problem.users)
        user_power, ap_power = np.asarray(paper.user_power.value), np.asarray(paper.ap_power.value)
        return Solution(user_power, ap_power, float(step.value), no_price, no_price)


def _attempts(step: cp.Problem) -> list[dict[str, Any]]:
    plain = cp.constraints.Inequality | cp.constraints.Equality
    linear = all(isinstance(one, plain) and one.expr.is_pwl() for one in step.constraints)
    if linear and step.objective.expr.is_pwl():
        return LINEAR
    if step.is_mixed_integer():
        raise ValueError(
            "integer variables need a linear objective and linear constraints, and so no "
            "saturation and no coherent beams"
        )
    return CONIC


def _checked_objective(objective: Any) -> cp.Minimize:
    if not (isinstance(objective, cp.Expression) and objective.is_scalar()):
        got = (
            f"shape {objective.shape}" if isinstance(objective, cp.Expression) else type(objective)
        )
        raise ValueError(
            "objective must return one cvxpy expression to minimize, such as "
            f"cp.sum(x.battery_uw); got {got}"
        )
    if not objective.is_convex():
        raise ValueError(
            "the objective is not convex by cvxpy's rules, so it cannot be minimized. Products "
            "and ratios of the quantities in x are not convex. To maximize f, return -f"
        )
    return cp.Minimize(objective)


def _checked_constraints(constraints: Any) -> list[cp.Constraint]:
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for index, constraint in enumerate(listed):
        if not isinstance(constraint, cp.Constraint):
            allowed = "a cvxpy constraint, such as x.battery_uw <= 1"
            checks.refuse(f"constraint {index} (counting from 0)", allowed, type(constraint))
        if not constraint.is_dcp():
            raise ValueError(
                f"constraint {index} (counting from 0) is not convex by cvxpy's rules. Write it as "
                "convex <= concave. With coherent beams, x.received_uw is concave"
            )
    return listed


def _summed_battery(x: Quantities) -> cp.Expression:
    return cp.sum(x.battery_uw)


def _no_constraints(_: Quantities) -> list[cp.Constraint]:
    return []
