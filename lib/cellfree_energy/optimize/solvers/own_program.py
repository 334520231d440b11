"""A `Program` with a user's objective and constraints, as `solve_with` needs it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...model import checks
from ...model.network import Array
from ..problem import Problem, SolverError
from ..program import Program, Solution
from .own_units import Sizes, is_met, scaled
from .reference import CONIC, LINEAR, CvxpySolver, status_of

MICRO = 1e-6
# HiGHS would stop an integer program at a gap of 1e-4, in which a large price hides all else.
EXACT = LINEAR[0] | {"mip_rel_gap": 1e-9, "mip_abs_gap": 1e-9}
ATTEMPTS = [EXACT, EXACT | {"threads": 0}, EXACT | {"threads": 0, "presolve": "off"}]
HUGE = 1e6  # an own variable beyond this may be on its way to infinity
UNBOUNDED = "the objective has no least value; bound your own variables"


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


class Answer(NamedTuple):
    """A solved program, as the user wrote it."""

    solution: Solution
    objective: cp.Expression
    battery: cp.Variable  # in the program's units
    unit: Array
    values: dict[cp.Variable, Any]


class OwnProgram(CvxpySolver):
    """The paper's statement of each program, with the user's objective and constraints."""

    def __init__(
        self, problem: Problem, objective: Objective | None, constraints: Constraints | None
    ) -> None:
        super().__init__(problem)
        self.objective = objective or _summed_battery
        self.constraints = constraints or _no_constraints
        self.beams = np.arange(problem.users)  # the user may care which beam has the power
        self.answers: list[Answer] = []
        self.variables: list[cp.Variable] = []  # of the last program
        self.term_sizes: list[float] = []  # in the objective
        self.row_sizes: list[Array] = []  # of each constraint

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
        objective, constraints = self._asked(x)
        if is_first := not self.term_sizes:
            self._measure(program.unit / MICRO)
        middle = np.sqrt(min(self.term_sizes) * max(self.term_sizes))
        rows = list(zip(constraints, self.row_sizes, strict=True))
        limits = paper.constraints + [scaled(*row) for row in rows]
        step = cp.Problem(cp.Minimize(objective / middle), limits)
        self.variables = step.variables()
        if is_first:
            self.attempts = _attempts(step)
        if not _run(step, self.attempts):
            return None

        for index, row in enumerate(rows):
            if not is_met(*row):
                raise SolverError(f"the solver's answer broke {_constraint(index)}")
        values = {variable: variable.value for variable in self.variables}
        no_price = np.zeros(self.problem.users)
        user_power, ap_power = np.asarray(paper.user_power.value), np.asarray(paper.ap_power.value)
        solution = Solution(user_power, ap_power, _number(objective), no_price, no_price)
        _refuse_a_runaway(objective, rows, values)
        (battery,) = paper.battery.variables()
        self.answers.append(Answer(solution, objective, battery, program.unit, values))
        return solution

    def objective_with(self, solution: Solution, battery_w: Array) -> float:
        """The objective of a solution, had its program taken this much from the batteries."""
        answer = self._answer(solution)
        _assign(answer.values | {answer.battery: battery_w / answer.unit})
        return _number(answer.objective)

    def leave_variables_at(self, solution: Solution | None) -> None:
        """Give the user's variables their values in this solution, or none."""
        _assign(self._answer(solution).values if solution else dict.fromkeys(self.variables))

    def _answer(self, solution: Solution) -> Answer:
        return next(answer for answer in self.answers if answer.solution is solution)

    def _asked(self, x: Quantities) -> tuple[cp.Expression, list[cp.Constraint]]:
        return _checked_objective(self.objective(x)), _checked_constraints(self.constraints(x))

    def _measure(self, typical_uw: Array) -> None:
        """Find the sizes of what the user asks, with plain variables in place of the quantities."""
        aps, users = self.problem.aps, self.problem.users
        ap_power = cp.Variable((aps, users), nonneg=True)
        per_user = [cp.Variable(users, nonneg=True) for _ in range(4)]
        objective, constraints = self._asked(Quantities(ap_power, *per_user))
        typical: dict[cp.Variable, Any] = dict.fromkeys(per_user, typical_uw)
        typical[ap_power] = self.problem.ap_max or 1.0
        sizes, factors = (
            Sizes(typical, constraints),
            Sizes(dict.fromkeys(typical, 1.0), constraints),
        )
        parts: dict[str, Any] = {_constraint(i): one for i, one in enumerate(constraints)}
        for name, part in {"the objective": objective, **parts}.items():
            if (size := sizes.unbearable(part)) and factors.unbearable(part):
                raise ValueError(
                    f"{name} has values near {size:.0e} inside a function, which a solver would "
                    "get wrong. Write it in µW, as x gives it, and put any factor outside"
                )
        self.term_sizes = sizes.of_terms(objective)
        self.row_sizes = [sizes.of_row(one) for one in constraints]


