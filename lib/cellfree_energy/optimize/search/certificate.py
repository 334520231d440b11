"""Turn a solver's multipliers into a lower bound that holds whatever the solver did."""

import numpy as np

from ...model.coherence import delivery_at_most, needed_beams
from ...model.network import Array
from ..problem import Problem
from ..program import Program, Solution


def certified_bound(
    problem: Problem, program: Program, solution: Solution, least: Array, ceiling: float
) -> float:
    """A lower bound on the battery power of all that meets `program`'s targets with η ≥ `least`.

    Each constraint, times any price ≥ 0, is added to the objective. With the harvest replaced by a
    tangent, the sum is linear, so its least value has one term for each variable. A wrong
    `solution` therefore gives a poor bound, and never a false one.

    ceiling: the battery power of a known allocation, or infinity. Nothing dearer is considered.
        The bound is not cut at it, so that the caller sees if it is false.
    """
    eta, ap_power, _, target_price, energy_price = (
        np.maximum(np.nan_to_num(part, posinf=0), 0) for part in solution[:5]
    )
    received = problem.received(eta, ap_power)
    slope = problem.rectifier_slope(received)
    harvest_at_zero = problem.rectified(received) - slope * received
    worth = energy_price * slope  # of a watt at each user's rectifier

    per_eta = energy_price - worth @ problem.user_user - target_price @ program.user
    per_beam = np.tensordot(target_price, program.ap, 1)
    per_beam -= np.tensordot(worth, delivery_at_most(problem, ap_power), 1)
    from_aps = problem.most_worth(-per_beam[:, needed_beams(problem)].min(axis=1))
    # With no allocation known, the bound may prove that there is none, even within the tolerance.
    limit = problem.battery_limit if ceiling == np.inf else problem.battery_max
    battery_max = np.minimum(limit, ceiling)
    eta_max = problem.power_max - np.maximum(problem.battery_max - battery_max, 0)
    terms = np.concatenate(
        [
            target_price * program.floor,
            energy_price * (problem.fixed_cost - harvest_at_zero),
            np.minimum(per_eta * least, per_eta * eta_max),
            np.minimum(1 - energy_price, 0) * battery_max,
            [-from_aps],
        ]
    )
    bound = float(terms.sum() - 1e-11 * np.abs(terms).sum())  # less the rounding error
    return bound if bound > 0 else 0.0
