"""The least user powers that meet the rate targets, with the best filters and silent APs.

Let I_k(η) be the power that user k needs against the powers η, with its best filter. I is a
standard interference function, so it has at most one fixed point η*, every η that meets the
targets is at least η*, and every η with I(η) ≥ η is at most η*.
"""

from weakref import WeakKeyDictionary

import numpy as np

from ..model.coefficients import Coefficients
from ..model.network import Array
from .problem import SLACK, Problem, SolverError, positive_solution

MAX_STEPS = 200
BEYOND_REACH_W = 1e3  # targets that need more than this from a user count as impossible
CONVERGED = 1e-5  # the relative size of the last Newton step
# η* does not depend on the RSI, so a sweep finds it once for each network and target.
_KNOWN: WeakKeyDictionary[Coefficients, dict[bytes, Array | None]] = WeakKeyDictionary()


def least_powers(problem: Problem) -> Array | None:
    """Return η*, or None with proof that the targets need more than `problem.power_max`."""
    known = _KNOWN.setdefault(problem.coefficients, {})
    key = problem.target.tobytes() + problem.power_max.tobytes()
    if key not in known:
        known[key] = fixed_point(problem, problem.silence, problem.power_max)
    return known[key]


def batteries_suffice(problem: Problem) -> bool:
    """Can the batteries alone meet the targets? If so, the search has no outage."""
    least = least_powers(problem)
    cost = problem.overhead if problem.least_input < 0 else problem.fixed_cost
    limit = (problem.battery_max - cost) * (1 - SLACK)
    return least is not None and bool((least <= limit).all())


def adapted_filters(problem: Problem, user_power: Array, ap_power: Array) -> Array:
    """The best filters for new AP powers, after one Newton step of η towards its new need."""
    leaked = problem.leaked(ap_power)
    filters = problem.filters_against(problem.heard(user_power) + leaked, user_power)
    need = positive_solution(*problem.needs_against(filters, leaked, problem.target))
    if need is None:
        return filters
    return problem.filters_against(problem.heard(need) + leaked, need)


def needed_powers(problem: Problem, ap_power: Array, filters: Array | None = None) -> Array | None:
    """The least user powers beside these AP powers, under given filters or else the best ones."""
    if filters is None:
        return fixed_point(problem, ap_power, np.full(problem.users, BEYOND_REACH_W))
    return positive_solution(*problem.needs(filters, ap_power, problem.target))


def fixed_point(problem: Problem, ap_power: Array, limit: Array) -> Array | None:
    """Find the least user powers beside given AP powers, or prove that they exceed `limit`.

    With the filters fixed, I is affine. If that map has a fixed point, moving there is a Newton
    step, and η falls to η* quadratically. If not, the Perron vector of the map balances the
    users at a total power that none can afford; once I(η) ≥ η there, η* is out of reach.
    """
    target = problem.target
    if limit.min() < 0:  # not even the pilots can be paid for
        return None
    if not target.any():
        return np.zeros(problem.users)
    limit = np.maximum(limit, 1e-30)
    share = 1 / (2 * problem.users * limit)  # share @ η = 1 puts some user above its limit
    power, leaked = limit, problem.leaked(ap_power)
    for _ in range(MAX_STEPS):
        filters = problem.filters_against(problem.heard(power) + leaked, power)
        coupling, floor = problem.needs_against(filters, leaked, target)
        if (floor + coupling @ power >= power).all() and (power > limit).any():
            return None
        fixed = positive_solution(coupling, floor)
        if fixed is None:
            values, vectors = np.linalg.eig(coupling + np.outer(floor, share))
            perron = np.abs(vectors[:, values.real.argmax()].real)
            perron = floor * (share @ perron) + coupling @ perron
            power = perron / (share @ perron)
        elif (np.abs(fixed - power) <= CONVERGED * fixed).all():
            return fixed  # the error is of the order of the last step squared
        else:
            power = fixed
    raise SolverError(f"the least user powers did not settle in {MAX_STEPS} steps")