def _attempts(step: cp.Problem) -> list[dict[str, Any]]:
    try:
        step.get_problem_data(cp.SCIPY)  # which takes linear programs only, with integers or not
    except cp.SolverError:
        finite_set = any(isinstance(one, cp.FiniteSet) for one in step.constraints)
        if step.is_mixed_integer() or finite_set:
            raise ValueError(
                "integer variables need a linear objective and linear constraints, and so no "
                "saturation and no coherent beams. The same goes for cp.FiniteSet"
            ) from None
        return CONIC
    return ATTEMPTS


def _run(step: cp.Problem, attempts: list[dict[str, Any]]) -> bool:
    status = status_of(step, attempts)
    if status == cp.settings.INFEASIBLE_OR_UNBOUNDED:
        status = status_of(cp.Problem(cp.Minimize(0), step.constraints), attempts)
        status = cp.UNBOUNDED if status == cp.OPTIMAL else status
    if status in (cp.UNBOUNDED, cp.UNBOUNDED_INACCURATE):
        raise ValueError(UNBOUNDED)
    if status not in (cp.OPTIMAL, cp.INFEASIBLE):
        raise SolverError(f"{attempts[0]['solver']} gave up, with the status {status!r}")
    return status == cp.OPTIMAL


def _refuse_a_runaway(
    objective: cp.Expression, rows: list[tuple[cp.Constraint, Array]], values: dict[Any, Any]
) -> None:
    """An objective such as −log(t) falls so slowly that a solver stops, and calls that optimal."""
    if huge := {one: 2 * value for one, value in values.items() if np.abs(value).max() > HUGE}:
        before = _number(objective)
        _assign(huge)
        if _number(objective) < before - 1e-3 * abs(before) and all(is_met(*row) for row in rows):
            raise ValueError(UNBOUNDED)


def _assign(values: dict[cp.Variable, Any]) -> None:
    for variable, value in values.items():
        variable.save_value(value)


def _number(objective: cp.Expression) -> float:
    return float(np.asarray(objective.value).item())


def _constraint(index: int) -> str:
    return f"constraint {index} (counting from 0)"


def _refuse_nan(name: str, part: cp.Expression | cp.Constraint) -> None:
    for value in (leaf.value for leaf in (*part.constants(), *part.parameters())):
        if value is None or np.isnan(abs(value).max() if np.size(value) else 0):
            raise ValueError(f"{name} has a constant that is NaN, or a parameter with no value")


def _checked_objective(objective: Any) -> cp.Expression:
    if not (isinstance(objective, cp.Expression) and objective.is_scalar()):
        got = (
            f"shape {objective.shape}" if isinstance(objective, cp.Expression) else type(objective)
        )
        raise ValueError(
            "objective must return one cvxpy expression to minimize, such as "
            f"cp.sum(x.battery_uw); got {got}"
        )
    _refuse_nan("the objective", objective)
    if not objective.is_convex():
        raise ValueError(
            "the objective is not convex by cvxpy's rules, so it cannot be minimized. Products "
            "and ratios of the quantities in x are not convex. To maximize f, return -f"
        )
    return objective


def _checked_constraints(constraints: Any) -> list[cp.Constraint]:
    listed = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for index, constraint in enumerate(listed):
        if not isinstance(constraint, cp.Constraint):
            allowed = "a cvxpy constraint, such as x.battery_uw <= 1"
            checks.refuse(_constraint(index), allowed, type(constraint))
        _refuse_nan(_constraint(index), constraint)
        if not constraint.is_dcp():
            raise ValueError(
                f"{_constraint(index)} is not convex by cvxpy's rules. Write it as "
                "convex <= concave. With coherent beams, x.received_uw is concave"
            )
    return listed


def _summed_battery(x: Quantities) -> cp.Expression:
    return cp.sum(x.battery_uw)


def _no_constraints(_: Quantities) -> list[cp.Constraint]:
    return []
