"""`solve_with`: the paper's problem with another objective, or with more constraints."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.link import Rectifier
from ..model.network import Array, Network, checked_filters
from ..model.scenario import Scenario
from .alternation import Alternation, Point
from .evaluation import one_step_history, rate_allocation
from .problem import Problem, SolverError, problem_of
from .program import Program, Solution
from .result import OUTAGES, Finding, Result, build_result
from .solve import MAX_ITERATIONS, TOLERANCE, solve, with_failures
from .solvers.reference import CONIC, LINEAR, CvxpySolver, run
from .uplink import adapted_filters, least_powers

STRONGEST = (0, 1, 3, 6)  # in each start, so many of each user's strongest APs beam at it
ROUGHLY = 0.01  # each start settles to this relative change, and only the best to the tolerance
SAME_FILTERS = 1e-6  # in each AP's share of a user's signal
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


def solve_with(
    network: Network,
    scenario: Scenario,
    objective: Objective | None = None,
    constraints: Constraints | None = None,
    *,
    rectifier: Rectifier | None = None,
    starts: Sequence[ArrayLike] | None = None,
) -> Result:
    """Minimize an objective of your own, under the paper's constraints and yours.

    objective: a function of `x` that returns a convex cvxpy expression. None is the summed
        battery power.
    constraints: a function of `x` that returns a list of convex cvxpy constraints. They may bring
        variables of their own, and integer ones if the rest is linear.
    rectifier: as in `evaluate`. It only rates the answer. The program has the scenario's
        rectifier, and your constraints on `x.harvest_uw` can lower what that gives.
    starts: a list of filters (M×K each) to start from, as in `Result.filters`. None takes those of
        our search, and those for each user's 0, 1, 3 and 6 strongest APs at full power.

    `x` has these cvxpy expressions. The last four have one value in µW for each user.

        ap_power_w (M×K): the watts that AP m radiates for user k.
        user_power_uw: the transmit power.
        battery_uw, harvest_uw: what the program takes from the battery and from the rectifier.
            In the result, each user spends all of its harvest before any battery.
        received_uw: the mean power at the rectifier's input.

    From each start it alternates between that program and the best filters, and keeps the point
    with the least objective. That is a local method, so the status is "feasible" or "unsolved",
    and the bound is 0.

    >>> scenario = Scenario(rate=3.5)
    >>> network = draw_network(scenario)
    >>> fairest = solve_with(network, scenario, objective=lambda x: cp.max(x.battery_uw))
    >>> bool(fairest.battery_power_w.max() < solve(network, scenario).battery_power_w.max())
    True
    """
    for name, function in {"objective": objective, "constraints": constraints}.items():
        if not (function is None or callable(function)):
            checks.refuse(name, "a function of x, as in lambda x: ...", type(function))
    problem = problem_of(network, scenario)
    rated_under = problem.with_rectifier(rectifier)
    solver = OwnProgram(problem, objective or _summed_battery, constraints or _no_constraints)
    work = OwnAlternation(problem, lambda _: solver, TOLERANCE, MAX_ITERATIONS)
    if objective is None:
        work.least_cost = 0.0
    if starts is None:
        starts = _usual_starts(network, problem)
    for filters in starts:
        if first := work.step(checked_filters("each of starts", filters, problem.signal)):
            work.settle(first, ROUGHLY)
            if work.best.cost <= work.least_cost:
                break

    if hasattr(work, "best"):
        work.settle(work.best)
        best = work.best
        finding = rate_allocation(rated_under, best.ap_power, best.user_power, best.filters)
        if finding.status not in OUTAGES:
            reason = f"The objective is {best.cost:.6g}, with no proof that it is the least."
            finding = replace(finding, status="feasible", reason=reason)
    else:
        reason = "No start led to powers that meet the rate targets and all constraints."
        finding = Finding(None, "unsolved", reason)
    finding = with_failures(finding, work)
    return build_result(problem, "solve_with", finding, one_step_history(finding))


def _summed_battery(x: Quantities) -> cp.Expression:
    return cp.sum(x.battery_uw)


def _no_constraints(_: Quantities) -> list[cp.Constraint]:
    return []


def _usual_starts(network: Network, problem: Problem) -> list[Array]:
    least = least_powers(problem)
    if least is None:
        return []
    if not problem.rsi:  # the APs' powers then play no part in the filters
        return [problem.best_filters(least, problem.silence)]
    searched = solve(network, problem.scenario, _problem=problem)
    starts = [] if searched.outage else [searched.filters]
    rank = (
        (-problem.coefficients.gain).argsort(axis=0).argsort(axis=0)
    )  # 0 for a user's strongest AP
    for count in STRONGEST:
        ap_power = problem.within_ap_limits(problem.ap_max * (rank < count))
        starts.append(adapted_filters(problem, least, ap_power))
    return starts


class OwnAlternation(Alternation):
    """An alternation whose cost is the user's objective."""

    least_cost = -np.inf

    @cached_property
    def tried(self) -> list[Array]:
        return []

    def step(self, filters: Array) -> Point | None:
        """A user's program may be slow, so none is solved twice for the same filters."""
        signal = filters * self.problem.signal
        shares = signal / signal.sum(axis=0)
        if any(np.allclose(shares, earlier, rtol=0, atol=SAME_FILTERS) for earlier in self.tried):
            return None
        self.tried.append(shares)
        return super().step(filters)

    def _point(self, user_power: Array, ap_power: Array, solution: Solution) -> Point:
        return replace(super()._point(user_power, ap_power, solution), cost=solution.value)


class OwnProgram(CvxpySolver):
    """The paper's statement of each program, with the user's objective and constraints."""

    def __init__(self, problem: Problem, objective: Objective, constraints: Constraints) -> None:
        super().__init__(problem)
        self.objective, self.constraints = objective, constraints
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
