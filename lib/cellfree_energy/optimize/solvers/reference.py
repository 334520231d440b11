"""A `Program` in cvxpy, as a check on the solvers that are called directly.

The paper's program is linear. Coherent beams and a saturating rectifier each add cones to it.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from ...model.coherence import concave_terms, needed_beams
from ...model.network import Array
from ..problem import Problem, SolverError
from ..program import HEAVY_LEAKAGE, Program, Solution
from .conic import ATTEMPTS

LINEAR: list[dict[str, Any]] = [
    {
        "solver": cp.HIGHS,
        "small_matrix_value": 1e-12,
        "primal_feasibility_tolerance": 1e-9,
        "dual_feasibility_tolerance": 1e-9,
        "threads": threads,
    }
    for threads in (1, 0)  # 0 accepts the count with which other code has started HiGHS
]
# Tried in turn until Clarabel certifies its answer. An inaccurate one is never accepted.
CONIC = [{"solver": cp.CLARABEL, "max_threads": 1, **options} for options in ATTEMPTS]


class CvxpySolver:
    """Solves the programs of one problem, with the paper's M×K downlink powers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.beams = needed_beams(problem)

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        problem, unit = self.problem, program.unit
        k, r = problem.users, len(program.floor)
        scale = program.row_unit
        leakage = program.ap[:, :, self.beams]
        beam_unit = problem.ap_max / np.maximum(
            1, problem.ap_max * (leakage / scale[:, None, None]).max(axis=0) / HEAVY_LEAKAGE
        )

        def watts() -> cp.Expression:
            """K powers. They are near 1e-7 W, so the solver sees them in the program's units."""
            return cp.multiply(unit, cp.Variable(k, nonneg=True))

        share = cp.Variable(beam_unit.shape, nonneg=True)
        ap_power = cp.multiply(beam_unit, share)
        user_power, from_harvest, from_battery = watts(), watts(), watts()
        overdraft = watts() if program.overdraft else cp.Constant(np.zeros(k))
        supply = from_harvest + from_battery + overdraft

        from_aps, cones = self._from_aps(share, beam_unit, program.optimistic)
        received = from_aps + problem.user_user @ user_power
        margin = program.user @ user_power - program.floor
        margin -= leakage.reshape(r, -1) @ cp.vec(ap_power, order="C")

        constraints = [
            *cones,
            self._rectifier(from_harvest, received, unit),
            from_battery / unit <= problem.battery_max / unit,
            cp.sum(ap_power, axis=1) / (problem.ap_max or 1) <= 1,
        ]
        if problem.capped:
            ap_unit = problem.ap_max or 1
            constraints.append(cap := cp.sum(ap_power) / ap_unit <= problem.ap_total_max / ap_unit)
        total = unit.sum()
        if program.lift is None:
            objective = cp.sum(from_battery + program.overdraft * overdraft) / total
        else:
            delta = cp.Variable(nonneg=True)
            objective, margin = -delta, margin - delta * program.lift
            constraints.append(cp.sum(from_battery) / total <= program.budget / total)
        rate_targets = margin / scale >= 0
        energy_limits = (user_power + problem.fixed_cost - supply) / unit <= 0

        step = cp.Problem(cp.Minimize(objective), [rate_targets, energy_limits, *constraints])
        if not _run(step, CONIC if problem.coherent or problem.saturation else LINEAR):
            return None
        radiated = problem.silence.copy()
        radiated[:, self.beams] = ap_power.value
        value_unit = total if program.lift is None else 1.0
        spent = np.asarray(user_power.value)
        return Solution(
            np.where(spent > 1e-7 * unit, spent, 0),  # an interior-point solver never says 0
            radiated,
            value_unit * float(step.value),
            value_unit * np.asarray(rate_targets.dual_value) / scale,
            value_unit * np.asarray(energy_limits.dual_value) / unit,
            value_unit * float(cap.dual_value) / ap_unit if problem.capped else 0.0,
        )

    def _from_aps(
        self, share: cp.Variable, unit: Array, optimistic: bool
    ) -> tuple[cp.Expression, list[Any]]:
        """The power that reaches each user when the APs radiate `unit * share`."""
        problem = self.problem
        coherent = problem.coherent and problem.ap_max
        delivery, means = (
            concave_terms(problem, optimistic) if coherent else (problem.delivery, None)
        )
        delivery = delivery[:, :, self.beams] * unit
        linear = delivery.reshape(problem.users, -1) @ cp.vec(share, order="C")
        if means is None:
            return linear, []
        # For each user and beam on its pilot, with weights a that sum to 1 over the APs:
        # t ≤ (Σ a √x)² if and only if t ≤ Σ a z for some z with z² ≤ x t.
        user, beam = np.nonzero(means[:, :, self.beams].any(axis=1))
        amplitude = means[user, :, self.beams[beam]].T * np.sqrt(unit[:, beam])
        peak = amplitude.sum(axis=0)
        x, z, t = share[:, beam], cp.Variable(amplitude.shape), cp.Variable(len(user))
        cones = [
            _square_below(z, x, np.ones((problem.aps, 1)) @ t[None, :]),
            t <= cp.sum(cp.multiply(amplitude / peak, z), axis=0),
        ]
        return linear + problem.identity[:, user] @ cp.multiply(peak**2, t), cones

    def _rectifier(self, harvest: cp.Expression, received: cp.Expression, unit: Array) -> Any:
        """harvest ≤ u, for the linear rectifier's output u; or, saturating at S, u / (1 + u/S)."""
        problem = self.problem
        loss = (problem.duty * problem.scenario.efficiency * received - harvest) / unit
        if not problem.saturation:
            return loss >= 0
        # Rearranged so that nothing cancels when S is large: h²/S ≤ (1 − h/S)(u − h)
        limit = problem.duty * problem.saturation
        return _square_below(harvest / np.sqrt(limit * unit), 1 - harvest / limit, loss)


def _square_below(z: cp.Expression, a: cp.Expression, b: cp.Expression) -> cp.SOC:
    """z² ≤ a·b with a, b ≥ 0, elementwise."""
    z, a, b = (cp.vec(side, order="F") for side in (z, a, b))
    return cp.SOC(a + b, cp.vstack([2 * z, a - b]))


def _run(step: cp.Problem, attempts: list[dict[str, Any]]) -> bool:
    """Solve a program and say whether it is feasible."""
    for options in attempts:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                step.solve(warm_start=False, **options)
            status = step.status
        except (cp.SolverError, ValueError) as error:  # the latter if HiGHS did not start
            status = str(error)
        if status in (cp.OPTIMAL, cp.INFEASIBLE):
            return status == cp.OPTIMAL
    raise SolverError(f"cvxpy stopped with status {status!r}")
