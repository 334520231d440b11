"""The battery problem, and the convex program that remains once the filters are fixed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.link import Link, solve_linear
from ..model.moments import Coefficients
from ..model.network import Array
from ..model.scenario import Scenario

ROUNDING = 1e-8  # battery power below this share of a user's need is rounding, and counts as zero
SLACK = 1e-6  # the relative violation of a constraint that a returned allocation may have


class SolverError(RuntimeError):
    """A numerical failure. It is never reported as an outage."""


@dataclass(frozen=True)
class Program:
    """Minimize the summed battery power, under the energy and power limits and R linear targets

        user @ η  ≥  floor + Σ_mj ap[:, m, j] P[m,j].

    unit (K): what each user typically spends, by which the solvers scale the program.
    overdraft: if above 0, a battery may exceed its limit at this cost per watt.
    lift (R), budget: if `lift` is given, maximize δ instead, with δ·lift added to the floor and
        the summed battery power at most `budget`.
    """

    user: Array
    ap: Array
    floor: Array
    unit: Array
    overdraft: float = 0.0
    lift: Array | None = None
    budget: float = np.inf


class Solution(NamedTuple):
    """An optimum of a `Program`, with the dual prices of its targets (R) and of energy (K)."""

    user_power: Array
    ap_power: Array
    value: float
    target_price: Array
    energy_price: Array


def positive_solution(coupling: Array, floor: Array) -> Array | None:
    """The least η with η ≥ floor + coupling @ η, or None if the coupling is too strong."""
    try:
        power = solve_linear(np.eye(len(floor)) - coupling, floor)
    except np.linalg.LinAlgError:
        return None
    power[floor == 0] = 0  # users without a target
    return power if (power >= 0.5 * floor).all() else None


def units(power: Array) -> Array:
    """Turn typical powers into scales, by giving users without a target the largest one."""
    return power if power.all() else np.where(power > 0, power, power.max() or 1e-6)


class Problem(Link):
    """A link with rate targets and limits on the batteries and the APs."""

    def __init__(self, moments: Coefficients, scenario: Scenario) -> None:
        super().__init__(moments, scenario)
        self.rate = np.array(scenario.rates(self.users))
        self.target = self.sinr_for(self.rate)
        self.battery_max = scenario.battery_energy / scenario.data_samples
        # The pilots' energy, spread over the data samples like every other power
        pilot_energy = scenario.charge_pilots * scenario.pilot_length * scenario.pilot_power_w
        self.pilot_cost = pilot_energy / scenario.data_samples
        self.ap_max = scenario.ap_power_max_w
        self.silence = np.zeros((self.aps, self.users))
        self.recycling = scenario.efficiency * self.user_user
        if self.recycling.sum(axis=0).max() >= 1 and (
            np.abs(np.linalg.eigvals(self.recycling)).max() >= 1
        ):
            raise ValueError(
                "the users would harvest at least as much as they radiate; lower efficiency "
                "or the user_user gains (user_self_gain_db)"
            )

    @cached_property
    def power_max(self) -> Array:
        """A power (K) that no user can exceed: full battery, and all APs beaming at it alone."""
        from_aps = self.ap_max * self.delivery.max(axis=2).sum(axis=1)
        if self.coherent:
            from_aps += self.ap_max * self.amplitude.sum(axis=0) ** 2
        spare = self.battery_max - self.pilot_cost
        supply = spare + self.duty * self.scenario.efficiency * from_aps
        linear = solve_linear(self.identity - self.recycling, supply)
        if not self.saturation:
            return linear
        return spare + self.rectified(from_aps + self.user_user @ np.maximum(linear, 0))

    def program(self, filters: Array, target: Array) -> Program | None:
        """The constraints SINR ≥ `target` under fixed filters. None if no powers meet them."""
        noise, users, weight = self.uplink_coefficients(filters)
        coupling, floor = target[:, None] * users, target * noise
        least = positive_solution(coupling, floor)
        if least is None:
            return None
        leakage = self.leakage_coefficients(weight * target)
        return Program(self.identity - coupling, leakage, floor, units(least + self.pilot_cost))

    def needs(self, filters: Array, ap_power: Array, target: Array) -> tuple[Array, Array]:
        """`coupling` and `floor` such that the targets read η ≥ floor + coupling @ η."""
        _, users, weight = self.uplink_coefficients(filters)
        leaked = self.disturbance(np.zeros(self.users), ap_power)
        return target[:, None] * users, target * (weight * leaked).sum(axis=0)

    def battery(self, user_power: Array, ap_power: Array) -> Array:
        """What each user must draw from its battery, having spent its harvest first."""
        spent = user_power + self.pilot_cost
        missing = spent - self.harvested(user_power, ap_power)
        return np.where(missing > ROUNDING * spent, missing, 0.0)

    def overdrawn(self, battery: Array) -> float:
        return float(np.maximum(battery - self.battery_max * (1 + ROUNDING), 0).sum())

    def check(self, user_power: Array, ap_power: Array, filters: Array, battery: Array) -> None:
        """Raise unless an allocation meets every constraint, in watts and without scaling."""
        supply = battery + self.harvested(user_power, ap_power)
        met = {
            "rate": self.sinr(user_power, ap_power, filters) >= self.target * (1 - SLACK),
            "energy": user_power + self.pilot_cost <= supply * (1 + SLACK),
            "battery": battery <= self.battery_max * (1 + SLACK),
            "AP power": ap_power.sum(axis=1) <= self.ap_max * (1 + SLACK),
            "sign": np.array([user_power.min(), ap_power.min(), battery.min()]) >= 0,
        }
        for name, holds in met.items():
            if not holds.all():
                raise SolverError(f"the solver's allocation breaks a constraint: {name}")
