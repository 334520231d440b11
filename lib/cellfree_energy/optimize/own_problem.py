"""`solve_with`: the paper's problem with another objective, or with more constraints."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.network import Array, Network, checked_filters
from ..model.rectifier import Rectifier
from ..model.scenario import Scenario
from .alternation import Alternation, Point, unpriced_point
from .problem import Problem, SolverError, problem_of
from .program import Program, Solution, units
from .result import Finding, Result, build_result
from .solve import MAX_ITERATIONS, TOLERANCE, open_solver
from .thresholds import charging, search_over_sets
from .uplink import adapted_filters, least_powers

if TYPE_CHECKING:
    from .solvers.own_program import Constraints, Objective, OwnProgram

STRONGEST = (0, 1, 3, 6)  # in each start, so many of each user's strongest APs beam at it
ROUGHLY = 0.01  # each start settles to this relative change, and only the best to the tolerance
FEW = 10  # times the size of a term is what a relative change refers to at most
SAME_FILTERS = 1e-6  # in each AP's share of a user's signal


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
    and the bound is 0. Under a threshold it does so for three sets of charged users: that of our
    search, all, and nobody.

    `Result.objective_value` and your constraints are evaluated on the result itself, where your
    own variables keep their values. A point at which they do not hold is left out, and `reason`
    says so. A problem that can only be met by wasting battery is refused.

    >>> import cvxpy as cp
    >>> scenario = Scenario(rate=3.5)
    >>> network = draw_network(scenario)
    >>> fairest = solve_with(network, scenario, objective=lambda x: cp.max(x.battery_uw))
    >>> bool(fairest.battery_power_w.max() < solve(network, scenario).battery_power_w.max())
    True
    """
    from .solvers.own_program import OwnProgram, assign  # imported late: cvxpy takes a second

    for name, function in {"objective": objective, "constraints": constraints}.items():
        if not (function is None or callable(function)):
            checks.refuse(name, "a function of x, as in lambda x: ...", type(function))
    problem = problem_of(network, scenario)
    network.check_gains(recycling=not scenario.energy_samples)
    least = least_powers(problem)
    typical = units(problem.fixed_cost + (0 if least is None else least))
    own = OwnProgram(problem, typical, objective, constraints)
    work = OwnAlternation(problem.with_rectifier(rectifier), own)
    work.least_cost = 0.0 if objective is None else -np.inf
    if starts is not None:
        starts = [checked_filters("each of starts", one, problem.signal) for one in starts]
    if least is not None:
        searched = Alternation(problem, partial(open_solver, "highs"), TOLERANCE, MAX_ITERATIONS)
        ours = search_over_sets(searched).point
        usual = _usual_starts(problem, least, ours)
        for concave in _sets_of_users(problem, ours):
            work.run_from(usual if starts is None else starts, concave)
        if ours and starts is None:
            work.offer(ours)

    assign(work.values)
    if work.best is None and own.refusal:
        raise ValueError(own.refusal)
    note = f" A step was left out, as {work.failures[0]}." if work.failures else ""
    if work.best is None:
        reason = "No start led to powers that meet the rate targets and all constraints."
        finding = Finding(None, "unsolved", reason + note)
    else:
        reason = f"The objective is {work.best.cost:.6g}, with no proof that it is the least."
        finding = Finding(work.best, "feasible", reason + note, 0.0, rectifier, work.best.cost)
    return build_result(problem, "solve_with", finding, work.history)


def _sets_of_users(problem: Problem, ours: Point | None) -> list[Problem]:
    """The concave problems to solve. Without a threshold, that is the problem itself."""
    sets = [charging(problem), charging(problem, problem.threshold == 0)]
    if ours:
        charged = problem.received(ours.user_power, ours.ap_power) >= problem.threshold
        sets.insert(0, charging(problem, charged))
    return list({one.scenario: one for one in sets}.values())


def _usual_starts(problem: Problem, least: Array, ours: Point | None) -> list[Array]:
    if not problem.rsi:  # the APs' powers then play no part in the filters
        return [problem.best_filters(least, problem.silence)]
    starts = [ours.filters] if ours else []
    # 0 for a user's strongest AP
    rank = (-problem.ap_limit[:, None] * problem.coefficients.gain).argsort(axis=0).argsort(axis=0)
    for count in STRONGEST:
        ap_power = problem.within_ap_limits(problem.ap_limit[:, None] * (rank < count))
        starts.append(adapted_filters(problem, least, ap_power))
    return starts


class OwnAlternation(Alternation):
    """An alternation whose cost is the user's objective, with points under the true rectifier.

    `values` are those of the user's own variables at the best point.
    """

    def __init__(self, problem: Problem, own: "OwnProgram") -> None:
        super().__init__(problem, lambda _: self._solve, TOLERANCE, MAX_ITERATIONS)
        self.own, self.concave, self.tried = own, problem, list[Array]()
        self.values: dict[Any, Any] = dict.fromkeys(own.own_variables)

    def run_from(self, starts: Sequence[ArrayLike], concave: Problem) -> None:
        """Settle roughly from each start, and fully from the best, with these users charged."""
        self.concave, self.tried = concave, []
        for filters in starts:
            if self.best and self.best.cost <= self.least_cost:
                return
            if first := self.step(np.asarray(filters)):
                self.settle(first, ROUGHLY)
        if self.best:
            self.settle(self.best)

    def offer(self, point: Point) -> None:
        """Take a point that no program chose, unless the user has variables to set there."""
        point = unpriced_point(self.problem, point.user_power, point.ap_power, point.filters)
        if not (self.own.own_variables or self.problem.overdrawn(point.battery)):
            with suppress(SolverError):  # it need not meet the user's constraints
                point = replace(point, cost=self.own.judge(self.problem, point, planned=False))
                if self.beats_best(point):
                    super().record(point)

    def step(self, filters: Array) -> Point | None:
        """A user's program may be slow, so none is solved twice for the same filters."""
        signal = filters * self.problem.signal
        shares = signal / signal.sum(axis=0)
        if any(np.allclose(shares, earlier, rtol=0, atol=SAME_FILTERS) for earlier in self.tried):
            return None
        self.tried.append(shares)
        try:
            return super().step(filters)
        except SolverError as error:
            self.failures.append(str(error))
            return None

    def record(self, point: Point) -> Point:
        point = replace(point, cost=self.own.judge(self.problem, point))
        if self.beats_best(point):
            self.values = {variable: variable.value for variable in self.values}
        return super().record(point)

    def improves(self, new: Point, old: Point, by: float = 0.0) -> bool:
        """A large constant or price in the objective must not hide a gain in its smallest term."""
        scale = min(abs(old.cost), FEW * min(self.own.term_sizes))
        return old.cost - new.cost > max(self.tolerance, by) * scale

    def _program(self, filters: Array) -> Program | None:
        return self.concave.program(filters, self.target)

    def _solve(self, program: Program) -> Solution | None:
        return self.own.solve(self.concave, program)
