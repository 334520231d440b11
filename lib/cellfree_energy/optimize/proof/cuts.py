"""Linear inequalities that every feasible allocation within a box satisfies.

docs/optimizer.md derives them. A box bounds u = (η, p): the K user powers, and then each AP's total
power. A cut is a row and a limit over x = (u, the useful beams P, the batteries), all in watts.
"""

from typing import NamedTuple

import numpy as np

from ...model.network import Array, Labels
from ..problem import Problem


class Box(NamedTuple):
    low: Array
    high: Array


class Cuts(NamedTuple):
    """rows @ x ≤ limits. `user` says whose rate target each stands for, and is -1 for others."""

    rows: Array
    limits: Array
    user: Labels

    def only(self, chosen: Array) -> "Cuts":
        return Cuts(self.rows[chosen], self.limits[chosen], self.user[chosen])


class Plane(NamedTuple):
    """A bound on each sensitivity t = 1/n (K×M): t ≤ level − slope·u − beam_slope·P[m]."""

    level: Array  # K×M
    slope: Array  # (K+M)×K×M
    beam_slope: Array  # K×M×T
    start: Array  # (K+M)×K×M: the n at which each coordinate's chord starts


class Relaxation:
    """Makes the cuts of one problem with non-coherent beams."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.beams = problem, problem.coefficients.useful_beams  # M×T
        m, k, aps = problem.aps, problem.users, np.arange(problem.aps)
        self.width = 2 * k + m + self.beams.size  # the length of x
        self.u, self.beam, self.battery = slice(k + m), slice(k + m, -k), slice(-k, None)

        # n = σ² + gain·u + excess·P[m], where an AP's least leaky beam sets its own gain
        own = problem.own_leakage[:, aps[:, None], self.beams]
        between = np.broadcast_to(problem.rsi * problem.ap_ap, (k, m, m))
        gain = np.concatenate([problem.coefficients.variance, between], axis=2)
        gain[:, aps, k + aps] = own.min(axis=2)
        self.gain = gain.transpose(2, 0, 1).copy()  # (K+M)×K×M
        self.excess = own - own.min(axis=2, keepdims=True)  # K×M×T

        # Per watt of x: what each user receives, and what it spends beyond its battery
        self.receives, self.spends = np.zeros((2, k, self.width))
        self.receives[:, :k] = problem.user_user
        self.receives[:, self.beam] = problem.delivery[:, aps[:, None], self.beams].reshape(k, -1)
        self.spends[:, :k], self.spends[:, self.battery] = problem.identity, -problem.identity

    def ap_power(self, x: Array) -> Array:
        """The M×K powers of an x."""
        power = self.problem.silence.copy()
        np.put_along_axis(power, self.beams, x[self.beam].reshape(self.beams.shape), axis=1)
        return power

    def energy_cuts(self, x: Array, unit: Array) -> Cuts:
        """Each user's energy balance in its `unit`, with the rectifier's tangent at x."""
        problem, received = self.problem, self.receives @ x
        slope = problem.rectifier_slope(received)
        rows = self.spends - slope[:, None] * self.receives
        limits = problem.rectified(received) - slope * received - problem.fixed_cost
        return Cuts(rows / unit[:, None], limits / unit, np.full(len(unit), -1))

    def total_power_cut(self) -> Cuts:
        """The limit on the APs' total power, in units of one AP's limit."""
        problem, row = self.problem, np.zeros((1, self.width))
        unit = problem.ap_max or 1
        row[0, problem.users : self.u.stop] = 1 / unit
        return Cuts(row, np.array([problem.ap_total_max / unit]), np.array([-1]))

    def plane(self, box: Box, order: Labels) -> Plane:
        """Raise the coordinates from low to high in this `order`, and take the chord of each step.

        1/n is convex and falls more slowly the higher n is, so this plane lies above it on the
        whole box, whatever the order. It is exact at each corner that the steps pass.
        """
        lowest = self.problem.coefficients.noise_w + np.tensordot(box.low, self.gain, 1)
        gain, size, undo = self.gain[order], (box.high - box.low)[order], order.argsort()
        n = np.concatenate([lowest[None], gain * size[:, None, None]]).cumsum(axis=0)
        slope = (gain / (n[:-1] * n[1:]))[undo]
        most = n[-1] + self.excess.max(axis=2) * box.high[self.problem.users :]
        beam_slope = self.excess / (n[-1] * most)[..., None]
        return Plane(1 / lowest + np.tensordot(box.low, slope, 1), slope, beam_slope, n[undo])

    def rate_cuts(self, box: Box, x: Array, order: Labels) -> tuple[Cuts, Array]:
        """A cut for each user's target, as tight at x as the box allows, in units of Γ/η.

        Also returns how much each coordinate's chord loosens each cut at x (K×(K+M)).
        """
        problem, k = self.problem, self.problem.users
        u, plane = np.clip(x[self.u], *box), self.plane(box, order)
        own_beams = np.vecdot(plane.beam_slope, x[self.beam].reshape(self.beams.shape))
        t = np.maximum(plane.level - np.tensordot(u, plane.slope, 1) - own_beams, 0)

        # 1/η ≤ 1/low + 1/high − η/(low·high). A user that may be silent gets z = 0 instead.
        sends, has_target = box.low[:k] > 0, problem.target > 0
        low, high, eta = (np.where(sends, side[:k], 1) for side in (*box, u))
        chord = 1 / low + 1 / high - eta / (low * high)
        z, residual = self._best_z(t, sends / chord)
        scale = np.divide(eta, problem.target, out=np.zeros(k), where=has_target)[:, None]
        r2, z2 = scale * residual**2, scale * z**2

        # Σ r² t + Σ z²/η ≥ Γ/η, with the right side replaced by its tangent at x
        rows = np.zeros((k, self.width))
        rows[:, self.u] = np.vecdot(plane.slope, r2).T
        rows[:, :k] += z2 / (low * high) - np.diag(has_target / eta)
        rows[:, self.beam] = (r2[..., None] * plane.beam_slope).reshape(k, -1)
        limits = np.vecdot(r2, plane.level) + z2 @ (1 / low + 1 / high) - 2 * has_target

        rise = u - box.low
        true_slope = self.gain / (plane.start * (plane.start + self.gain * rise[:, None, None]))
        looseness = np.vecdot(true_slope - plane.slope, r2).T * rise
        looseness[:, :k] += z2 * (chord - 1 / eta)
        return Cuts(rows, limits, np.arange(k)), looseness

    def _best_z(self, t: Array, eta: Array) -> tuple[Array, Array]:
        """The z (K×K) that makes each user's cut tightest, and r = s_kk − Σ_j z_j s_kj (K×M)."""
        users, s = self.problem.coefficients.co_pilots
        gram, others = (s * t[:, None, :]) @ s.mT, eta[users[:, 1:], None]
        matrix = np.eye(others.shape[1]) + others * gram[:, 1:, 1:]
        weights = np.linalg.solve(matrix, others * gram[:, 1:, :1])
        z = np.zeros((len(users), len(users)))
        np.put_along_axis(z, users[:, 1:], weights[..., 0], axis=1)
        return z, s[:, 0] - (weights.mT @ s[:, 1:])[:, 0]
