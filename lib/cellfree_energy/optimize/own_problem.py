"""`solve_with`: the paper's problem with another objective, or with more constraints."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.network import Array, Network, checked_filters
from ..model.rectifier import Rectifier
from ..model.scenario import Scenario
from .alternation import Alternation, Point
from .evaluation import one_step_history, rate_allocation
from .problem import Problem, SolverError, problem_of
from .program import Solution
from .result import OUTAGES, Finding, Result, build_result
from .solve import MAX_ITERATIONS, TOLERANCE, solve
from .thresholds import charging
from .uplink import adapted_filters, least_powers

if TYPE_CHECKING:
    from .solvers.own_program import Constraints, Objective

STRONGEST = (0, 1, 3, 6)  # in each start, so many of each user's strongest APs beam at it
ROUGHLY = 0.01  # each start settles to this relative change, and only the best to the tolerance
FEW = 10  # times the size of a term is what a relative change refers to at most
SAME_FILTERS = 1e-6  # in each AP's share of a user's signal
OTHER_OBJECTIVE = (
    "the result's batteries give another objective than objective_value, which is the program's. "
    "In a result each user spends all its harvest first. So your problem rewards wasting battery, "
    "or its program has another rectifier than the one that rates the answer, as under a threshold"
)


def solve_with(
    network: Network,
    scenario: Scenario,
    objective: "Objective | None" = None,
    constraints: "Constraints | None" = None,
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
    and the bound is 0. A step whose solver fails, or whose answer breaks one of your constraints,
    is left out, and `reason` says so. `Result.objective_value` is the objective, and your own
    variables hold their values at the returned point.

    It chooses no set of users. Under the scenario's threshold, the program charges every user that
    can reach it, and the answer is rated under the true rectifier.

    >>> import cvxpy as cp
    >>> scenario = Scenario(rate=3.5)
    >>> network = draw_network(scenario)
    >>> fairest = solve_with(network, scenario, objective=lambda x: cp.max(x.battery_uw))
    >>> bool(fairest.battery_power_w.max() < solve(network, scenario).battery_power_w.max())
    True
    """
    from .solvers.own_program import OwnProgram  # imported late: cvxpy takes a second

    for name, function in {"objective": objective, "constraints": constraints}.items():
        if not (function is None or callable(function)):
            checks.refuse(name, "a function of x, as in lambda x: ...", type(function))
    problem = problem_of(network, scenario)
    rated_under = problem.with_rectifier(rectifier)
    solver = OwnProgram(charging(problem), objective, constraints)
    work = OwnAlternation(solver.problem, lambda _: solver, TOLERANCE, MAX_ITERATIONS)
    if objective is None:
        work.least_cost = 0.0
    if starts is None:
        starts = _usual_starts(network, problem)
    for filters in starts:
        first = work.step(checked_filters("each of starts", filters, problem.signal))
        if first and work.settle(first, ROUGHLY).cost <= work.least_cost:
            break

    best = work.best and work.settle(work.best)
    if best is None:
        reason = "No start led to powers that meet the rate targets and all constraints."
        finding = Finding(None, "unsolved", reason)
    else:
        finding = rate_allocation(rated_under, best.ap_power, best.user_power, best.filters)
    if best and finding.point and finding.status not in OUTAGES:
        rated = solver.objective_with(best.solution, finding.point.battery)
        if abs(rated - best.cost) > 1e-3 * abs(best.cost) + 1e-5 * min(solver.term_sizes):
            warnings.warn(OTHER_OBJECTIVE, stacklevel=2)
        reason = f"The objective is {best.cost:.6g}, with no proof that it is the least."
        finding = replace(finding, status="feasible", reason=reason, objective_value=best.cost)
    solver.leave_variables_at(best.solution if best else None)
    if work.failures:
        note = f"A step was left out, as {work.failures[0]}."
        finding = replace(finding, reason=f"{finding.reason} {note}")
    return build_result(problem, "solve_with", finding, one_step_history(finding))


def _usual_starts(network: Network, problem: Problem) -> list[Array]:
    least = least_powers(problem)
    if least is None:
        return []
    if not problem.rsi:  # the APs' powers then play no part in the filters
        return [problem.best_filters(least, problem.silence)]
    starts = []
    with suppress(SolverError):  # which costs only this start
        searched = solve(network, problem.scenario, _problem=problem)
        starts += [] if searched.outage else [searched.filters]
    # 0 for a user's strongest AP
    rank = (-problem.coefficients.gain).argsort(axis=0).argsort(axis=0)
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

    def improves(self, new: Point, old: Point, by: float = 0.0) -> bool:
        """A large constant or price in the objective must not hide a gain in its smallest term."""
        scale = min(abs(old.cost), FEW * min(self.solver.term_sizes))  # type: ignore[attr-defined]
        return old.cost - new.cost > max(self.tolerance, by) * scale

    def _point(self, user_power: Array, ap_power: Array, solution: Solution) -> Point:
        return replace(super()._point(user_power, ap_power, solution), cost=solution.value)
