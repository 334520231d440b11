"""A `Program` as scaled rows and columns, for the solvers that are called directly."""

import numpy as np

from ...model.network import Array, Labels
from ..problem import Problem
from ..program import HEAVY_LEAKAGE, Program


class Matrices:
    """Builds the programs of one problem, over the given `beams` (M×T) of each AP.

    Columns: the beams (in `problem.ap_max`), η, battery, overdraft (K each), and δ.
    Rows, all of the form ≤: the targets (R), the APs' total power if it is capped, the budget, and
    energy (K). Solvers add each AP's own limit: its beams, each over its upper bound, sum to 1.
    A column's value times its `column_unit` is the share or the watts that it stands for.
    """

    def __init__(self, problem: Problem, beams: Labels) -> None:
        self.problem, k = problem, problem.users
        # Where each beam is in the flattened M×K powers
        self.beams = (beams + k * np.arange(problem.aps)[:, None]).ravel()
        n = len(self.beams)
        # Each beam's limit, as a share of the largest
        self.full = problem.ap_limit.repeat(beams.shape[1]) / (problem.ap_max or 1)
        self.beam, self.eta = slice(n), slice(n, n + k)
        self.battery, self.overdraft = slice(n + k, n + 2 * k), slice(n + 2 * k, n + 3 * k)
        self.columns = n + 3 * k + 1

        # Per unit of each column: what a user receives, and what it spends beyond its battery
        self.receives, self.spends = np.zeros((2, k, self.columns))
        self.receives[:, self.beam] = problem.ap_max * self._useful(problem.delivery)
        self.receives[:, self.eta] = problem.user_user
        self.spends[:, self.eta] = problem.identity
        self.spends[:, self.battery] = self.spends[:, self.overdraft] = -problem.identity
        # The energy rows and their limits, for a rectifier that does not saturate
        harvests = (problem.duty * problem.efficiency)[:, None] * self.receives
        self.energy = self.spends - harvests, -problem.overhead

    def _useful(self, per_beam: Array) -> Array:
        return per_beam.reshape(len(per_beam), -1).take(self.beams, axis=1)

    def _rows(self, program: Program, row_unit: Array, total: float) -> tuple[Array, Array]:
        """All rows with their limits, each of a size near 1."""
        unit, r = program.unit, len(row_unit)
        budget = r + self.problem.capped
        limits = np.empty(budget + 1 + len(unit))
        rows = np.zeros((len(limits), self.columns))
        rows[:r, self.beam] = self._useful(program.ap) * (self.problem.ap_max / row_unit)[:, None]
        rows[:r, self.eta] = program.user / -row_unit[:, None]
        if program.lift is not None:
            rows[:r, -1] = program.lift / row_unit
        limits[:r] = program.floor / -row_unit
        if self.problem.capped:
            rows[r, self.beam] = 1
            limits[r] = self.problem.ap_total_max / (self.problem.ap_max or 1)
        rows[budget, self.battery], limits[budget] = 1 / total, program.budget / total
        rows[budget + 1 :] = self.energy[0] / unit[:, None]
        limits[budget + 1 :] = self.energy[1] / unit
        return rows, limits

    def _columns(self, program: Program, leakage: Array) -> tuple[Array, Array]:
        """Each column's unit, and its upper bound in that unit. No column is negative."""
        column_unit, upper = np.zeros(self.columns), np.zeros(self.columns)
        # Under heavy leakage a beam's useful range is far below the AP's limit. Scale it to that.
        upper[self.beam] = np.maximum(1, self.full * leakage.max(axis=0) / HEAVY_LEAKAGE)
        column_unit[self.beam] = self.full / upper[self.beam]
        column_unit[self.eta] = column_unit[self.battery] = program.unit
        column_unit[self.overdraft], column_unit[-1] = program.unit, 1
        upper[self.eta], upper[self.battery] = np.inf, self.problem.battery_max / program.unit
        if program.overdraft:
            upper[self.overdraft] = np.inf
        if program.lift is not None:
            upper[-1] = np.inf
        return column_unit, upper

    def _objective(self, program: Program, total: float, column_unit: Array) -> tuple[Array, float]:
        """The cost of each column, and what a cost of 1 stands for."""
        cost = np.zeros(self.columns)
        if program.lift is not None:
            cost[-1] = -1
            return cost, 1.0
        if program.least_ap_power:
            cost[self.beam] = column_unit[self.beam]
            return cost, self.problem.ap_max
        cost[self.battery] = program.unit / total
        if program.overdraft:
            cost[self.overdraft] = program.overdraft * cost[self.battery]
        return cost, total

    def _ap_price(self, price: Array, targets: int) -> float:
        """The price of a watt under the cap, from the prices of the rows."""
        return float(price[targets]) / (self.problem.ap_max or 1) if self.problem.capped else 0.0

    def _ap_power(self, x: Array, column_unit: Array) -> Array:
        ap_power = np.zeros((self.problem.aps, self.problem.users))
        ap_power.put(self.beams, self.problem.ap_max * column_unit[self.beam] * x[self.beam])
        return ap_power
