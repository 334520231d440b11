"""The fast solver: a `Program` with one power per AP and pilot, passed straight to HiGHS."""

import threading
from functools import lru_cache

import highspy
import numpy as np
from numpy.typing import NDArray

from ..model.network import Array
from .problem import ROUNDING, Problem, Program, Solution, SolverError

Status = highspy.HighsModelStatus
DECIDED = (Status.kOptimal, Status.kInfeasible)
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,  # the program arrives scaled
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_iteration_limit": 200_000,
    "ipm_iteration_limit": 300,
}
# Tried in turn, from scratch, when HiGHS cannot certify an answer. The last has its defaults.
RETRIES: list[dict[str, bool | float | str]] = [
    {"presolve": "on", "simplex_scale_strategy": 2},
    {"solver": "ipm"},
    {"solver": "simplex", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
]

MAX_CUTS = 200
ROWWISE, MINIMIZE = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)


@lru_cache(maxsize=32)
def _pattern(aps: int, beams: int, dense_rows: int, columns: int) -> tuple[NDArray, ...]:
    """What depends on the size alone: the matrix's starts and indices, and two constant vectors."""
    starts = np.r_[np.arange(0, beams, beams // aps), beams + columns * np.arange(dense_rows)]
    indices = np.r_[np.arange(beams), np.tile(np.arange(columns), dense_rows)]
    no_floor, continuous = np.full(aps + dense_rows, -np.inf), np.zeros(columns, np.int32)
    return starts.astype(np.int32), indices.astype(np.int32), no_floor, continuous


class _Instance(threading.local):
    """One HiGHS per thread, as making one costs a whole solve. Loading a program resets it."""

    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.set(OPTIONS)

    def set(self, options: dict[str, bool | float | str]) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def run(self) -> bool:
        """Solve the loaded program and say whether it is feasible."""
        self.highs.run()
        status = self.highs.getModelStatus()
        if status not in DECIDED:
            try:
                for retry in RETRIES:
                    self.highs.clearSolver()
                    self.set(retry)
                    self.highs.run()
                    if (status := self.highs.getModelStatus()) in DECIDED:
                        break
                else:
                    name = self.highs.modelStatusToString(status)
                    raise SolverError(f"HiGHS stopped with status {name!r}")
            finally:
                self.set(OPTIONS)
        return status == Status.kOptimal


_INSTANCE = _Instance()


class HighsSolver:
    """Solves the programs of one problem, each from the basis of the one before.

    Columns: beam powers (M·T, as shares of an AP's limit), then η, battery and overdraft (K each,
    in the program's units), then δ. Rows: the AP limits, the targets, the budget, and energy.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.beams = (
            problem.moments.useful_beams + problem.users * np.arange(problem.aps)[:, None]
        ).ravel()
        delivery = problem.ap_max * problem.delivery.reshape(problem.users, -1)[:, self.beams]
        # Per unit of each column: what a user receives, and what it spends beyond its battery
        one = problem.identity
        self.receives, self.spends = np.zeros(
            (2, problem.users, len(self.beams) + 3 * len(one) + 1)
        )
        self.receives[:, : -2 * len(one) - 1] = np.hstack([delivery, problem.user_user])
        self.spends[:, len(self.beams) : -1] = np.hstack([one, -one, -one])
        self.energy = self._tangents(np.zeros(problem.users))
        self.basis: tuple[int, highspy.HighsBasis] | None = None

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        problem, unit, highs = self.problem, program.unit, _INSTANCE.highs
        m, k, n, r = problem.aps, problem.users, len(self.beams), len(program.floor)
        eta, battery, overdraft = slice(n, n + k), slice(n + k, n + 2 * k), slice(n + 2 * k, -1)
        columns, count, total = n + 3 * k + 1, m + r + 1 + k, unit.sum()
        cost, lower, upper, column_unit = np.zeros((4, columns))
        values, all_limits = np.zeros(n + (count - m) * columns), np.zeros(count)
        rows, limits = values[n:].reshape(-1, columns), all_limits[m:]

        scale = np.abs(program.user) @ unit
        leakage = program.ap.reshape(r, -1).take(self.beams, axis=1)
        rows[:r, :n] = leakage * (problem.ap_max / scale)[:, None]
        rows[:r, eta], limits[:r] = program.user / -scale[:, None], program.floor / -scale
        rows[r, battery], limits[r] = 1 / total, program.budget / total
        rows[-k:], limits[-k:] = self.energy[0] / unit[:, None], self.energy[1] / unit
        if program.lift is None:
            cost[battery], value_unit = unit / total, total
            cost[overdraft] = program.overdraft * cost[battery]
        else:
            rows[:r, -1] = program.lift / scale
            cost[-1], lower[-1], upper[-1], value_unit = -1, -np.inf, np.inf, 1.0

        # Under heavy leakage a beam's useful range is far below the AP's limit. Scale it to that.
        upper[:n] = np.maximum(1, rows[:r, :n].max(axis=0) / 100)
        values[:n] = column_unit[:n] = 1 / upper[:n]
        column_unit[eta] = column_unit[battery] = column_unit[overdraft] = unit
        column_unit[-1] = all_limits[:m] = 1
        rows *= column_unit
        upper[eta], upper[battery] = np.inf, problem.battery_max / unit
        upper[overdraft] = np.inf if program.overdraft else 0

        starts, indices, no_floor, continuous = _pattern(m, n, count - m, columns)
        loaded = highs.passModel(
            columns, count, len(values), ROWWISE, MINIMIZE, 0.0, cost, lower, upper,
            no_floor, all_limits, starts, indices, values, continuous,
        )  # fmt: skip
        if loaded == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the linear program: its coefficients are out of range")
        if self.basis is not None and self.basis[0] == count:
            highs.setBasis(self.basis[1])
        if not _INSTANCE.run():
            return None
        self.basis = count, highs.getBasis()
        if problem.saturation and not self._add_cuts(column_unit, unit):
            return None

        solution = highs.getSolution()
        x, price = np.fromiter(solution.col_value, float, columns), np.array(solution.row_dual[m:])
        price *= -value_unit
        ap_power = np.zeros(m * k)
        ap_power[self.beams] = problem.ap_max * column_unit[:n] * x[:n]
        value = value_unit * float(cost @ x)
        energy_price = price[r + 1 :].reshape(-1, k).sum(axis=0) / unit
        return Solution(
            x[eta] * unit, ap_power.reshape(m, k), value, price[:r] / scale, energy_price
        )

    def _tangents(self, received: Array) -> tuple[Array, Array]:
        """The energy rows and their limits, with each rectifier replaced by its tangent."""
        problem = self.problem
        slope = problem.rectifier_slope(received)
        limits = problem.rectified(received) - slope * received - problem.pilot_cost
        return self.spends - slope[:, None] * self.receives, limits

    def _add_cuts(self, column_unit: Array, unit: Array) -> bool:
        """Add tangents of the saturating rectifier until the solution meets the curve itself.

        The curve is concave, so no tangent cuts off a feasible point. False means infeasible.
        """
        k, highs = self.problem.users, _INSTANCE.highs
        columns = np.arange(len(column_unit), dtype=np.int32)
        for _ in range(MAX_CUTS):
            x = np.array(highs.getSolution().col_value) * column_unit
            self.energy = rows, limits = self._tangents(np.maximum(self.receives @ x, 0))
            spent = np.maximum(x[len(self.beams) :][:k] + self.problem.pilot_cost, unit)
            if (rows @ x - limits <= 0.5 * ROUNDING * spent).all():
                return True
            values = (rows * column_unit / unit[:, None]).ravel()
            highs.addRows(
                k, np.full(k, -np.inf), limits / unit, len(values),
                len(columns) * columns[:k], np.tile(columns, k), values,
            )  # fmt: skip
            if not _INSTANCE.run():
                return False
        raise SolverError(f"the rectifier's tangents did not converge in {MAX_CUTS} rounds")
