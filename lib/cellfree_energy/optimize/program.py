"""Problem (19) once the filters are fixed: what the optimizers hand to a solver, and get back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.network import Array

# A solver scales a beam down once full power would use up its targets this many times over.
HEAVY_LEAKAGE = 100
OVERDRAFT = 1e4  # the cost of a watt beyond a battery's limit, while looking for a feasible point


@dataclass(frozen=True)
class Program:
    """Minimize the summed battery power (19a), under the limits (19c, d) and R linear targets

        user @ η  ≥  floor + Σ_mj ap[:, m, j] P[m,j].

    In Algorithm 1 these are the K constraints (20). The bound has more.

    unit (K): the watts that each user typically spends. Powers are near 1e-7 W, which a solver
        takes for zero, so it sees each user's powers as multiples of this. It changes no optimum.

    Algorithm 1 leaves the rest at their defaults:

    overdraft: if above 0, a battery may exceed its limit at this cost per watt.
    lift (R), budget: if `lift` is given, maximize a margin δ ≥ 0 instead (ties.py). Each floor
        is raised by δ·lift watts, and the summed battery power is at most `budget`.
    least_ap_power: minimize the APs' summed power instead, within `budget` (ap_power.py).
    optimistic: the value is to be a bound, so the harvest must not be understated (coherence.py).
    """

    user: Array
    ap: Array
    floor: Array
    unit: Array
    overdraft: float = 0.0
    lift: Array | None = None
    budget: float = np.inf
    least_ap_power: bool = False
    optimistic: bool = False

    @property
    def row_unit(self) -> Array:
        """The typical size of each target (R) in watts, by which a solver divides it."""
        return np.abs(self.user).dot(self.unit)


class Solution(NamedTuple):
    """An optimum of a `Program`, with the dual prices of its targets (R) and of energy (K).

    `ap_price` is that of a watt under the limit on the APs' total power, if there is one.
    """

    user_power: Array
    ap_power: Array
    value: float
    target_price: Array
    energy_price: Array
    ap_price: float = 0.0


Solver = Callable[[Program], Solution | None]  # None means that the program is infeasible


def units(power: Array) -> Array:
    """Turn typical powers into scales. A user that needs none gets the largest, or 1 µW."""
    return power if power.all() else np.where(power > 0, power, power.max() or 1e-6)
