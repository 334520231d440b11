"""Our search under a rectifier's threshold, over the sets of users that are charged.

The harvest μ·max(I − I0, 0) is the better of two concave choices. A *charged* user harvests by
I − I0 even where that is negative, and any other user harvests nothing. So the search and its bound
apply to each set. The least of their answers is ours, and the least of their bounds is a bound.
Without a threshold there is one set.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace

import highspy
import numpy as np

from ..model.network import Array
from .alternation import Alternation, Point, silent_point, unpriced_point
from .problem import SLACK, Problem
from .proof.tree import cutoff_of, prove
from .result import Finding
from .search.ap_power import least_ap_power
from .search.steps import conclude, lower_bound, search
from .solvers.highs import HighsSolver
from .uplink import batteries_suffice, least_powers

NO, YES, OPEN = 0, 1, 2
Choices = tuple[int, ...]  # whether each user is charged
FEW = 6  # open users, whose sets can all be tried
MAX_BOUNDS, MAX_SEARCHES = 256, 2**FEW


def charging(problem: Problem, choices: Choices | Array | None = None) -> Problem:
    """The concave problem of these choices, or of charging all that can reach their threshold.

    An OPEN user gets the chord from no input to its greatest, which is above both choices.
    """
    if not problem.has_threshold:
        return problem
    chord = np.maximum(1 - problem.threshold / _most_input(problem), 0)
    choices = np.asarray(chord > 0 if choices is None else choices, int)
    given = problem.scenario.each("rectifier_threshold_dbm", problem.users)
    concave = problem.changed(
        efficiency=problem.efficiency * np.choose(choices, [0, 1, chord]),
        rectifier_threshold_dbm=[dbm if choices[k] == YES else None for k, dbm in enumerate(given)],
    )
    concave.least_input = -np.inf
    return concave


def rated(problem: Problem, point: Point) -> Point:
    """A point of one set under the true rectifier, where it needs no more battery."""
    return unpriced_point(problem, point.user_power, point.ap_power, point.filters)


def thriftiest(descent: Alternation, start: Point | None = None) -> Point | None:
    """The battery-free point of least AP power that we find. It charges all who need anything."""
    problem = descent.problem
    needy = (problem.rate > 0) | (problem.fixed_cost > 0)
    point = least_ap_power(descent, charging(problem, needy), start)
    return point and rated(problem, point)


def _most_input(problem: Problem) -> Array:
    """No user (K) receives more, in an allocation that is better than batteries alone."""
    from_aps, least = problem.most_from_aps, least_powers(problem)
    if problem.capped and not problem.coherent:  # each user's strongest APs share the total
        from_aps = problem.most_worth(problem.delivery.max(axis=2))
    power = problem.power_max
    if least is not None and not problem.overdrawn(alone := least + problem.fixed_cost):
        power = power - np.maximum(problem.battery_max - alone.sum(), 0)
    return np.maximum(from_aps + problem.user_user @ power, 1e-300)


def _plain_choices(problem: Problem, least: Array) -> Choices:
    """A user that its battery cannot carry is charged, and one that would gain nothing is not."""
    must = (problem.threshold == 0) | (least + problem.fixed_cost > problem.battery_limit)
    cannot = (_most_input(problem) <= problem.threshold) | (problem.efficiency == 0)
    return tuple(np.select([cannot, must], [NO, YES], OPEN).tolist())


def bound_of(descent: Alternation, choices: Choices = ()) -> tuple[float, list[Choices]]:
    """A certified bound over all sets with these choices, and the two ways to make one more.

    The bound is infinite if there is no allocation. No choices leave all open that is not plain.
    """
    problem, least = descent.problem, least_powers(descent.problem)
    if least is None or not problem.has_threshold:
        return lower_bound(descent), []
    choices = choices or _plain_choices(problem, least)
    bound = lower_bound(descent.fresh(charging(problem, choices)))
    if OPEN not in choices:
        return bound, []
    neediest = np.where(np.equal(choices, OPEN), least + problem.fixed_cost, -1).argmax()
    return bound, [(*choices[:neediest], one, *choices[neediest + 1 :]) for one in (NO, YES)]


def _by_bound(descent: Alternation, root: Choices, bounds: int) -> Iterator[tuple[float, Choices]]:
    """The sets by their bounds, lowest first. After so many bounds, users may stay OPEN."""
    bound, children = bound_of(descent, root)
    queue = [(bound, 0, root, children)]  # of equal bounds, the most complete choices go first
    while queue:
        bound, _, choices, children = heapq.heappop(queue)
        if not children or bounds <= 0 or bound >= descent.battery_w:
            yield bound, choices
            continue
        for child in children:
            (own, below), bounds = bound_of(descent, child), bounds - 1
            heapq.heappush(queue, (max(bound, own), child.count(OPEN), child, below))


def search_over_sets(descent: Alternation, proof: tuple[float, int] | None = None) -> Finding:
    """The search, and then the branch and bound if `proof` gives its gap and its cap on nodes."""
    problem, least = descent.problem, least_powers(descent.problem)
    if least is not None and (free := _without_batteries(descent)):
        descent.adopt(free)
        return conclude(descent, 0.0, least)
    if least is None or not problem.has_threshold:
        found = search(descent)
        return prove(descent, found, *proof) if proof else found

    root = _plain_choices(problem, least)
    many = root.count(OPEN) > FEW
    sets = _Sets(descent, warm=many)
    if not problem.overdrawn((silent := silent_point(problem, least)).battery):
        descent.record(silent)
    if many:
        sets.flip_users(root)
    # Under recycling the bounds are too loose to rule out enough of many sets.
    practical = problem.scenario.energy_samples or not many
    bounds, unseen = sets.search_by_bound(root, MAX_BOUNDS if practical else 0)
    # As without a threshold, the search is never worse than Algorithm 1.
    if theirs := descent.fresh(charging(problem)).run(np.ones_like(problem.silence)):
        descent.adopt(theirs)
    if proof:
        bounds = {choices: sets.proven(choices, bounds[choices], *proof) for choices in bounds}

    finding = conclude(descent, min([unseen, *bounds.values()]), least)
    if many and finding.status in ("feasible", "unsolved"):
        note = "Not every set of charged users was tried."
        return replace(finding, reason=f"{finding.reason} {note}")
    return finding


def _without_batteries(descent: Alternation) -> Point | None:
    """What the search finds with no batteries, wherever batteries would send it another way."""
    problem = descent.problem
    if not problem.battery_max.any() or (not problem.has_threshold and batteries_suffice(problem)):
        return None
    without = descent.fresh(problem.changed(battery_energy=0))
    return None if bound_of(without)[0] == np.inf else search_over_sets(without).point


class _Sets:
    """The searches of single sets. `descent` gets each answer, under the true rectifier.

    With `warm`, a set's simplex starts where the last set's ended. That saves most of the time in
    large networks, whose sets follow each other by one user.
    """

    basis: tuple[int, highspy.HighsBasis] | None = None

    def __init__(self, descent: Alternation, warm: bool) -> None:
        self.descent, self.warm = descent, warm
        self.tried: dict[Choices, Finding] = {}  # without their work, which holds large arrays

    def search(self, choices: Choices, first_start_only: bool = False) -> Alternation:
        work = self.descent.fresh(charging(self.descent.problem, choices))
        simplex = work.solver if self.warm and isinstance(work.solver, HighsSolver) else None
        if simplex:
            simplex.basis = self.basis
        self.tried[choices] = search(work, first_start_only)
        if simplex:
            self.basis = simplex.basis
        if work.allocation:
            self.descent.adopt(work.allocation)
        return work

    def watts(self, choices: Choices) -> float:
        """This set's battery power. One start of the search is enough to compare sets."""
        if choices not in self.tried:
            self.search(choices, first_start_only=True)
        point = self.tried[choices].point
        return point.battery_w if point else np.inf

    def flip_users(self, root: Choices) -> None:
        """Change one user at a time where that helps, down from all and up from nobody.

        The better of those two ends goes first, as the searches may not suffice for both.
        """
        ends = [tuple(end if choice == OPEN else choice for choice in root) for end in (YES, NO)]
        for current in sorted(ends, key=self.watts):
            for user in 2 * [k for k, choice in enumerate(root) if choice == OPEN]:
                if len(self.tried) >= MAX_SEARCHES or self.descent.battery_w == 0:
                    return
                flipped = (*current[:user], YES - current[user], *current[user + 1 :])
                current = min(current, flipped, key=self.watts)

    def search_by_bound(self, root: Choices, most: int) -> tuple[dict[Choices, float], float]:
        """Search each set that may be better. Return their bounds, and one for all the others."""
        bounds, unseen = {}, np.inf
        for bound, choices in _by_bound(self.descent, root, most):
            if OPEN in choices or bound >= self.descent.battery_w * (1 - SLACK / 2):
                unseen = bound
                break
            self.watts(choices)
            bounds[choices] = bound
        winner = min(self.tried, key=self.watts, default=None)
        if winner and self.tried[winner].status in ("feasible", "unsolved"):
            self.search(winner)
        return {one: max(bounds[one], self.tried[one].lower_bound) for one in bounds}, unseen

    def proven(self, choices: Choices, bound: float, gap: float, max_nodes: int) -> float:
        """Raise one set's bound, until it is within `gap` of the best answer of all sets."""
        if bound >= cutoff_of(self.descent, gap):
            return bound
        work, enough = self.search(choices), cutoff_of(self.descent, gap)
        found = self.tried[choices]
        found = replace(found, lower_bound=max(bound, found.lower_bound))
        found = prove(work, found, gap, max_nodes, enough=enough)
        if work.allocation:
            self.descent.adopt(work.allocation)
        return max(bound, found.lower_bound)
