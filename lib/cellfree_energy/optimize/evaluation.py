"""The numbers of an allocation that was chosen elsewhere."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.network import Array, Network, allocation_array, checked_filters
from ..model.rectifier import Rectifier
from ..model.scenario import Scenario
from .alternation import unpriced_point
from .problem import Problem, problem_of
from .result import NO_BATTERY, OUTAGES, Finding, Result, Status, build_result
from .uplink import needed_powers

SOLVER_ROUNDING = 1e-4  # of a limit. An error up to this is projected onto the limits.
NO_SOLUTION = (
    "ap_power_w is None. If it is the value of a cvxpy variable, the program has no solution. "
    "A method may then return None, which counts as an outage"
)


def evaluate(
    network: Network,
    scenario: Scenario,
    ap_power_w: ArrayLike,
    user_power_w: ArrayLike | None = None,
    filters: ArrayLike | None = None,
    *,
    rectifier: Rectifier | None = None,
) -> Result:
    """Rate an allocation of your own, in the model and under the limits that `solve` has.

    ap_power_w (M×K): the watts that AP m radiates for user k. Where that link is blocked, the AP
        has no beam, and radiates nothing. Solvers round, so errors of up to 1e-4 of a limit are
        projected onto the limits.
    user_power_w (K): the users' transmit powers. None takes the least that meet the targets.
    filters (M×K): α, one column for each user. None takes the best ones. Outside the serving sets
        they count as 0.
    rectifier: a function from the K mean input powers to the K outputs, in watts. It takes the
        place of the scenario's rectifier, and the result remembers it.

    Each user spends its harvest first, and its battery supplies the rest. Given powers always get
    their numbers. If they break a constraint, the result is an outage whose `reason` names it.

    >>> scenario = Scenario(rate=2)
    >>> silent = evaluate(draw_network(scenario), scenario, np.zeros((64, 4)))
    >>> silent.battery_fraction.round(2)  # only the users' own signals are harvested
    array([0.98, 0.98, 0.98, 0.98])
    """
    problem = problem_of(network, scenario).with_rectifier(rectifier)
    network.check_gains(recycling=not scenario.energy_samples)
    finding = rate_allocation(problem, ap_power_w, user_power_w, filters)
    return build_result(problem, "evaluate", finding, one_step_history(finding))


def rate_allocation(problem: Problem, ap_power_w: Any, user_power_w: Any, filters: Any) -> Finding:
    """Check the arguments of `evaluate`, fill in those that are None, and audit the whole."""
    ap_power = _ap_powers(problem, ap_power_w)
    if filters is not None:
        filters = checked_filters("filters", filters, problem.signal)
        filters *= problem.coefficients.serving
    if user_power_w is None:
        user_power = needed_powers(problem, ap_power, filters)
    else:
        given = allocation_array("user_power_w", user_power_w, (problem.users,))
        user_power = _not_negative("user_power_w", given, limit=given.max())

    if user_power is None:
        reason = "No user powers meet the rate targets under these AP powers and filters."
        user_power, filters = np.full(problem.users, np.nan), np.full_like(ap_power, np.nan)
        point = unpriced_point(problem, user_power, ap_power, filters)
        return Finding(point, "unsolved", reason, rectifier=problem.rectifier)

    if filters is None:
        filters = problem.best_filters(user_power, ap_power)
    point = unpriced_point(problem, user_power, ap_power, filters)
    harvested = problem.harvested(user_power, ap_power)
    sinr = problem.sinr(user_power, ap_power, filters)
    status: Status = "feasible"
    reason = "The allocation meets every constraint."
    if broken := problem.violations(user_power, ap_power, point.battery, harvested, sinr):
        status, reason = "unsolved", f"The allocation breaks the {' and the '.join(broken)}."
    elif point.battery_w == 0:
        status, reason = "optimal", NO_BATTERY
    return Finding(point, status, reason, rectifier=problem.rectifier)


def one_step_history(finding: Finding) -> list[float]:
    return [finding.point.battery_w] if finding.point and finding.status not in OUTAGES else []


def _ap_powers(problem: Problem, value: Any) -> Array:
    """The given powers without a solver's rounding. A larger excess is left for the audit."""
    if value is None:
        raise ValueError(NO_SOLUTION)
    given = allocation_array("ap_power_w", value, (problem.aps, problem.users))
    given *= problem.coefficients.has_estimate | (given < 0)
    power = _not_negative("ap_power_w", given, problem.ap_peak.max())
    load, rounding = given.sum(axis=1), SOLVER_ROUNDING * problem.ap_peak.max()
    in_total = load.sum() <= problem.ap_total_max * (1 + SOLVER_ROUNDING)
    if in_total and (load <= problem.ap_peak + rounding).all():
        return problem.within_ap_limits(power)
    return power


def _not_negative(name: str, power: Array, limit: float) -> Array:
    if (negative := power < -SOLVER_ROUNDING * max(limit, 0)).any():
        where = np.argwhere(negative)[0].tolist()
        raise ValueError(f"{name} is negative at index {where}; give watts, and not dB")
    return np.maximum(power, 0)
