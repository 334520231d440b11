"""The sizes in a user's objective and constraints, so that their units do not matter.

A solver's tolerances are absolute. So we measure how far each expression moves when its variables
move by their typical size, and divide by that. A factor inside an atom is out of that reach.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from ...model.network import Array

Sides = cp.constraints.Inequality | cp.constraints.Equality
DRAWS = 4
# The sizes of an atom's argument that solvers can bear, by whether the atom is piecewise linear
BEARABLE = {True: (1e-4, 1e7), False: (2e-3, 1e3)}


class Sizes:
    """Measures expressions by trying values of their variables."""

    def __init__(
        self, typical: Mapping[cp.Variable, Array | float], constraints: Sequence[cp.Constraint]
    ) -> None:
        """A user's variable takes its typical size from the terms that a constraint ties it to."""
        self.typical = dict(typical)
        rows = [one.expr for one in constraints if isinstance(one, Sides)]
        ties = [(row, variable) for row in rows for variable in row.variables()]
        for row, variable in 2 * ties:  # twice, for a variable that is tied through another
            if variable in self.typical or is_integer(variable):
                continue
            known, own = self.swing(row, self.typical), self.swing(row, {variable})
            if (both := (known > 0) & (own > 0)).any():
                self.typical[variable] = float(np.median(known[both] / own[both]))

    def swing(self, expression: cp.Expression, moved: Collection[cp.Variable] = ()) -> Array:
        """How far each entry moves with these variables, or with all. It is 0 if it does not."""
        rng, variables = np.random.default_rng(0), expression.variables()
        for reach in 1, 1e3:  # an expression such as pos(x − 100) starts to move only further out
            values = []
            for _ in range(DRAWS):
                for one in variables:
                    share = np.full(one.shape, 0.5)
                    if not moved or one in moved:
                        share = reach * rng.random(one.shape)
                    one.save_value(share * self.typical.get(one, 1.0))
                with np.errstate(all="ignore"):
                    values.append(np.nan_to_num(np.asarray(expression.value), posinf=0, neginf=0))
            if (swing := np.ptp(values, axis=0)).any():
                break
        return np.asarray(swing / reach)

    def of_terms(self, objective: cp.Expression) -> list[float]:
        """How far the objective moves with each variable that moves it."""
        swings = (self.swing(objective, {one}).item() for one in objective.variables())
        return [swing for swing in swings if swing] or [1.0]

    def of_row(self, constraint: cp.Constraint) -> Array:
        """The typical size of a constraint's terms, or its limit where that is smaller."""
        if not isinstance(constraint, Sides):
            return np.asarray(max(self.swing(side).max() for side in constraint.args) or 1.0)
        # A large factor on an integer variable only switches the other terms on and off.
        steady = {one for one in constraint.variables() if not is_integer(one)}
        size = self.swing(constraint.expr, steady)
        for limit in (np.abs(side.value) for side in constraint.args if side.is_constant()):
            size = np.where(limit > 0, np.clip(limit, 1e-6 * size, size), size)
        return np.where(size > 0, size, size.max() or 1.0)

    def unbearable(self, part: cp.Expression | cp.Constraint) -> float:
        """The size of an argument of an atom or a cone that would defeat a solver, or else 0."""
        for argument, is_piecewise_linear in _arguments(part):
            low, high = BEARABLE[is_piecewise_linear]
            if (size := self.swing(argument).max()) and not low <= size <= high:
                return float(size)
        return 0.0


def _arguments(part: Any) -> Iterator[tuple[cp.Expression, bool]]:
    """The arguments of all that is not affine, which cvxpy has no list of."""
    is_atom = isinstance(part, cp.atoms.atom.Atom)
    affine = part.is_atom_affine() if is_atom else isinstance(part, Sides)
    for argument in part.args:
        if not affine:
            yield argument, is_atom and part.is_pwl()
        yield from _arguments(argument)


def is_integer(variable: cp.Variable) -> bool:
    return bool(variable.boolean_idx or variable.integer_idx)


def as_sides(constraint: cp.Constraint) -> cp.Constraint:
    """The constraint as a comparison, if it is one of cvxpy's other ways to write one."""
    if isinstance(constraint, cp.NonNeg):
        return constraint.expr >= 0
    if isinstance(constraint, cp.NonPos):
        return constraint.expr <= 0
    return constraint.expr == 0 if isinstance(constraint, cp.Zero) else constraint


def scaled(constraint: cp.Constraint, size: Array) -> cp.Constraint:
    if not isinstance(constraint, Sides):
        return constraint
    return type(constraint)(cp.multiply(1 / size, constraint.expr), cp.Constant(0))


def is_met(constraint: cp.Constraint, size: Array) -> bool:
    """To 1e-5 of its larger side, or to 1e-6 of its typical size, which decides near 0."""
    if not isinstance(constraint, Sides):
        return bool(np.all(constraint.violation() <= 1e-5 * size))
    larger = np.maximum(*(np.abs(side.value) for side in constraint.args))
    return bool(np.all(constraint.violation() <= np.maximum(1e-5 * larger, 1e-6 * size)))
