"""Local search over which APs transmit and which listen.

With the filters fixed, an AP that they rely on cannot start to transmit, for it would drown its
own signal. The filters would simply drop it, though, at a bounded loss. So a move changes the AP
powers first, adapts the filters, and only then solves for the powers.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...model.network import Array
from ..alternation import Alternation, Point
from ..problem import Problem
from .prices import LISTEN, Flip, Prices

Move = tuple[Flip, ...]
MAX_ROUNDS = 100
WORTH_A_CONE = 0.05  # the least gain to expect with coherent beams, whose programs take far longer


def strongest_beams(problem: Problem) -> Array:
    """Each user's strongest sender at full power, shared equally if several users choose it."""
    chosen = problem.silence.copy()
    limit = problem.ap_limit[:, None]
    chosen[(limit * problem.coefficients.gain).argmax(axis=0), np.arange(problem.users)] = 1
    if problem.efficiency.any():  # a beam is wasted on a user that harvests nothing
        chosen *= problem.efficiency > 0
    return limit * chosen / np.maximum(chosen.sum(axis=1, keepdims=True), 1)


def try_powers(descent: Alternation, user_power: Array, ap_power: Array) -> Point | None:
    """Adapt the filters to new AP powers, and take a step from them."""
    if descent.problem.capped:
        ap_power = descent.problem.within_ap_limits(ap_power)
    return descent.step(descent.adapted_filters(user_power, ap_power))


def improve_roles(
    descent: Alternation, point: Point, singles: int = 8, swaps: int = 0, least_gain: float = 0.0
) -> Point:
    """Make improving moves from `point` until none is left, and return the descent's best point.

    singles: how many of the best-ranked flips are considered alone.
    swaps: how many of the best-ranked flips in each direction are considered in pairs.
    least_gain: a move gets a program only if `Prices.gains` expects more than this from it.
    """
    failed: set[Move] = set()
    worth_a_try = max(least_gain, WORTH_A_CONE * descent.problem.coherent)
    for _ in range(MAX_ROUNDS):
        if point.cost <= descent.least_cost:
            break
        prices = Prices(descent, point)
        moves = [move for move in _moves(prices, singles, swaps) if move not in failed]
        powers = _powers_after(moves, point.ap_power, descent.problem.ap_limit)
        gains = prices.gains(powers)
        for i in np.argsort(-gains)[: np.count_nonzero(gains > worth_a_try)]:
            new = try_powers(descent, point.user_power, powers[i])
            if new is not None and descent.improves(new, point):
                point = new
                break
            failed.add(moves[i])
        else:
            break
    descent.settle(point, least_gain / 10)
    return descent.best or point


def _powers_after(moves: list[Move], ap_power: Array, limit: Array) -> Array:
    """The AP powers (M×K) after each move, stacked."""
    powers = np.repeat(ap_power[None], len(moves), axis=0)
    for i, move in enumerate(moves):
        for ap, user in move:
            powers[i, ap] = 0
            if user != LISTEN:
                powers[i, ap, user] = limit[ap]
    return powers


def _moves(prices: Prices, singles: int, swaps: int) -> Iterator[Move]:
    """Yield all promising flips together, then fewer and fewer, single flips, and swaps."""
    flips, count = prices.ranked_flips()
    while count > 1:
        yield tuple(flips[:count])
        count //= 3
    yield from ((flip,) for flip in flips[:singles])
    senders = list(islice((flip for flip in flips if flip[1] != LISTEN), swaps))
    listeners = list(islice((flip for flip in flips if flip[1] == LISTEN), swaps))
    yield from ((on, off) for on in senders for off in listeners if on[0] != off[0])
