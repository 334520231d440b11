"""Estimate what a change of roles is worth, from the dual prices of the last program.

Energy is worth its price. Hearing is valued in the sensitivity 1/n, not in the disturbance n,
which accounts for the filters' response: a deafened AP costs at most what it contributed.
These estimates only choose what to try. A program decides whether it is kept.
"""

import numpy as np

from ...model.coherence import cross_terms
from ...model.network import Array
from ..alternation import Alternation, Point

Flip = tuple[int, int]  # an AP, and the user it turns its full power to, or LISTEN
LISTEN = -1
SENDING, SILENT = 0.99, 1e-9  # shares of its limit beyond which an AP has fully taken a role
MOST_RELIEF = 20  # the ranking lets no flip raise a neighbour's sensitivity more times than this
NEARLY_ALL = 1 - 1e-9  # of its hearing is the most that a user is taken to lose


class Prices:
    """The worth of energy and of hearing at one point."""

    def __init__(self, alternation: Alternation, point: Point) -> None:
        self.problem, self.ap_power = alternation.problem, point.ap_power
        problem, solution, eta = self.problem, point.solution, point.user_power
        self.disturbance = problem.disturbance(eta, self.ap_power)
        weight, contamination = problem.weights(point.filters)
        # M×K: the part of the denominator of user k's SINR that comes through AP m
        self.through = weight * self.disturbance
        self.denominator = self.through.sum(axis=0) + contamination @ eta
        self.sinr_price = solution.target_price * alternation.target  # K: per unit of denominator
        slope = problem.rectifier_slope(problem.received(eta, self.ap_power))
        delivery = problem.delivery
        if problem.coherent:
            delivery = delivery + cross_terms(problem, self.ap_power)
        # M×K: the worth of a watt on each beam, less what it takes from a capped total
        self.beam_price = delivery.transpose(1, 2, 0) @ (slope * solution.energy_price)
        self.beam_price -= solution.ap_price
        self.spending = float(solution.energy_price @ eta) or 1.0

    def ranked_flips(self) -> tuple[list[Flip], int]:
        """Every flip, best first, and the number of those that promise a gain on their own."""
        problem, ap_power, limit = self.problem, self.ap_power, self.problem.ap_limit
        load, leakage = ap_power.sum(axis=1), problem.own_leakage
        heard = self.through @ self.sinr_price
        now = np.vecdot(self.beam_price, ap_power) + heard

        # The AP's own hearing: K×M, the worth of its sensitivity to each user
        hearing = (self.through * self.disturbance * self.sinr_price).T
        quiet = self.disturbance.T - np.vecdot(leakage, ap_power)
        quiet = np.maximum(quiet, problem.coefficients.noise_w)
        deaf = quiet[:, :, None] + limit[:, None] * leakage
        send = limit[:, None] * self.beam_price + (hearing[:, :, None] / deaf).sum(axis=0)
        listen = (hearing / quiet).sum(axis=0)

        # The neighbours' hearing, with one disturbance for each of them
        coupling = problem.ap_ap * (problem.rsi / self.disturbance.min(axis=1))[:, None]
        np.fill_diagonal(coupling, 0)

        senders = np.flatnonzero(load < SENDING * limit)
        listeners = np.flatnonzero(load > SILENT * limit)
        aps = np.concatenate([senders, listeners])
        users = np.concatenate([send.argmax(axis=1)[senders], np.full_like(listeners, LISTEN)])
        sends = users != LISTEN
        change = sends * limit[aps] - load[aps]
        louder = np.maximum(1 + coupling[:, aps] * change, 1 / MOST_RELIEF)
        gain = np.where(sends, send[aps, users], listen[aps]) - now[aps] + heard @ (1 / louder - 1)
        order = np.argsort(-gain)
        flips = zip(aps[order].tolist(), users[order].tolist(), strict=True)
        return list(flips), int(np.count_nonzero(gain > 0))

    def gains(self, candidates: Array) -> Array:
        """Price some AP powers (C×M×K) at once, as shares of the worth of all that users spend.

        Unlike the ranking, this sees that flips interact, and that a user who loses a share x of
        its hearing needs 1/(1 − x) times the power.
        """
        problem, change = self.problem, candidates - self.ap_power
        rise = problem.leaked(change)
        after = np.maximum(self.disturbance + rise, problem.coefficients.noise_w)
        lost = np.minimum((self.through * rise / after).sum(axis=1) / self.denominator, NEARLY_ALL)
        hearing = lost / (1 - lost) @ (self.sinr_price * self.denominator)
        return ((change * self.beam_price).sum(axis=(1, 2)) - hearing) / self.spending
