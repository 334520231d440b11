"""`find_limit`: how far one setting can go before the network needs a battery."""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.network import Network
from ..model.scenario import MAX_WATTS, Scenario
from .alternation import Alternation
from .bisection import Scale
from .problem import Problem, problem_of
from .result import Result
from .solve import Method, open_solver, solve
from .thresholds import bound_of

PROVERS = ("global", "best_time_switching")  # the methods with another bound than the search's


class Span(NamedTuple):
    """The values that are tried for a setting, and how finely its limit is resolved."""

    easiest: float
    hardest: float
    scale: Scale


LIMITS = {
    "rate": Span(0.001, 100.0, Scale(0.005)),  # A rate of 0 would serve nobody.
    "ap_total_max_w": Span(1e7, 0.0, Scale(0.004, by_ratio=True)),
    "circuit_power_w": Span(0.0, MAX_WATTS, Scale(0.004, by_ratio=True)),
    "rsi_db": Span(-400.0, 0.0, Scale(0.05)),
}


def find_limit(
    network: Network,
    scenario: Scenario,
    setting: str,
    method: Method = "search",
    *,
    spend_surplus: bool = False,
    _problem: Problem | None = None,
    **options: Any,
) -> Result:
    """Push one setting as far as the network runs with no battery, and return the result there.

    setting: "rate" finds the highest rate that all users get, to 0.005 bit/s/Hz. "ap_total_max_w"
        finds the least mean power of all APs, and "circuit_power_w" the most that each user's
        circuits may draw, both to 0.5%. "rsi_db" finds the highest RSI, to 0.1 dB. The scenario's
        own value of that setting plays no part.
    The rest is as in `solve`. "best_time_switching" takes the τd that goes furthest.

    `Result.limit_value` is the value reached. Beyond `Result.limit_bound`, a battery is proven to
    be needed. The status is "optimal" if the two agree, and an outage if no value works. The
    lowest rate that is tried is 0.001. A method of your own gets no bound, as ours holds only for
    the scenario's rectifier.

    >>> result = find_limit(draw_network(Scenario()), Scenario(rate=2), "circuit_power_w")
    >>> result.battery_mean_w, 1e-6 < result.limit_value < result.limit_bound < 1e-4
    (0.0, True)
    """
    easiest, hardest, scale = LIMITS[checks.choice("setting", setting, LIMITS)]
    problem = _problem or problem_of(network, scenario)
    nothing_proven = np.inf * (hardest - easiest)

    def solved(value: float, **ties: Any) -> Result:
        # Algorithm 1 needs its batteries on the way, even if it ends without them.
        battery = 0 if method in ("search", *PROVERS) else scenario.battery_energy
        there = problem.changed(battery_energy=battery, **{setting: value})
        return solve(network, there.scenario, method, _problem=there, **ties, **options)

    at = cache(partial(solved, _least_ap_power=False))

    def works(value: float) -> bool:
        return at(value).battery_mean_w == 0 and not at(value).outage

    def proven(value: float) -> bool:
        if callable(method):
            return False
        if method in PROVERS:
            return at(value).status == "infeasible"
        there = problem.changed(battery_energy=0, **{setting: value})
        return bound_of(Alternation(there, partial(open_solver, "highs"), 0, 1))[0] == np.inf

    if not works(easiest):
        certain = at(easiest).status == "infeasible" or proven(easiest)
        reason = f"No value of {setting} lets the network run without a battery"
        return replace(
            at(easiest),
            status="infeasible" if certain else "unsolved",
            reason=f"{reason}." if certain else f"{reason} under this method.",
            limit_bound=easiest if certain else nothing_proven,
        )
    if works(hardest):
        reason = f"Every value of {setting} lets the network run without a battery."
        result = solved(hardest, spend_surplus=spend_surplus)
        return replace(result, reason=reason, limit_value=hardest, limit_bound=nothing_proven)

    value, failed = scale.bisect(works, easiest, hardest)
    # The bound lies between the nearest failure that is proven, and the one after it.
    near, bound = value, nothing_proven
    for far in reversed(failed):
        if proven(far):
            bound, _ = scale.bisect(proven, far, near)
            break
        near = far

    proof = f"Beyond {bound:.4g} one is needed." if np.isfinite(bound) else "No bound is known."
    return replace(
        solved(value, spend_surplus=spend_surplus),
        status="feasible" if scale.apart(value, bound) else "optimal",
        reason=f"The network runs without a battery as far as {setting} = {value:.4g}. {proof}",
        limit_value=value,
        limit_bound=bound,
    )
