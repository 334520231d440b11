"""`solve`: check the arguments, run the chosen method, and audit its answer."""

from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model import checks
from ..model.network import Network, checked_filters
from ..model.scenario import Scenario
from .alternation import Alternation
from .baselines import batteries_alone, best_time_switching
from .own_method import OwnMethod, method_name, run_own, spend_harvest
from .problem import Problem, SolverError, problem_of
from .program import Solver
from .progress import on_terminal
from .proof.tree import GAP, MAX_NODES
from .result import NO_BATTERY, OUTAGES, Finding, Result, build_result
from .search.ties import spend_on_rate
from .solvers.highs import HighsSolver
from .thresholds import charging, rated, search_over_sets, thriftiest

Method = str | OwnMethod
BASELINES = ("batteries", "best_time_switching")
METHODS = ("search", "published", "global", *BASELINES)
SOLVERS = ("highs", "clarabel", "cvxpy")
TOLERANCE = 1e-4
MAX_ITERATIONS = 50


def solve(
    network: Network,
    scenario: Scenario,
    method: Method = "search",
    *,
    spend_surplus: bool = False,
    solver: str = "highs",
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
    gap: float = GAP,
    max_nodes: int = MAX_NODES,
    start: ArrayLike | None = None,
    _problem: Problem | None = None,  # from a sweep, which computes a network's moments once
    _least_ap_power: bool = True,  # False where nobody sees the allocation, as in a bisection
) -> Result:
    """Choose AP powers, user powers and filters that meet the rates on the least battery power.

    method: "published" is the paper's Algorithm 1. "search" is ours, and is never worse; under
        time switching it is exact. "global" goes on from the search, to prove how close it is to
        the optimum.
        There are two baselines. Under "batteries" nobody harvests and the APs are silent.
        "best_time_switching" takes the τd that needs the least battery energy of all, or 0 for
        batteries alone, and reports it as `Result.energy_samples`.
        A function of (network, scenario) that returns a `Result`, usually from `evaluate`, is a
        method too, and may return None if it finds nothing. Its answer is audited like ours. If it
        has a third parameter `rng`, that is a random generator of this network's own.
    spend_surplus: the rule for ties. With battery use held, raise the lowest spectral efficiency.
        Without it, our methods take the battery-free allocation in which the APs radiate least.
        A method of your own keeps its AP powers, spends only surplus harvest, and loses no SE.
    solver: "highs" is a simplex solver, and the fastest. "clarabel" is an interior-point one,
        which coherent beams always need. "cvxpy" states the same programs in cvxpy, as a check.
    tolerance, max_iterations: an alternation stops at this relative change, or this many steps.
    gap, max_nodes: "global" stops once no allocation can save more than this share of the users'
        summed power, or after this many nodes.
    start (M×K): for "published", the filters to start from, as in `Result.filters`. None is the
        paper's all-ones start.

    An outage is a result. Bad input raises `ValueError`, and numerical failure `SolverError`.

    >>> scenario = Scenario(rate=2.5)
    >>> network = draw_network(scenario, seed=0)
    >>> ours = solve(network, scenario)
    >>> ours.status
    'optimal'
    >>> solve(network, scenario, "published", start=ours.filters).outage
    False
    >>> solve(network, scenario, "best_time_switching").energy_samples > 0
    True
    """
    problem = _problem or problem_of(network, scenario)
    checked_method(method)
    network.check_gains(recycling=not scenario.energy_samples and method not in BASELINES)
    checks.flag("spend_surplus", spend_surplus)
    gap, max_nodes = checked_proof(gap, max_nodes)
    if start is not None and method != "published":
        raise ValueError(
            f"start is for method='published' only; {method_name(method)!r} chooses its own filters"
        )
    descent = Alternation(
        problem,
        partial(open_solver, checks.choice("solver", solver, SOLVERS)),
        checks.number("tolerance", tolerance, 0, 1),
        checks.integer("max_iterations", max_iterations, 1, 100_000),
    )
    with nullcontext() if _problem else on_terminal(descent):
        if callable(method):
            finding, descent.history = run_own(method, network, problem)
        elif method == "published":
            finding = published(descent, start)
        elif method == "batteries":
            descent, finding = batteries_alone(descent)
        elif method == "best_time_switching":
            descent, finding = best_time_switching(descent, spend_surplus, _least_ap_power)
        else:
            finding = search_over_sets(descent, (gap, max_nodes) if method == "global" else None)
        if spend_surplus and callable(method):
            finding = spend_harvest(problem, finding)
        elif spend_surplus and method != "batteries":
            finding = _with_ties(descent, finding, flip_roles=method in ("search", "global"))
        elif _least_ap_power and method in ("search", "global") and descent.battery_w == 0:
            finding = replace(finding, point=thriftiest(descent, finding.point))
    finding = with_failures(finding, descent)
    if finding.status in OUTAGES and not callable(method):
        # The best time switching speaks of all τd, whatever the scenario's own is.
        asked = descent.problem if method == "best_time_switching" else problem
        finding = replace(finding, reason=_explained(finding, asked))
    return build_result(descent.problem, method_name(method), finding, descent.history)


