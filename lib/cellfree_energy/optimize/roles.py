"""Local search over which APs transmit and which listen.

With the filters fixed, an AP that they rely on cannot start to transmit, for it would drown its
own signal. The filters would simply drop it, though, at a bounded loss. So a move changes the AP
powers first, adapts the filters, and only then solves for the powers.
"""

from collections.abc import Iterator

import numpy as np

from ..model.network import Array
from .alternation import Point
from .overdraft import Descent
from .problem import Problem, positive_solution

Flip = tuple[int, int]  # an AP, and the user it turns its full power to, or LISTEN
LISTEN = -1
MAX_ROUNDS = 100
SETTLED = 3e-3  # once no flip helps, a smaller relative gain from alternating ends the search
SENDING, SILENT = 0.99, 1e-9  # shares of its limit beyond which an AP has fully taken a role
MOST_RELIEF = 20  # the ranking lets no flip raise a neighbour's sensitivity more times than this


def strongest_beams(problem: Problem) -> Array:
    """Each user's strongest AP at full power, shared equally if several users choose it."""
    chosen = problem.silence.copy()
    chosen[problem.moments.gain.argmax(axis=0), np.arange(problem.users)] = 1
    return problem.ap_max * chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1)


def try_powers(descent: Descent, user_power: Array, ap_power: Array) -> Point | None:
    """Adapt the filters to new AP powers, with one Newton step on η, and take a step from them."""
    problem = descent.problem
    filters = problem.best_filters(user_power, ap_power)
    adapted = positive_solution(*problem.needs(filters, ap_power, descent.target))
    return descent.step(filters if adapted is None else problem.best_filters(adapted, ap_power))


def improve_roles(descent: Descent, point: Point, singles: int = 8, swaps: int = 3) -> None:
    """Make improving moves from `point` until none is left. The result is `descent.best`.

    singles: how many of the best-ranked flips are tried alone.
    swaps: how many of the best-ranked flips in each direction are tried in pairs.
    """
    if descent.problem.coherent:  # its roles come from the non-coherent search
        descent.settle(point)
        return
    failed: set[tuple[Flip, ...]] = set()
    for _ in range(MAX_ROUNDS):
        if point.cost <= descent.least_cost:
            return
        for move in _moves(_ranked_flips(descent, point), singles, swaps):
            if move in failed:
                continue
            ap_power = point.ap_power.copy()
            for ap, user in move:
                ap_power[ap] = 0
                if user != LISTEN:
                    ap_power[ap, user] = descent.problem.ap_max
            new = try_powers(descent, point.user_power, ap_power)
            if new is not None and descent.improves(new, point):
                point = new
                break
            failed.add(move)
        else:
            point, before = descent.settle(point), point
            if before.cost - point.cost <= SETTLED * abs(before.cost):
                return
            failed.clear()  # the point has moved enough to give them another chance


def _moves(
    ranked: list[tuple[float, Flip]], singles: int, swaps: int
) -> Iterator[tuple[Flip, ...]]:
    """Yield all promising flips together, then fewer and fewer, single flips, and swaps."""
    flips = [flip for _, flip in ranked]
    count = sum(gain > 0 for gain, _ in ranked)
    while count > 1:
        yield tuple(flips[:count])
        count //= 3
    yield from ((flip,) for flip in flips[:singles])
    senders = [flip for flip in flips if flip[1] != LISTEN][:swaps]
    listeners = [flip for flip in flips if flip[1] == LISTEN][:swaps]
    yield from ((on, off) for on in senders for off in listeners if on[0] != off[0])


def _ranked_flips(descent: Descent, point: Point) -> list[tuple[float, Flip]]:
    """Estimate the gain of every flip from the last program's dual prices, best first.

    Energy is worth its price. Hearing is valued in the sensitivity 1/n, not in the disturbance
    n, which accounts for the filters' response: a deafened AP costs at most what it contributed.
    """
    problem, ap_power, solution = descent.problem, point.ap_power, point.solution
    load = ap_power.sum(axis=1)
    disturbance = problem.disturbance(point.user_power, ap_power)
    price = problem.weights(point.filters)[0] * (solution.target_price * descent.target)
    hearing = price * disturbance**2  # the worth of AP m's sensitivity to user k

    slope = problem.rectifier_slope(problem.received(point.user_power, ap_power))
    worth = np.einsum("k,kmj->mj", slope * solution.energy_price, problem.delivery)
    leakage = problem.own_leakage
    quiet = np.maximum(disturbance.T - (leakage * ap_power).sum(axis=2), problem.moments.noise_w)
    deaf = quiet[:, :, None] + problem.ap_max * leakage
    heard = (price * disturbance).sum(axis=1)
    now = (worth * ap_power).sum(axis=1) + heard
    send = problem.ap_max * worth + (hearing.T[:, :, None] / deaf).sum(axis=0)
    listen = (hearing.T / quiet).sum(axis=0)

    # The neighbours' hearing, with one disturbance for each of them
    level = disturbance.min(axis=1)
    coupling = problem.rsi * problem.moments.ap_ap / level[:, None]
    np.fill_diagonal(coupling, 0)

    def neighbours(change: Array) -> Array:
        return heard @ (1 / np.maximum(1 + coupling * change, 1 / MOST_RELIEF) - 1)

    to_send = send.max(axis=1) - now + neighbours(problem.ap_max - load)
    to_listen = listen - now + neighbours(-load)
    users = send.argmax(axis=1)
    ranked = [
        *(
            (to_send[m], (m, int(users[m])))
            for m in np.flatnonzero(load < SENDING * problem.ap_max).tolist()
        ),
        *(
            (to_listen[m], (m, LISTEN))
            for m in np.flatnonzero(load > SILENT * problem.ap_max).tolist()
        ),
    ]
    return sorted(ranked, reverse=True)
