"""A `Program` passed straight to Clarabel, an interior-point solver for cone programs.

Coherent beams need it. For a linear program it returns the middle of the optima, where HiGHS
returns a corner. Clarabel takes each constraint as `limit − row @ x`, which must lie in a cone.
"""

from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy.sparse import csc_matrix

from ...model.coherence import concave_terms, needed_beams
from ...model.network import Array
from ..problem import Problem, SolverError
from ..program import Program, Solution
from .matrices import Matrices

# Tried in turn until Clarabel certifies its answer
ATTEMPTS: list[dict[str, Any]] = [
    {},
    {"equilibrate_enable": False},
    {"max_step_fraction": 0.8, "static_regularization_constant": 1e-11},
    {"tol_feas": 1e-7, "tol_gap_abs": 1e-7, "tol_gap_rel": 1e-7, "max_step_fraction": 0.9},
]
ZERO = 1e-7  # in units of a column. An interior-point solver never returns 0 itself.


class Block(NamedTuple):
    """Some constraints: their nonzero coefficients, their limits, and the cones that they fill."""

    row: Array
    column: Array
    value: Array
    limit: Array
    cones: list[Any]


def _dense(rows: Array, limit: Array, cones: list[Any] | None = None) -> Block:
    row, column = np.nonzero(rows)
    return Block(
        row, column, rows[row, column], limit, cones or [clarabel.NonnegativeConeT(len(limit))]
    )


def _sparse(row: Array, column: Array, value: Array, limit: Array) -> Block:
    return Block(row, column, value, limit, [clarabel.NonnegativeConeT(len(limit))])