def _with_ties(descent: Alternation, finding: Finding, flip_roles: bool) -> Finding:
    """The rule for ties. An answer that needs a battery keeps its set of charged users."""
    problem, point = descent.problem, finding.point
    if point is None or not problem.has_threshold:
        return spend_on_rate(descent, finding, flip_roles)
    charged = problem.received(point.user_power, point.ap_power) >= problem.threshold
    concave = charging(problem, charged if point.battery_w else None)
    raised = spend_on_rate(descent.fresh(concave), finding, flip_roles)
    return replace(raised, point=rated(problem, raised.point or point))


def _explained(outage: Finding, problem: Problem) -> str:
    """An outage's reason, with what else is known to stand in the way."""
    costs = "the circuits and any charged pilots alone need more than battery_energy allows"
    if problem.power_max.min() < 0:
        return f"At any rate, {costs}, even with all that the APs could deliver."
    notes = [outage.reason]
    if (problem.fixed_cost > problem.battery_limit).any():
        notes.append(f"Without harvest, {costs}.")
    if problem.coefficients.same_pilot.sum() > problem.users:
        notes.append("Some users share a pilot.")
    return " ".join(notes)


def with_failures(finding: Finding, work: Alternation) -> Finding:
    """Mention numerical failures. One that left no point at all must not pass for an outage."""
    if not work.failures:
        return finding
    if finding.status == "unsolved" and work.best is None:
        raise SolverError(work.failures[0])
    note = f"A step or the bound failed numerically, and was left out ({work.failures[0]})."
    return replace(finding, reason=f"{finding.reason} {note}")


def checked_method(method: Any) -> Method:
    if not (callable(method) or (isinstance(method, str) and method in METHODS)):
        checks.refuse("method", " or ".join(map(repr, METHODS)) + ", or a function itself", method)
    return method


def checked_proof(gap: Any, max_nodes: Any) -> tuple[float, int]:
    return checks.number("gap", gap, 0, 1), checks.integer("max_nodes", max_nodes, 0)


def published(descent: Alternation, start: ArrayLike | None = None) -> Finding:
    """Algorithm 1: alternate from all-ones filters, or from those of `start`.

    It chooses no set of users. Under a threshold it charges all that can reach theirs.
    """
    problem, work = descent.problem, descent.fresh(charging(descent.problem))
    work.history = descent.history
    if start is None:
        point, note = work.run(np.ones_like(problem.silence)), ""
    else:
        point = work.run(checked_filters("start", start, problem.signal))
        note = " It began at the given filters, and not at the paper's all-ones."
    if point is None:
        reason = (
            "Algorithm 1 found nothing: no powers meet the rate targets under its starting "
            "filters. The network may still be feasible."
        )
        return Finding(None, "unsolved", reason + note)
    if problem.has_threshold:
        point = rated(problem, point)
        descent.history[-1] = point.battery_w
    if point.battery_w == 0:
        return Finding(point, "optimal", NO_BATTERY + note)
    reason = "Algorithm 1 stopped here, with no proof of optimality."
    return Finding(point, "feasible", reason + note)


def open_solver(name: str, problem: Problem) -> Solver:
    # The other two are imported late: cvxpy takes a second.
    if name == "cvxpy":
        from .solvers.reference import CvxpySolver

        return CvxpySolver(problem)
    if name == "clarabel" or problem.coherent:
        from .solvers.conic import ConicSolver

        return ConicSolver(problem)
    return HighsSolver(problem)
