"""What every scheme is compared with: batteries alone, and time switching at its best.

Each changes the scenario, so it returns its own work, whose problem describes its finding.
"""

import heapq
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from .alternation import Alternation, Point, silent_point
from .bisection import HIGHEST_RATE, Scale
from .problem import SLACK, Problem
from .result import NO_BATTERY, Finding
from .search.steps import conclude
from .thresholds import FEW, OPEN, Choices, bound_of, search_over_sets, thriftiest
from .uplink import least_powers

NARROW = 1.3  # a range of τd within this ratio is split by the sets of charged users first
RATE_STEP = 1e-3  # bit/s/Hz, the resolution of the rule for ties across τd
NEARLY = 0.985  # no τd can make the APs radiate less than this share of what the chosen one does


class Part(NamedTuple):
    """A range of τd, with the choices made so far of who is charged. The least goes first."""

    rank: float  # the bound without its rounding, so that the smallest τd wins a tie
    low: int
    high: int
    charged: Choices = ()
    bound: float = 0.0


def batteries_alone(descent: Alternation) -> tuple[Alternation, Finding]:
    """Nobody harvests, the APs are silent, and users send the least that meets their targets."""
    alone = descent.fresh(descent.problem.changed(efficiency=0, rectifier_threshold_dbm=None))
    least = least_powers(alone.problem)
    point = None if least is None else silent_point(alone.problem, least)
    if point is None or alone.problem.overdrawn(point.battery):
        return alone, Finding(None, "unsolved", "The batteries alone cannot meet the rate targets.")
    if alone.record(point).battery_w == 0:
        return alone, Finding(point, "optimal", NO_BATTERY)
    return alone, Finding(point, "feasible", "Nobody harvests, and the APs are silent.")


def best_time_switching(
    descent: Alternation, spend_surplus: bool, least_ap_power: bool
) -> tuple[Alternation, Finding]:
    """The τd that needs the least battery energy. It may be 0, which is batteries alone.

    Of battery-free ones it takes that of the least AP power, or with `spend_surplus` the one at
    which the lowest SE can be raised most. The status and the bound hold over all τd.
    """
    whole = descent.fresh(descent.problem.changed(energy_samples=0))
    work, bound = _least_battery(whole)
    if spend_surplus and work.allocation:
        work = _highest_level(whole, work)
    elif least_ap_power and work.battery_w == 0 and work.problem.scenario.energy_samples:
        work = _least_ap_power(whole, work)
    scenario, least = work.problem.scenario, least_powers(work.problem)
    if work.allocation is None or least is None:
        if bound == np.inf:
            return whole, Finding(None, "infeasible", "No τd allows an allocation.", np.inf)
        reason = "No τd led to an allocation, and not all of them could be ruled out."
        return whole, Finding(None, "unsolved", reason, bound)
    finding, samples = conclude(work, bound / scenario.data_share, least), scenario.energy_samples
    choice = f"The best τd is {samples}." if samples else "No τd does better than batteries alone."
    return work, replace(finding, reason=f"{choice} {finding.reason}")


def _least_battery(whole: Alternation) -> tuple[Alternation, float]:
    """Halve the range of τd, and drop each part whose bound is no better than the best so far.

    Returns the best work, and a bound over all τd on the battery power as a mean over the block.
    """
    best, _ = batteries_alone(whole)
    settled = [_mean_battery_w(best)]  # the bounds of the parts that need no more work
    longest = whole.problem.scenario.data_samples - 1
    queue = [Part(0, 1, longest)] if longest else []
    solved: dict[int, float] = {}  # the bound of each τd that was searched
    while queue:
        _, low, high, charged, bound = heapq.heappop(queue)
        worth_a_look, decisions = _mean_battery_w(best) * (1 - SLACK / 2), list[Choices]()
        if bound < worth_a_look and (relaxed := _relaxed(whole.problem, low, high)):
            own, decisions = bound_of(whole.fresh(relaxed), charged)
            bound = max(bound, own * relaxed.scenario.data_share)
        # Among bounds that differ by rounding only, the smallest τd goes first.
        rank, middle = float(f"{bound:.5e}"), (low + high) // 2
        if bound >= worth_a_look:
            settled.append(bound)
        elif decisions and decisions[0].count(OPEN) < FEW and high <= NARROW * low:
            for choices in decisions:  # under a threshold, whether one more user is charged
                heapq.heappush(queue, Part(rank, low, high, choices, bound))
        elif low < high:
            heapq.heappush(queue, Part(rank, low, middle, charged, bound))
            heapq.heappush(queue, Part(rank, middle + 1, high, charged, bound))
        else:
            if low not in solved:
                work = whole.fresh(whole.problem.changed(energy_samples=low))
                solved[low] = search_over_sets(work).lower_bound * work.problem.scenario.data_share
                best = work if _mean_battery_w(work) < worth_a_look else best
            settled.append(max(bound, solved[low]))
    return best, min(settled)