class ConicSolver(Matrices):
    """Solves the programs of one problem.

    Coherent beams add columns for each pair of a user and a beam that it gains from. With the
    beam's shares x and weights a that sum to 1 over the APs, the gain t ≤ (Σ a √x)² holds if and
    only if t ≤ Σ a z for some z with z² ≤ x t.
    """

    def __init__(self, problem: Problem) -> None:
        self.users_beamed_at = needed_beams(problem)
        super().__init__(problem, np.tile(self.users_beamed_at, (problem.aps, 1)))

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        row_unit, total, unit = program.row_unit, float(program.unit.sum()), program.unit
        r, k = len(row_unit), len(unit)
        rows, limits = self._rows(program, row_unit, total)
        column_unit, upper = self._columns(program, rows[:r, self.beam])
        cost, value_unit = self._objective(program, total, column_unit)
        if program.budget == 0:  # fix the columns, since a row at 0 would leave no interior
            upper[self.battery] = 0
        linear = r + self.problem.capped + (0 < program.budget < np.inf)

        received, coherence = self._received(column_unit, program.optimistic)
        blocks = [
            _dense(rows[:linear] * column_unit, limits[:linear]),
            *self._energy(received, column_unit, unit),
            *self._bounds(upper),
            *coherence,
        ]
        if (answer := _run(cost, upper, blocks, program)) is None:
            return None
        x, price = answer[0][: self.columns], value_unit * answer[1]
        return Solution(
            user_power=np.where(x[self.eta] > ZERO, x[self.eta], 0) * unit,
            ap_power=self._ap_power(x, column_unit),
            value=value_unit * float(cost @ x),
            target_price=price[:r] / row_unit,
            energy_price=price[linear : linear + k] / unit,
            ap_price=self._ap_price(price, r),
        )

    def _bounds(self, upper: Array) -> list[Block]:
        """The AP limits, no column below 0, and the batteries' limits."""
        aps, beams = self.problem.aps, np.arange(len(self.beams))
        free = np.flatnonzero(upper > 0)
        capped = free[np.isfinite(upper[free]) & (free >= len(beams))]
        size = np.maximum(upper[capped], 1)
        return [
            _sparse(beams // (len(beams) // aps), beams, 1 / upper[self.beam], np.ones(aps)),
            _sparse(np.arange(len(free)), free, -np.ones(len(free)), np.zeros(len(free))),
            _sparse(np.arange(len(capped)), capped, 1 / size, upper[capped] / size),
        ]

    def _received(self, column_unit: Array, optimistic: bool) -> tuple[Array, list[Block]]:
        """What each user receives per unit of each column, t included, and the cones on t."""
        problem, received = self.problem, self.receives * column_unit
        if not (problem.coherent and problem.ap_max and problem.efficiency.any()):
            return received, []
        m, beams = problem.aps, self.users_beamed_at
        watts = (problem.ap_max * column_unit[self.beam]).reshape(m, -1)
        linear, amplitude = (term[:, :, beams] for term in concave_terms(problem, optimistic))
        received[:, self.beam] = (linear * watts).reshape(problem.users, -1)
        user, beam = np.nonzero((amplitude * watts).any(axis=1))
        a = amplitude[user, :, beam] * np.sqrt(watts.T[beam])  # pairs × M
        peak, pairs = a.sum(axis=1), np.arange(len(user))
        received = np.hstack([received, problem.identity[:, user] * peak**2])

        t = self.columns + pairs
        first_z = self.columns + len(t) + 2 * problem.users  # after any columns of the rectifier
        z, x = first_z + np.arange(a.size), (beam[:, None] + len(beams) * np.arange(m)).ravel()
        below = (
            np.r_[pairs, pairs.repeat(m)],
            np.r_[t, z],
            np.r_[np.ones(len(t)), -(a / peak[:, None]).ravel()],
        )
        # z² ≤ x t is the cone (x + t, 2z, x − t).
        first, each_t = 3 * np.arange(a.size), t.repeat(m)
        cones = Block(
            np.concatenate([first, first, first + 1, first + 2, first + 2]),
            np.concatenate([x, each_t, z, x, each_t]),
            np.repeat([-1.0, -1, -2, -1, 1], a.size),
            np.zeros(3 * a.size),
            [clarabel.SecondOrderConeT(3)] * a.size,
        )
        return received, [_sparse(*below, np.zeros(len(t))), cones]

    def _energy(self, received: Array, column_unit: Array, unit: Array) -> list[Block]:
        """A user needs at most its harvest h, which is u = μ(I − I0), or else u/(1 + u/S)."""
        problem, k = self.problem, len(unit)
        need = np.zeros_like(received)
        need[:, : self.columns] = self.spends * column_unit / unit[:, None]
        u = problem.duty * problem.efficiency[:, None] * received  # before the offset
        if not (problem.saturates and problem.efficiency.any()):
            return [_dense(need - u / unit[:, None], -problem.overhead / unit)]
        # h gets K columns. The cone is h²/S ≤ (1 − h/S)(u − h), where nothing cancels for large S.
        # K more are for d, which a user below its threshold pays to bring u up to 0.
        most, harvests, pays = (
            problem.duty * problem.saturation[:, None],
            problem.efficiency > 0,
            problem.offset > 0,
        )
        h_unit, none = np.minimum(unit[:, None], most), np.zeros((k, k))
        h = np.hstack([np.zeros_like(u), h_unit * np.diag(harvests), none])
        d = np.hstack([np.zeros_like(u), none, np.diag(unit * pays)])
        need, u = (np.pad(matrix, [(0, 0), (0, 2 * k)]) for matrix in (need, u))
        lost, offset = (u + d - h) / h_unit, problem.offset[:, None] / h_unit
        cone = np.stack([h / most - lost, -2 * h / np.sqrt(most * h_unit), h / most + lost], axis=1)
        limit = np.hstack([1 - offset, 0 * offset, 1 + offset])[harvests].ravel()
        signs = np.vstack([(-h / h_unit)[harvests], (-d / unit[:, None])[pays]])
        return [
            _dense(need - (h - d) / unit[:, None], -problem.fixed_cost / unit),
            _dense(signs, np.zeros(len(signs))),
            _dense(
                cone[harvests].reshape(len(limit), -1),
                limit,
                [clarabel.SecondOrderConeT(3)] * int(harvests.sum()),
            ),
        ]


def _run(
    cost: Array, upper: Array, blocks: list[Block], program: Program
) -> tuple[Array, Array] | None:
    """Solve without the columns that are unused or fixed at 0. Return all, and the duals."""
    starts = np.cumsum([0, *(len(block.limit) for block in blocks)])
    row = np.concatenate([block.row + start for block, start in zip(blocks, starts, strict=False)])
    column, value, limit = (np.concatenate([block[i] for block in blocks]) for i in (1, 2, 3))
    free = np.bincount(column, minlength=len(upper)) > 0
    free[: len(upper)] = upper > 0
    kept, count = free[column], int(free.sum())
    place = row[kept], np.cumsum(free)[column[kept]] - 1
    matrix = csc_matrix((value[kept], place), (len(limit), count))
    objective = np.pad(cost, (0, len(free) - len(cost)))[free]
    cones = [cone for block in blocks if len(block.limit) for cone in block.cones]
    # The rule for ties and the overdraft prove nothing, so a rough answer will do at once.
    roughly = program.lift is not None or program.overdraft > 0

    answers: dict[str, Any] = {}  # the first of each status
    for options in ATTEMPTS:
        settings = clarabel.DefaultSettings()
        for name, setting in ({"verbose": False, "max_threads": 1} | options).items():
            setattr(settings, name, setting)
        problem = csc_matrix((count, count)), objective, matrix, limit, cones
        answer = clarabel.DefaultSolver(*problem, settings).solve()
        status = str(answer.status)
        answers.setdefault(status, answer)
        if status.removeprefix("Almost" if roughly else "") in ("Solved", "PrimalInfeasible"):
            break
    # Failing all else it will do anywhere: points are audited, and bounds are certified apart.
    if "PrimalInfeasible" in answers:
        return None
    if answer := answers.get("Solved") or answers.get("AlmostSolved"):
        x = np.zeros(len(free))
        x[free] = answer.x
        return x, np.array(answer.z)
    # A budget that is held at its optimum leaves no interior, and no margin to gain.
    if "AlmostPrimalInfeasible" in answers or 0 < program.budget < np.inf:
        return None
    raise SolverError(f"Clarabel stopped with status {status!r}")
