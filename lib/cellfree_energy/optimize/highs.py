"""The fast solver: a `Program` with one power per AP and pilot, passed straight to HiGHS."""

import highspy
import numpy as np

from .problem import Problem, Program, Solution, SolverError

Status = highspy.HighsModelStatus
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_iteration_limit": 1_000_000,
}
# Tried in turn, from scratch, when HiGHS cannot certify an answer. The last has its defaults.
RETRIES: list[dict[str, bool | float | str]] = [
    {"presolve": "on"},
    {"solver": "ipm"},
    {"solver": "simplex", "primal_feasibility_tolerance": 1e-7, "dual_feasibility_tolerance": 1e-7},
]


class HighsSolver:
    """Solves the programs of one problem, each from the basis of the one before.

    Columns: beam powers (M·T, as shares of an AP's limit), then η, battery and overdraft (K each,
    in the program's units), then δ. Rows: the AP limits, the targets, the budget, and energy.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        moments = problem.moments
        # Beams on one pilot deliver the same power per watt, so keep the one that leaks least.
        groups = moments.same_pilot[sorted(set(moments.same_pilot.argmax(axis=0).tolist()))]
        leakage = np.where(groups > 0, moments.beam_leakage[:, None, :], np.inf)
        self.beams = (
            leakage.argmin(axis=2) + problem.users * np.arange(problem.aps)[:, None]
        ).ravel()
        self.delivery = problem.ap_max * problem.delivery.reshape(problem.users, -1)[:, self.beams]
        self.highs = highspy.Highs()
        self._set(OPTIONS)
        self.basis: tuple[int, highspy.HighsBasis] | None = None

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        problem, unit = self.problem, program.unit
        m, k, n, r = problem.aps, problem.users, len(self.beams), len(program.floor)
        eta, battery, overdraft = (slice(n + i * k, n + (i + 1) * k) for i in range(3))
        columns, total = n + 3 * k + 1, unit.sum()
        cost, lower, upper = np.zeros(columns), np.zeros(columns), np.full(columns, np.inf)
        upper[battery] = problem.battery_max / unit
        upper[overdraft] = np.inf if program.overdraft else 0

        rows, limits = np.zeros((r + 1 + k, columns)), np.zeros(r + 1 + k)
        scale = np.abs(program.user) @ unit
        rows[:r, :n] = program.ap.reshape(r, -1)[:, self.beams] * (problem.ap_max / scale[:, None])
        rows[:r, eta] = -program.user * unit / scale[:, None]
        limits[:r] = -program.floor / scale
        rows[r, battery], limits[r] = unit / total, program.budget / total
        slope = (problem.duty * problem.scenario.efficiency / unit)[:, None]
        identity = np.eye(k)
        rows[-k:, :n] = -slope * self.delivery
        rows[-k:, eta] = identity - slope * problem.user_user * unit
        rows[-k:, battery] = rows[-k:, overdraft] = -identity

        if program.lift is None:
            cost[battery], cost[overdraft] = unit / total, program.overdraft * unit / total
            upper[-1], value_unit = 0, total
        else:
            rows[:r, -1] = program.lift / scale
            cost[-1], lower[-1], value_unit = -1, -np.inf, 1.0

        # Under heavy leakage a beam's useful range is far below the AP's limit. Scale it to that.
        beam_unit = 1 / np.maximum(1, rows[:r, :n].max(axis=0) / 100)
        rows[:, :n] *= beam_unit
        upper[:n] = 1 / beam_unit

        starts = np.concatenate([np.arange(0, n, n // m), n + columns * np.arange(len(rows))])
        indices = np.concatenate([np.arange(n), np.tile(np.arange(columns), len(rows))])
        values = np.concatenate([beam_unit, rows.ravel()])
        count = m + len(rows)
        loaded = self.highs.passModel(
            columns, count, len(values), int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize), 0.0, cost, lower, upper,
            np.full(count, -np.inf), np.concatenate([np.ones(m), limits]),
            starts.astype(np.int32), indices.astype(np.int32), values, np.zeros(columns, np.int32),
        )  # fmt: skip
        if loaded == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the linear program: its coefficients are out of range")
        if self.basis is not None and self.basis[0] == count:
            self.highs.setBasis(self.basis[1])
        if not self._run():
            return None
        self.basis = count, self.highs.getBasis()

        solution = self.highs.getSolution()
        x, price = np.array(solution.col_value), -value_unit * np.array(solution.row_dual[m:])
        ap_power = np.zeros(m * k)
        ap_power[self.beams] = problem.ap_max * beam_unit * x[:n]
        value = value_unit * float(cost @ x)
        return Solution(
            x[eta] * unit, ap_power.reshape(m, k), value, price[:r] / scale, price[-k:] / unit
        )

    def _set(self, options: dict[str, bool | float | str]) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def _run(self) -> bool:
        """Solve the loaded program and say whether it is feasible."""
        for retry in ({}, *RETRIES):
            self._set(retry)
            self.highs.run()
            status = self.highs.getModelStatus()
            if status in (Status.kOptimal, Status.kInfeasible):
                if retry:
                    self._set(OPTIONS)
                return status == Status.kOptimal
            self.highs.clearSolver()
        raise SolverError(f"HiGHS stopped with status {self.highs.modelStatusToString(status)!r}")
