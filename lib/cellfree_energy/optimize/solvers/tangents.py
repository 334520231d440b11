"""A saturating rectifier in a linear program: add tangents until the solution meets the curve.

The curve is concave, so no tangent cuts off a feasible point. Each user gets a column for what a
linear rectifier would give it, and the energy rows only limit those columns. So a tangent has four
coefficients, and not one for each beam.
"""

import highspy
import numpy as np

from ...model.network import Array
from ..problem import ROUNDING
from .matrices import Matrices


class Tangents:
    """Those of one problem's programs. Each program starts from the inputs of the one before."""

    def __init__(self, matrices: Matrices) -> None:
        self.problem = problem = matrices.problem
        self.receives, self.spends, self.eta = matrices.receives, matrices.spends, matrices.eta
        self.linear = problem.duty * problem.efficiency
        self.energy = -self.linear[:, None] * self.receives, np.zeros(problem.users)
        kinds = matrices.eta, matrices.battery, matrices.overdraft
        self.first_columns = [*(kind.start for kind in kinds), matrices.columns]
        self.users = np.arange(problem.users, dtype=np.int32)
        self.received = np.zeros(problem.users)
        self.owners: list[Array] = []  # the user of each tangent

    def start(self, highs: highspy.Highs, unit: Array) -> None:
        """Give the loaded program, whose last rows are `energy`, its columns and first tangents."""
        k, zeros = len(unit), np.zeros(len(unit))
        own_rows = self.users + highs.getNumRow() - k
        highs.addCols(k, zeros, zeros, np.full(k, np.inf), k, self.users, own_rows, np.ones(k))
        self.owners = []
        self._add_rows(highs, self.users, unit)

    def add(self, highs: highspy.Highs, column_unit: Array, unit: Array) -> bool:
        """Add one for each user that spends more than the curve gives, and say if there was any."""
        problem = self.problem
        x = np.fromiter(highs.getSolution().col_value, float, len(column_unit)) * column_unit
        self.received = np.maximum(self.receives @ x, 0)
        missing = self.spends @ x + problem.fixed_cost - problem.rectified(self.received)
        spent = np.maximum(x[self.eta] + problem.fixed_cost, unit - problem.offset)
        short = missing > 0.5 * ROUNDING * spent
        if short.any():
            self._add_rows(highs, self.users[short], unit)
        return bool(short.any())

    def price(self, of_rows: Array) -> Array:
        """Each user's price of energy, from the prices of the energy rows and the tangents."""
        k = len(self.users)
        return np.bincount(np.concatenate(self.owners), of_rows[k:], k)

    def _add_rows(self, highs: highspy.Highs, users: Array, unit: Array) -> None:
        """η − battery − overdraft is at most the tangent at these users' last inputs."""
        problem, count = self.problem, len(users)
        slope = problem.rectifier_slope(self.received)
        limits = problem.rectified(self.received) - slope * self.received - problem.fixed_cost
        limits -= ROUNDING * problem.offset
        columns = np.add.outer(users, self.first_columns, dtype=np.int32)
        values = np.tile([1.0, -1, -1, 0], (count, 1))
        values[:, 3] = -(slope / np.where(self.linear > 0, self.linear, 1))[users]
        highs.addRows(
            count, np.full(count, -np.inf), (limits / unit)[users], values.size,
            4 * self.users[:count], columns.ravel(), values.ravel(),
        )  # fmt: skip
        self.owners.append(users)
