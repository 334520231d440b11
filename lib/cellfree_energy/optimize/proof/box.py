"""The work on one box of the branch and bound: shrink it, bound its battery power, and split it."""

from typing import NamedTuple

import highspy
import numpy as np

from ...model.network import Array
from ..solvers.highs import MINIMIZE, ROWWISE, run_once
from .cuts import Box, Cuts, Relaxation

# These steer the effort only. No value of them can make a bound invalid.
PENALTY = 1e3  # the cost of breaking a cut, which keeps every linear program feasible
ROUNDS = 4  # of cuts in a row
VIOLATED = 1e-3  # a cut that is broken by less is not added
PROGRESS = 0.7  # the box of η is shrunk again while that leaves less than this share of it
USERS_FIRST = 4  # the weight of an η against an AP, in choosing what to split
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_iteration_limit": 5000,
}


class Node(NamedTuple):
    bound: float
    number: int  # breaks ties, so that the order is fixed
    box: Box
    x: Array  # the parent's point and cuts
    cuts: Cuts | None


class Empty(Exception):
    """It is proven that the box holds no allocation with a battery power within the cutoff."""


class BoxProgram:
    """The linear program of one node: x within its box and its cuts, and within the cutoff.

    HiGHS sees x in `column_unit`s, and two more columns by which the cuts may be broken: one for
    the rate cuts and one for the rest. It only suggests multipliers, from which `_minimize` proves.
    """

    def __init__(
        self, relaxation: Relaxation, highs: highspy.Highs, node: Node, cutoff: float, unit: Array
    ) -> None:
        self.relaxation, self.highs, self.unit = relaxation, highs, unit
        self.box, self.x = node.box, node.x
        problem, k = relaxation.problem, len(unit)
        self.cutoff = min(cutoff, float(problem.battery_limit.sum()))
        self.battery_max = np.minimum(problem.battery_limit, self.cutoff)
        ap_unit = np.maximum(self.box.high[k:], 1e-12)
        self.column_unit = np.r_[unit, ap_unit, ap_unit.repeat(relaxation.beams.shape[1]), unit]
        self.battery = np.zeros(relaxation.width)  # battery @ x is the objective
        self.battery[relaxation.battery] = 1
        self.recent = np.zeros(len(self.box.low))  # where in the box the last points were

        self._load()
        self.cuts = Cuts(np.zeros((0, relaxation.width)), np.zeros(0), np.zeros(0, int))
        self._add(
            Cuts(
                self.battery[None] / unit.sum(),
                np.array([self.cutoff / unit.sum()]),
                np.array([-1]),
            )
        )
        self._add(relaxation.energy_cuts(self.x, unit))
        if problem.capped:
            self._add(relaxation.total_power_cut())
        if node.cuts:
            self._add(node.cuts)
        self._separate()

    def tighten(self) -> None:
        """Add cuts and shrink the box of η, for as long as that pays."""
        k = len(self.unit)
        self._find_margin()
        for _ in range(30):
            before = (self.box.high - self.box.low)[:k].sum()
            for user in range(k):
                self._lower_high_end(user)
            for user in range(k):
                self._raise_low_end(user)
            self._find_margin()
            if (self.box.high - self.box.low)[:k].sum() >= PROGRESS * before:
                return

    def least_battery(self) -> float:
        return self._minimize(self.battery, self.cutoff)

    def binding_cuts(self) -> Cuts:
        """The rate cuts that the last point rested on, and those that were made at it."""
        kept = np.pad(
            self.price > 0, (0, len(self.cuts.limits) - len(self.price)), constant_values=True
        )
        return self.cuts.only(kept & (self.cuts.user >= 0))

    def halves(self) -> list[Box]:
        """Split the coordinate whose chords loosen the binding cuts most."""
        k, (low, high) = len(self.unit), self.box
        weight = np.bincount(self.cuts.user[: len(self.price)] + 1, self.price, k + 1)[1:]
        looseness = (weight / (weight.sum() or 1) + 0.02) @ self.looseness
        looseness[:k] *= USERS_FIRST
        i = int(looseness.argmax())
        # An AP at partial power is already deaf, so a split a little below it decides its role.
        share = self._position()[i]
        share = np.clip(share, 0.2, 0.8) if i < k else np.clip(0.7 * share, 0.001, 0.5)
        lower, upper = Box(low.copy(), high.copy()), Box(low.copy(), high.copy())
        lower.high[i] = upper.low[i] = low[i] + share * (high[i] - low[i])
        return [lower, upper]

    def _raise_low_end(self, i: int) -> None:
        """Move the low end of coordinate i up to the least value that it can have."""
        least = self._minimize(self._coordinate(i), self.box.high[i])
        self.box.low[i] = np.clip(least, self.box.low[i], self.box.high[i])

    def _lower_high_end(self, i: int) -> None:
        """Move the high end of coordinate i down to the greatest value that it can have."""
        greatest = -self._minimize(-self._coordinate(i), -self.box.low[i])
        self.box.high[i] = np.clip(greatest, self.box.low[i], self.box.high[i])

    def _coordinate(self, i: int) -> Array:
        """The cost for which cost @ x is x[i]."""
        cost = np.zeros(self.relaxation.width)
        cost[i] = 1
        return cost

    def _find_margin(self) -> None:
        """Move x to where the rate cuts have the most room, and add the cuts that it breaks."""
        for _ in range(ROUNDS):
            self._minimize(np.zeros_like(self.battery), 0)
            if not self._separate():
                return

    def _position(self) -> Array:
        low, high = self.box
        return np.clip(
            (self.x[self.relaxation.u] - low) / np.where(high > low, high - low, 1), 0, 1
        )

    def _separate(self) -> bool:
        """Add the cuts that x breaks. The tightest plane raises the highest coordinates first."""
        position = self._position()
        self.recent = 0.7 * self.recent + 0.3 * position  # to break ties
        order = np.argsort(-position - 1e-3 * self.recent, kind="stable")
        rate_cuts, self.looseness = self.relaxation.rate_cuts(self.box, self.x, order)
        count = len(self.cuts.limits)
        for cuts in rate_cuts, self.relaxation.energy_cuts(self.x, self.unit):
            self._add(cuts.only(cuts.rows @ self.x - cuts.limits > VIOLATED))
        return len(self.cuts.limits) > count

    def _minimize(self, cost: Array, ceiling: float) -> float:
        """A proven lower bound on cost @ x, where that is at most `ceiling`. It shrinks the box.

        For any prices ≥ 0, cost @ x ≥ (cost + price @ rows) @ x − price @ limits, whose least value
        on the box is plain to compute. So poor prices give a poor bound, but never a false one.
        """
        relaxation, k, (low, high) = self.relaxation, len(self.unit), self.box
        self.x, self.price = self._solve(cost)
        reduced = cost + self.price @ self.cuts.rows
        slope = reduced[relaxation.u].copy()
        slope[k:] += reduced[relaxation.beam].reshape(relaxation.beams.shape).min(axis=1)
        from_battery = np.minimum(reduced[relaxation.battery], 0) * self.battery_max
        terms = np.r_[
            np.minimum(slope * low, slope * high), from_battery, -self.price * self.cuts.limits
        ]
        least = float(terms.sum() - 1e-11 * np.abs(terms).sum())  # less the rounding error
        if least > ceiling:
            raise Empty
        # A coordinate can leave its cheaper end only until it has used up what the ceiling allows.
        reach = (ceiling - least) / np.maximum(np.abs(slope), 1e-200)
        self.box = Box(
            np.where(slope < 0, np.maximum(low, high - reach), low),
            np.where(slope > 0, np.minimum(high, low + reach), high),
        )
        return least

    # The calls to HiGHS

    def _load(self) -> None:
        """Start with the rows that make each AP's power p the sum of its beams."""
        (m, t), k, width = self.relaxation.beams.shape, len(self.unit), self.relaxation.width + 2
        indices = np.column_stack([k + np.arange(m), k + m + np.arange(m * t).reshape(m, t)])
        upper, zeros = np.full(width, np.inf), np.zeros(width)
        upper[-2 - k : -2] = self.battery_max / self.unit
        self.highs.passModel(
            width, m, indices.size, ROWWISE, MINIMIZE, 0.0, zeros, zeros, upper, np.zeros(m),
            np.zeros(m), _indices(m) * (t + 1), indices.ravel().astype(np.int32),
            np.tile(np.r_[-1, np.ones(t)], m), np.zeros(width, np.int32),
        )  # fmt: skip

    def _add(self, cuts: Cuts) -> None:
        if count := len(cuts.limits):
            breach = np.column_stack([cuts.user >= 0, cuts.user < 0])
            values = np.hstack([cuts.rows * self.column_unit, -1.0 * breach])
            columns = _indices(values.shape[1])
            status = self.highs.addRows(
                count, np.full(count, -np.inf), cuts.limits, values.size,
                _indices(count) * len(columns), np.tile(columns, count), values.ravel(),
            )  # fmt: skip
            if status != highspy.HighsStatus.kError:
                self.cuts = Cuts(*map(np.concatenate, zip(self.cuts, cuts, strict=True)))

    def _solve(self, cost: Array) -> tuple[Array, Array]:
        """Return x and the cuts' prices. With no cost, it maximizes the room in the rate cuts."""
        highs, width, size = self.highs, self.relaxation.width, len(self.box.low)
        margin, scale = not cost.any(), np.abs(cost) @ self.column_unit or 1.0
        costs = np.r_[cost * self.column_unit / scale, 1 if margin else PENALTY, PENALTY]
        highs.changeColsCost(width + 2, _indices(width + 2), costs)
        highs.changeColBounds(width, -1 if margin else 0, np.inf)
        highs.changeColsBounds(
            size, _indices(size), *(end / self.column_unit[:size] for end in self.box)
        )
        run_once(highs)
        solution = highs.getSolution()
        x = np.array(solution.col_value[:width])
        duals = np.array(solution.row_dual[self.relaxation.problem.aps :])
        if (
            x.size != width
            or duals.size != len(self.cuts.limits)
            or not np.isfinite(x.sum() + duals.sum())
        ):
            return self.x, np.zeros(len(self.cuts.limits))  # a failure, which proves nothing
        return np.maximum(x, 0) * self.column_unit, scale * np.maximum(-duals, 0)


def _indices(count: int) -> Array:
    return np.arange(count, dtype=np.int32)
