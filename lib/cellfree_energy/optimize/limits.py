"""`find_limit`: how far one setting can go before the network needs a battery."""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ..model import checks
from ..model.network import Network
from ..model.scenario import MAX_WATTS, Scenario
from .problem import Problem, problem_of
from .result import Result
from .search.overdraft import Descent
from .solve import Method, open_solver, solve
from .thresholds import bound_of

TINY_W = 1e-13  # powers are resolved by their ratio down to about this
PROVERS = ("global", "best_time_switching")  # the methods with another bound than the search's


class Span(NamedTuple):
    """All values that a setting may take, and how finely its limit is resolved."""

    easiest: float
    hardest: float
    resolution: float
    by_ratio: bool = False

    def place(self, value: float) -> float:
        return float(np.arcsinh(value / TINY_W)) if self.by_ratio else value

    def middle(self, a: float, b: float) -> float:
        place = (self.place(a) + self.place(b)) / 2
        return TINY_W * float(np.sinh(place)) if self.by_ratio else place

    def apart(self, a: float, b: float) -> bool:
        return abs(self.place(a) - self.place(b)) > self.resolution


LIMITS = {
    "rate": Span(0.0, 100.0, 0.005),
    "ap_total_max_w": Span(1e7, 0.0, 0.004, by_ratio=True),
    "circuit_power_w": Span(0.0, MAX_WATTS, 0.004, by_ratio=True),
    "rsi_db": Span(-400.0, 0.0, 0.05),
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
    be needed. The status is "optimal" if the two agree, and an outage if no value works.

    >>> result = find_limit(draw_network(Scenario()), Scenario(rate=2), "circuit_power_w")
    >>> result.battery_mean_w, 1e-6 < result.limit_value < result.limit_bound < 1e-4
    (0.0, True)
    """
    span = LIMITS[checks.choice("setting", setting, LIMITS)]
    problem = _problem or problem_of(network, scenario)
    nothing_proven = np.inf * (span.hardest - span.easiest)

    @cache
    def solved(value: float, ties: bool) -> Result:
        # Algorithm 1 needs its batteries on the way, even if it ends without them.
        battery = 0 if method in ("search", *PROVERS) else scenario.battery_energy
        there = problem.changed(battery_energy=battery, **{setting: value})
        return solve(network, there.scenario, method, spend_surplus=ties, _problem=there, **options)

    def at(value: float) -> Result:
        return solved(value, False)

    def works(value: float) -> bool:
        return at(value).battery_mean_w == 0 and not at(value).outage

    def proven(value: float) -> bool:
        if method in PROVERS:
            return at(value).status == "infeasible"
        there = problem.changed(battery_energy=0, **{setting: value})
        return bound_of(Descent(there, partial(open_solver, "highs"), 0, 1))[0] == np.inf

    if not works(span.easiest):
        certain = at(span.easiest).status == "infeasible" or proven(span.easiest)
        reason = f"No value of {setting} lets the network run without a battery"
        return replace(
            at(span.easiest),
            status="infeasible" if certain else "unsolved",
            reason=f"{reason}." if certain else f"{reason} under this method.",
            limit_bound=span.easiest if certain else nothing_proven,
        )
    if works(span.hardest):
        reason = f"Every value of {setting} lets the network run without a battery."
        result = solved(span.hardest, spend_surplus)
        return replace(result, reason=reason, limit_value=span.hardest, limit_bound=nothing_proven)

    value, failed = span.easiest, [span.hardest]
    while span.apart(value, failed[-1]):
        if works(middle := span.middle(value, failed[-1])):
            value = middle
        else:
            failed.append(middle)

    # The bound lies between the nearest failure that is proven, and the one after it.
    near, bound = value, nothing_proven
    for far in reversed(failed):
        if proven(far):
            bound = far
            break
        near = far
    while np.isfinite(bound) and span.apart(near, bound):
        if proven(middle := span.middle(near, bound)):
            bound = middle
        else:
            near = middle

    proof = f"Beyond {bound:.4g} one is needed." if np.isfinite(bound) else "No bound is known."
    return replace(
        solved(value, spend_surplus),
        status="feasible" if span.apart(value, bound) else "optimal",
        reason=f"The network runs without a battery as far as {setting} = {value:.4g}. {proof}",
        limit_value=value,
        limit_bound=bound,
    )