def _least_ap_power(whole: Alternation, found: Alternation) -> Alternation:
    """Halve the τd from that of `found` up in the same way, for the least mean power of the APs."""
    first = found.problem.scenario.energy_samples
    best, best_point = found.problem, thriftiest(found, found.allocation)
    least_w = _mean_ap_w(best, best_point)
    queue = [Part(0, first + 1, whole.problem.scenario.data_samples - 1)]
    while queue and queue[0].rank < NEARLY * least_w:
        bound, low, high, *_ = heapq.heappop(queue)
        if low <= high and (relaxed := _relaxed(whole.problem, low, high)):
            point = thriftiest(whole.fresh(relaxed))
            bound = _mean_ap_w(relaxed, point)
            if low == high and bound < least_w:  # one τd is not relaxed at all
                best, best_point, least_w = relaxed, point, bound
        if low < high:
            middle = (low + high) // 2
            heapq.heappush(queue, Part(bound, low, middle))
            heapq.heappush(queue, Part(bound, middle + 1, high))
    moved = whole.fresh(best)
    moved.best, moved.history = best_point, found.history
    return moved


def _relaxed(whole: Problem, low: int, high: int) -> Problem | None:
    """A problem that needs no more battery energy than any τd from `low` to `high`.

    The users need least at the low end, and can harvest most at the high end. So it has the low
    end's samples, in which the APs and the rectifiers may pass the energy of the high end. None
    says that this takes more power than a scenario allows.
    """
    stretched = {
        name: whole.scenario.mapped(name, lambda watts: high / low * watts)
        for name in ("ap_power_max_w", "saturation_w")
    }
    try:
        return whole.changed(energy_samples=low, **stretched)
    except ValueError:
        return None


def _highest_level(whole: Alternation, found: Alternation) -> Alternation:
    """Move to the τd at which the lowest SE can be highest, on no more battery energy."""
    problem, budget = whole.problem, _mean_battery_w(found) * (1 + SLACK / 10)
    if budget == 0:  # which lets the bounds rule out all that needs a battery
        problem = problem.changed(battery_energy=0)

    @cache
    def at(level: float) -> Alternation:
        return _least_battery(whole.fresh(problem.changed(rate=np.maximum(problem.rate, level))))[0]

    def affordable(level: float) -> bool:
        return _mean_battery_w(at(level)) <= budget

    # Most answers that need a battery fail at the first step up.
    if not affordable(level := float(problem.rate.min()) + RATE_STEP):
        return found
    best = at(Scale(RATE_STEP).bisect(affordable, level, HIGHEST_RATE)[0])
    samples = best.problem.scenario.energy_samples
    if best.allocation is None or not samples:
        return found
    moved = whole.fresh(whole.problem.changed(energy_samples=samples))
    moved.adopt(best.allocation)
    return moved


def _mean_battery_w(work: Alternation) -> float:
    return work.battery_w * work.problem.scenario.data_share


def _mean_ap_w(problem: Problem, point: Point | None) -> float:
    return float(point.ap_power.sum()) * problem.scenario.energy_share if point else np.inf
