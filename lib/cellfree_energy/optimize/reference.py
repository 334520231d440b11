"""The readable solver: a `Program` in cvxpy, written as the paper states it."""

import cvxpy as cp
import numpy as np

from .problem import Problem, Program, Solution, SolverError


class CvxpySolver:
    """Solves the programs of one problem, with the paper's M×K downlink powers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        problem, unit = self.problem, program.unit
        m, k, r = problem.aps, problem.users, len(program.floor)

        def watts() -> cp.Expression:
            """K powers. They are near 1e-7 W, so the solver sees them in the program's units."""
            return cp.multiply(unit, cp.Variable(k, nonneg=True))

        share = cp.Variable((m, k), nonneg=True)
        ap_power = problem.ap_max * cp.vec(share, order="C")
        from_harvest, from_battery = watts(), watts()
        overdraft = watts() if program.overdraft else cp.Constant(np.zeros(k))
        user_power = from_harvest + from_battery + overdraft

        received = problem.delivery.reshape(k, -1) @ ap_power + problem.user_user @ user_power
        harvested = problem.duty * problem.scenario.efficiency * received
        margin = program.user @ user_power - program.ap.reshape(r, -1) @ ap_power - program.floor

        constraints = [
            from_battery / unit <= problem.battery_max / unit,
            cp.sum(share, axis=1) <= 1,
        ]
        if program.lift is None:
            value_unit = unit.sum()
            objective = cp.sum(from_battery + program.overdraft * overdraft) / value_unit
        else:
            delta, value_unit = cp.Variable(), 1.0
            objective, margin = -delta, margin - delta * program.lift
            constraints.append(cp.sum(from_battery) / unit.sum() <= program.budget / unit.sum())
        scale = np.abs(program.user) @ unit
        rate_targets = margin / scale >= 0
        energy_limits = (from_harvest - harvested) / unit <= 0

        step = cp.Problem(cp.Minimize(objective), [rate_targets, energy_limits, *constraints])
        if not _run(step):
            return None
        return Solution(
            np.asarray(user_power.value),
            problem.ap_max * np.asarray(share.value),
            value_unit * float(step.value),
            value_unit * np.asarray(rate_targets.dual_value) / scale,
            value_unit * np.asarray(energy_limits.dual_value) / unit,
        )


def _run(step: cp.Problem) -> bool:
    """Solve a program and say whether it is feasible."""
    try:
        step.solve(
            cp.HIGHS,
            small_matrix_value=1e-12,
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
        )
    except cp.SolverError as error:
        raise SolverError(str(error)) from error
    if step.status not in (cp.OPTIMAL, cp.INFEASIBLE):
        raise SolverError(f"cvxpy stopped with status {step.status!r}")
    return step.status == cp.OPTIMAL
