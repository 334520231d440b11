"""Our method: decide feasibility, search over the APs' roles, and bound what is left."""

import numpy as np

from ...model.coherence import is_concave
from ...model.network import Array
from ..alternation import Alternation, Point, silent_point
from ..problem import SLACK, Problem
from ..program import OVERDRAFT
from ..result import NO_BATTERY, Finding
from ..uplink import batteries_suffice, least_powers
from .bound import relax
from .roles import improve_roles, strongest_beams, try_powers

# The least gain to expect of a move from the second start. Small ones lead to the first answer.
BOLD = 0.3
UNREACHABLE = (
    "No user powers within reach of the batteries and the harvest meet the rate targets, even "
    "with the best filters and no self-interference."
)
UNAFFORDABLE = "The users need more than their batteries hold, and the APs cannot deliver the rest."
UNDECIDED = (
    "The users need harvested energy on top of their batteries. The search found no way to "
    "deliver enough, and could not prove that there is none."
)
FALSE_BOUND = "exceeded an allocation, and was dropped"


def search(descent: Alternation, first_start_only: bool = False) -> Finding:
    problem, least = descent.problem, _reachable_powers(descent.problem)
    if least is None:
        return Finding(None, "infeasible", UNREACHABLE, np.inf)

    exact = problem.scenario.energy_samples and is_concave(problem)
    if not (exact or batteries_suffice(problem)):
        descent.overdraft = OVERDRAFT
    start = _noncoherent_answer(descent) if problem.coherent else None
    if start is not None and start.battery_w == 0:
        return Finding(start, "optimal", NO_BATTERY)

    if exact:
        return _time_switching(descent, least)

    if start is not None:
        start = descent.step(start.filters) or start  # for the prices of coherent beams
    start = start or try_powers(descent, least, strongest_beams(problem)) or _listen(descent, least)
    best = improve_roles(descent, start or descent.adopt(silent_point(problem, least)))
    if best.battery_w == 0:
        return Finding(best, "optimal", NO_BATTERY)

    if first_start_only:
        return conclude(descent, 0.0, least)

    ceiling = np.inf if descent.overdrawn(best) else best.battery_w
    relaxed = relax(problem, descent.fresh().try_to_solve, least, best.ap_power, ceiling)
    if relaxed is None:
        return Finding(None, "infeasible", UNAFFORDABLE, np.inf)
    descent.least_cost = relaxed.value * (1 + SLACK)
    _try_other_starts(descent, best, least, np.maximum(relaxed.ap_power, 0))
    return conclude(descent, relaxed.value, least)


def _reachable_powers(problem: Problem) -> Array | None:
    """The least user powers of any allocation, or None if the users cannot reach them.

    They are those with silent APs, as downlink power only adds interference.
    """
    least = least_powers(problem)
    return None if least is None or (least > problem.power_max * (1 + SLACK)).any() else least


def _time_switching(descent: Alternation, least: Array) -> Finding:
    """More than `least` buys nothing here, so one program at its filters finds the optimum.

    What is left is to certify that, or that there is no allocation.
    """
    problem = descent.problem
    _listen(descent, least)
    ceiling = descent.best.battery_w if descent.best else np.inf
    if ceiling == 0:
        return Finding(descent.best, "optimal", NO_BATTERY)
    relaxed = relax(problem, descent.fresh().try_to_solve, least, problem.silence, ceiling)
    return conclude(descent, relaxed.value if relaxed else np.inf, least)


def _listen(descent: Alternation, least: Array) -> Point | None:
    """Take a step from the filters that are best while all APs are silent."""
    return descent.step(descent.problem.best_filters(least, descent.problem.silence))


def _noncoherent_answer(descent: Alternation) -> Point | None:
    """Coherence adds harvest unless a mean is negative, so the non-coherent answer is a good start.

    It also settles most roles while a try costs a linear program, and not yet a cone program.
    """
    problem = descent.problem
    plain = problem.changed(beams="noncoherent")
    point = search(descent.fresh(plain)).point
    if point is None or problem.overdrawn(problem.battery(point.user_power, point.ap_power)):
        return None
    return descent.adopt(point)


def _try_other_starts(
    descent: Alternation, first: Point, least: Array, relaxed_power: Array
) -> None:
    """Search from the relaxation's optimum, and from silence or Algorithm 1 if better."""
    best = first
    if first.cost > descent.least_cost:
        start = try_powers(descent, least, relaxed_power)
        if start is not None:
            best = improve_roles(descent, start, least_gain=BOLD)
        if best is not first:
            best = improve_roles(descent, best)
    problem = descent.problem
    silent = silent_point(problem, least)
    if not problem.overdrawn(silent.battery) and descent.beats_best(silent):
        descent.record(silent)
        best = improve_roles(descent, _listen(descent, least) or silent)
    if best.battery_w > 0:
        # A fresh descent repeats Algorithm 1 to the last bit, so the search is never worse.
        theirs = descent.fresh().run(np.ones_like(relaxed_power))
        if theirs is not None and descent.beats_best(theirs):
            descent.record(theirs)
            improve_roles(descent, theirs)


def conclude(descent: Alternation, bound: float, least: Array) -> Finding:
    """What the best point and a lower bound prove together."""
    best, problem = descent.allocation, descent.problem
    if best is None and bound == np.inf:
        return Finding(None, "infeasible", UNAFFORDABLE, np.inf)
    if best is None:
        return Finding(None, "unsolved", UNDECIDED, bound)
    if bound > best.battery_w + SLACK * (best.battery_w + (least + problem.overhead).sum()):
        descent.failures.insert(0, f"a bound of {bound:g} W {FALSE_BOUND}")
        bound = 0.0
    bound = min(bound, best.battery_w)  # what is left of an excess is rounding
    if best.battery_w == 0:
        return Finding(best, "optimal", NO_BATTERY)
    if best.battery_w <= bound * (1 + SLACK):
        return Finding(best, "optimal", "The battery power meets its lower bound.", bound)
    saving, spent = best.battery_w - bound, (best.user_power + problem.fixed_cost).sum()
    reason = (
        f"The gap to the lower bound is {saving:.3g} W, or {100 * saving / spent:.2f} percentage "
        "points of all that the users spend. No more than that could still be saved."
    )
    return Finding(best, "feasible", reason, bound)


def lower_bound(descent: Alternation) -> float:
    """A certified bound without a search. It is infinite if there is no allocation."""
    problem, least = descent.problem, _reachable_powers(descent.problem)
    if least is None:
        return np.inf
    relaxed = relax(problem, descent.try_to_solve, least, problem.silence)
    return relaxed.value if relaxed else np.inf
