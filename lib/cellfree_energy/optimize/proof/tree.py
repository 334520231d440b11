"""Our proof of the global optimum: a branch and bound over boxes of powers.

This is the tree. box.py does the work on each box, and docs/optimizer.md explains the method.
"""

import heapq
import itertools
from dataclasses import replace

import highspy
import numpy as np

from ..alternation import Alternation
from ..problem import SLACK
from ..program import units
from ..result import Finding
from ..search.roles import improve_roles, try_powers
from ..search.steps import conclude
from ..uplink import least_powers
from .box import OPTIONS, BoxProgram, Empty, Node
from .cuts import Box, Relaxation

GAP, MAX_NODES = 0.01, 2000
MAX_COEFFICIENTS = 20_000_000  # in one plane of cuts.py
SEARCH_EVERY = 4  # nodes


def prove(
    descent: Alternation,
    found: Finding,
    gap: float,
    max_nodes: int,
    improve: bool = True,
    enough: float = np.inf,
) -> Finding:
    """Raise the bound of what `descent` has found until it is within `gap` of the best allocation.

    With `improve`, the local search also tries the relaxation's powers. A bound of `enough` ends
    the proof too.
    """
    problem, least = descent.problem, least_powers(descent.problem)
    if least is None or found.status in ("optimal", "infeasible"):
        return found
    if (
        problem.coherent
        or problem.users * problem.aps * (problem.aps + problem.users) > MAX_COEFFICIENTS
    ):
        cause = "coherent beams" if problem.coherent else "a network of this size"
        return replace(found, reason=f"{found.reason} The bound cannot be tightened for {cause}.")

    relaxation, highs = Relaxation(problem), highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    unit, full = units(least + problem.overhead), problem.ap_limit
    low = np.r_[least * (1 - 1e-9), 0 * full]  # less the error of `least`
    root = Box(low, np.maximum(np.r_[problem.power_max * (1 + SLACK), full], low))
    queue = [Node(found.lower_bound, 0, root, np.pad(low, (0, relaxation.width - len(low))), None)]
    numbers, nodes = itertools.count(1), 0
    discarded = np.inf  # nothing that was left out needs less battery power than this

    while (
        queue
        and nodes < max_nodes
        and queue[0].bound < (cutoff := min(cutoff_of(descent, gap), enough))
    ):
        node, nodes, discarded = heapq.heappop(queue), nodes + 1, min(discarded, cutoff)
        program = BoxProgram(relaxation, highs, node, cutoff, unit)
        try:
            program.tighten()
            x, cuts, boxes = program.x, program.binding_cuts(), program.halves()
            bound = max(node.bound, program.least_battery())
        except Empty:
            continue
        for box in boxes:
            heapq.heappush(queue, Node(bound, next(numbers), box, x, cuts))
        if improve and nodes % SEARCH_EVERY == 1:
            new = try_powers(descent, x[: problem.users], relaxation.ap_power(x))
            if new and new.cost < (descent.best or new).cost + GAP * new.user_power.sum():
                improve_roles(descent, new)

    bound = max(min([discarded, *(node.bound for node in queue)]), found.lower_bound)
    result = conclude(descent, bound, least)
    if queue and queue[0].bound < min(cutoff_of(descent, gap), enough):
        return replace(
            result, reason=f"{result.reason} The proof stopped at its cap of {nodes} nodes."
        )
    return result


def cutoff_of(descent: Alternation, gap: float) -> float:
    """The battery power above which an allocation is of no interest."""
    best = descent.allocation
    if best is None:
        return np.inf
    # A little within the gap, since a later best allocation may have smaller user powers
    return best.battery_w - max(
        0.98 * gap * float(best.user_power.sum()), SLACK / 2 * best.battery_w
    )
