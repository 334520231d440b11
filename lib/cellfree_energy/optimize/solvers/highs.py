"""The fast solver: a `Program` with one power per AP and pilot, passed straight to HiGHS."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from ...model.network import Array
from ..problem import Problem, SolverError
from ..program import Program, Solution
from .matrices import Matrices
from .tangents import Tangents

Status = highspy.HighsModelStatus
DECIDED = (Status.kOptimal, Status.kInfeasible)
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "threads": 1,  # or else each worker would start a pool of half the machine's cores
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

LARGE = 500_000  # nonzero coefficients, from which one program can take seconds
MAX_CUTS = 200  # rounds of tangents to a saturating rectifier
ROWWISE, COLWISE = int(highspy.MatrixFormat.kRowwise), int(highspy.MatrixFormat.kColwise)
MINIMIZE = int(highspy.ObjSense.kMinimize)


@lru_cache(maxsize=32)
def _pattern(aps: int, beams: int, dense_rows: int, columns: int) -> tuple[NDArray, ...]:
    """What depends on the size alone: the matrix's starts and indices, and constant vectors.

    Each column has an entry in one AP's limit, which is 0 unless it is a beam, and then the rest.
    """
    indices = np.tile(aps - 1 + np.arange(1 + dense_rows, dtype=np.int32), (columns, 1))
    indices[:beams, 0] = np.arange(beams) // (beams // aps)
    starts = (1 + dense_rows) * np.arange(columns, dtype=np.int32)
    no_floor, continuous = np.full(aps + dense_rows, -np.inf), np.zeros(columns, np.int32)
    return starts, indices.ravel(), no_floor, np.ones(aps), np.zeros(columns), continuous


def run_once(highs: highspy.Highs) -> highspy.HighsModelStatus:
    if highs.getNumNz() < LARGE:
        _run(highs)
    else:
        _run_interruptibly(highs)
    if (status := highs.getModelStatus()) == Status.kMemoryLimit:
        raise MemoryError("HiGHS ran out of memory; use fewer APs or users")
    return status


def _run(highs: highspy.Highs) -> None:
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == Status.kNotset:
        # Other code has started HiGHS's scheduler with another count of threads. 0 accepts any.
        highs.setOptionValue("threads", 0)
        highs.run()


def _run_interruptibly(highs: highspy.Highs) -> None:
    """Python sees no Ctrl-C while HiGHS runs in its thread, so give HiGHS another."""
    stop = threading.Event()

    def ask(event: Any) -> None:
        event.interrupt(stop.is_set())

    for callback in highs.cbSimplexInterrupt, highs.cbIpmInterrupt:
        callback.subscribe(ask)
    try:
        with ThreadPoolExecutor(1) as thread:
            try:
                running = thread.submit(_run, highs)
                while not wait([running], timeout=0.2).done:
                    pass
            finally:
                stop.set()
        running.result()
    finally:
        highs.cbSimplexInterrupt.clear()
        highs.cbIpmInterrupt.clear()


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
        status = self._status()
        if status not in DECIDED:
            try:
                for retry in RETRIES:
                    self.highs.clearSolver()
                    self.set(retry)
                    if (status := self._status()) in DECIDED:
                        break
                else:
                    name = self.highs.modelStatusToString(status)
                    raise SolverError(f"HiGHS stopped with status {name!r}")
            finally:
                self.set(OPTIONS)
        return status == Status.kOptimal

    def _status(self) -> highspy.HighsModelStatus:
        try:
            return run_once(self.highs)
        except MemoryError:
            self.highs = highspy.Highs()  # the old one would crash if it were used again
            self.set(OPTIONS)
            raise


_INSTANCE = _Instance()


class HighsSolver(Matrices):
    """Solves the programs of one problem, each from the basis of the one before."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.coefficients.useful_beams)
        self.basis: tuple[int, highspy.HighsBasis] | None = None
        self.tangents = Tangents(self) if problem.saturates else None
        if self.tangents:
            self.energy = self.tangents.energy

    def __call__(self, program: Program) -> Solution | None:
        """Return the optimum, or None if the program is infeasible."""
        row_unit, total = program.row_unit, float(program.unit.sum())
        rows, limits = self._rows(program, row_unit, total)
        column_unit, upper = self._columns(program, rows[: len(row_unit), self.beam])
        cost, value_unit = self._objective(program, total, column_unit)
        self._load(cost, upper, rows, limits, column_unit)
        if self.tangents:
            self.tangents.start(_INSTANCE.highs, program.unit)
        if not self._solve_from_last_basis(len(rows)):
            return None
        for _ in range(MAX_CUTS):
            if not (
                self.tangents and self.tangents.add(_INSTANCE.highs, column_unit, program.unit)
            ):
                return self._read(program, cost, value_unit, column_unit, row_unit)
            if not _INSTANCE.run():
                return None
        raise SolverError(f"the rectifier's tangents did not converge in {MAX_CUTS} rounds")

    def _load(self, cost: Array, upper: Array, rows: Array, limits: Array, unit: Array) -> None:
        """Hand HiGHS the AP limits, which are sparse, and then the dense `rows`."""
        starts, indices, no_floor, full_power, zeros, continuous = _pattern(
            self.problem.aps, len(self.beams), *rows.shape
        )
        matrix = np.zeros((self.columns, 1 + len(rows)))  # by columns, as HiGHS keeps it
        matrix[self.beam, 0], matrix[:, 1:] = 1 / upper[self.beam], (rows * unit).T
        values = matrix.ravel()
        loaded = _INSTANCE.highs.passModel(
            self.columns, len(no_floor), len(values), COLWISE, MINIMIZE, 0.0, cost, zeros, upper,
            no_floor, np.concatenate([full_power, limits]), starts, indices, values, continuous,
        )  # fmt: skip
        if loaded == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the linear program: its coefficients are out of range")

    def _solve_from_last_basis(self, rows: int) -> bool:
        if self.basis is not None and self.basis[0] == rows:
            _INSTANCE.highs.setBasis(self.basis[1])
        if feasible := _INSTANCE.run():
            self.basis = rows, _INSTANCE.highs.getBasis()
        return feasible

    def _read(
        self, program: Program, cost: Array, value_unit: float, column_unit: Array, row_unit: Array
    ) -> Solution:
        """Turn the solver's columns and dual prices back into watts."""
        problem, solution, r = self.problem, _INSTANCE.highs.getSolution(), len(row_unit)
        x = np.fromiter(solution.col_value, float, self.columns)
        price = -value_unit * np.array(solution.row_dual[problem.aps :])
        energy = price[r + problem.capped + 1 :]
        return Solution(
            user_power=x[self.eta] * program.unit,
            ap_power=self._ap_power(x, column_unit),
            value=value_unit * float(cost.dot(x)),
            target_price=price[:r] / row_unit,
            energy_price=(self.tangents.price(energy) if self.tangents else energy) / program.unit,
            ap_price=self._ap_price(price, r),
        )
