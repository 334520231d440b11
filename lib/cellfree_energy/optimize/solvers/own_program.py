"""A `Program` with a user's objective and constraints, as `solve_with` needs it."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from ...model import checks
from ...model.network import Array
from ..alternation import Point
from ..problem import Problem, SolverError
from ..program import Program, Solution
from .own_units import Sizes, as_sides, is_integer, is_met, scaled
from .reference import CONIC, LINEAR, CvxpySolver, status_of

MICRO = 1e-6
# HiGHS would stop an integer program at a gap of 1e-4, in which a large price hides all else.
EXACT = LINEAR[0] | {"mip_rel_gap": 1e-9, "mip_abs_gap": 1e-9, "mip_feasibility_tolerance": 1e-9}
ATTEMPTS = [EXACT, EXACT | {"threads": 0}, EXACT | {"threads": 0, "presolve": "off"}]
HUGE = 1e6  # an own variable beyond this may be on its way to infinity
UNBOUNDED = "the objective has no least value; bound your own variables"
WASTE = (
    "this problem can only be met by wasting battery, while in a result each user spends all its "
    "harvest first. Do not reward or require battery use. If constraints on x.harvest_uw describe "
    "a rectifier of your own, pass that as rectifier= too"
)
LARGE_FACTOR = (
    "a constraint holds only before its integer variables are rounded. Make the factor on them as "
    "small as it can be, such as an AP's limit"
)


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


class OwnProgram:
    """The user's objective and constraints, on variables that each program ties to its own.

    `refusal` says why an answer was left out, if the problem itself is to blame.
    """

    def __init__(
        self,
        problem: Problem,
        typical_w: Array,
        objective: Objective | None,
        constraints: Constraints | None,
    ) -> None:
        # Solvers see each quantity as a multiple of its typical size, which is its unit.
        self.units = [np.asarray(problem.ap_max or 1.0), *[typical_w] * 4]
        self.shares = [cp.Variable((problem.aps, problem.users), nonneg=True)]
        self.shares += [cp.Variable(problem.users, nonneg=True) for _ in range(4)]
        shown = [self.units[0], *(unit / MICRO for unit in self.units[1:])]
        received: cp.Expression
        ap_power, user_power, battery, harvest, received = (
            cp.multiply(unit, share) for unit, share in zip(shown, self.shares, strict=True)
        )
        if problem.coherent:  # It is concave, which the cones behind it hide from cvxpy.
            received = cp.minimum(received, received)
        x = Quantities(ap_power, user_power, battery, harvest, received)
        self.objective = _checked_objective((objective or _summed_battery)(x))
        self.constraints = _checked_constraints(constraints(x) if constraints else [])
        whole = cp.Problem(cp.Minimize(self.objective), self.constraints)
        self.own_variables = [one for one in whole.variables() if one not in set(self.shares)]
        self._measure(shown)
        self.attempts: list[dict[str, Any]] = []
        self.refusal = ""

    def solve(self, problem: Problem, program: Program) -> Solution | None:
        """Solve the paper's program with the user's parts, and leave its values in `shares`."""
        statement = CvxpySolver(problem)
        statement.beams = np.arange(problem.users)  # the user may care which beam has the power
        paper = statement.statement(program)
        watts = paper.ap_power, paper.user_power, paper.battery, paper.harvest, paper.received
        ties = zip(self.shares, watts, self.units, strict=True)
        limits = [*paper.constraints, *(share == one / unit for share, one, unit in ties)]
        limits += [scaled(*row) for row in self.rows]
        middle = np.sqrt(min(self.term_sizes) * max(self.term_sizes))
        step = cp.Problem(cp.Minimize(self.objective / middle), limits)
        self.attempts = self.attempts or _attempts(step)
        if not _run(step, self.attempts):
            return None
        self._refuse_a_runaway()
        no_price = np.zeros(problem.users)
        user_power, ap_power = np.asarray(paper.user_power.value), np.asarray(paper.ap_power.value)
        return Solution(user_power, ap_power, _number(self.objective), no_price, no_price)

    def judge(self, problem: Problem, point: Point, planned: bool = True) -> float:
        """The objective at a point, as a result would report that point.

        It raises `SolverError` if a constraint does not hold there, or if the program that
        `planned` the point had a lower objective by wasting battery.
        """
        planned_battery, planned_harvest = (
            np.asarray(self.shares[i].value) * self.units[i] if planned else 0 for i in (2, 3)
        )
        received = problem.received(point.user_power, point.ap_power)
        spent, harvested = point.user_power + problem.fixed_cost, problem.rectified(received)

        def value_with(battery: Array) -> float:
            harvest = np.clip(planned_harvest, spent - battery, harvested)
            watts = point.ap_power, point.user_power, battery, harvest, received
            for share, one, unit in zip(self.shares, watts, self.units, strict=True):
                share.save_value(one / unit)
            return _number(self.objective) if self._broken() is None else np.inf

        unrounded = value_with(wasteful := np.maximum(planned_battery, point.battery))
        for variable in filter(is_integer, self.own_variables):
            variable.save_value(np.round(np.asarray(variable.value)))
        with_waste, value = value_with(wasteful), value_with(point.battery)
        allowance = 1e-3 * abs(with_waste) + 1e-5 * min(self.term_sizes)
        if value < np.inf and value <= with_waste + allowance:
            return value
        if planned and unrounded < np.inf:
            self.refusal = WASTE if with_waste < np.inf else LARGE_FACTOR
        broken = self._broken()
        cause = "wasted battery" if broken is None else f"broke {_constraint(broken)}"
        raise SolverError(f"its answer {cause}")

    def _broken(self) -> int | None:
        return next((index for index, row in enumerate(self.rows) if not is_met(*row)), None)

    def _measure(self, units: list[Array]) -> None:
        """Find the sizes of what the user asks, and refuse those that a solver cannot bear."""
        sizes = Sizes(dict.fromkeys(self.shares, 1.0), self.constraints)
        ones = {share: 1 / unit for share, unit in zip(self.shares, units, strict=True)}
        factors = Sizes(ones, self.constraints)  # with every quantity at 1, whatever the network
        parts: dict[str, Any] = {_constraint(i): one for i, one in enumerate(self.constraints)}
        for name, part in {"the objective": self.objective, **parts}.items():
            if (size := sizes.unbearable(part)) and factors.unbearable(part):
                raise ValueError(
                    f"{name} has values near {size:.0e} inside a function, which a solver would "
                    "get wrong. Write it in µW, as x gives it, and put any factor outside"
                )
        self.term_sizes = sizes.of_terms(self.objective)
        self.rows = [(one, sizes.of_row(one)) for one in self.constraints]

    def _refuse_a_runaway(self) -> None:
        """An objective such as −log(t) falls so slowly that a solver stops at a huge t."""
        values: dict[cp.Variable, Any] = {one: one.value for one in self.own_variables}
        if huge := {one: value for one, value in values.items() if np.abs(value).max() > HUGE}:
            before = _number(self.objective)
            assign({one: 2 * value for one, value in huge.items()})
            if _number(self.objective) < before - 1e-3 * abs(before) and self._broken() is None:
                raise ValueError(UNBOUNDED)
            assign(huge)


def _attempts(step: cp.Problem) -> list[dict[str, Any]]:
    """The settings of the solver that can take this program."""
    for solver, attempts in (cp.SCIPY, ATTEMPTS), (cp.CLARABEL, CONIC):  # linear ones, and cones
        with suppress(cp.SolverError):
            step.get_problem_data(solver, ignore_dpp=True)
            return attempts
    raise ValueError(
        "integer variables need a linear objective and linear constraints, and so no "
        "saturation and no coherent beams. The same goes for cp.FiniteSet"
    )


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


def assign(values: dict[cp.Variable, Any]) -> None:
    for variable, value in values.items():
        variable.save_value(value)


def _number(objective: cp.Expression) -> float:
    return float(np.asarray(objective.value).item())


def _constraint(index: int) -> str:
    return f"constraint {index} (counting from 0)"


def _check_leaves(name: str, part: cp.Expression | cp.Constraint) -> None:
    given = [*part.constants(), *part.parameters()]
    if any(leaf.is_complex() for leaf in (*given, *part.variables())):
        raise ValueError(f"{name} is complex; use real variables for the two parts")
    for value in (leaf.value for leaf in given):
        if value is None or np.isnan(np.abs(value).max() if np.size(value) else 0):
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
    _check_leaves("the objective", objective)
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
        _check_leaves(_constraint(index), constraint)
        if not constraint.is_dcp():
            raise ValueError(
                f"{_constraint(index)} is not convex by cvxpy's rules. Write it as "
                "convex <= concave. With coherent beams, x.received_uw is concave"
            )
    return [as_sides(one) for one in listed]


def _summed_battery(x: Quantities) -> cp.Expression:
    return cp.sum(x.battery_uw)
