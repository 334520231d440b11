"""A `Program` in cvxpy: a check on the direct solvers, and the base of `solve_with`.

The paper's program is linear. Coherent beams and a saturating rectifier each add cones to it.
"""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...model.coherence import concave_terms, needed_beams
from ...model.network import Array
from ..problem import Problem, SolverError
from ..program import HEAVY_LEAKAGE, Program, Solution
from .conic import ATTEMPTS, ZERO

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


class Statement(NamedTuple):
    """A program's quantities in watts, and its constraints."""

    ap_power: cp.Expression  # M×K
    user_power: cp.Expression  # K, like the next four
    battery: cp.Expression
    overdraft: cp.Expression
    harvest: cp.Expression
    received: cp.Expression
    lift: cp.Expression  # δ
    rate_targets: cp.Constraint
    energy_limits: cp.Constraint
    total_power_limit: cp.Constraint | None
    constraints: list[cp.Constraint]  # all of them, with those three


class CvxpySolver:
    """Solves the programs of one problem, with the paper's M×K downlink powers."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.beams = needed_beams(problem)
        self.attempts = CONIC if problem.coherent or problem.saturates else LINEAR

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        x, total = self.statement(program), float(program.unit.sum())
        if program.lift is not None:
            objective, value_unit = -x.lift, 1.0
        elif program.least_ap_power:
            objective, value_unit = cp.sum(x.ap_power), self.problem.ap_max or 1.0
        else:
            objective, value_unit = cp.sum(x.battery + program.overdraft * x.overdraft), total
        step = cp.Problem(cp.Minimize(objective / value_unit), x.constraints)
        if not run(step, self.attempts):
            return None
        spent = np.asarray(x.user_power.value)
        ap_price = float(x.total_power_limit.dual_value) if x.total_power_limit is not None else 0.0
        return Solution(
            np.where(spent > ZERO * program.unit, spent, 0),
            np.asarray(x.ap_power.value),
            value_unit * float(step.value),
            value_unit * np.asarray(x.rate_targets.dual_value) / program.row_unit,
            value_unit * np.asarray(x.energy_limits.dual_value) / program.unit,
            value_unit * ap_price / (self.problem.ap_max or 1),
        )

    def statement(self, program: Program) -> Statement:
        problem, unit = self.problem, program.unit
        k, r = problem.users, len(program.floor)
        scale, ap_unit = program.row_unit, problem.ap_max or 1
        leakage = program.ap[:, :, self.beams]
        limit = problem.ap_limit[:, None]
        heaviness = limit * (leakage / scale[:, None, None]).max(axis=0) / HEAVY_LEAKAGE
        beam_unit = limit / np.maximum(1, heaviness)
        beam_unit *= problem.coefficients.has_estimate[:, self.beams]

        def watts() -> cp.Expression:
            """K powers. They are near 1e-7 W, so the solver sees them in the program's units."""
            return cp.multiply(unit, cp.Variable(k, nonneg=True))

        share = cp.Variable(beam_unit.shape, nonneg=True)
        radiated = cp.multiply(beam_unit, share)
        user_power, harvest, battery = watts(), watts(), watts()
        overdraft = watts() if program.overdraft else cp.Constant(np.zeros(k))
        # What a user below its threshold pays to bring the rectifier's u up to 0
        shortfall = watts() if problem.offset.any() else cp.Constant(np.zeros(k))
        lift = cp.Variable(nonneg=True)

        from_aps, cones = self._from_aps(share, beam_unit, program.optimistic)
        received = from_aps + problem.user_user @ user_power
        margin = program.user @ user_power - program.floor
        margin -= leakage.reshape(r, -1) @ cp.vec(radiated, order="C")
        limits = [
            self._rectifier(harvest, received, shortfall, unit),
            battery / unit <= problem.battery_max / unit,
            cp.sum(cp.multiply(1 / np.maximum(1, heaviness), share), axis=1) <= 1,
        ]
        total_power_limit = None
        if problem.capped:
            total_power_limit = cp.sum(radiated) / ap_unit <= problem.ap_total_max / ap_unit
            limits.append(total_power_limit)
        if problem.offset.any():
            limits.append(shortfall / unit <= problem.offset / unit)
        if program.lift is not None:
            margin -= lift * program.lift
        if program.budget < np.inf:
            limits.append(cp.sum(battery) / unit.sum() <= program.budget / unit.sum())
        rate_targets = margin / scale >= 0
        supply = harvest + battery + overdraft - shortfall
        energy_limits = (user_power + problem.fixed_cost - supply) / unit <= 0
        return Statement(
            ap_power=radiated if len(self.beams) == k else radiated @ problem.identity[self.beams],
            user_power=user_power,
            battery=battery,
            overdraft=overdraft,
            harvest=harvest,
            received=received,
            lift=lift,
            rate_targets=rate_targets,
            energy_limits=energy_limits,
            total_power_limit=total_power_limit,
            constraints=[rate_targets, energy_limits, *cones, *limits],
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
        user, beam = np.nonzero((means[:, :, self.beams] * unit).any(axis=1))
        amplitude = means[user, :, self.beams[beam]].T * np.sqrt(unit[:, beam])
        peak = amplitude.sum(axis=0)
        x, z, t = share[:, beam], cp.Variable(amplitude.shape), cp.Variable(len(user))
        cones = [
            _square_below(z, x, np.ones((problem.aps, 1)) @ t[None, :]),
            t <= cp.sum(cp.multiply(amplitude / peak, z), axis=0),
        ]
        return linear + problem.identity[:, user] @ cp.multiply(peak**2, t), cones

    def _rectifier(
        self, harvest: cp.Expression, received: cp.Expression, shortfall: cp.Expression, unit: Array
    ) -> Any:
        """harvest ≤ u, for the linear rectifier's output u; or, saturating at S, u / (1 + u/S)."""
        problem = self.problem
        u = cp.multiply(problem.duty * problem.efficiency, received) - problem.offset + shortfall
        loss = (u - harvest) / unit
        if not problem.saturates:
            return loss >= 0
        # Rearranged so that nothing cancels when S is large: h²/S ≤ (1 − h/S)(u − h)
        per_limit = 1 / (problem.duty * problem.saturation)
        scaled = cp.multiply(np.sqrt(per_limit / unit), harvest)
        return _square_below(scaled, 1 - cp.multiply(per_limit, harvest), loss)


def _square_below(z: cp.Expression, a: cp.Expression, b: cp.Expression) -> cp.SOC:
    """z² ≤ a·b with a, b ≥ 0, elementwise."""
    z, a, b = (cp.vec(side, order="F") for side in (z, a, b))
    return cp.SOC(a + b, cp.vstack([2 * z, a - b]))


def run(step: cp.Problem, attempts: list[dict[str, Any]]) -> bool:
    """Solve a program and say whether it is feasible."""
    status = status_of(step, attempts)
    if status not in (cp.OPTIMAL, cp.INFEASIBLE):
        raise SolverError(f"cvxpy stopped with status {status!r}")
    return status == cp.OPTIMAL


def status_of(step: cp.Problem, attempts: list[dict[str, Any]]) -> str:
    """The steps of `step.solve`, which would warn of each attempt that the next one repairs."""
    for attempt in attempts:
        options = {name: value for name, value in attempt.items() if name != "solver"}
        try:
            data, chain, inverse = step.get_problem_data(
                attempt["solver"], ignore_dpp=True, solver_opts=options
            )
            answer = chain.invert(chain.solve_via_data(step, data, solver_opts=options), inverse)
            status = answer.status
        except (cp.SolverError, ValueError) as error:  # the latter if HiGHS did not start
            status = str(error)
        if status in (cp.OPTIMAL, cp.INFEASIBLE, cp.UNBOUNDED):
            step.unpack(answer)
            break
    return status
